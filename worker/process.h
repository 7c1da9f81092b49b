/* The process around an agent: it subscribes, runs its experiment, and steps. */
#ifndef DDS_WORKER_PROCESS_H
#define DDS_WORKER_PROCESS_H

#include "proto/node.h"

/* The body of ddsync-agent: see dds_program_t. */
dds_status_t dds_agent_process(dds_node_t *node, dds_error_t *error);

#endif
