#include "coordinator/engines/inline/mail.h"

#include "common/simd.h"
#include "coordinator/topology/analysis.h"

enum { LONG_AGO = 1 << 30, DAY_BITS = 4, DAY_MASK = (1 << DAY_BITS) - 1 };

/* Where no delay is longer than this, a link's whole calendar is one word. */
enum { LONGEST_SHORT_DELAY = 32 / DAY_BITS - 1 };

/* A ring of mask + 1 places, a power of two, in a shared array. */
typedef struct dds_ring {
    uint32_t base, mask;
} ring_t;

DDS_SPECIALIZED uint32_t ring_place(ring_t ring, int64_t step)
{
    return ring.base + ((uint32_t)step & ring.mask);
}

/* A calendar holds, for each coming step, 1 + the delay of the last message sent that is due then,
 * or 0 for none. That message has the highest stamp, and is the only one that can be fresh. A
 * duplicate comes no earlier than its first copy, so it never is. Each array has an entry a link.
 */
struct dds_routes {
    uint32_t *words; /* short calendars, with the present step in the lowest bits; or NULL */
    ring_t *rings;   /* long calendars, in `days` */
    uint32_t *days;
    uint32_t *outbox_base, *outbox_mask;
    uint32_t *newest_age; /* of the highest stamp that has arrived, up to LONG_AGO */
};

/* A link that keeps its newest message in a cell of its own. */
struct dds_copy {
    int32_t link;
    uint32_t cell;
    bool distorts, filled;
};

