#include "coordinator/topology/estimates.h"

#include <math.h>

#include "common/random.h"

enum { INVERSE_ITERATIONS = 12, POWER_ITERATIONS = 24, FEWEST_POWER_ITERATIONS = 3 };

/* The power iteration is cut short once it has passed over this many links. */
static const double power_budget = 5e7;

/* The block's own links, by receiver. */
typedef struct {
    int32_t *first; /* size + 1 */
    int32_t *sender;
    double *weight;
    double *inflow; /* size: the weight of the links from outside */
} inner_t;

static inner_t inner_links(dds_arena_t *arena, const dds_block_t *block)
{
    const dds_wiring_t *wiring = block->wiring;
    int32_t room = 0, count = 0;
    for (int32_t i = 0; i < block->size; i++)
        room += wiring->first[block->members[i] + 1] - wiring->first[block->members[i]];
    const inner_t inner = {.first = DDS_NEW(arena, int32_t, block->size + 1),
                           .sender = DDS_NEW(arena, int32_t, room),
                           .weight = DDS_NEW(arena, double, room),
                           .inflow = DDS_NEW(arena, double, block->size)};
    for (int32_t i = 0; i < block->size; i++) {
        const int32_t agent = block->members[i];
        for (int32_t link = wiring->first[agent]; link < wiring->first[agent + 1]; link++) {
            const int32_t sender = dds_block_sender(block, link);
            if (sender < 0) {
                inner.inflow[i] += wiring->links[link].weight;
            } else {
                inner.sender[count] = sender;
                inner.weight[count++] = wiring->links[link].weight;
            }
        }
        inner.first[i + 1] = count;
    }
    return inner;
}

/* Each member's distance from those that hear the outside. Returns the number of levels. */
static int32_t find_levels(dds_arena_t *arena, const inner_t *inner, int32_t size, int32_t *level)
{
    const int32_t links = inner->first[size];
    int32_t *start = DDS_NEW(arena, int32_t, 2 * (size_t)size + 1 + links);
    int32_t *queue = start + size + 1, *receiver = queue + size, reached = 0;
    for (int32_t k = 0; k < links; k++)
        start[inner->sender[k]]++;
    for (int32_t i = 0; i < size; i++)
        start[i + 1] += start[i];
    for (int32_t i = 0; i < size; i++) {
        for (int32_t k = inner->first[i]; k < inner->first[i + 1]; k++)
            receiver[--start[inner->sender[k]]] = i;
        level[i] = inner->inflow[i] > 0 ? 0 : -1;
        if (level[i] == 0)
            queue[reached++] = i;
    }
    for (int32_t next = 0; next < reached; next++)
        for (int32_t k = start[queue[next]]; k < start[queue[next] + 1]; k++)
            if (level[receiver[k]] < 0) {
                level[receiver[k]] = level[queue[next]] + 1;
                queue[reached++] = receiver[k];
            }
    return level[queue[size - 1]] + 1;
}

/* The block with each level merged into one node, which hears the level before it and any later. */
typedef struct {
    int32_t count;
    double *mass;   /* the sum of 1 + degree */
    double *supply; /* the weight heard from the level before, or from outside */
    int32_t *first; /* count + 1: the links from later levels */
    int32_t *sender;
    double *weight;
} levels_t;

