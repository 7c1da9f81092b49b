/* What the data lack, in an engineer's terms. */
#ifndef DDS_CONTROL_EXCITATION_H
#define DDS_CONTROL_EXCITATION_H

#include "control/fit.h"

/* The theorem's label of condition 'a', 'b' or 'c' for this agent: "ib" or "iib". */
const char *dds_condition_label(const dds_fit_t *fit, char letter);

/* Condition a: every state moved independently of the others and of the reference. */
dds_status_t dds_check_states(const dds_fit_t *fit, dds_error_t *error);

/* A sentence on why some input is outside the basis, and the remedy. There must be one. */
const char *dds_explain_inputs(dds_arena_t *arena, const dds_fit_t *fit);

#endif
