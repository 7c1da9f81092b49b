#include "proto/messages.h"

#include <math.h>

#include "common/limits.h"

enum { FAULTY = 1, DISTORTS = 2, LAST_NODE = DDS_MAX_PROCESS_AGENTS, SAMPLES_BYTES = 1 << 20 };

static void pack_matrix(dds_packer_t *packer, const double *matrix, int rows, int columns)
{
    dds_pack_doubles(packer, matrix, (size_t)rows * (size_t)columns);
}

static double unpack_finite(dds_unpacker_t *body)
{
    const double value = dds_unpack_f64(body);
    return dds_unpack_require(body, isfinite(value)) ? value : 0;
}

static double unpack_size(dds_unpacker_t *body)
{
    const double value = unpack_finite(body);
    return dds_unpack_require(body, value >= 0) ? value : 0;
}

/* The states and inputs of a plant, or two zeros for none. */
static void unpack_shape(dds_unpacker_t *body, int *n, int *m)
{
    *n = dds_unpack_within(body, 0, DDS_MAX_STATES);
    *m = dds_unpack_within(body, 0, DDS_MAX_STATES);
    dds_unpack_require(body, (*n == 0) == (*m == 0));
}

void dds_pack_join(dds_packer_t *packer, const char *name, const char *endpoint, double timeout_s)
{
    dds_pack_begin(packer, DDS_JOIN);
    dds_pack_text(packer, name);
    dds_pack_text(packer, endpoint);
    dds_pack_f64(packer, timeout_s);
}

bool dds_unpack_join(dds_unpacker_t body, dds_join_t *join)
{
    dds_unpack_text(&body, join->name);
    dds_unpack_text(&body, join->endpoint);
    join->timeout_s = unpack_size(&body);
    return dds_unpack_done(&body);
}

void dds_pack_ping(dds_packer_t *packer, const dds_ping_t *ping)
{
    dds_pack_begin(packer, DDS_PING);
    dds_pack_f64(packer, ping->clock_s);
    dds_pack_f64(packer, ping->timeout_s);
}

bool dds_unpack_ping(dds_unpacker_t body, dds_ping_t *ping)
{
    ping->clock_s = unpack_finite(&body);
    ping->timeout_s = unpack_size(&body);
    return dds_unpack_done(&body) && ping->timeout_s > 0;
}

void dds_pack_pong(dds_packer_t *packer, const dds_pong_t *pong)
{
    dds_pack_begin(packer, DDS_PONG);
    dds_pack_f64(packer, pong->echo_s);
    dds_pack_f64(packer, pong->clock_s);
    dds_pack_u64(packer, pong->standing.step);
    dds_pack_u32(packer, pong->standing.awaited);
    dds_pack_u64(packer, pong->standing.stamp);
}

bool dds_unpack_pong(dds_unpacker_t body, int32_t nodes, dds_pong_t *pong)
{
    pong->echo_s = unpack_finite(&body);
    pong->clock_s = unpack_finite(&body);
    pong->standing.step = dds_unpack_step(&body);
    pong->standing.awaited = dds_unpack_within(&body, DDS_NONE, nodes - 1);
    pong->standing.stamp = dds_unpack_step(&body);
    return dds_unpack_done(&body);
}

