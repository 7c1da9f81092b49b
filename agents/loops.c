#include "agents/loops.h"

#include <stdlib.h>

#include "agents/lanes.h"
#include "common/limits.h"

/* A block is four agents of one shape, side by side: each of its numbers is a dds_lanes_t. */
enum { SMALL_STATES = 4, SMALL_INPUTS = 3 };
typedef int64_t masks_t __attribute__((vector_size(DDS_LANES * sizeof(int64_t)), aligned(8)));

typedef struct {
    int n, m, p, n0;
    int q; /* p for leaders, 0 for followers */
} shape_t;

typedef struct {
    dds_lanes_t *x, *Pi, *K, *Gamma, *C, *D, *F, *A, *B, *E, *end;
} block_t;

/* One step's values in a block. */
typedef struct {
    dds_lanes_t *z, *y0, *gap, *u, *y, *next;
} work_t;

typedef struct {
    shape_t shape;
    int32_t block_count;
    uint32_t
        *agents; /* block_count x DDS_LANES, ascending; the last agent fills up the last block */
    dds_lanes_t *numbers;
    work_t work;
} group_t;

struct dds_loops {
    ptrdiff_t count;
    int32_t group_count;
    group_t *groups;
};

DDS_SPECIALIZED block_t block_at(dds_lanes_t *numbers, shape_t shape)
{
    const ptrdiff_t n = shape.n, m = shape.m, p = shape.p;
    block_t block = {.x = numbers};
    block.Pi = block.x + n;
    block.K = block.Pi + n * shape.n0;
    block.Gamma = block.K + m * n;
    block.C = block.Gamma + m * shape.n0;
    block.D = block.C + p * n;
    block.F = block.D + p * m;
    block.A = block.F + p * shape.q;
    block.B = block.A + n * n;
    block.E = block.B + n * m;
    block.end = block.E + n * shape.q;
    return block;
}

static size_t block_length(shape_t shape)
{
    const size_t n = (size_t)shape.n, m = (size_t)shape.m, n0 = (size_t)shape.n0;
    return n + n * n0 + m * (n + n0) + ((size_t)shape.p + n) * (n + m + (size_t)shape.q);
}

DDS_SPECIALIZED void control_law(const block_t *block, const work_t *work, shape_t shape)
{
    /* u = K (x - Pi z) + Gamma z */
    dds_lanes_apply(work->gap, false, block->Pi, work->z, shape.n, shape.n0);
    DDS_UNROLL
    for (int i = 0; i < shape.n; i++)
        work->gap[i] = block->x[i] - work->gap[i];
    dds_lanes_apply(work->u, false, block->K, work->gap, shape.m, shape.n);
    dds_lanes_apply(work->u, true, block->Gamma, work->z, shape.m, shape.n0);

    /* y = C x + D u + F y0 */
    dds_lanes_apply(work->y, false, block->C, block->x, shape.p, shape.n);
    dds_lanes_apply(work->y, true, block->D, work->u, shape.p, shape.m);
    dds_lanes_apply(work->y, true, block->F, work->y0, shape.p, shape.q);

    /* next x = A x + B u + E y0 */
    dds_lanes_apply(work->next, false, block->A, block->x, shape.n, shape.n);
    dds_lanes_apply(work->next, true, block->B, work->u, shape.n, shape.m);
    dds_lanes_apply(work->next, true, block->E, work->y0, shape.n, shape.q);
}

/* Clears the lanes of `bounded` in which a value is too large, or NaN. */
DDS_SPECIALIZED void check(masks_t *bounded, const dds_lanes_t *values, int count)
{
    DDS_UNROLL
    for (int i = 0; i < count; i++)
        *bounded &= (dds_lanes_t)((masks_t)values[i] & INT64_MAX) <= DDS_DIVERGENCE_BOUND;
}

