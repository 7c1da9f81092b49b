#include "agents/process/inbox.h"

#include <stdlib.h>

#include "common/limits.h"
#include "network/rules.h"

/* One less than the least power of two that is `count` or more. */
static int64_t mask_for(int64_t count)
{
    int64_t size = 1;
    while (size < count)
        size *= 2;
    return size - 1;
}

static void make_rings(dds_arena_t *arena, dds_inlink_t *link, const dds_start_t *start)
{
    const dds_setup_link_t *setup = link->setup;
    link->mask = mask_for((int64_t)start->lookahead + start->max_lag + setup->max_delay + 1);
    const int64_t slots = link->mask + 1;
    if (link->by_clock)
        link->stamps = DDS_NEW(arena, int64_t, slots);
    if (link->ignored)
        return;
    link->value = DDS_NEW(arena, double, link->width);
    link->values = DDS_NEW(arena, double, slots * link->width);
    if (setup->distorts)
        link->distortions = DDS_NEW(arena, double, slots *(1 + link->width));
    if (setup->faulty && link->by_clock)
        link->fates = DDS_NEW(arena, dds_fate_t, slots);
    if (setup->faulty || link->by_clock) {
        link->calendar_mask = mask_for(setup->max_delay + 1);
        link->calendar = DDS_NEW(arena, int64_t, link->calendar_mask + 1);
    }
}

dds_inbox_t dds_inbox_new(dds_arena_t *arena, const dds_setup_t *setup, const dds_start_t *start)
{
    const bool leader = setup->role == DDS_ROLE_LEADER;
    const dds_inbox_t inbox = {
        .count = setup->link_count,
        .lookahead = start->lookahead,
        .max_lag = start->max_lag,
        .links = DDS_NEW(arena, dds_inlink_t, setup->link_count),
        .by_sender = DDS_NEW(arena, int16_t, DDS_MAX_PROCESS_AGENTS + 1),
    };
    for (int32_t i = 0; i < inbox.count; i++) {
        const bool measurement = leader && i == 0;
        inbox.links[i] = (dds_inlink_t){
            .setup = &setup->links[i],
            .width =
                start->state_observer && !measurement ? setup->exosystem.n0 : setup->exosystem.p,
            .ignored = leader && !measurement,
            .by_clock = start->period_s > 0 && !measurement,
            .heard = -1,
        };
        make_rings(arena, &inbox.links[i], start);
        inbox.by_sender[setup->links[i].sender] = (int16_t)(i + 1);
    }
    return inbox;
}

void dds_inbox_free(dds_inbox_t *inbox)
{
    free(inbox->arrivals);
}

dds_status_t dds_inbox_store(dds_inbox_t *inbox, const void *bytes, size_t length, int32_t *sender,
                             dds_error_t *error)
{
    dds_message_t message;
    *sender = DDS_NONE;
    if (dds_message_open(bytes, length, &message, error) != DDS_OK)
        return dds_error_prefix(error, "a neighbour published ");
    dds_unpacker_t body = message.body;
    const int32_t node = dds_unpack_within(&body, 0, DDS_MAX_PROCESS_AGENTS);
    if (message.type != DDS_VALUES || body.malformed || inbox->by_sender[node] == 0)
        return dds_fail(error, DDS_FAILED, "a neighbour published a malformed message");
    *sender = node;

    dds_inlink_t *link = &inbox->links[inbox->by_sender[node] - 1];
    const size_t value_bytes = (size_t)link->width * sizeof(double);
    const int64_t first = dds_unpack_step(&body);
    const int64_t end = first + (int64_t)(body.left / value_bytes);
    if (end == first || body.left % value_bytes != 0 || first < link->received ||
        end > inbox->step + inbox->lookahead + 1)
        return dds_fail(error, DDS_FAILED, "it carried a malformed or untimely message");

    /* A stamp may be left out only by a sender that is down, which a perfect link's never is. */
    const bool gap = message.sequence != link->sequence ||
                     (first > link->received && !link->setup->faulty && !link->ignored);
    if (gap && !link->by_clock)
        return dds_fail(error, DDS_FAILED, "its connection broke, and messages were lost");
    link->sequence = message.sequence + 1;
    link->received = end;

    for (int64_t stamp = first; link->stamps && stamp < end; stamp++)
        link->stamps[stamp & link->mask] = stamp + 1;
    for (int64_t stamp = first; link->values && stamp < end; stamp++)
        dds_unpack_doubles(&body, link->values + (stamp & link->mask) * link->width, link->width);
    return DDS_OK;
}

