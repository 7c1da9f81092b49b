/* One agent, without sockets. At each step at which it is up, call in this order:
 *
 *     dds_agent_speak      what to publish
 *     dds_agent_act        u and y, then the plant moves on
 *     dds_agent_observe    z moves on, from what the links delivered
 *
 * At a step at which it is down, call dds_agent_rest alone. */
#ifndef DDS_AGENTS_AGENT_H
#define DDS_AGENTS_AGENT_H

#include "agents/loops.h"

/* The arrived message with the highest stamp, on one link. */
typedef struct {
    const double *value; /* as distorted by the link; NULL before the first arrival */
    int64_t age;         /* the step minus the stamp; at most DDS_MAX_DELAY where it is fresh */
    bool fresh;          /* nothing with this stamp or a higher one had arrived before this step */
} dds_heard_t;

/* x, u, y and z of one step, valid until the agent's next dds_agent_act. */
typedef struct {
    const double *x, *u, *y, *z; /* n, m, p, n0 */
    bool diverged;               /* one of their entries is past DDS_DIVERGENCE_BOUND, or NaN */
} dds_agent_step_t;

typedef struct dds_agent dds_agent_t;

/* `weights` are those of its in-links, in the wiring's order, and `z0` may be NULL for zero. `law`
 * and its matrices must outlive the agent; the rest is copied. */
dds_agent_t *dds_agent_new(const dds_observer_gains_t *law, const dds_loop_t *loop,
                           const double *z0, const double *weights, int32_t link_count);
void dds_agent_destroy(dds_agent_t *agent);

/* Fills `message` (dds_message_width). `measurement` is a leader's link from the exosystem, and
 * NULL for a follower. */
void dds_agent_speak(dds_agent_t *agent, const dds_heard_t *measurement, double *message);

/* `y0` (p) is the exosystem's true output for a leader, and NULL for a follower. */
dds_agent_step_t dds_agent_act(dds_agent_t *agent, const double *y0);

/* A follower passes all its in-links, in the wiring's order; a leader only the exosystem's. */
void dds_agent_observe(dds_agent_t *agent, const dds_heard_t *links);

/* The plant stands still and z returns to zero. */
void dds_agent_rest(dds_agent_t *agent);

#endif
