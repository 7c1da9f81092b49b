/* Worker processes that share out a batch's tasks. They are processes since threads would queue at
 * OpenBLAS's allocator. None outlives the call, or its caller if that is killed. */
#ifndef DDS_COORDINATOR_SWEEP_POOL_H
#define DDS_COORDINATOR_SWEEP_POOL_H

#include "coordinator/results/terminal.h"
#include "coordinator/sweep/batch.h"
#include "coordinator/sweep/cache.h"
#include "coordinator/sweep/journal.h"

typedef struct {
    int jobs;                  /* 0 for one per core that this process may use */
    dds_row_journal_t journal; /* takes the rows as they come, in no fixed order */
    dds_progress_t progress;
    dds_cache_t *cache;       /* for gains that later batches need again; may be NULL */
    dds_warnings_t *warnings; /* gets those of the first task's design; may be NULL */
    uint64_t syntheses;       /* rises with each batch */
} dds_pool_t;

/* Returns once every task has given its row, or else at a signal, a failure of the journal, a
 * task's error, or the death of a worker, which is DDS_FAILED. */
dds_status_t dds_pool_run(dds_pool_t *pool, const dds_batch_t *batch, dds_error_t *error);

#endif
