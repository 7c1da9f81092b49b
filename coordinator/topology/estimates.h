/* The two ends of the spectrum of a component that is too large for a dense solver. */
#ifndef DDS_COORDINATOR_TOPOLOGY_ESTIMATES_H
#define DDS_COORDINATOR_TOPOLOGY_ESTIMATES_H

#include "network/wiring.h"

/* One strongly connected component of followers. */
typedef struct {
    const dds_wiring_t *wiring;
    const double *degree; /* by agent */
    int32_t size;
    const int32_t *members; /* size */
    const int32_t *slot;    /* by agent; less `offset`, its index in `members` where it is one */
    int32_t offset;
} dds_block_t;

/* The index in `members` of a link's sender. It is negative for one outside. */
static inline int32_t dds_block_sender(const dds_block_t *block, int32_t link)
{
    return block->slot[block->wiring->links[link].from] - block->offset;
}

/* Estimates, in linear time, the block's least eigenvalue and its largest modulus. */
void dds_estimate_ends(const dds_block_t *block, double *slowest, double *fastest);

#endif
