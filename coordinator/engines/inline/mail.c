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
    uint32_t *outbox_base; /* the sender's */

    /* Short calendars, or NULL. The lowest bits hold the newest age, up to DAY_MASK, and the next
     * step's day follows. */
    uint32_t *words;

    ring_t *rings; /* long calendars, in `days` */
    uint32_t *days, *outbox_mask;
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

/* With short delays all outboxes are equally deep, and the cells of one stamp lie together, node
 * by node. A step then writes one stretch of memory, and not a little of every ring. */
static void plan_outboxes(dds_mail_t *mail, uint64_t *cells)
{
    const uint32_t nodes = (uint32_t)mail->wiring->agents + 1;
    uint64_t depth = 0;
    const uint32_t mask = take_ring(&depth, mail->oldest).mask;
    const bool short_delays = mail->oldest <= LONGEST_SHORT_DELAY;
    for (uint32_t node = 0; node < nodes; node++) {
        ring_t *ring = &mail->outboxes[node];
        *ring = short_delays ? (ring_t){(uint32_t)*cells + node, mask}
                             : take_ring(cells, (int32_t)ring->mask);
        mail->outbox[node] = ring->base;
    }
    if (short_delays)
        *cells += depth * nodes;
}

static void lay_routes(const dds_mail_t *mail, dds_arena_t *arena, uint64_t days)
{
    struct dds_routes *routes = mail->routes;
    const int32_t count = mail->wiring->link_count;
    routes->outbox_base = dds_arena_copy(arena, mail->cell, (size_t)count, sizeof *mail->cell);
    if (mail->oldest <= LONGEST_SHORT_DELAY) {
        routes->words = DDS_NEW(arena, uint32_t, count);
        for (int32_t link = 0; link < count; link++)
            routes->words[link] = DAY_MASK;
        return;
    }
    routes->days = DDS_NEW(arena, uint32_t, days);
    routes->outbox_mask = DDS_NEW(arena, uint32_t, count);
    routes->newest_age = DDS_NEW(arena, uint32_t, count);
    for (int32_t link = 0; link < count; link++) {
        routes->outbox_mask[link] = mail->outboxes[mail->wiring->links[link].from].mask;
        routes->newest_age[link] = LONG_AGO;
    }
}

dds_status_t dds_mail_init(dds_mail_t *mail, dds_arena_t *arena, const dds_wiring_t *wiring,
                           const dds_network_t *network, const dds_observer_gains_t *law,
                           int64_t steps, dds_error_t *error)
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
    plan_outboxes(mail, &cells);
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

/* Each of the next two books this step's messages, and delivers the one due now if it is fresh. */
DDS_VECTORIZED static void sort_short(const dds_mail_t *mail, int64_t step, const dds_fate_t *fates)
{
    uint32_t *words = mail->routes->words, *cell = mail->cell, *outbox = mail->outbox;
    int32_t *age = mail->age;
    const uint32_t *first = mail->routes->outbox_base;
    const uint32_t nodes = (uint32_t)mail->wiring->agents + 1;
    const size_t count = (size_t)mail->wiring->link_count;
    const ring_t ring = mail->outboxes[0];
#pragma omp simd
    for (uint32_t node = 0; node < nodes; node++)
        outbox[node] = ring.base + node + ((uint32_t)step & ring.mask) * nodes;
#pragma omp simd
    for (size_t link = 0; link < count; link++) {
        const uint32_t delay = (uint32_t)fates[link].delay;
        const uint32_t shift = (delay & LONGEST_SHORT_DELAY) * DAY_BITS;
        const uint32_t day = (DAY_MASK & -(uint32_t)(delay <= LONGEST_SHORT_DELAY)) << shift;
        const uint32_t word = (words[link] >> DAY_BITS & ~day) | ((delay + 1) << shift & day);
        const uint32_t arrived = (word & DAY_MASK) - 1;
        const uint32_t newest_age = words[link] & DAY_MASK;
        const uint32_t known = newest_age + (newest_age < DAY_MASK);
        words[link] = (word & ~(uint32_t)DAY_MASK) | (arrived < known ? arrived : known);
        age[link] = (int32_t)(arrived | -(uint32_t)(arrived >= known));
        cell[link] = first[link] + (((uint32_t)step - arrived) & ring.mask) * nodes;
    }
}

DDS_VECTORIZED static void sort_long(const dds_mail_t *mail, int64_t step, const dds_fate_t *fates)
{
    const struct dds_routes routes = *mail->routes;
    const int32_t count = mail->wiring->link_count;
    uint32_t *cell = mail->cell;
    int32_t *age = mail->age;
    for (int32_t node = 0; node <= mail->wiring->agents; node++)
        mail->outbox[node] = ring_place(mail->outboxes[node], step);

    /* Between the two loops, `cell` holds the delay of the message due now, or UINT32_MAX. */
    for (int32_t link = 0; link < count; link++) {
        const uint32_t delay = (uint32_t)fates[link].delay;
        const uint32_t booked = -(uint32_t)(delay <= routes.rings[link].mask);
        uint32_t *due = &routes.days[ring_place(routes.rings[link], step + delay)];
        *due = (*due & ~booked) | ((delay + 1) & booked);
        uint32_t *today = &routes.days[ring_place(routes.rings[link], step)];
        cell[link] = *today - 1;
        *today = 0;
    }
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
    (mail->routes->words ? sort_short : sort_long)(mail, step, fates);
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