/* The end of a step that has more to do than to move x on. Returns the first diverged agent. */
static int32_t finish_by_lane(const group_t *group, const uint32_t *agents, dds_lanes_t *x,
                              const masks_t *bounded, const dds_signals_t *signals, int32_t first)
{
    for (int lane = 0; lane < DDS_LANES; lane++) {
        const int32_t agent = (int32_t)agents[lane];
        if (signals->down && signals->down[agent])
            continue;
        if (!(*bounded)[lane] && (first < 0 || agent < first))
            first = agent;
        for (int i = 0; signals->x && i < group->shape.n; i++)
            signals->x[agent][i] = x[i][lane];
        for (int i = 0; signals->u && i < group->shape.m; i++)
            signals->u[agent][i] = group->work.u[i][lane];
        for (int i = 0; i < group->shape.n; i++)
            x[i][lane] = group->work.next[i][lane];
    }
    return first;
}

DDS_SPECIALIZED void copy(dds_lanes_t *to, const dds_lanes_t *from, int count)
{
    DDS_UNROLL
    for (int i = 0; i < count; i++)
        to[i] = from[i];
}

DDS_SPECIALIZED int32_t step_group(const group_t *group, shape_t shape, work_t work,
                                   ptrdiff_t stride, const dds_signals_t *signals, int32_t first)
{
    const bool plain = !signals->down && !signals->x;
    const double *z = signals->z;
    double *y = signals->y;
    dds_lanes_spread(work.y0, signals->y0, shape.q);

    dds_lanes_t *numbers = group->numbers;
    const uint32_t *end = group->agents + (ptrdiff_t)group->block_count * DDS_LANES;
    for (const uint32_t *agents = group->agents; agents < end; agents += DDS_LANES) {
        const block_t block = block_at(numbers, shape);
        numbers = block.end;
        dds_lanes_load(work.z, shape.n0, z, stride, agents);
        control_law(&block, &work, shape);
        dds_lanes_store(work.y, shape.p, y, stride, agents);

        masks_t bounded = {-1, -1, -1, -1};
        check(&bounded, block.x, shape.n);
        check(&bounded, work.u, shape.m);
        check(&bounded, work.y, shape.p);
        check(&bounded, work.z, shape.n0);
        if (plain && (bounded[0] & bounded[1] & bounded[2] & bounded[3])) {
            copy(block.x, work.next, shape.n);
            continue;
        }
        const masks_t found = bounded;
        copy(group->work.u, work.u, shape.m);
        copy(group->work.next, work.next, shape.n);
        first = finish_by_lane(group, agents, block.x, &found, signals, first);
    }
    return first;
}

/* Small plants that follow one sinusoid, whose whole step fits the registers. */
DDS_SPECIALIZED int32_t step_small(const group_t *group, int n, int m, ptrdiff_t stride,
                                   const dds_signals_t *signals, int32_t first)
{
    dds_lanes_t z[2], y0[1] = {0}, gap[SMALL_STATES], u[SMALL_INPUTS], y[1], next[SMALL_STATES];
    const shape_t shape = {.n = n, .m = m, .p = 1, .n0 = 2, .q = group->shape.q > 0};
    return step_group(group, shape, (work_t){z, y0, gap, u, y, next}, stride, signals, first);
}

DDS_SPECIALIZED int32_t step_by_shape(const group_t *group, ptrdiff_t stride,
                                      const dds_signals_t *signals, int32_t first)
{
    const shape_t shape = group->shape;
#define TRY_SMALL(states, inputs)                   \
    if (shape.n == (states) && shape.m == (inputs)) \
    return step_small(group, states, inputs, stride, signals, first)
    if (shape.p == 1 && shape.n0 == 2) {
        TRY_SMALL(2, 1);
        TRY_SMALL(3, 1);
        TRY_SMALL(3, 3);
        TRY_SMALL(4, 1);
        TRY_SMALL(4, 2);
        TRY_SMALL(2, 2);
        TRY_SMALL(3, 2);
        TRY_SMALL(1, 1);
    }
#undef TRY_SMALL
    return step_group(group, shape, group->work, stride, signals, first);
}

DDS_VECTORIZED static int32_t step_groups(const dds_loops_t *loops, const dds_signals_t *signals)
{
    int32_t first = -1;
    for (int32_t g = 0; g < loops->group_count; g++)
        first = step_by_shape(&loops->groups[g], loops->count, signals, first);
    return first;
}

int32_t dds_loops_step(dds_loops_t *loops, const dds_signals_t *signals)
{
    return step_groups(loops, signals);
}

