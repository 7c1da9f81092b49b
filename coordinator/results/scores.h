/* Each agent's tracking error over a run, in memory that does not grow with the steps.
 *
 * The steps are cut into epochs, each a twentieth of the time before it, and only an epoch's
 * largest error is kept. The last tenth of the planned steps begins an epoch, so a whole run's
 * max_error is exact. In a run cut short it covers the last two epochs: the last 5 to 10 % of the
 * steps done. */
#ifndef DDS_COORDINATOR_RESULTS_SCORES_H
#define DDS_COORDINATOR_RESULTS_SCORES_H

#include "common/arena.h"
#include "coordinator/results/outcome.h"

/* Each array has an entry per agent. A negative error means that no step has counted. */
typedef struct {
    int32_t agents;
    double tolerance;
    int64_t planned, done;
    int64_t earlier_start, tail_start, epoch_start, epoch_end;
    double *epoch, *previous_epoch, *peak, *halfway, *earlier, *tail;
    double *settled_at; /* one past the last step outside the tolerance */
} dds_scores_t;

dds_scores_t dds_scores_new(dds_arena_t *arena, int32_t agents, int64_t steps, double tolerance);

/* Takes the next step's errors. `down` may be NULL. */
void dds_scores_add(dds_scores_t *scores, const double *errors, const bool *down);

/* The score of agents `begin` to `end` - 1 together, after the last step. Only a whole run settles,
 * and only if one of them was up in its last tenth. */
dds_score_t dds_scores_of(const dds_scores_t *scores, int32_t begin, int32_t end);

/* Each is NaN in a run cut short, and in one too short to have that tenth. */
dds_earlier_t dds_scores_earlier(const dds_scores_t *scores, int32_t agent);

#endif