void dds_pack_setup(dds_packer_t *packer, const dds_setup_t *setup)
{
    const int n0 = setup->exosystem.n0, p = setup->exosystem.p;
    const dds_plant_t *plant = &setup->plant;
    const int n = plant->n, m = plant->m;
    dds_pack_begin(packer, DDS_SETUP);
    dds_pack_u32(packer, setup->node);
    dds_pack_u32(packer, setup->role);
    dds_pack_u32(packer, n0);
    dds_pack_u32(packer, p);
    pack_matrix(packer, setup->exosystem.S, n0, n0);
    pack_matrix(packer, setup->exosystem.R, p, n0);
    pack_matrix(packer, setup->z0, n0, 1);

    dds_pack_u32(packer, setup->subscriber_count);
    for (int32_t i = 0; i < setup->subscriber_count; i++)
        dds_pack_u32(packer, setup->subscribers[i]);
    dds_pack_u32(packer, setup->link_count);
    for (int32_t i = 0; i < setup->link_count; i++) {
        const dds_setup_link_t *link = &setup->links[i];
        dds_pack_u32(packer, link->sender);
        dds_pack_u32(packer,
                     (link->traits.faulty ? FAULTY : 0) | (link->traits.distorts ? DISTORTS : 0));
        dds_pack_u32(packer, link->traits.max_delay);
        dds_pack_f64(packer, link->weight);
        dds_pack_text(packer, link->endpoint);
    }

    dds_pack_u32(packer, n);
    dds_pack_u32(packer, m);
    if (n == 0)
        return;
    pack_matrix(packer, plant->A, n, n);
    pack_matrix(packer, plant->B, n, m);
    pack_matrix(packer, plant->E, n, p);
    pack_matrix(packer, plant->C, p, n);
    pack_matrix(packer, plant->D, p, m);
    pack_matrix(packer, plant->F, p, p);
    pack_matrix(packer, setup->x0, n, 1);
}

static void unpack_neighbours(dds_unpacker_t *body, dds_arena_t *arena, dds_setup_t *setup)
{
    setup->subscriber_count = dds_unpack_within(body, 0, LAST_NODE);
    int32_t *subscribers = DDS_NEW(arena, int32_t, setup->subscriber_count);
    for (int32_t i = 0; i < setup->subscriber_count; i++)
        subscribers[i] = dds_unpack_within(body, 0, LAST_NODE);
    setup->subscribers = subscribers;

    setup->link_count = dds_unpack_within(body, setup->role == DDS_ROLE_LEADER, LAST_NODE);
    dds_setup_link_t *links = DDS_NEW(arena, dds_setup_link_t, setup->link_count);
    for (int32_t i = 0; i < setup->link_count && !body->malformed; i++) {
        links[i].sender = dds_unpack_within(body, 0, LAST_NODE);
        const int32_t flags = dds_unpack_within(body, 0, FAULTY | DISTORTS);
        dds_unpack_require(body, flags != DISTORTS);
        links[i].traits.faulty = flags & FAULTY;
        links[i].traits.distorts = flags & DISTORTS;
        links[i].traits.max_delay = dds_unpack_within(body, 0, DDS_MAX_DELAY);
        links[i].weight = unpack_size(body);
        char endpoint[DDS_TEXT_BYTES];
        dds_unpack_text(body, endpoint);
        links[i].endpoint = dds_arena_text(arena, endpoint, strlen(endpoint));
    }
    setup->links = links;
}

bool dds_unpack_setup(dds_unpacker_t body, dds_arena_t *arena, dds_setup_t *setup)
{
    *setup = (dds_setup_t){0};
    setup->node = dds_unpack_within(&body, 0, LAST_NODE);
    setup->role = (dds_role_t)dds_unpack_within(&body, 0, DDS_ROLE_EXOSYSTEM);
    const int n0 = setup->exosystem.n0 = dds_unpack_within(&body, 1, DDS_MAX_STATES);
    const int p = setup->exosystem.p = dds_unpack_within(&body, 1, DDS_MAX_STATES);
    setup->exosystem.S = dds_unpack_matrix(&body, arena, n0, n0);
    setup->exosystem.R = dds_unpack_matrix(&body, arena, p, n0);
    setup->z0 = dds_unpack_matrix(&body, arena, n0, 1);
    unpack_neighbours(&body, arena, setup);

    dds_plant_t *plant = &setup->plant;
    unpack_shape(&body, &plant->n, &plant->m);
    const int n = plant->n, m = plant->m;
    plant->p = p;
    if (n > 0) {
        plant->A = dds_unpack_matrix(&body, arena, n, n);
        plant->B = dds_unpack_matrix(&body, arena, n, m);
        plant->E = dds_unpack_matrix(&body, arena, n, p);
        plant->C = dds_unpack_matrix(&body, arena, p, n);
        plant->D = dds_unpack_matrix(&body, arena, p, m);
        plant->F = dds_unpack_matrix(&body, arena, p, p);
        setup->x0 = dds_unpack_matrix(&body, arena, n, 1);
    }
    return dds_unpack_done(&body);
}

