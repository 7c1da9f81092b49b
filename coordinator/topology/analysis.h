/* How the reference spreads through a wiring. Links into leaders carry nothing that is used, and
 * count nowhere. Time is near linear in agents plus links, and nothing recurses. */
#ifndef DDS_COORDINATOR_TOPOLOGY_ANALYSIS_H
#define DDS_COORDINATOR_TOPOLOGY_ANALYSIS_H

#include "network/wiring.h"

enum { DDS_UNREACHABLE = -1 };

/* A wiring seen from the senders. Node i, which may be the exosystem, sends to to[first[i]] up to
 * to[first[i + 1] - 1]. */
typedef struct {
    int32_t *first; /* agents + 2 */
    int32_t *to;
} dds_outgoing_t;

/* Leaves out idle links, and those marked in `dead_links`, which may be NULL. */
dds_outgoing_t dds_outgoing(dds_arena_t *arena, const dds_wiring_t *wiring, const bool *dead_links);

/* Fills `depth` (agents) with the fewest links from a leader, 0 for a leader itself, or with
 * DDS_UNREACHABLE, and returns how many have that. `dead_links` (link_count, the exosystem's
 * included) and `dead_agents` (agents) may be NULL. A dead agent is unreachable. */
int32_t dds_depths(const dds_wiring_t *wiring, const bool *dead_links, const bool *dead_agents,
                   int32_t *depth);

/* The strongly connected components of the followers; each leader is one by itself. Component c is
 * members[start[c]] to members[start[c + 1] - 1], and hears only from components up to c. */
typedef struct {
    int32_t count, largest; /* the size of the largest */
    int32_t *of;            /* agents */
    int32_t *members;       /* agents */
    int32_t *start;         /* count + 1 */
} dds_components_t;

dds_components_t dds_components(dds_arena_t *arena, const dds_wiring_t *wiring);

/* Whether some follower's message can come back to it through followers alone. */
bool dds_followers_have_cycle(const dds_wiring_t *wiring);

typedef struct {
    int32_t leaders, unreachable, idle_links;
    int32_t max_depth;
    const int32_t *depth; /* agents, as from dds_depths */

    /* How many agents, now reachable, the loss of this one link or other agent would cut off. It is
     * critical where that is not 0. The exosystem's links have 0. */
    const int32_t *cut_by_link;  /* link_count */
    const int32_t *cut_by_agent; /* agents */
    int32_t critical_links, critical_agents;
} dds_analysis_t;

dds_analysis_t dds_analyze(dds_arena_t *arena, const dds_wiring_t *wiring);

/* The fewest links that would let the exosystem reach everyone: one from `from` to each of `to`.
 * Without a leader `from` is the exosystem, so that `to` are the agents to make leaders. */
typedef struct {
    int32_t from, count;
    const int32_t *to; /* ascending */
} dds_mend_t;

dds_mend_t dds_mend(dds_arena_t *arena, const dds_wiring_t *wiring, const int32_t *depth);

#endif
