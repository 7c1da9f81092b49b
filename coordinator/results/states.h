/* states/NAME.csv: `step,x1..,u1..,z1..` for each agent. Steps are gathered in a block of bounded
 * size and appended file by file, so that a large fleet needs one open file. */
#ifndef DDS_COORDINATOR_RESULTS_STATES_H
#define DDS_COORDINATOR_RESULTS_STATES_H

#include "coordinator/design/design.h"
#include "coordinator/files/folder.h"
#include "sim/frame.h"

typedef struct dds_states dds_states_t;

/* `file_names` has each agent's, from dds_file_names. The result lives in `arena`. */
dds_status_t dds_states_new(dds_arena_t *arena, dds_folder_t *folder, const dds_model_t *model,
                            const dds_design_t *design, const char *const *file_names,
                            dds_states_t **states, dds_error_t *error);
dds_status_t dds_states_add(dds_states_t *states, const dds_frame_t *frame, dds_error_t *error);

/* A file that fails keeps the whole rows that it had before. */
dds_status_t dds_states_flush(dds_states_t *states, dds_error_t *error);

#endif
