/* The observer of the exosystem's state. Leaders and followers, both kinds of observer and all
 * three compensations share one form:
 *
 *     z <- S z + share * sum_j a_j S^age G (v_j - M S^-age z)
 *
 *                                  G     M     share
 *     leader                      -L     R     1
 *     follower, observer: output   H     R     1 / (1 + sum_j a_j)
 *     follower, observer: state    S     I     1 / (1 + sum_j a_j)
 *
 * `predict` sums the fresh messages, at their age; `skip` sums them at age 0; `hold` sums the
 * newest message of every link at age 0. */
#ifndef DDS_AGENTS_OBSERVER_H
#define DDS_AGENTS_OBSERVER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "agents/law.h"
#include "common/simd.h"

/* A lag is the pair S^age G (n0 x width) and M S^-age (width x n0), one after the other. */
typedef struct {
    const dds_law_t *law;
    int width;    /* of the messages that it hears */
    int32_t ages; /* lags 0 to ages - 1 are there */
    size_t capacity;
    double *lags;
} dds_observer_t;

dds_observer_t dds_observer_new(const dds_law_t *law, bool leader);
void dds_observer_destroy(dds_observer_t *observer);

/* Makes sure of the lags up to `age`, which may move them. */
void dds_observer_reach(dds_observer_t *observer, int32_t age);

DDS_SPECIALIZED const double *dds_observer_lag(const double *lags, int32_t age, int n0, int width)
{
    return lags + (ptrdiff_t)2 * age * n0 * width;
}

/* `degree` is the sum of the weights of all the agent's in-links, in their order. */
static inline double dds_observer_share(bool leader, double degree)
{
    return leader ? 1 : 1 / (1 + degree);
}

/* The order of the operations below is part of every result, to the last bit. */
DDS_SPECIALIZED double dds_observer_dot(const double *row, const double *z, int n0)
{
    double sum = row[0] * z[0];
    DDS_UNROLL
    for (int k = 1; k < n0; k++)
        sum += row[k] * z[k];
    return sum;
}

/* sum (n0) += weight S^age G (value - M S^-age z) */
DDS_SPECIALIZED void dds_observer_add(double *restrict sum, const double *lag, double weight,
                                      const double *value, const double *z, int n0, int width)
{
    DDS_UNROLL
    for (ptrdiff_t c = 0; c < width; c++) {
        const double surprise =
            weight * (value[c] - dds_observer_dot(lag + (width + c) * n0, z, n0));
        DDS_UNROLL
        for (ptrdiff_t k = 0; k < n0; k++)
            sum[k] += lag[k * width + c] * surprise;
    }
}

/* next = S z + share sum, with `stride` between the entries of `next` */
DDS_SPECIALIZED void dds_observer_update(double *restrict next, ptrdiff_t stride, const double *S,
                                         const double *z, double share, const double *sum, int n0)
{
    DDS_UNROLL
    for (ptrdiff_t k = 0; k < n0; k++)
        next[k * stride] = dds_observer_dot(S + k * n0, z, n0) + share * sum[k];
}

/* What an agent publishes: z under `observer: state`; or else a leader's `measurement`, where that
 * is `current`; or else R z. */
DDS_SPECIALIZED void dds_observer_message(double *restrict message, bool whole_state,
                                          const double *R, const double *z, bool current,
                                          const double *measurement, int n0, int width)
{
    DDS_UNROLL
    for (ptrdiff_t c = 0; c < width; c++)
        if (whole_state)
            message[c] = z[c];
        else
            message[c] = current ? measurement[c] : dds_observer_dot(R + c * n0, z, n0);
}

#endif
