/* The empty barrier: per step one PUB tick out and one PUSH reply from each process, with no work.
 *
 *     barrier FOLDER PROCESSES STEPS    prints {"startup_s": ..., "stepping_s": ...}
 *
 * The sockets are files in FOLDER. Each process is this program again, given FOLDER alone. */
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#include <zmq.h>

#include "common/clock.h"

enum { PATIENCE_MS = 120000, BACKLOG = 4096, STOP = -1 };

static void require(int condition, const char *what)
{
    if (!condition) {
        fprintf(stderr, "barrier: %s: %s\n", what, zmq_strerror(zmq_errno()));
        exit(EXIT_FAILURE);
    }
}

static void set_option(void *socket, int option, int value)
{
    require(zmq_setsockopt(socket, option, &value, sizeof value) == 0, "socket option");
}

static void *open_socket(void *context, int type, int (*attach)(void *, const char *),
                         const char *folder, const char *name)
{
    char address[PATH_MAX];
    snprintf(address, sizeof address, "ipc://%s/%s", folder, name);
    void *socket = zmq_socket(context, type);
    require(socket != NULL, "socket");
    set_option(socket, ZMQ_RCVTIMEO, PATIENCE_MS);
    set_option(socket, ZMQ_BACKLOG, BACKLOG);
    if (type == ZMQ_XPUB)
        set_option(socket, ZMQ_XPUB_VERBOSE, 1);
    require(attach(socket, address) == 0, address);
    return socket;
}

static void send_step(void *socket, int64_t step)
{
    require(zmq_send(socket, &step, sizeof step, 0) >= 0, "send");
}

static int64_t receive_step(void *socket)
{
    int64_t step = 0;
    require(zmq_recv(socket, &step, sizeof step, 0) >= 0, "receive");
    return step;
}

static void answer(void *context, const char *folder)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    void *ticks = open_socket(context, ZMQ_SUB, zmq_connect, folder, "ticks");
    void *replies = open_socket(context, ZMQ_PUSH, zmq_connect, folder, "replies");
    require(zmq_setsockopt(ticks, ZMQ_SUBSCRIBE, "", 0) == 0, "subscribe");
    for (int64_t step; (step = receive_step(ticks)) != STOP;)
        send_step(replies, step);
    zmq_close(ticks);
    zmq_close(replies);
}

static void lead(void *context, char **arguments, double started_s)
{
    char *folder = arguments[1];
    const long processes = strtol(arguments[2], NULL, 10), steps = strtol(arguments[3], NULL, 10);
    struct rlimit files;
    require(getrlimit(RLIMIT_NOFILE, &files) == 0, "file limit");
    files.rlim_cur = files.rlim_max;
    require(setrlimit(RLIMIT_NOFILE, &files) == 0, "file limit");

    /* Start-up ends when every subscription has arrived. */
    void *ticks = open_socket(context, ZMQ_XPUB, zmq_bind, folder, "ticks");
    void *replies = open_socket(context, ZMQ_PULL, zmq_bind, folder, "replies");
    char *child[] = {arguments[0], folder, NULL};
    for (long i = 0; i < processes; i++)
        require(posix_spawn(NULL, child[0], NULL, NULL, child, environ) == 0, "spawn");
    for (long i = 0; i < processes; i++)
        receive_step(ticks);

    const double ready_s = dds_clock_s();
    for (long step = 0; step < steps; step++) {
        send_step(ticks, step);
        for (long i = 0; i < processes; i++)
            require(receive_step(replies) == step, "a reply is for another step");
    }
    printf("{\"startup_s\": %.9f, \"stepping_s\": %.9f}\n", ready_s - started_s,
           dds_clock_s() - ready_s);

    send_step(ticks, STOP);
    for (long i = 0; i < processes; i++)
        wait(NULL);
    zmq_close(ticks);
    zmq_close(replies);
}

int main(int count, char **arguments)
{
    if (count != 2 && count != 4) {
        fputs("usage: barrier FOLDER PROCESSES STEPS\n", stderr);
        return EXIT_FAILURE;
    }
    const double started_s = dds_clock_s();
    void *context = zmq_ctx_new();
    if (count == 2)
        answer(context, arguments[1]);
    else
        lead(context, arguments, started_s);
    return zmq_ctx_term(context) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
