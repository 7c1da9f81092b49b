/* Worker processes that share out a batch's tasks. They are processes since threads would queue at
 * OpenBLAS's allocator. None outlives the call, or its caller if that is killed. */
#ifndef DDS_COORDINATOR_SWEEP_POOL_H
#define DDS_COORDINATOR_SWEEP_POOL_H

#include "coordinator/sweep/batch.h"
#include "coordinator/sweep/cache.h"

/* Takes rows as they come, in no fixed order. */
typedef struct dds_row_sink dds_row_sink_t;
struct dds_row_sink {
    dds_status_t (*take)(dds_row_sink_t *sink, const dds_row_t *rows, size_t count,
                         dds_error_t *error);
};

typedef struct {
    int jobs; /* 0 for one per core that this process may use */
    dds_row_sink_t *sink;
    dds_cache_t *cache;       /* for gains that later batches need again; may be NULL */
    dds_warnings_t *warnings; /* gets those of the first task's design; may be NULL */
    uint64_t syntheses;       /* rises with each batch */
} dds_pool_t;

/* Returns once every task has given its row, or else at a signal, the sink's first error, a task's
 * error, or the death of a worker, which is DDS_FAILED. */
dds_status_t dds_pool_run(dds_pool_t *pool, const dds_batch_t *batch, dds_error_t *error);

#endif
