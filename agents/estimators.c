#include "agents/estimators.h"

#include "agents/lanes.h"
#include "agents/observer.h"

/* Four agents of one role. Each of its rows holds a link for each; a lane that has run out of links
 * repeats its last with a weight of 0, which adds an exact zero. */
typedef struct {
    uint32_t agents[DDS_LANES]; /* the last agent fills up the last block */
    dds_lanes_t share;
    int32_t rows;
} block_t;

typedef struct {
    dds_observer_t observer;
    int32_t block_count;
    block_t *blocks;
    uint32_t *links;      /* DDS_LANES a row, block after block */
    dds_lanes_t *weights; /* one a row */
} role_t;

typedef struct {
    int n0, heard, sent, cell_width;
    bool whole_state, perfect;
} shape_t;

/* One block's values, and the lag of the row at hand. */
typedef struct {
    dds_lanes_t *z, *sum, *next;   /* n0 each */
    dds_lanes_t *value, *expected; /* a cell's width each */
    dds_lanes_t *lag;
} work_t;

struct dds_estimators {
    const dds_observer_gains_t *law;
    ptrdiff_t count;
    role_t leaders, followers;
    dds_lanes_t *S, *R;
    work_t work;
};

/* sum += weight S^age G (value - M S^-age z), for one link of each agent */
DDS_SPECIALIZED void hear(const role_t *role, ptrdiff_t row, const dds_delivery_t *delivery,
                          shape_t shape, work_t work)
{
    const uint32_t *links = role->links + row * DDS_LANES;
    const int size = shape.n0 * shape.heard;
    uint32_t cells[DDS_LANES];
    const double *lags[DDS_LANES];
    DDS_UNROLL
    for (int lane = 0; lane < DDS_LANES; lane++) {
        cells[lane] = delivery->cell[links[lane]];
        lags[lane] = role->observer.lags +
                     (shape.perfect ? 0 : 2 * size * (ptrdiff_t)delivery->age[links[lane]]);
    }
    if (!shape.perfect)
        dds_lanes_transpose(work.lag, 2 * size, lags);
    dds_lanes_gather(work.value, shape.heard, delivery->cells, 1, cells, shape.cell_width);
    dds_lanes_apply(work.expected, false, work.lag + size, work.z, shape.heard, shape.n0);
    DDS_UNROLL
    for (int c = 0; c < shape.heard; c++)
        work.value[c] = role->weights[row] * (work.value[c] - work.expected[c]);
    dds_lanes_apply(work.sum, true, work.lag, work.value, shape.n0, shape.heard);
}

/* z <- S z + share sum */
DDS_SPECIALIZED void observe_role(const dds_estimators_t *all, role_t role, double *z,
                                  dds_delivery_t delivery, shape_t shape, work_t work)
{
    const ptrdiff_t count = all->count;
    const dds_lanes_t *S = all->S;
    dds_lanes_spread(work.lag, role.observer.lags, 2 * shape.n0 * shape.heard);
    ptrdiff_t row = 0;
    for (const block_t *block = role.blocks; block < role.blocks + role.block_count; block++) {
        dds_lanes_load(work.z, shape.n0, z, count, block->agents);
        DDS_UNROLL
        for (int k = 0; k < shape.n0; k++)
            work.sum[k] = (dds_lanes_t){0};
        for (const ptrdiff_t end = row + block->rows; row < end; row++)
            hear(&role, row, &delivery, shape, work);
        dds_lanes_apply(work.next, false, S, work.z, shape.n0, shape.n0);
        DDS_UNROLL
        for (int k = 0; k < shape.n0; k++)
            work.next[k] += block->share * work.sum[k];
        dds_lanes_store(work.next, shape.n0, z, count, block->agents);
    }
}

