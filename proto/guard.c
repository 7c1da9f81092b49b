#include "proto/guard.h"

#include <errno.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <zmq.h>

#include "common/error.h"

/* A context starts its threads with its first socket. At other times EAGAIN is an everyday value.
 */
static _Thread_local bool opening;

/* A program's own abort is the one that every library calls. A handler of SIGABRT would not do:
 * ZeroMQ's threads block that signal, and from glibc 2.41 on no handler runs then. */
void abort(void)
{
    if (errno == ENOMEM || (opening && errno == EAGAIN)) {
        fprintf(stderr, "ddsync: %s\n",
                errno == ENOMEM
                    ? "out of memory in ZeroMQ. Raise the limit on memory (ulimit -v or -d)"
                    : "ZeroMQ cannot start a thread. Raise the limit on processes (ulimit -u)");
        _Exit(DDS_FAILED);
    }
    sigset_t none;
    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, NULL);
    (void)raise(SIGABRT);
    _Exit(128 + SIGABRT);
}

void *dds_guarded_socket(void *context, int type)
{
    opening = true;
    void *socket = zmq_socket(context, type);
    opening = false;
    return socket;
}
