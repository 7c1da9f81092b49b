/* The monotonic clock. It paces, times out and measures; it never decides a simulated result. */
#ifndef DDS_COMMON_CLOCK_H
#define DDS_COMMON_CLOCK_H

#include <time.h>

static inline double dds_clock_s(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
