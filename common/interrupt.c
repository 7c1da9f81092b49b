#include "common/interrupt.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/heap.h"

static volatile sig_atomic_t caught;

static void remember(int number)
{
    caught = number;
}

static void exit_out_of_memory(void)
{
    (void)fputs("ddsync: " DDS_OUT_OF_MEMORY "\n", stderr);
    _Exit(DDS_FAILED);
}

void dds_interrupt_catch(void)
{
    dds_on_out_of_memory = exit_out_of_memory;
    struct sigaction action = {.sa_handler = remember};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    struct sigaction inherited; /* nohup leaves it ignored */
    if (sigaction(SIGHUP, NULL, &inherited) == 0 && inherited.sa_handler != SIG_IGN)
        sigaction(SIGHUP, &action, NULL);
    action.sa_handler = SIG_IGN;
    sigaction(SIGPIPE, &action, NULL);
    sigaction(SIGXFSZ, &action, NULL);
}

dds_status_t dds_interrupt_check(dds_error_t *error)
{
    if (caught == SIGINT)
        return dds_fail(error, DDS_INTERRUPTED, "interrupted by SIGINT");
    if (caught)
        return dds_fail(error, DDS_TERMINATED, "interrupted by %s",
                        caught == SIGHUP ? "SIGHUP" : "SIGTERM");
    return DDS_OK;
}
