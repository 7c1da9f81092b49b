#include "proto/guard.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

#include "common/error.h"

static _Noreturn void give_up(const char *message)
{
    (void)!write(STDERR_FILENO, message, strlen(message));
    _exit(DDS_FAILED);
}

static void abort_in_use(int number)
{
    if (errno == ENOMEM) /* NOLINT(bugprone-signal-handler): a handler may read errno */
        give_up("ddsync: out of memory in ZeroMQ. Raise the limit on memory (ulimit -v or -d)\n");
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

static void abort_at_start(int number)
{
    if (errno == EAGAIN) /* NOLINT(bugprone-signal-handler) */
        give_up("ddsync: ZeroMQ cannot start a thread. Raise the limit on processes (ulimit -u)\n");
    abort_in_use(number);
}

/* A context starts its threads with its first socket. Later, EAGAIN is an everyday value. */
void *dds_guarded_socket(void *context, int type)
{
    (void)signal(SIGABRT, abort_at_start);
    void *socket = zmq_socket(context, type);
    (void)signal(SIGABRT, abort_in_use);
    return socket;
}
