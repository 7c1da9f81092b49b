/* The example scenarios that are built into the program: `ddsync init`. */
#ifndef DDS_COORDINATOR_CLI_EXAMPLES_H
#define DDS_COORDINATOR_CLI_EXAMPLES_H

#include <stdio.h>

#include "common/arena.h"

/* A line for each: its name, and how its opening comment begins. */
void dds_examples_list(dds_arena_t *arena, FILE *stream);

/* Writes NAME.yaml into the working directory and says so. `name` may have the extension. A file
 * that is there already stays as it is, and is DDS_INVALID. */
dds_status_t dds_example_write(dds_arena_t *arena, const char *name, dds_error_t *error);

#endif
