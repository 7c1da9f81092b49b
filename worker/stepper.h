/* An agent's step phase, as a partition of one: windows of steps, in logical or in real time. */
#ifndef DDS_WORKER_STEPPER_H
#define DDS_WORKER_STEPPER_H

#include "proto/node.h"

/* Steps a node that has started, until a call on it fails. */
dds_status_t dds_agent_step_all(dds_node_t *node, dds_error_t *error);

#endif
