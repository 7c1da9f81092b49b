/* Makes the runs of a batch one after another, and designs only where the inputs have changed. */
#ifndef DDS_COORDINATOR_SWEEP_RUNNER_H
#define DDS_COORDINATOR_SWEEP_RUNNER_H

#include "coordinator/sweep/batch.h"
#include "coordinator/sweep/cache.h"

/* One part of a design, or the finding that there is none, with the key of its inputs. */
typedef struct {
    bool filled, unsolvable;
    uint64_t key;
    dds_arena_t arena;
    dds_design_t design;
} dds_kept_design_t;

/* Zero-initialized, but for `batch`, is ready. */
typedef struct {
    const dds_batch_t *batch;
    dds_cache_t *cache;           /* may be NULL */
    uint64_t syntheses;           /* how often the agents' gains were computed */
    dds_kept_design_t gains;      /* the latest */
    dds_kept_design_t *observers; /* the latest of each class */
} dds_runner_t;

enum { DDS_MOST_RUNS_AT_ONCE = 16 };

/* Runs the first of `*count` tasks, and with it as many of the next as can be stepped at its side.
 * Sets `*count` to that number, and fills as many `rows`.
 *
 * DDS_OK whatever the verdict. An unsolvable row leaves its reason in `error`, unless the finding
 * was kept from an earlier row. Messages begin with the run's settings. `warnings` may be NULL. */
dds_status_t dds_runner_run(dds_runner_t *runner, const dds_task_t *tasks, size_t *count,
                            dds_row_t *rows, dds_warnings_t *warnings, dds_error_t *error);

void dds_runner_free(dds_runner_t *runner);

#endif
