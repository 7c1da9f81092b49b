/* The eigenvalues lambda of (I + D)^-1 L, where L is the followers' block of the Laplacian and D
 * their weighted in-degrees. The followers' estimation error has the modes of S - lambda H R.
 *
 * The matrix is block triangular, with a block for each strongly connected component. So an acyclic
 * graph of any size is exact, and only large cyclic components need an estimate. */
#ifndef DDS_COORDINATOR_TOPOLOGY_SPECTRUM_H
#define DDS_COORDINATOR_TOPOLOGY_SPECTRUM_H

#include "common/error.h"
#include "coordinator/topology/analysis.h"

typedef struct {
    double real, imaginary;
} dds_eigenvalue_t;

typedef struct {
    size_t count;
    dds_eigenvalue_t *values; /* distinct, by ascending real part, and none below the real axis */
    bool exact;

    /* The longest mean time in which news from the leaders reaches a follower, in steps at a gain
     * of 1. It tells a deep graph from a shallow one with the same eigenvalues. */
    double lag;
} dds_spectrum_t;

/* For a wiring in which every agent is reachable. Components are solved exactly for as long as that
 * costs no more than one dense matrix of `dense_size`, in all. */
dds_status_t dds_spectrum(dds_arena_t *arena, const dds_wiring_t *wiring, int32_t dense_size,
                          dds_spectrum_t *spectrum, dds_error_t *error);

/* Keeps at most `count` values (2 or more), with the first and the last among them. */
void dds_spectrum_thin(dds_spectrum_t *spectrum, size_t count);

#endif
