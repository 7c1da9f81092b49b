/* From what the command line asks for to the plan of a sweep. */
#ifndef DDS_COORDINATOR_SWEEP_REQUEST_H
#define DDS_COORDINATOR_SWEEP_REQUEST_H

#include "coordinator/sweep/plan.h"

/* The plan lives in `arena` and points into `options`. Failures are DDS_INVALID. */
dds_status_t dds_plan_make(dds_arena_t *arena, const dds_sweep_options_t *options, dds_plan_t *plan,
                           dds_error_t *error);

#endif
