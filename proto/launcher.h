/* What passes between a coordinator and the processes that it starts on its own machine.
 *
 * Loading ZeroMQ's libraries takes longer than all else in joining. So for a large fleet the
 * coordinator starts one ddsync-agent as a launcher, which forks the agents and exits; the
 * coordinator then inherits them. */
#ifndef DDS_PROTO_LAUNCHER_H
#define DDS_PROTO_LAUNCHER_H

#include <sys/types.h>

#include "common/error.h"
#include "common/limits.h"
#include "proto/address.h"

/* Holds the coordinator's process id. */
#define DDS_PARENT_VARIABLE "DDSYNC_PARENT"

/* Set for a launcher, whose standard input is a file of dds_child_t that both sides map. */
#define DDS_LAUNCHER_VARIABLE "DDSYNC_LAUNCHER"

typedef struct {
    pid_t pid;                         /* 0 where none runs */
    char name[DDS_MAX_NAME_BYTES + 1]; /* empty where the launcher is to start none */
} dds_child_t;

/* Whether a coordinator has started this process. If so, it now exits the moment that the
 * coordinator is gone, and removes the run's socket folder as it goes. */
bool dds_follow_parent(const dds_address_t *coordinator);

/* In a launcher, returns only in each new agent, with its name written over `name`, which is the
 * launcher's last argument and long enough. Elsewhere it does nothing. Call it before any thread
 * starts. */
dds_status_t dds_launch_agents(char *name, dds_error_t *error);

#endif
