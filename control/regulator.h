/* Condition c, and the feedforward gains. The fit must meet condition a. */
#ifndef DDS_CONTROL_REGULATOR_H
#define DDS_CONTROL_REGULATOR_H

#include "control/fit.h"
#include "control/modes.h"

typedef struct {
    dds_dense_t Pi, Gamma; /* n x n0, m x n0 */
    double residual;       /* of both equations, relative to the size of their terms */
} dds_regulator_t;

/* The pair of least Frobenius norm, among those that the data span, with
 *
 *     A Pi + B Gamma + E R = Pi S        C Pi + D Gamma + F R = R
 *
 * Each mode of S is solved for alone, at a cost of O((n + m + p)^3). */
dds_status_t dds_regulator_solve(dds_arena_t *arena, const dds_fit_t *fit, const dds_modes_t *modes,
                                 dds_regulator_t *result, dds_error_t *error);

#endif
