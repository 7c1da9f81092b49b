/* Plants under their control laws, stepped together:
 *
 *     u = K (x - Pi z) + Gamma z
 *     y = C x + D u + F y0
 *     x <- A x + B u + E y0          (no E and F for a follower)
 *
 * Agents of one shape share the lanes of agents/lanes.h. */
#ifndef DDS_AGENTS_LOOPS_H
#define DDS_AGENTS_LOOPS_H

#include "agents/law.h"
#include "agents/plant.h"

typedef struct {
    bool leader;
    const dds_plant_t *plant;
    const dds_gains_t *gains;
    const double *x0;
} dds_loop_t;

/* N is the number of loops. */
typedef struct {
    const double *z;  /* n0 x N: entry k of agent i is z[k * N + i] */
    const double *y0; /* p; may be NULL where there is no leader */
    const bool *down; /* N, or NULL. The plant of an agent that is down stands still */
    double *y;        /* p x N, filled */
    double **x, **u;  /* N pointers each, filled with this step's x and u; or both NULL */
} dds_signals_t;

typedef struct dds_loops dds_loops_t;

/* Copies everything that it needs into `arena`. */
dds_loops_t *dds_loops_new(dds_arena_t *arena, const dds_exosystem_t *exosystem,
                           const dds_loop_t *loops, int32_t count);

/* Returns the first agent that is up and whose x, u, y or z has diverged at this step, or -1. */
int32_t dds_loops_step(dds_loops_t *loops, const dds_signals_t *signals);

#endif
