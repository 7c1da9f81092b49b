/* The processes that the coordinator starts itself. None outlives it, even if it is killed. */
#ifndef DDS_COORDINATOR_ENGINES_PROCESS_CHILDREN_H
#define DDS_COORDINATOR_ENGINES_PROCESS_CHILDREN_H

#include <spawn.h>
#include <stdbool.h>
#include <stdint.h>

#include "common/arena.h"

/* Zero-initialized has no children. */
typedef struct {
    int32_t nodes, running;
    pid_t *pids; /* a node each; 0 where none runs */
    const char *agent_path, *exosystem_path;
    char **environment;
    posix_spawnattr_t attributes;
} dds_children_t;

/* Finds the two programs beside this one, and checks that `count` processes are allowed. */
dds_status_t dds_children_prepare(dds_children_t *children, dds_arena_t *arena, int32_t nodes,
                                  int32_t count, dds_error_t *error);

enum { DDS_CHILD_FLAGS = 8 };

/* `name` is NULL for the exosystem. `flags` holds DDS_CHILD_FLAGS, with NULL past the last. */
dds_status_t dds_children_start(dds_children_t *children, int32_t node, const char *name,
                                const char *const *flags, dds_error_t *error);

typedef struct {
    int32_t node;
    char how[96]; /* "died of signal 9 (Killed)" */
} dds_death_t;

/* True if one has ended. Never waits. */
bool dds_children_reap(dds_children_t *children, dds_death_t *death);

/* Waits while they keep ending, but never `grace_s` for the next one. Then kills the rest. */
void dds_children_end(dds_children_t *children, double grace_s);

#endif
