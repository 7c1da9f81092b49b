/* `synth --emit c`: c/NAME.h, each agent's gains and step function as a header of its own. */
#ifndef DDS_COORDINATOR_RESULTS_CONTROLLER_H
#define DDS_COORDINATOR_RESULTS_CONTROLLER_H

#include "coordinator/design/design.h"
#include "coordinator/files/folder.h"

dds_status_t dds_controllers_save(dds_folder_t *folder, const dds_model_t *model,
                                  const dds_design_t *design, dds_error_t *error);

#endif
