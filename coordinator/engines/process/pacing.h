/* How many steps go into a window, and how far grants run ahead. This bounds every queue, every
 * message and the memory of the step phase, and has no bearing on any result in logical time. */
#ifndef DDS_COORDINATOR_ENGINES_PROCESS_PACING_H
#define DDS_COORDINATOR_ENGINES_PROCESS_PACING_H

#include <stdint.h>

/* In real time, grants go out this long before their first tick. */
#define DDS_GRANT_AHEAD_S 2.0

/* What one step costs. */
typedef struct {
    double fleet_bytes;   /* in all grants, reports and fates together */
    double process_bytes; /* in the one process that sends, receives or holds the most */
    int32_t in_links;     /* of the agent that has the most */
} dds_step_cost_t;

typedef struct {
    int32_t first_window, window; /* windows grow from the one to the other while they are quick */
    int32_t depth;                /* windows that are granted and not yet recorded, at most */
    int32_t lookahead, max_lag;   /* see PROTOCOL.md */
} dds_pacing_t;

/* `requested` is the user's --window, or 0. `period_s` is 0 in logical time. */
dds_pacing_t dds_pacing(const dds_step_cost_t *cost, int64_t requested, double period_s,
                        double timeout_s);

#endif
