/* Takes a run's frames, whichever engine made them, into its verdict and its files. */
#ifndef DDS_COORDINATOR_RESULTS_RECORDER_H
#define DDS_COORDINATOR_RESULTS_RECORDER_H

#include "common/error.h"
#include "coordinator/results/frame.h"

typedef struct dds_recorder dds_recorder_t;

/* An engine calls this just before the first step, which ends the start-up time. */
void dds_recorder_start(dds_recorder_t *recorder);

/* Frames come in order. A frame that has diverged is not recorded, and must be the last. */
dds_status_t dds_recorder_step(dds_recorder_t *recorder, const dds_frame_t *frame,
                               dds_error_t *error);

/* In real time: `count` more steps that this agent could not take on time. */
void dds_recorder_overruns(dds_recorder_t *recorder, int32_t agent, int64_t count);

#endif
