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

/* A lag is the pair S^age G (n0 x width) and M S^-age (width x n0), one after the other, with the
 * age that the compensation takes a message to have. The lag before the first is all zeros, so that
 * an age of -1 can stand for no message: that costs less than a branch on chance. */
typedef struct {
    const dds_observer_gains_t *law;
    int width;    /* of the messages that it hears */
    int32_t ages; /* lags 0 to ages - 1 are there */
    size_t capacity;
    double *memory, *lags;
} dds_observer_t;

dds_observer_t dds_observer_new(const dds_observer_gains_t *law, bool leader);
void dds_observer_destroy(dds_observer_t *observer);

/* Makes sure of the lags up to `age`, which may move them. */
void dds_observer_reach(dds_observer_t *observer, int32_t age);

/* `degree` is the sum of the weights of all the agent's in-links, in their order. */
static inline double dds_observer_share(bool leader, double degree)
{
    return leader ? 1 : 1 / (1 + degree);
}

#endif
