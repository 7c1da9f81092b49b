/* The agents' gains, in memory that outlasts the workers. Each round of a search, and each batch of
 * a large sweep, has new workers that need the same gains again. Without this, `--find drop`
 * on the paper's fleet makes eight times as many syntheses and takes twice as long. A cache that is
 * full takes no more. */
#ifndef DDS_COORDINATOR_SWEEP_CACHE_H
#define DDS_COORDINATOR_SWEEP_CACHE_H

#include "coordinator/design/design.h"

/* Any number of processes forked after dds_cache_new may use it at once. NULL holds nothing. */
typedef struct dds_cache dds_cache_t;

/* NULL where the system will not map the memory. */
dds_cache_t *dds_cache_new(void);
void dds_cache_destroy(dds_cache_t *cache);

/* The designs under a dds_design_key, which last as the cache does; or NULL. */
dds_member_design_t *dds_cache_find(dds_cache_t *cache, uint64_t key);

/* Copies the designs of the model's agents. */
void dds_cache_put(dds_cache_t *cache, uint64_t key, const dds_model_t *model,
                   const dds_member_design_t *agents);

#endif
