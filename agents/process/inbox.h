/* The receiving ends of an agent's links, without sockets. Messages are held by stamp, and a
 * calendar made from their fates says which one the agent hears at each step. */
#ifndef DDS_AGENTS_PROCESS_INBOX_H
#define DDS_AGENTS_PROCESS_INBOX_H

#include "agents/agent.h"
#include "network/faults.h"
#include "proto/messages.h"

typedef struct {
    const dds_setup_link_t *setup;
    int width;
    bool ignored;  /* an agent's link into a leader */
    bool by_clock; /* in real time: messages count from when they really come */

    /* Rings by stamp, of mask + 1 slots, where the link needs them. */
    int64_t mask;
    double *values;
    double *distortions; /* a quantum and `width` of noise each */
    dds_fate_t *fates;
    int64_t *stamps; /* one more than the stamp that a slot holds */

    /* A ring by step: one more than the highest stamp that is due, or 0. */
    int64_t calendar_mask;
    int64_t *calendar;

    uint32_t sequence; /* of the next message */
    int64_t received;  /* no stamp below this is still to come */
    int64_t admitted;  /* by the clock: no stamp below this is still to enter the calendar */
    int64_t heard;     /* the highest stamp so far, or -1 */
    double *value;     /* that stamp's, as distorted */
} dds_inlink_t;

typedef struct {
    int32_t count, lookahead, max_lag;
    dds_inlink_t *links;
    int16_t *by_sender; /* one more than the index of each node's link, or 0 */
    int64_t step;       /* the present one */

    /* In real time, since the owner last emptied them. */
    dds_arrival_t *arrivals;
    size_t arrival_count, arrival_capacity;
} dds_inbox_t;

/* `setup` must outlive the inbox, which lives in `arena` but for its arrivals. */
dds_inbox_t dds_inbox_new(dds_arena_t *arena, const dds_setup_t *setup, const dds_start_t *start);
void dds_inbox_free(dds_inbox_t *inbox);

/* Stores a published message. On failure `sender` is its node, or DDS_NONE if that is unknown. */
dds_status_t dds_inbox_store(dds_inbox_t *inbox, const void *bytes, size_t length, int32_t *sender,
                             dds_error_t *error);

/* Moves to `step`, the next one, and reads its part of a grant. False if that is malformed. */
bool dds_inbox_begin_step(dds_inbox_t *inbox, int64_t step, dds_unpacker_t *grant, bool *down);

/* In real time: enters what has come by now in the calendars, and lists it in `arrivals`. */
void dds_inbox_admit(dds_inbox_t *inbox);

/* The stamp that is fresh on this link at `step`, or -1. */
static inline int64_t dds_inlink_fresh(const dds_inlink_t *link, int64_t step)
{
    if (!link->calendar)
        return step;
    const int64_t stamp = link->calendar[step & link->calendar_mask] - 1;
    return stamp > link->heard ? stamp : -1;
}

/* As it was sent. The stamp must have been received. */
static inline const double *dds_inlink_sent(const dds_inlink_t *link, int64_t stamp)
{
    return link->values + (stamp & link->mask) * link->width;
}

/* What the agent hears at `step`, once the fresh stamp has been received. */
dds_heard_t dds_inlink_hear(dds_inlink_t *link, int64_t step);

#endif