void dds_pack_collect(dds_packer_t *packer, const dds_collect_t *collect)
{
    dds_pack_begin(packer, DDS_COLLECT);
    dds_pack_u64(packer, collect->collection.samples);
    dds_pack_u32(packer, collect->collection.restarts);
    dds_pack_f64(packer, collect->collection.noise);
    dds_pack_u64(packer, collect->seed);
}

bool dds_unpack_collect(dds_unpacker_t body, dds_collect_t *collect)
{
    collect->collection.samples = dds_unpack_step(&body);
    collect->collection.restarts = dds_unpack_within(&body, 0, 1);
    collect->collection.noise = unpack_size(&body);
    collect->seed = dds_unpack_u64(&body);
    return dds_unpack_done(&body);
}

size_t dds_pack_samples(dds_packer_t *packer, const dds_samples_t *samples, size_t first)
{
    const size_t width = dds_sample_width(samples);
    const size_t room = SAMPLES_BYTES / (width * sizeof(double));
    const size_t count = samples->count - first < room ? samples->count - first : room;
    dds_pack_begin(packer, DDS_SAMPLES);
    dds_pack_u32(packer, samples->n);
    dds_pack_u32(packer, samples->m);
    dds_pack_u32(packer, first + count < samples->count);
    dds_pack_u32(packer, (uint32_t)count);
    dds_pack_doubles(packer, samples->rows + first * width, count * width);
    return first + count;
}

bool dds_unpack_samples(dds_unpacker_t body, dds_samples_t *samples, bool *more)
{
    dds_samples_t longer = *samples;
    unpack_shape(&body, &longer.n, &longer.m);
    const bool same_shape = samples->n == 0 || (longer.n == samples->n && longer.m == samples->m);
    *more = dds_unpack_within(&body, 0, 1);
    const size_t count = (size_t)dds_unpack_within(&body, 0, INT32_MAX);
    const size_t width = dds_sample_width(&longer);
    dds_unpacker_t rows = dds_unpack_part(&body, count, width * sizeof(double));
    if (!dds_unpack_done(&body) || longer.n == 0 || !same_shape)
        return false;
    longer.count += count;
    longer.rows = dds_resize(longer.rows, longer.count, width * sizeof(double));
    dds_unpack_doubles(&rows, longer.rows + samples->count * width, count * width);
    *samples = longer;
    return true;
}

void dds_pack_start(dds_packer_t *packer, const dds_start_t *start)
{
    const dds_observer_gains_t *observer = &start->observer;
    const dds_gains_t *gains = &start->gains;
    const int n0 = observer->exosystem.n0, p = observer->exosystem.p;
    uint32_t law = 0;
    while (gains->law && dds_laws[law] != gains->law)
        law++;
    dds_pack_begin(packer, DDS_START);
    dds_pack_u32(packer, start->full);
    dds_pack_u32(packer, start->lookahead);
    dds_pack_u32(packer, start->max_lag);
    dds_pack_f64(packer, start->period_s);
    dds_pack_u32(packer, law << 16 | observer->observer);
    dds_pack_u32(packer, observer->compensation);
    pack_matrix(packer, observer->S_inverse, n0, n0);
    pack_matrix(packer, observer->L, n0, p);
    pack_matrix(packer, observer->H, n0, p);
    dds_pack_u32(packer, gains->shape.n);
    dds_pack_u32(packer, gains->shape.m);
    dds_pack_doubles(packer, gains->values, gains->law ? dds_gain_list(gains).length : 0);
}

