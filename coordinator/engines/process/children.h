/* The processes that the coordinator starts itself. None outlives it, even if it is killed. */
#ifndef DDS_COORDINATOR_ENGINES_PROCESS_CHILDREN_H
#define DDS_COORDINATOR_ENGINES_PROCESS_CHILDREN_H

#include "coordinator/engines/process/roster.h"
#include "proto/launcher.h"

/* Zero-initialized has no children. */
typedef struct {
    int32_t nodes, running;
    dds_child_t *table; /* a node each */
    pid_t launcher;     /* or 0 */
} dds_children_t;

enum { DDS_CHILD_FLAGS = 8 };

/* Starts each process that the roster calls spawned, from the programs beside this one. `flags`
 * holds DDS_CHILD_FLAGS, with NULL past the last. End the children even if this fails. */
dds_status_t dds_children_start(dds_children_t *children, const dds_roster_t *roster,
                                const char *const *flags, dds_error_t *error);

typedef struct {
    int32_t node;
    char how[128]; /* "died of signal 9 (Killed)" */
} dds_death_t;

/* True if one has ended. Never waits. */
bool dds_children_reap(dds_children_t *children, dds_death_t *death);

/* Waits while they keep ending, but never `grace_s` for the next one. Then kills the rest. */
void dds_children_end(dds_children_t *children, double grace_s);

#endif