static levels_t merge_levels(dds_arena_t *arena, const dds_block_t *block, const inner_t *inner)
{
    int32_t *level = DDS_NEW(arena, int32_t, block->size);
    levels_t levels = {.count = find_levels(arena, inner, block->size, level)};
    levels.mass = DDS_NEW(arena, double, levels.count);
    levels.supply = DDS_NEW(arena, double, levels.count);
    levels.first = DDS_NEW(arena, int32_t, levels.count + 1);
    for (int32_t i = 0; i < block->size; i++) {
        levels.mass[level[i]] += 1 + block->degree[block->members[i]];
        levels.supply[level[i]] += inner->inflow[i];
        for (int32_t k = inner->first[i]; k < inner->first[i + 1]; k++) {
            levels.supply[level[i]] += level[inner->sender[k]] < level[i] ? inner->weight[k] : 0;
            levels.first[level[i]] += level[inner->sender[k]] > level[i];
        }
    }
    for (int32_t l = 0; l < levels.count; l++)
        levels.first[l + 1] += levels.first[l];
    levels.sender = DDS_NEW(arena, int32_t, levels.first[levels.count]);
    levels.weight = DDS_NEW(arena, double, levels.first[levels.count]);
    for (int32_t i = 0; i < block->size; i++)
        for (int32_t k = inner->first[i]; k < inner->first[i + 1]; k++)
            if (level[inner->sender[k]] > level[i]) {
                const int32_t place = --levels.first[level[i]];
                levels.sender[place] = level[inner->sender[k]];
                levels.weight[place] = inner->weight[k];
            }
    return levels;
}

/* Replaces `shape` by the merged matrix's inverse times it, scaled to end in 1, and returns that
 * scale. The rise from each level to the next follows from the rises after it. */
static double invert(const levels_t *levels, double *shape, double *rise_after)
{
    double total = 0;
    for (int32_t l = levels->count - 1; l >= 0; l--) {
        double load = levels->mass[l] * shape[l];
        for (int32_t k = levels->first[l]; k < levels->first[l + 1]; k++)
            load += levels->weight[k] * (total - rise_after[levels->sender[k]]);
        rise_after[l] = total;
        total += load / levels->supply[l];
    }
    for (int32_t l = 0; l < levels->count; l++)
        shape[l] = 1 - rise_after[l] / total;
    return total;
}

/* The slowest mode is positive, and grows with the distance from where the reference comes in. This
 * takes it to depend on that distance alone, which is so on a ring and nearly so on a grid. */
static double estimate_slowest(dds_arena_t *arena, const dds_block_t *block, inner_t inner)
{
    const levels_t levels = merge_levels(arena, block, &inner);
    double *shape = DDS_NEW(arena, double, levels.count);
    double *rise_after = DDS_NEW(arena, double, levels.count);
    for (int32_t l = 0; l < levels.count; l++)
        shape[l] = 1;
    double time = 0;
    for (int i = 0; i < INVERSE_ITERATIONS; i++)
        time = invert(&levels, shape, rise_after);
    return isfinite(time) ? 1 / time : 0;
}

/* By power iteration, in the norm in which a two-way graph's matrix is symmetric. */
static double estimate_fastest(dds_arena_t *arena, const dds_block_t *block, inner_t inner)
{
    double *vector = DDS_NEW(arena, double, block->size);
    double *image = DDS_NEW(arena, double, block->size);
    for (int32_t i = 0; i < block->size; i++)
        vector[i] = dds_random_uniform(0, (uint64_t)i) - 0.5;

    const int iterations = (int)fmax(
        FEWEST_POWER_ITERATIONS, fmin(POWER_ITERATIONS, power_budget / inner.first[block->size]));
    double growth = 0;
    for (int iteration = 0; iteration < iterations; iteration++) {
        double before = 0, after = 0;
        for (int32_t i = 0; i < block->size; i++) {
            const double degree = block->degree[block->members[i]];
            double sum = degree * vector[i];
            for (int32_t k = inner.first[i]; k < inner.first[i + 1]; k++)
                sum -= inner.weight[k] * vector[inner.sender[k]];
            image[i] = sum / (1 + degree);
            before += (1 + degree) * vector[i] * vector[i];
            after += sum * image[i];
        }
        if (!(after > 0))
            break;
        growth = sqrt(after / before);
        for (int32_t i = 0; i < block->size; i++)
            vector[i] = image[i] / growth;
    }
    return growth;
}

void dds_estimate_ends(const dds_block_t *block, double *slowest, double *fastest)
{
    dds_arena_t scratch = {0};
    const inner_t inner = inner_links(&scratch, block);
    *slowest = estimate_slowest(&scratch, block, inner);
    *fastest = estimate_fastest(&scratch, block, inner);
    dds_arena_free(&scratch);
}
