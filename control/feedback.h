/* Condition b, and the state feedback K. The fit must meet condition a. */
#ifndef DDS_CONTROL_FEEDBACK_H
#define DDS_CONTROL_FEEDBACK_H

#include "control/fit.h"
#include "control/riccati.h"
#include "control/weights.h"

/* The LQR-optimal K (m x n) among those whose every (x, K x) the data span at r = 0. */
dds_status_t dds_feedback_design(dds_arena_t *arena, const dds_fit_t *fit,
                                 const dds_weights_t *weights, dds_lqr_t *result,
                                 dds_error_t *error);

/* Refuses a given K unless the data span it and show that it stabilizes. */
dds_status_t dds_feedback_check(dds_arena_t *arena, const dds_fit_t *fit, dds_dense_t K,
                                dds_lqr_t *result, dds_error_t *error);

#endif
