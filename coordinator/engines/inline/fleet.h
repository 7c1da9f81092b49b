/* Every agent of a model and the network between them, stepped in one process. */
#ifndef DDS_COORDINATOR_ENGINES_INLINE_FLEET_H
#define DDS_COORDINATOR_ENGINES_INLINE_FLEET_H

#include "coordinator/design/design.h"
#include "coordinator/results/recorder.h"

/* Does what dds_engine_t's `step` promises. Every agent must have a plant. */
dds_status_t dds_fleet_run(const dds_model_t *model, const dds_design_t *design,
                           dds_record_t record, dds_recorder_t *recorder, dds_error_t *error);

#endif