DDS_SPECIALIZED void speak_role(const dds_estimators_t *all, role_t role, const double *z,
                                dds_delivery_t delivery, shape_t shape, work_t work)
{
    const ptrdiff_t count = all->count;
    const dds_lanes_t *R = all->R;
    for (const block_t *block = role.blocks; block < role.blocks + role.block_count; block++) {
        uint32_t cells[DDS_LANES];
        DDS_UNROLL
        for (int lane = 0; lane < DDS_LANES; lane++)
            cells[lane] = delivery.outbox[block->agents[lane]];
        dds_lanes_load(work.z, shape.n0, z, count, block->agents);
        if (!shape.whole_state)
            dds_lanes_apply(work.value, false, R, work.z, shape.sent, shape.n0);
        dds_lanes_scatter(shape.whole_state ? work.z : work.value, shape.sent, delivery.cells, 1,
                          cells, shape.cell_width);
    }
}

/* Speaks where `next_z` is NULL, and otherwise observes: it is `z` then. */
DDS_SPECIALIZED void step_shaped(const dds_estimators_t *all, const role_t *role, const double *z,
                                 const dds_delivery_t *delivery, double *next_z, shape_t shape,
                                 work_t work)
{
    shape_t perfect = shape;
    perfect.perfect = true;
    if (!next_z)
        speak_role(all, *role, z, *delivery, shape, work);
    else if (delivery->age)
        observe_role(all, *role, next_z, *delivery, shape, work);
    else
        observe_role(all, *role, next_z, *delivery, perfect, work);
}

/* One sinusoid, the usual case, is unrolled and fits the registers. */
DDS_VECTORIZED static void step_role(const dds_estimators_t *all, const role_t *role,
                                     const double *z, const dds_delivery_t *delivery,
                                     double *next_z)
{
    if (role->block_count == 0)
        return;
    const dds_observer_gains_t *law = all->law;
    const shape_t shape = {law->exosystem.n0,
                           role->observer.width,
                           dds_message_width(law),
                           dds_cell_width(law),
                           law->observer == DDS_OBSERVER_STATE,
                           false};
    dds_lanes_t own_z[2], sum[2], next[2], value[2], expected[2], lag[8];
    const work_t small = {own_z, sum, next, value, expected, lag};
    if (shape.n0 == 2 && shape.cell_width == 1)
        step_shaped(all, role, z, delivery, next_z, (shape_t){2, 1, 1, 1, false, false}, small);
    else if (shape.n0 == 2 && shape.heard == 2 && shape.cell_width == 2 && shape.whole_state)
        step_shaped(all, role, z, delivery, next_z, (shape_t){2, 2, 2, 2, true, false}, small);
    else
        step_shaped(all, role, z, delivery, next_z, shape, all->work);
}

/* A block of leaders has one row. */
static void relay_measurements(const dds_estimators_t *all, const dds_delivery_t *delivery)
{
    const role_t *leaders = &all->leaders;
    const size_t p = (size_t)all->law->exosystem.p;
    for (int32_t slot = 0; slot < leaders->block_count * DDS_LANES; slot++) {
        const uint32_t link = leaders->links[slot];
        const uint32_t agent = leaders->blocks[slot / DDS_LANES].agents[slot % DDS_LANES];
        if (delivery->age && delivery->age[link] != 0)
            continue;
        for (size_t c = 0; c < p; c++)
            delivery->cells[delivery->outbox[agent] * p + c] =
                delivery->cells[delivery->cell[link] * p + c];
    }
}

void dds_estimators_speak(const dds_estimators_t *estimators, const double *z,
                          const dds_delivery_t *delivery)
{
    step_role(estimators, &estimators->followers, z, delivery, NULL);
    step_role(estimators, &estimators->leaders, z, delivery, NULL);
    if (estimators->law->observer == DDS_OBSERVER_OUTPUT)
        relay_measurements(estimators, delivery);
}

void dds_estimators_observe(const dds_estimators_t *estimators, double *z,
                            const dds_delivery_t *delivery)
{
    step_role(estimators, &estimators->followers, z, delivery, z);
    step_role(estimators, &estimators->leaders, z, delivery, z);
}

