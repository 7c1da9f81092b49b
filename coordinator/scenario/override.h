/* Changes from the command line, made to the tree before any key of it is read. */
#ifndef DDS_COORDINATOR_SCENARIO_OVERRIDE_H
#define DDS_COORDINATOR_SCENARIO_OVERRIDE_H

#include "coordinator/scenario/field.h"
#include "coordinator/scenario/scenario.h"

/* `root` is a map. Where a kind takes the place of edges or of a file, `*swapped` is set to the
 * `topology` that was there, whose nodes are still agents. */
dds_status_t dds_override_apply(const dds_reading_t *reading, uint16_t origin,
                                const dds_override_t *override, dds_node_t *root,
                                const dds_node_t **swapped);

#endif
