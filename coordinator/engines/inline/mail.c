#include "coordinator/engines/inline/mail.h"

#include "coordinator/topology/analysis.h"

enum { LONG_AGO = 1 << 30 };

/* A calendar holds, for each coming step, the complement of the least delay among the messages due
 * then, or 0 for none. The least delay is the highest stamp, and the only one that can be fresh. */
struct dds_route {
    dds_ring_t calendar, outbox;
    uint32_t newest_age; /* of the highest stamp that has arrived, up to LONG_AGO */
};

/* A link that keeps its newest message in a cell of its own. */
struct dds_copy {
    int32_t link;
    uint32_t cell;
    bool distorts, filled;
};

static dds_ring_t take_ring(uint64_t *used, int32_t longest)
{
    dds_ring_t ring = {.base = (uint32_t)*used};
    while (ring.mask < (uint32_t)longest)
        ring.mask = 2 * ring.mask + 1;
    *used += ring.mask + 1;
    return ring;
}

/* Gives each link a calendar, and leaves in each outbox's mask its longest delay. */
static uint64_t plan_calendars(dds_mail_t *mail, int64_t steps)
{
    uint64_t used = 0;
    for (int32_t link = 0; link < mail->wiring->link_count; link++) {
        int32_t longest =
            dds_link_is_idle(mail->wiring, link) ? 0 : dds_network_delay_bound(mail->network, link);
        if (longest > steps)
            longest = (int32_t)steps;
        mail->routes[link] =
            (struct dds_route){.calendar = take_ring(&used, longest), .newest_age = LONG_AGO};
        dds_ring_t *outbox = &mail->outboxes[mail->wiring->links[link].from];
        if (outbox->mask < (uint32_t)longest)
            outbox->mask = (uint32_t)longest;
        if (mail->oldest < longest)
            mail->oldest = longest;
    }
    return used;
}

static void plan_copies(dds_mail_t *mail, bool from_exosystem, uint64_t *cells)
{
    const dds_wiring_t *wiring = mail->wiring;
    for (int32_t link = 0; link < wiring->link_count; link++) {
        const bool distorts = dds_link_distorts(&wiring->links[link]);
        if ((wiring->links[link].from == wiring->agents) == from_exosystem &&
            !dds_link_is_idle(wiring, link) && (distorts || mail->hold))
            mail->copies[mail->copy_count++] = (struct dds_copy){
                .link = link, .cell = take_ring(cells, 0).base, .distorts = distorts};
    }
}

dds_status_t dds_mail_init(dds_mail_t *mail, dds_arena_t *arena, const dds_wiring_t *wiring,
                           const dds_network_t *network, const dds_law_t *law, int64_t steps,
                           dds_error_t *error)
{
    const int width = dds_message_width(law);
    const bool perfect = dds_network_is_perfect(network);
    *mail = (dds_mail_t){
        .stride = width > law->exosystem.p ? width : law->exosystem.p,
        .outboxes = DDS_NEW(arena, dds_ring_t, wiring->agents + 1),
        .cell = DDS_NEW(arena, uint32_t, wiring->link_count),
        .age = DDS_NEW(arena, int32_t, wiring->link_count),
        .wiring = wiring,
        .network = network,
        .hold = law->compensation == DDS_HOLD,
    };
    uint64_t cells = 0, days = 0;
    if (!perfect) {
        mail->routes = DDS_NEW(arena, struct dds_route, wiring->link_count);
        mail->copies = DDS_NEW(arena, struct dds_copy, wiring->link_count);
        days = plan_calendars(mail, steps);
        plan_copies(mail, true, &cells);
        mail->exosystem_copy_count = mail->copy_count;
        plan_copies(mail, false, &cells);
    }
    for (int32_t node = 0; node <= wiring->agents; node++)
        mail->outboxes[node] = take_ring(&cells, (int32_t)mail->outboxes[node].mask);
    if (cells > UINT32_MAX || days > UINT32_MAX)
        return dds_fail(error, DDS_INVALID,
                        "delays of up to %d steps on %d links put more messages in flight than "
                        "memory can hold: shorten the delay, or give it to fewer links",
                        mail->oldest, wiring->link_count);

    mail->cells = DDS_NEW(arena, double, cells *(size_t)mail->stride);
    mail->calendars = DDS_NEW(arena, uint32_t, days);
    mail->noise = DDS_NEW(arena, double, mail->stride);
    for (int32_t link = 0; link < wiring->link_count; link++) {
        const dds_ring_t outbox = mail->outboxes[wiring->links[link].from];
        mail->cell[link] = outbox.base;
        if (!perfect)
            mail->routes[link].outbox = outbox;
    }
    return DDS_OK;
}

void dds_mail_sort(dds_mail_t *mail, int64_t step, const dds_fate_t *fates)
{
    uint32_t *restrict calendars = mail->calendars;
    uint32_t *restrict cell = mail->cell;
    int32_t *restrict age = mail->age;
    struct dds_route *restrict routes = mail->routes;
    const int32_t count = mail->wiring->link_count;
    for (int32_t link = 0; link < count; link++) {
        struct dds_route *route = &routes[link];

        /* Book this step's message, unless it is lost or due after the end. A duplicate comes no
         * earlier than the first copy, and so is never fresh. */
        const uint32_t delay = (uint32_t)fates[link].delay;
        const uint32_t entry = ~delay & -(uint32_t)(delay <= route->calendar.mask);
        uint32_t *due = &calendars[dds_ring_place(route->calendar, step + delay)];
        *due = *due > entry ? *due : entry;

        /* Deliver what is due now. */
        uint32_t *today = &calendars[dds_ring_place(route->calendar, step)];
        const uint32_t arrived = ~*today;
        *today = 0;
        const uint32_t known = route->newest_age + (route->newest_age < LONG_AGO);
        route->newest_age = arrived < known ? arrived : known;
        age[link] = (int32_t)(arrived | -(uint32_t)(arrived >= known));
        cell[link] = dds_ring_place(route->outbox, step - arrived);
    }
}

void dds_mail_open(dds_mail_t *mail, int64_t step, bool from_exosystem, int width)
{
    const int32_t end = from_exosystem ? mail->exosystem_copy_count : mail->copy_count;
    for (int32_t i = from_exosystem ? 0 : mail->exosystem_copy_count; i < end; i++) {
        struct dds_copy *copy = &mail->copies[i];
        const double *sent = dds_mail_cell(mail, mail->cell[copy->link]);
        double *read = dds_mail_cell(mail, copy->cell);
        int32_t *age = &mail->age[copy->link];
        mail->cell[copy->link] = copy->cell;
        if (*age < 0) {
            *age = mail->hold && copy->filled ? 1 : -1;
            continue;
        }
        copy->filled = true;
        const double quantum =
            copy->distorts
                ? dds_network_distortion(mail->network, copy->link, step - *age, width, mail->noise)
                : 0;
        for (int c = 0; c < width; c++)
            read[c] = copy->distorts ? dds_distort(sent[c], mail->noise[c], quantum) : sent[c];
    }
}