bool dds_unpack_start(dds_unpacker_t body, dds_arena_t *arena, const dds_exosystem_t *exosystem,
                      dds_start_t *start)
{
    const int n0 = exosystem->n0, p = exosystem->p;
    *start = (dds_start_t){.observer.exosystem = *exosystem, .gains.shape = {.p = p, .n0 = n0}};
    dds_observer_gains_t *observer = &start->observer;
    dds_gains_t *gains = &start->gains;
    start->full = dds_unpack_within(&body, 0, 1);
    start->lookahead = dds_unpack_within(&body, 1, DDS_MAX_LOOKAHEAD);
    start->max_lag = dds_unpack_within(&body, 0, DDS_MAX_DELAY);
    start->period_s = unpack_size(&body);
    const uint32_t kinds = dds_unpack_u32(&body);
    for (uint32_t law = 0; dds_laws[law]; law++)
        if (law == kinds >> 16)
            gains->law = dds_laws[law];
    if (!gains->law || (kinds & UINT16_MAX) > DDS_OBSERVER_STATE)
        return false;
    observer->observer = (dds_observer_kind_t)(kinds & UINT16_MAX);
    observer->compensation = (dds_compensation_t)dds_unpack_within(&body, 0, DDS_HOLD);
    observer->S_inverse = dds_unpack_matrix(&body, arena, n0, n0);
    observer->L = dds_unpack_matrix(&body, arena, n0, p);
    observer->H = dds_unpack_matrix(&body, arena, n0, p);
    unpack_shape(&body, &gains->shape.n, &gains->shape.m);
    if (gains->shape.n > 0)
        gains->values = dds_unpack_matrix(&body, arena, (int)dds_gain_list(gains).length, 1);
    return dds_unpack_done(&body);
}

void dds_pack_grant(dds_packer_t *packer, const dds_grant_t *grant)
{
    dds_pack_begin(packer, DDS_GRANT);
    dds_pack_u64(packer, grant->first);
    dds_pack_u32(packer, grant->count);
    dds_pack_f64(packer, grant->epoch_s);
}

bool dds_unpack_grant(dds_unpacker_t body, dds_grant_t *grant)
{
    grant->first = dds_unpack_step(&body);
    grant->count = dds_unpack_within(&body, 1, DDS_MAX_WINDOW);
    grant->epoch_s = unpack_finite(&body);
    grant->steps = body;
    return !body.malformed;
}

void dds_pack_report_head(dds_packer_t *packer, const dds_report_t *report)
{
    dds_pack_begin(packer, DDS_REPORT);
    dds_pack_u64(packer, report->first);
    dds_pack_u32(packer, report->count);
}

void dds_pack_report_tail(dds_packer_t *packer, const dds_report_t *report,
                          const dds_arrival_t *arrivals)
{
    dds_pack_u32(packer, report->diverged);
    dds_pack_u32(packer, report->overruns);
    dds_pack_u32(packer, report->arrival_count);
    for (int32_t i = 0; i < report->arrival_count; i++) {
        dds_pack_u32(packer, arrivals[i].link);
        dds_pack_u32(packer, arrivals[i].lag);
        dds_pack_u64(packer, arrivals[i].stamp);
    }
}

bool dds_unpack_report(dds_unpacker_t body, size_t row_width, dds_report_t *report)
{
    report->first = dds_unpack_step(&body);
    report->count = dds_unpack_within(&body, 1, DDS_MAX_WINDOW);
    report->rows = dds_unpack_part(&body, (size_t)report->count, row_width * sizeof(double));
    report->diverged = dds_unpack_within(&body, DDS_NONE, report->count - 1);
    report->overruns = dds_unpack_within(&body, 0, report->count);
    report->arrival_count = dds_unpack_within(&body, 0, INT32_MAX);
    report->arrivals = dds_unpack_part(&body, (size_t)report->arrival_count, DDS_ARRIVAL_BYTES);
    return dds_unpack_done(&body);
}

bool dds_unpack_arrival(dds_unpacker_t *arrivals, int32_t links, int32_t max_lag,
                        dds_arrival_t *arrival)
{
    arrival->link = dds_unpack_within(arrivals, 0, links - 1);
    arrival->lag = dds_unpack_within(arrivals, 0, max_lag);
    arrival->stamp = dds_unpack_step(arrivals);
    return !arrivals->malformed;
}

void dds_pack_failure(dds_packer_t *packer, int32_t peer, const char *reason)
{
    dds_pack_begin(packer, DDS_FAILURE);
    dds_pack_u32(packer, peer);
    dds_pack_text(packer, reason);
}

bool dds_unpack_failure(dds_unpacker_t body, int32_t nodes, dds_failure_t *failure)
{
    failure->peer = dds_unpack_within(&body, DDS_NONE, nodes - 1);
    dds_unpack_text(&body, failure->reason);
    return dds_unpack_done(&body);
}
