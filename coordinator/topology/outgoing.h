/* A wiring seen from the senders. */
#ifndef DDS_COORDINATOR_TOPOLOGY_OUTGOING_H
#define DDS_COORDINATOR_TOPOLOGY_OUTGOING_H

#include "network/wiring.h"

/* Node i, which may be the exosystem, sends to to[first[i]] up to to[first[i + 1] - 1]. */
typedef struct {
    int32_t *first; /* agents + 2 */
    int32_t *to;
} dds_outgoing_t;

/* Leaves out idle links, and those marked in `dead_links`, which may be NULL. */
dds_outgoing_t dds_outgoing(dds_arena_t *arena, const dds_wiring_t *wiring, const bool *dead_links);

#endif