/* Deals the agents of one role into blocks, and returns the number of rows. */
static size_t form_blocks(role_t *role, const dds_listener_t *agents, int32_t count, bool leader)
{
    int32_t members = 0;
    for (int32_t i = 0; i < count; i++) {
        if (agents[i].leader != leader)
            continue;
        block_t *block = &role->blocks[members / DDS_LANES];
        for (int lane = members++ % DDS_LANES; lane < DDS_LANES; lane++)
            block->agents[lane] = (uint32_t)i;
        if (block->rows < agents[i].link_count)
            block->rows = agents[i].link_count;
    }
    role->block_count = (members + DDS_LANES - 1) / DDS_LANES;
    size_t rows = 0;
    for (int32_t b = 0; b < role->block_count; b++)
        rows += (size_t)role->blocks[b].rows;
    return rows;
}

static role_t new_role(dds_arena_t *arena, const dds_observer_gains_t *law,
                       const dds_listener_t *agents, int32_t count, const double *weights,
                       bool leader)
{
    role_t role = {.observer = dds_observer_new(law, leader),
                   .blocks = DDS_NEW(arena, block_t, count / DDS_LANES + 1)};
    const size_t rows = form_blocks(&role, agents, count, leader);
    role.links = DDS_NEW(arena, uint32_t, rows * DDS_LANES);
    role.weights = dds_lanes_new(arena, rows);
    ptrdiff_t row = 0;
    for (block_t *block = role.blocks; block < role.blocks + role.block_count; block++) {
        for (int lane = 0; lane < DDS_LANES; lane++) {
            const dds_listener_t *agent = &agents[block->agents[lane]];
            double degree = 0;
            for (int32_t k = 0; k < block->rows; k++) {
                const bool own = k < agent->link_count;
                const int32_t link = agent->first_link + (own ? k : agent->link_count - 1);
                role.links[(row + k) * DDS_LANES + lane] = (uint32_t)link;
                degree += role.weights[row + k][lane] = own ? weights[link] : 0;
            }
            block->share[lane] = dds_observer_share(leader, degree);
        }
        row += block->rows;
    }
    return role;
}

dds_estimators_t *dds_estimators_new(dds_arena_t *arena, const dds_observer_gains_t *law,
                                     const dds_listener_t *agents, int32_t count,
                                     const double *weights)
{
    const size_t n0 = (size_t)law->exosystem.n0, width = (size_t)dds_cell_width(law);
    dds_estimators_t *all = DDS_NEW(arena, dds_estimators_t, 1);
    *all = (dds_estimators_t){
        .law = law,
        .count = count,
        .leaders = new_role(arena, law, agents, count, weights, true),
        .followers = new_role(arena, law, agents, count, weights, false),
        .S = dds_lanes_new(arena, n0 * n0),
        .R = dds_lanes_new(arena, (size_t)law->exosystem.p * n0),
        .work = {dds_lanes_new(arena, n0), dds_lanes_new(arena, n0), dds_lanes_new(arena, n0),
                 dds_lanes_new(arena, width), dds_lanes_new(arena, width),
                 dds_lanes_new(arena, 2 * n0 * width)},
    };
    dds_lanes_spread(all->S, law->exosystem.S, law->exosystem.n0 * law->exosystem.n0);
    dds_lanes_spread(all->R, law->exosystem.R, law->exosystem.p * law->exosystem.n0);
    return all;
}

void dds_estimators_destroy(dds_estimators_t *estimators)
{
    dds_observer_destroy(&estimators->leaders.observer);
    dds_observer_destroy(&estimators->followers.observer);
}

void dds_estimators_expect(dds_estimators_t *estimators, int32_t age)
{
    age = age > 1 ? age : 1; /* the age of a stale message */
    if (estimators->leaders.block_count > 0)
        dds_observer_reach(&estimators->leaders.observer, age);
    if (estimators->followers.block_count > 0)
        dds_observer_reach(&estimators->followers.observer, age);
}