static void fill_lane(dds_lanes_t *begin, const dds_lanes_t *end, int lane, const double *values)
{
    for (ptrdiff_t i = 0; i < end - begin; i++)
        begin[i][lane] = values[i];
}

static void fill_block(const block_t *block, int lane, const dds_loop_t *loop)
{
    fill_lane(block->x, block->Pi, lane, loop->x0);
    fill_lane(block->Pi, block->K, lane, loop->gains->Pi);
    fill_lane(block->K, block->Gamma, lane, loop->gains->K);
    fill_lane(block->Gamma, block->C, lane, loop->gains->Gamma);
    fill_lane(block->C, block->D, lane, loop->plant->C);
    fill_lane(block->D, block->F, lane, loop->plant->D);
    fill_lane(block->F, block->A, lane, loop->plant->F);
    fill_lane(block->A, block->B, lane, loop->plant->A);
    fill_lane(block->B, block->E, lane, loop->plant->B);
    fill_lane(block->E, block->end, lane, loop->plant->E);
}

/* `keys` are those of sort_key, and all of one shape. */
static group_t new_group(dds_arena_t *arena, const dds_exosystem_t *exosystem,
                         const dds_loop_t *loops, const uint64_t *keys, int32_t count)
{
    const dds_loop_t *sample = &loops[(uint32_t)keys[0]];
    const shape_t shape = {sample->plant->n, sample->plant->m, exosystem->p, exosystem->n0,
                           sample->leader ? exosystem->p : 0};
    group_t group = {.shape = shape, .block_count = (count + DDS_LANES - 1) / DDS_LANES};
    group.agents = DDS_NEW(arena, uint32_t, group.block_count * DDS_LANES);
    group.numbers = dds_lanes_new(arena, (size_t)group.block_count * block_length(shape));
    for (int32_t slot = 0; slot < group.block_count * DDS_LANES; slot++) {
        const block_t block =
            block_at(group.numbers + (size_t)(slot / DDS_LANES) * block_length(shape), shape);
        group.agents[slot] = (uint32_t)keys[slot < count ? slot : count - 1];
        fill_block(&block, slot % DDS_LANES, &loops[group.agents[slot]]);
    }
    group.work.z = dds_lanes_new(arena, (size_t)shape.n0);
    group.work.y0 = dds_lanes_new(arena, (size_t)shape.p);
    group.work.gap = dds_lanes_new(arena, (size_t)shape.n);
    group.work.u = dds_lanes_new(arena, (size_t)shape.m);
    group.work.y = dds_lanes_new(arena, (size_t)shape.p);
    group.work.next = dds_lanes_new(arena, (size_t)shape.n);
    return group;
}

/* The shape in the upper half, and the agent in the lower. */
static uint64_t sort_key(const dds_loop_t *loop, int32_t agent)
{
    const uint64_t sizes =
        (uint64_t)loop->plant->n * (DDS_MAX_STATES + 1) + (uint64_t)loop->plant->m;
    return (2 * sizes + loop->leader) << 32 | (uint64_t)agent;
}

static int compare_keys(const void *left, const void *right)
{
    const uint64_t a = *(const uint64_t *)left, b = *(const uint64_t *)right;
    return (a > b) - (a < b);
}

dds_loops_t *dds_loops_new(dds_arena_t *arena, const dds_exosystem_t *exosystem,
                           const dds_loop_t *loops, int32_t count)
{
    uint64_t *keys = dds_alloc((size_t)count, sizeof *keys);
    for (int32_t i = 0; i < count; i++)
        keys[i] = sort_key(&loops[i], i);
    qsort(keys, (size_t)count, sizeof *keys, compare_keys);
    int32_t shapes = 1;
    for (int32_t i = 1; i < count; i++)
        shapes += keys[i] >> 32 != keys[i - 1] >> 32;

    dds_loops_t *all = DDS_NEW(arena, dds_loops_t, 1);
    *all = (dds_loops_t){.count = count, .groups = DDS_NEW(arena, group_t, shapes)};
    for (int32_t begin = 0, end = 0; begin < count; begin = end) {
        while (end < count && keys[end] >> 32 == keys[begin] >> 32)
            end++;
        all->groups[all->group_count++] =
            new_group(arena, exosystem, loops, keys + begin, end - begin);
    }
    free(keys);
    return all;
}
