/* The observers of agents/observer.h, stepped together. N is the number of agents, and entry k of
 * agent i's estimate is z[k * N + i]. */
#ifndef DDS_AGENTS_ESTIMATORS_H
#define DDS_AGENTS_ESTIMATORS_H

#include <stdbool.h>
#include <stdint.h>

#include "agents/law.h"
#include "common/arena.h"

/* The links that an agent hears, one at least. A leader hears only the exosystem's. */
typedef struct {
    bool leader;
    int32_t first_link, link_count;
} dds_listener_t;

/* The messages of one step. Each is a cell of dds_cell_width numbers. */
typedef struct {
    double *cells;
    const uint32_t *outbox; /* N: the cell for each agent's own message */
    const uint32_t *cell;   /* a link each: the cell that it delivers */

    /* A link each: that message's age, or -1 where nothing counts. Under `hold` a stale
     * one has age 1. NULL where every age is 0. */
    const int32_t *age;
} dds_delivery_t;

static inline int dds_cell_width(const dds_observer_gains_t *law)
{
    return dds_message_width(law) > law->exosystem.p ? dds_message_width(law) : law->exosystem.p;
}

typedef struct dds_estimators dds_estimators_t;

/* `weights` has an entry a link. They live in `arena` and read `law`, and need destroying too. */
dds_estimators_t *dds_estimators_new(dds_arena_t *arena, const dds_observer_gains_t *law,
                                     const dds_listener_t *agents, int32_t count,
                                     const double *weights);
void dds_estimators_destroy(dds_estimators_t *estimators);

/* Prepares for messages up to this age. */
void dds_estimators_expect(dds_estimators_t *estimators, int32_t age);

/* Writes each agent's message: z under `observer: state`; or else a leader's measurement, if that
 * is of this very step; or else R z. Of the links it reads only the exosystem's. */
void dds_estimators_speak(const dds_estimators_t *estimators, const double *z,
                          const dds_delivery_t *delivery);

/* Moves `z` on by a step. */
void dds_estimators_observe(const dds_estimators_t *estimators, double *z,
                            const dds_delivery_t *delivery);

#endif
