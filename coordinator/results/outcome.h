/* How a run ended: what summary.json, the terminal, the report and a sweep's row tell. */
#ifndef DDS_COORDINATOR_RESULTS_OUTCOME_H
#define DDS_COORDINATOR_RESULTS_OUTCOME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    DDS_VERDICT_SYNCHRONIZED,
    DDS_VERDICT_NOT_SYNCHRONIZED,
    DDS_VERDICT_DIVERGED,
    DDS_VERDICT_FAILED,
    DDS_VERDICT_INTERRUPTED
} dds_verdict_t;

/* "synchronized", "not_synchronized", ... */
const char *dds_verdict_name(dds_verdict_t verdict);

/* The step at which the last tenth, of ten steps at least, begins. */
static inline int64_t dds_last_tenth(int64_t steps)
{
    const int64_t length = steps / 10 > 10 ? steps / 10 : 10;
    return steps > length ? steps - length : 0;
}

/* An error is NaN where no step counts towards it. */
typedef struct {
    int64_t settled_at; /* or -1 */
    double max_error;   /* over the last tenth of the steps; see scores.h for a run cut short */
    double peak_error;
} dds_score_t;

typedef struct {
    dds_verdict_t verdict;
    dds_score_t score;
} dds_result_t;

/* The largest error over two earlier tenths of a run. Against max_error they give its trend. */
typedef struct {
    double halfway;  /* the tenth that begins about halfway to the last */
    double previous; /* the tenth before the last */
} dds_earlier_t;

typedef struct {
    dds_score_t score;
    dds_earlier_t earlier_error;
    double observer_error; /* at the last step */
    int64_t overruns;
    bool down_at_end;
} dds_agent_outcome_t;

typedef struct {
    int64_t sent, dropped, duplicated;
    double mean_delay;  /* of the messages that were not lost; NaN if there were none */
    bool silent_at_end; /* nothing that it sent in the last tenth got through */
} dds_link_outcome_t;

typedef struct {
    dds_verdict_t verdict;
    int64_t steps; /* done */
    dds_score_t score;
    int32_t diverged;                  /* the agent that diverged at step `steps`, or -1 */
    const dds_agent_outcome_t *agents; /* in the model's order */
    const dds_link_outcome_t *links;   /* in the wiring's order */
    size_t reason_count;
    const char *const *reasons; /* sentences: why it did not synchronize, and the likely remedy */
    double startup_s, stepping_s;
} dds_outcome_t;

#endif
