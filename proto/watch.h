/* The clock of time-outs. It runs only while its owner is listening, so that time spent busy,
 * starved or stopped (Ctrl-Z) is never held against the other side. */
#ifndef DDS_PROTO_WATCH_H
#define DDS_PROTO_WATCH_H

#include <math.h>

#include "common/clock.h"

/* Zero-initialized is ready. */
typedef struct {
    double now_s;    /* time listened so far */
    double looked_s; /* dds_clock_s at the last look */
} dds_watch_t;

/* The owner looks at least every `slice_s` while it listens. A longer gap counts for two slices. */
static inline void dds_watch_look(dds_watch_t *watch, double slice_s)
{
    const double clock_s = dds_clock_s();
    if (watch->looked_s != 0)
        watch->now_s += fmin(clock_s - watch->looked_s, 2 * slice_s);
    watch->looked_s = clock_s;
}

/* For ZeroMQ's waits: rounded down, and never negative. */
static inline int dds_milliseconds(double seconds)
{
    return seconds > 0 ? (int)fmin(1000 * seconds, 1e9) : 0;
}

#endif
