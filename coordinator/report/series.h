/* A run's course over time, thinned for drawing while the run goes on. Memory does not grow with
 * the steps, and nothing is allocated after dds_series_new. */
#ifndef DDS_COORDINATOR_REPORT_SERIES_H
#define DDS_COORDINATOR_REPORT_SERIES_H

#include "coordinator/results/recorder.h"
#include "sim/model.h"

typedef struct dds_series dds_series_t;

/* It lives in `arena`, and reads `model` for as long. */
dds_series_t *dds_series_new(dds_arena_t *arena, const dds_model_t *model);

/* Takes the frames of steps 0, 1, 2, ... in turn. None of them has diverged. */
void dds_series_add(dds_series_t *series, const dds_frame_t *frame,
                    const dds_frame_errors_t *errors);

#endif
