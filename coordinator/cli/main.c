/* ddsync, the coordinator. */
#include <errno.h>
#include <string.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "common/version.h"
#include "coordinator/cli/commands.h"
#include "coordinator/cli/help.h"
#include "coordinator/results/terminal.h"

static dds_status_t obey(const dds_arguments_t *arguments, double started_s, dds_error_t *error)
{
    if (arguments->help)
        dds_help_print(stdout, arguments->command);
    else if (arguments->version)
        puts("ddsync " DDS_VERSION);
    else
        return dds_command_execute(arguments, started_s, error);
    return DDS_OK;
}

/* Output that was lost turns a verdict into a failure. An earlier failure stands. */
static dds_status_t flush_output(dds_status_t status, dds_error_t *error)
{
    errno = 0;
    if ((fflush(stdout) == 0 && !ferror(stdout)) || status > DDS_NOT_SYNCHRONIZED)
        return status;
    return dds_fail(error, DDS_FAILED, "cannot write to standard output: %s",
                    errno ? strerror(errno) : "some of it was lost");
}

int main(int argc, char **argv)
{
    const double started_s = dds_clock_s();
    if (argc < 2) {
        dds_help_print(stderr, DDS_COMMAND_COUNT);
        return DDS_INVALID;
    }
    dds_interrupt_catch();

    dds_arena_t arena = {0};
    dds_arguments_t arguments;
    dds_error_t error = {0};
    dds_status_t status = dds_arguments_parse(&arena, (const char *const *)argv + 1,
                                              (size_t)argc - 1, &arguments, &error);
    if (status == DDS_OK)
        status = obey(&arguments, started_s, &error);
    dds_arena_free(&arena);

    status = flush_output(status, &error);
    if (status > DDS_NOT_SYNCHRONIZED)
        fprintf(stderr, "%sddsync:%s %s\n", dds_style(stderr, DDS_BAD),
                dds_style(stderr, DDS_PLAIN), error.message);
    return (int)status;
}
