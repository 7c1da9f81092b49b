/* What the links did in a run, as far as it bears on why the run failed. */
#ifndef DDS_COORDINATOR_RESULTS_SURVEY_H
#define DDS_COORDINATOR_RESULTS_SURVEY_H

#include "common/arena.h"
#include "coordinator/results/outcome.h"
#include "network/wiring.h"

/* Only the links that an observer uses count towards `lossy`, `delayed` and `distortion`. */
typedef struct {
    const dds_wiring_t *wiring;
    const bool *dead;     /* a link each: it carried nothing at the end */
    const int32_t *depth; /* an agent each, by the other links, as from dds_depths */
    bool lossy, delayed;
    double distortion; /* the largest noise or quantum in force at the last step */
} dds_survey_t;

dds_survey_t dds_survey(dds_arena_t *arena, const dds_wiring_t *wiring,
                        const dds_outcome_t *outcome);

/* Adds to `marked` (an agent each) every follower that a marked agent's messages still reach. */
void dds_survey_mark_downstream(const dds_survey_t *survey, dds_arena_t *arena, bool *marked);

#endif
