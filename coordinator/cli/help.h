/* The text of --help. */
#ifndef DDS_COORDINATOR_CLI_HELP_H
#define DDS_COORDINATOR_CLI_HELP_H

#include <stdio.h>

#include "coordinator/cli/syntax.h"

/* The help of one command, or the overview for DDS_COMMAND_COUNT. */
void dds_help_print(FILE *stream, dds_command_id_t command);

#endif
