#include "network/faults.h"

#include <math.h>

#include "common/random.h"

static bool outage_holds(const dds_outage_t *outage, int64_t step)
{
    if (!dds_span_holds(outage->during, step) || step < outage->span.from)
        return false;
    const int64_t elapsed = step - outage->span.from;
    return (outage->every > 0 ? elapsed % outage->every : elapsed) <
           outage->span.to - outage->span.from;
}

bool dds_outages_hold(const dds_outages_t *outages, int64_t step)
{
    for (size_t i = 0; i < outages->count; i++)
        if (outage_holds(&outages->items[i], step))
            return true;
    return false;
}

double dds_delay_bound(const dds_delay_t *delay)
{
    return delay->kind == DDS_DELAY_NORMAL
               ? fmax(0, rint(delay->mean + DDS_NORMAL_LIMIT * delay->sd))
               : floor(delay->max);
}
