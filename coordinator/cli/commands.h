/* What each command does. */
#ifndef DDS_COORDINATOR_CLI_COMMANDS_H
#define DDS_COORDINATOR_CLI_COMMANDS_H

#include "coordinator/cli/arguments.h"

/* `started_s` is dds_clock_s when the program began. A status other than DDS_OK and
 * DDS_NOT_SYNCHRONIZED comes with `error`. */
dds_status_t dds_command_execute(const dds_arguments_t *arguments, double started_s,
                                 dds_error_t *error);

#endif
