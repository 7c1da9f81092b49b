/* Whether `ulimit -v` or `ulimit -d` can refuse this process memory. */
#ifndef DDS_COMMON_MEMORY_H
#define DDS_COMMON_MEMORY_H

#include <stdbool.h>
#include <sys/resource.h>

static inline bool dds_memory_is_limited(void)
{
    struct rlimit space, data;
    return getrlimit(RLIMIT_AS, &space) != 0 || space.rlim_cur != RLIM_INFINITY ||
           getrlimit(RLIMIT_DATA, &data) != 0 || data.rlim_cur != RLIM_INFINITY;
}

#endif