/* Stamps enter in rising order, so the last one to claim a step is the highest. */
static void schedule(dds_inlink_t *link, int64_t stamp, int64_t step, dds_fate_t fate)
{
    const int64_t longest = DDS_MAX_DELAY - (step - stamp);
    if (fate.delay >= 0 && fate.delay <= longest)
        link->calendar[(step + fate.delay) & link->calendar_mask] = stamp + 1;
    if (fate.duplicate >= 0 && fate.duplicate <= longest)
        link->calendar[(step + fate.duplicate) & link->calendar_mask] = stamp + 1;
}

static void read_fate(dds_inlink_t *link, int64_t step, dds_unpacker_t *grant)
{
    dds_fate_t fate;
    fate.delay = dds_unpack_within(grant, DDS_UNSENT, link->setup->max_delay);
    fate.duplicate = dds_unpack_within(grant, DDS_LOST, link->setup->max_delay);
    if (link->distortions)
        dds_unpack_doubles(grant, link->distortions + (step & link->mask) * (1 + link->width),
                           1 + link->width);
    if (link->by_clock)
        link->fates[step & link->mask] = fate;
    else
        schedule(link, step, step, fate);
}

bool dds_inbox_begin_step(dds_inbox_t *inbox, int64_t step, dds_unpacker_t *grant, bool *down)
{
    inbox->step = step;
    *down = dds_unpack_u8(grant) != 0;
    for (dds_inlink_t *link = inbox->links; link < inbox->links + inbox->count; link++) {
        if (!link->calendar)
            continue;
        link->calendar[(step - 1) & link->calendar_mask] = 0;
        if (link->setup->faulty)
            read_fate(link, step, grant);
    }
    return !grant->malformed;
}

void dds_inbox_admit(dds_inbox_t *inbox)
{
    const int64_t step = inbox->step;
    for (int32_t i = 0; i < inbox->count; i++) {
        dds_inlink_t *link = &inbox->links[i];
        if (link->admitted < step - inbox->max_lag)
            link->admitted = step - inbox->max_lag;
        while (link->by_clock && link->admitted <= step && link->admitted < link->received) {
            const int64_t stamp = link->admitted++;
            if (link->stamps[stamp & link->mask] != stamp + 1)
                continue;
            if (!link->ignored)
                schedule(link, stamp, step,
                         link->fates ? link->fates[stamp & link->mask] : (dds_fate_t){0, DDS_LOST});
            inbox->arrivals = dds_grow(inbox->arrivals, &inbox->arrival_capacity,
                                       inbox->arrival_count + 1, sizeof *inbox->arrivals);
            inbox->arrivals[inbox->arrival_count++] =
                (dds_arrival_t){.link = i, .lag = (int32_t)(step - stamp), .stamp = stamp};
        }
    }
}

dds_heard_t dds_inlink_hear(dds_inlink_t *link, int64_t step)
{
    const int64_t stamp = dds_inlink_fresh(link, step);
    if (stamp >= 0) {
        const double *sent = dds_inlink_sent(link, stamp);
        const double *distortion =
            link->distortions ? link->distortions + (stamp & link->mask) * (1 + link->width) : NULL;
        for (int i = 0; i < link->width; i++)
            link->value[i] =
                distortion ? dds_distort(sent[i], distortion[1 + i], distortion[0]) : sent[i];
        link->heard = stamp;
    }
    return (dds_heard_t){.value = link->heard >= 0 ? link->value : NULL,
                         .age = step - link->heard,
                         .fresh = stamp >= 0};
}
