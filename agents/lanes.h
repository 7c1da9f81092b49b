/* Four agents side by side, one in each lane of a vector.
 *
 * No lane's result depends on another's. So an agent's numbers are the same whether it is stepped
 * alone, in a process of its own, or among a million others. The order of the operations here is
 * part of every result, to the last bit. */
#ifndef DDS_AGENTS_LANES_H
#define DDS_AGENTS_LANES_H

#include <stdbool.h>

#include "common/arena.h"
#include "common/simd.h"

enum { DDS_LANES = 4 };
typedef double dds_lanes_t __attribute__((vector_size(DDS_LANES * sizeof(double)), aligned(8)));

/* Zeroed, and beginning a cache line. */
static inline dds_lanes_t *dds_lanes_new(dds_arena_t *arena, size_t count)
{
    enum { CACHE_LINE = 64 };
    char *bytes = DDS_NEW(arena, char, count * sizeof(dds_lanes_t) + CACHE_LINE);
    return (dds_lanes_t *)(void *)(bytes + (CACHE_LINE - (uintptr_t)bytes % CACHE_LINE));
}

/* Every lane of values[k] becomes array[k]. */
DDS_SPECIALIZED void dds_lanes_spread(dds_lanes_t *values, const double *array, int count)
{
    DDS_UNROLL
    for (int k = 0; k < count; k++)
        values[k] = array[k] * (dds_lanes_t){1, 1, 1, 1};
}

/* Each lane of values[k] comes from, or goes to, array[k * stride + places[lane] * scale]. */
DDS_SPECIALIZED void dds_lanes_gather(dds_lanes_t *values, int count, const double *array,
                                      ptrdiff_t stride, const uint32_t *places, ptrdiff_t scale)
{
    DDS_UNROLL
    for (int k = 0; k < count; k++) {
        dds_lanes_t value = {0};
        DDS_UNROLL
        for (int lane = 0; lane < DDS_LANES; lane++)
            value[lane] = array[k * stride + places[lane] * scale];
        values[k] = value;
    }
}

DDS_SPECIALIZED void dds_lanes_scatter(const dds_lanes_t *values, int count, double *array,
                                       ptrdiff_t stride, const uint32_t *places, ptrdiff_t scale)
{
    DDS_UNROLL
    for (int k = 0; k < count; k++) {
        DDS_UNROLL
        for (int lane = 0; lane < DDS_LANES; lane++)
            array[k * stride + places[lane] * scale] = values[k][lane];
    }
}

/* out = M v, or with `add`, out += M v */
DDS_SPECIALIZED void dds_lanes_apply(dds_lanes_t *restrict out, bool add, const dds_lanes_t *M,
                                     const dds_lanes_t *v, ptrdiff_t rows, ptrdiff_t columns)
{
    if (columns == 0)
        return;
    DDS_UNROLL
    for (ptrdiff_t i = 0; i < rows; i++) {
        dds_lanes_t sum = M[i * columns] * v[0];
        DDS_UNROLL
        for (ptrdiff_t j = 1; j < columns; j++)
            sum += M[i * columns + j] * v[j];
        out[i] = add ? out[i] + sum : sum;
    }
}

#endif
