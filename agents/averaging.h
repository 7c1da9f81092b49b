/* The averaging observer. Leaders and followers, both kinds of observer and all three
 * compensations share one form:
 *
 *     z <- S z + share * sum_j a_j S^age G (v_j - M S^-age z)
 *
 *                                  G     M     share
 *     leader                      -L     R     1
 *     follower, observer: output   H     R     1 / (1 + sum_j a_j)
 *     follower, observer: state    S     I     1 / (1 + sum_j a_j)
 *
 * `predict` sums the fresh messages, at their age; `skip` sums them at age 0; `hold` sums the
 * newest message of every link at age 0. An agent sends z under `observer: state`; or else a
 * leader's measurement, if that is of this very step; or else R z. */
#ifndef DDS_AGENTS_AVERAGING_H
#define DDS_AGENTS_AVERAGING_H

#include "agents/observer.h"

/* The numbers in a message that an agent of this role hears. */
static inline int dds_heard_width(const dds_observer_gains_t *gains, bool leader)
{
    return leader ? gains->exosystem.p : dds_message_width(gains);
}

/* Fills `pair` with G (n0 x heard width) and then M (heard width x n0). */
void dds_averaging_pair(const dds_observer_gains_t *gains, bool leader, double *pair);

/* `degree` is the sum of the weights of all the agent's in-links, in their order. */
static inline double dds_averaging_share(bool leader, double degree)
{
    return leader ? 1 : 1 / (1 + degree);
}

#endif