static ring_t take_ring(uint64_t *used, int32_t longest)
{
    ring_t ring = {.base = (uint32_t)*used};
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
        mail->routes->rings[link] = take_ring(&used, longest);
        ring_t *outbox = &mail->outboxes[mail->wiring->links[link].from];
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

static void lay_routes(const dds_mail_t *mail, dds_arena_t *arena, uint64_t days)
{
    struct dds_routes *routes = mail->routes;
    const int32_t count = mail->wiring->link_count;
    if (mail->oldest <= LONGEST_SHORT_DELAY)
        routes->words = DDS_NEW(arena, uint32_t, count);
    else
        routes->days = DDS_NEW(arena, uint32_t, days);
    routes->outbox_base = DDS_NEW(arena, uint32_t, count);
    routes->outbox_mask = DDS_NEW(arena, uint32_t, count);
    routes->newest_age = DDS_NEW(arena, uint32_t, count);
    for (int32_t link = 0; link < count; link++) {
        const ring_t outbox = mail->outboxes[mail->wiring->links[link].from];
        routes->outbox_base[link] = outbox.base;
        routes->outbox_mask[link] = outbox.mask;
        routes->newest_age[link] = LONG_AGO;
    }
}

dds_status_t dds_mail_init(dds_mail_t *mail, dds_arena_t *arena, const dds_wiring_t *wiring,
                           const dds_network_t *network, const dds_law_t *law, int64_t steps,
                           dds_error_t *error)
{
    const bool perfect = dds_network_is_perfect(network);
    *mail = (dds_mail_t){
        .stride = dds_cell_width(law),
        .outbox = DDS_NEW(arena, uint32_t, wiring->agents + 1),
        .outboxes = DDS_NEW(arena, ring_t, wiring->agents + 1),
        .cell = DDS_NEW(arena, uint32_t, wiring->link_count),
        .age = perfect ? NULL : DDS_NEW(arena, int32_t, wiring->link_count),
        .wiring = wiring,
        .network = network,
        .hold = law->compensation == DDS_HOLD,
    };
    uint64_t cells = 0, days = 0;
    if (!perfect) {
        mail->routes = DDS_NEW(arena, struct dds_routes, 1);
        mail->routes->rings = DDS_NEW(arena, ring_t, wiring->link_count);
        mail->copies = DDS_NEW(arena, struct dds_copy, wiring->link_count);
        days = plan_calendars(mail, steps);
        plan_copies(mail, true, &cells);
        mail->exosystem_copy_count = mail->copy_count;
        plan_copies(mail, false, &cells);
    }
    for (int32_t node = 0; node <= wiring->agents; node++) {
        mail->outboxes[node] = take_ring(&cells, (int32_t)mail->outboxes[node].mask);
        mail->outbox[node] = mail->outboxes[node].base;
    }
    if (cells > UINT32_MAX || days > UINT32_MAX)
        return dds_fail(error, DDS_INVALID,
                        "delays of up to %d steps on %d links put more messages in flight than "
                        "memory can hold: shorten the delay, or give it to fewer links",
                        mail->oldest, wiring->link_count);

    double *messages = DDS_NEW(arena, double, (size_t)mail->stride *cells);
    mail->delivery = (dds_delivery_t){messages, mail->outbox, mail->cell, mail->age};
    mail->noise = DDS_NEW(arena, double, mail->stride);
    for (int32_t link = 0; link < wiring->link_count; link++)
        mail->cell[link] = mail->outboxes[wiring->links[link].from].base;
    if (!perfect)
        lay_routes(mail, arena, days);
    return DDS_OK;
}

/* Each of the next two books this step's messages, and leaves in `arrived` the delay of the one due
 * now, or UINT32_MAX. */
DDS_SPECIALIZED void turn_short_calendars(uint32_t *restrict words, const dds_fate_t *fates,
                                          uint32_t *restrict arrived, int32_t count)
{
#pragma omp simd
    for (int32_t link = 0; link < count; link++) {
        const uint32_t delay = (uint32_t)fates[link].delay;
        const uint32_t shift = (delay & LONGEST_SHORT_DELAY) * DAY_BITS;
        const uint32_t day = (DAY_MASK & -(uint32_t)(delay <= LONGEST_SHORT_DELAY)) << shift;
        const uint32_t word = (words[link] & ~day) | ((delay + 1) << shift & day);
        arrived[link] = (word & DAY_MASK) - 1;
        words[link] = word >> DAY_BITS;
    }
}

DDS_SPECIALIZED void turn_long_calendars(const ring_t *rings, uint32_t *restrict days, int64_t step,
                                         const dds_fate_t *fates, uint32_t *restrict arrived,
                                         int32_t count)
{
    for (int32_t link = 0; link < count; link++) {
        const uint32_t delay = (uint32_t)fates[link].delay;
        const uint32_t booked = -(uint32_t)(delay <= rings[link].mask);
        uint32_t *due = &days[ring_place(rings[link], step + delay)];
        *due = (*due & ~booked) | ((delay + 1) & booked);
        uint32_t *today = &days[ring_place(rings[link], step)];
        arrived[link] = *today - 1;
        *today = 0;
    }
}

DDS_VECTORIZED static void sort(const dds_mail_t *mail, int64_t step, const dds_fate_t *fates)
{
    const struct dds_routes routes = *mail->routes;
    const int32_t count = mail->wiring->link_count;
    uint32_t *cell = mail->cell;
    int32_t *age = mail->age;
    uint32_t *outbox = mail->outbox;
    const ring_t *outboxes = mail->outboxes;
    const int32_t nodes = mail->wiring->agents + 1;
#pragma omp simd
    for (int32_t node = 0; node < nodes; node++)
        outbox[node] = outboxes[node].base + ((uint32_t)step & outboxes[node].mask);

    if (routes.words)
        turn_short_calendars(routes.words, fates, cell, count);
    else
        turn_long_calendars(routes.rings, routes.days, step, fates, cell, count);
#pragma omp simd
    for (int32_t link = 0; link < count; link++) {
        const uint32_t arrived = cell[link];
        const uint32_t known = routes.newest_age[link] + (routes.newest_age[link] < LONG_AGO);
        routes.newest_age[link] = arrived < known ? arrived : known;
        age[link] = (int32_t)(arrived | -(uint32_t)(arrived >= known));
        cell[link] =
            routes.outbox_base[link] + (((uint32_t)step - arrived) & routes.outbox_mask[link]);
    }
}

void dds_mail_sort(dds_mail_t *mail, int64_t step, const dds_fate_t *fates)
{
    sort(mail, step, fates);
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
