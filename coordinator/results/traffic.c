#include "coordinator/results/traffic.h"

#include <math.h>

#include "common/limits.h"
#include "common/simd.h"

/* A large network's steps are bound by memory, so a link's four counts share one word. */
enum { COUNT_BITS = 12, BATCH_STEPS = 2048 };
enum { LOST_AT = 0, UNSENT_AT = COUNT_BITS, TWICE_AT = 2 * COUNT_BITS, DELAY_AT = 3 * COUNT_BITS };
_Static_assert(BATCH_STEPS < 1 << COUNT_BITS &&
                   DDS_MAX_DELAY < (1 << (64 - DELAY_AT)) / BATCH_STEPS,
               "a batch must not overflow its fields");

dds_traffic_t dds_traffic_new(dds_arena_t *arena, int32_t link_count, int64_t steps)
{
    return (dds_traffic_t){.link_count = link_count,
                           .tail_start = dds_last_tenth(steps),
                           .recent = DDS_NEW(arena, uint64_t, link_count),
                           .delays = DDS_NEW(arena, double, link_count),
                           .links = DDS_NEW(arena, dds_link_outcome_t, link_count)};
}

static int64_t count_at(uint64_t word, int position)
{
    return (int64_t)(word >> position & ((1U << COUNT_BITS) - 1));
}

static void total_up(dds_traffic_t *traffic)
{
    const int64_t steps = traffic->done - traffic->totalled;
    for (int32_t i = 0; i < traffic->link_count; i++) {
        dds_link_outcome_t *link = &traffic->links[i];
        const uint64_t word = traffic->recent[i];
        const int64_t sent = steps - count_at(word, UNSENT_AT);
        link->sent += sent;
        link->dropped += count_at(word, LOST_AT);
        link->duplicated += count_at(word, TWICE_AT);
        traffic->delays[i] += (double)(word >> DELAY_AT);
        const int64_t arrived = link->sent - link->dropped;
        link->mean_delay = arrived > 0 ? traffic->delays[i] / (double)arrived : NAN;
        link->silent_at_end = traffic->totalled < traffic->tail_start ||
                              traffic->done == traffic->tail_start ||
                              (link->silent_at_end && sent == count_at(word, LOST_AT));
        traffic->recent[i] = 0;
    }
    traffic->totalled = traffic->done;
}

DDS_VECTORIZED static void count_fates(uint64_t *restrict recent, const dds_fate_t *fates,
                                       int32_t count)
{
#pragma omp simd
    for (int32_t i = 0; i < count; i++) {
        const uint64_t fate = dds_fate_load(&fates[i]), delay = fate & UINT32_MAX;
        const uint64_t lost = delay == (uint32_t)DDS_LOST, unsent = delay == (uint32_t)DDS_UNSENT;
        const uint64_t twice = ~fate >> 63, arrives = (delay >> 31) - 1;
        recent[i] += lost << LOST_AT | unsent << UNSENT_AT | twice << TWICE_AT |
                     (delay & arrives) << DELAY_AT;
    }
}

void dds_traffic_add(dds_traffic_t *traffic, const dds_fate_t *fates)
{
    if (traffic->done == traffic->tail_start || traffic->done - traffic->totalled == BATCH_STEPS)
        total_up(traffic);
    if (fates)
        count_fates(traffic->recent, fates, traffic->link_count);
    traffic->done++;
}

const dds_link_outcome_t *dds_traffic_totals(dds_traffic_t *traffic)
{
    total_up(traffic);
    return traffic->links;
}
