#include "coordinator/engines/process/pacing.h"

#include <math.h>

#include "common/limits.h"
#include "proto/messages.h"

enum {
    DEPTH = 3, /* enough to keep a tree busy while the coordinator records */
    FIRST_WINDOW = 256,
    REAL_TIME_DEPTH = 4 /* at least */
};

/* Memory for one window: by default, and at most. */
#define FLEET_BYTES 8e6
#define PROCESS_BYTES 2e5
#define MOST_FLEET_BYTES 64e6
#define MOST_PROCESS_BYTES 4e6

/* In real time: a report's period, and the memory for all that is outstanding. */
#define REPORT_S 0.1
#define BACKLOG_FLEET_BYTES 512e6
#define BACKLOG_PROCESS_BYTES 64e6

static int32_t within(double value, double least, double most)
{
    return (int32_t)fmax(least, fmin(value, most));
}

static double steps_in(const dds_step_cost_t *cost, double fleet_bytes, double process_bytes)
{
    return fmin(fleet_bytes / cost->fleet_bytes, process_bytes / cost->process_bytes);
}

/* The others go on while one process is paused or one link is dead, each for up to the time-out,
 * and none of those steps can be recorded meanwhile. */
static dds_pacing_t pace_real_time(const dds_step_cost_t *cost, int32_t window, double period_s,
                                   double timeout_s)
{
    const double wanted = (2 * timeout_s + DDS_GRANT_AHEAD_S) / period_s;
    const double room = steps_in(cost, BACKLOG_FLEET_BYTES, BACKLOG_PROCESS_BYTES);
    const int32_t most_depth = DDS_MAX_LOOKAHEAD / window;
    const int32_t depth = within(fmin(wanted, room) / window + 3, REAL_TIME_DEPTH, most_depth);

    /* A report may list every message of that many steps at once. */
    const double listable = DDS_MAX_MESSAGE_BYTES / 4.0 / DDS_ARRIVAL_BYTES / cost->in_links;
    const double lag = fmin(fmin(ceil(timeout_s / period_s), listable), (depth - 2) * window / 2.0);
    return (dds_pacing_t){window, window, depth, depth * window, within(lag, 1, DDS_MAX_DELAY)};
}

dds_pacing_t dds_pacing(const dds_step_cost_t *cost, int64_t requested, double period_s,
                        double timeout_s)
{
    const int32_t most =
        within(steps_in(cost, MOST_FLEET_BYTES, MOST_PROCESS_BYTES), 1, DDS_MAX_WINDOW);
    const double usual =
        period_s > 0 ? REPORT_S / period_s : fmax(steps_in(cost, FLEET_BYTES, PROCESS_BYTES), 8);
    const int32_t window = within(requested > 0 ? (double)requested : usual, 1, most);
    if (period_s > 0)
        return pace_real_time(cost, window, period_s, timeout_s);

    const int32_t depth = requested == 1 ? 1 : DEPTH; /* a window of 1 is a barrier at every step */
    return (dds_pacing_t){requested > 0 ? window : within(FIRST_WINDOW, 1, window), window, depth,
                          depth * window, 0};
}
