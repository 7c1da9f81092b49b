/* The process around the signal generator. */
#ifndef DDS_EXOSYSTEM_PROCESS_H
#define DDS_EXOSYSTEM_PROCESS_H

#include "proto/node.h"

/* The body of ddsync-exosystem: see dds_program_t. */
dds_status_t dds_exosystem_process(dds_node_t *node, dds_error_t *error);

#endif
