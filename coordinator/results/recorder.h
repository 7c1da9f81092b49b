/* Takes a run's frames, whichever engine made them, into its verdict and its files. */
#ifndef DDS_COORDINATOR_RESULTS_RECORDER_H
#define DDS_COORDINATOR_RESULTS_RECORDER_H

#include "coordinator/results/outcome.h"
#include "sim/frame.h"
#include "sim/model.h"

struct dds_records;
struct dds_series;

typedef struct dds_recorder dds_recorder_t;

/* It lives in `arena`. With `records` and `series` it also feeds those and shows its progress;
 * with NULL for both it only keeps the score. `started_s` is when the start-up time began. */
dds_recorder_t *dds_recorder_new(dds_arena_t *arena, const dds_model_t *model,
                                 struct dds_records *records, struct dds_series *series,
                                 double started_s);

/* An engine calls this just before the first step, which ends the start-up time. */
void dds_recorder_start(dds_recorder_t *recorder);

/* Frames come in order. A frame that has diverged is not recorded, and must be the last. */
dds_status_t dds_recorder_step(dds_recorder_t *recorder, const dds_frame_t *frame,
                               dds_error_t *error);

/* In real time: `count` more steps that this agent could not take on time. */
void dds_recorder_overruns(dds_recorder_t *recorder, int32_t agent, int64_t count);

/* After the last step: the verdict on agents `begin` to `end` - 1, as if they were the whole fleet,
 * except that any agent's divergence counts. */
dds_result_t dds_recorder_result(const dds_recorder_t *recorder, int32_t begin, int32_t end);

/* Ends a recording that has `records`. `status` is how the run went otherwise. The outcome has no
 * reasons yet. */
dds_outcome_t dds_recorder_finish(dds_recorder_t *recorder, dds_status_t status);

#endif
