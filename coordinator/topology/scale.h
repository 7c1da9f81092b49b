/* The scale kappa of an observer gain kappa H0. Every kappa in (0, 1] is stable on every admissible
 * graph, and amplifies no frequency from one follower to the next, so speed alone decides. */
#ifndef DDS_COORDINATOR_TOPOLOGY_SCALE_H
#define DDS_COORDINATOR_TOPOLOGY_SCALE_H

#include "common/exosystem.h"
#include "coordinator/topology/spectrum.h"

typedef struct {
    double radius; /* NaN where it cannot be computed */
    dds_eigenvalue_t at;
} dds_worst_mode_t;

/* The largest spectral radius of S - lambda kappa H R over the spectrum; 0 for an empty one. */
dds_worst_mode_t dds_worst_mode(const dds_exosystem_t *exosystem, const double *H, double kappa,
                                const dds_spectrum_t *spectrum);

typedef struct {
    double kappa, radius;
} dds_scale_t;

/* Minimizes the steps in which the reference crosses the graph plus those in which the slowest mode
 * then dies out. `modes_per_output` is n0 over the rank of R. */
dds_scale_t dds_choose_scale(const dds_exosystem_t *exosystem, const double *H0,
                             double modes_per_output, const dds_spectrum_t *spectrum);

#endif
