/* What can be seen of one agent after a run. diagnosis.c turns it into causes and remedies. */
#ifndef DDS_COORDINATOR_RESULTS_SYMPTOMS_H
#define DDS_COORDINATOR_RESULTS_SYMPTOMS_H

#include "coordinator/design/design.h"
#include "coordinator/results/survey.h"

/* Noise on the links is not blamed for an error more than this many times its size. */
#define DDS_MOST_AMPLIFICATION 1000.0

/* A run under diagnosis. Each cause explains some failing agents, and leaves the rest to the next.
 */
typedef struct {
    dds_arena_t *arena;
    const dds_model_t *model;
    const dds_design_t *design;
    const dds_outcome_t *outcome;
    bool *unexplained;
    bool *disturbed; /* downstream of the agents last blamed */
    dds_survey_t links;
    const char **reasons;
    size_t reason_count;
} dds_case_t;

typedef bool dds_symptom_t(const dds_case_t *facts, int32_t agent);

dds_symptom_t dds_anyone;
dds_symptom_t dds_is_down;
dds_symptom_t dds_is_cut_off;
dds_symptom_t dds_is_disturbed;
dds_symptom_t dds_is_growing;
dds_symptom_t dds_is_falling;
dds_symptom_t dds_knows_the_reference;
dds_symptom_t dds_has_foreign_gains;
dds_symptom_t dds_has_rough_gains;
dds_symptom_t dds_is_at_rounding_level;
dds_symptom_t dds_is_at_noise_level;
dds_symptom_t dds_returned_late;
dds_symptom_t dds_keeps_returning;
dds_symptom_t dds_is_adrift;

#endif
