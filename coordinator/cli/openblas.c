/* Starts OpenBLAS with one thread and its buffer, or exits with DDS_FAILED. All of this happens
 * before main, so this file belongs in programs and never in a library. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "control/blas.h"
#include "control/control.h"

/* While it is loaded, OpenBLAS starts a thread and maps a buffer for each core, unless the
 * environment says otherwise. A program cannot change its environment so early, but its own getenv
 * is the one that every library calls. A build with OpenMP reads only the second name. */
char *getenv(const char *name)
{
    if (strcmp(name, "OPENBLAS_NUM_THREADS") == 0 || strcmp(name, "OMP_NUM_THREADS") == 0)
        return "1";
    return secure_getenv(name);
}

static void exit_on_failure(dds_status_t status, const dds_error_t *error)
{
    if (status == DDS_OK)
        return;
    fprintf(stderr, "ddsync: %s\n", error->message);
    _Exit((int)status);
}

/* This runs before any library starts. Without memory, Fortran's run-time library crashes then,
 * and an OpenBLAS that was built with OpenMP waits for ever for a buffer. */
static void check_room(void)
{
    dds_error_t error;
    struct rlimit stack;
    if (getrlimit(RLIMIT_STACK, &stack) == 0 && stack.rlim_cur < 128 << 10)
        exit_on_failure(dds_fail(&error, DDS_FAILED,
                                 "the stack is too small. Raise its limit (ulimit -s) to 1024"),
                        &error);
    exit_on_failure(dds_blas_check_room(&error), &error);
}
__attribute__((section(".preinit_array"), used)) static void (*const first)(void) = check_room;

/* With the buffer mapped now, no later step and no forked worker can lack it. */
__attribute__((constructor)) static void map_buffer(void)
{
    dds_error_t error;
    bool locked;
    dds_use_one_thread();
    exit_on_failure(dds_blas_begin(&locked, &error), &error);
    dds_blas_end(locked);
}
