/* The agents' gains, in memory that outlasts the workers: each batch finds there what the batches
 * before it have synthesized. A shelf that is full takes no more. */
#ifndef DDS_COORDINATOR_SWEEP_SHELF_H
#define DDS_COORDINATOR_SWEEP_SHELF_H

#include "coordinator/design/design.h"

/* Any number of processes forked after dds_shelf_new may use it at once. NULL holds nothing. */
typedef struct dds_shelf dds_shelf_t;

/* NULL where the system will not map the memory. */
dds_shelf_t *dds_shelf_new(void);
void dds_shelf_destroy(dds_shelf_t *shelf);

/* The designs under a dds_design_members_key, which last as the shelf does; or NULL. */
dds_member_design_t *dds_shelf_find(dds_shelf_t *shelf, uint64_t key);

/* Copies the designs of the model's agents. */
void dds_shelf_put(dds_shelf_t *shelf, uint64_t key, const dds_model_t *model,
                   const dds_member_design_t *agents);

#endif
