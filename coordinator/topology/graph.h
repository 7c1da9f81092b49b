/* The one step that makes links of edges. */
#ifndef DDS_COORDINATOR_TOPOLOGY_GRAPH_H
#define DDS_COORDINATOR_TOPOLOGY_GRAPH_H

#include "common/error.h"
#include "coordinator/topology/formats/edges.h"
#include "network/wiring.h"

/* The scenario's `directed`: absent, true and false. */
typedef enum { DDS_AS_WRITTEN, DDS_ONE_WAY, DDS_TWO_WAY } dds_direction_t;

typedef struct {
    const char *source; /* the file that messages name */
    dds_direction_t direction;
    bool unweighted, reverse;
} dds_graph_options_t;

/* The agents that edges run between. */
typedef struct {
    int32_t count;
    const char *const *names;
    const bool *leaders; /* count; each gets a first link, from node `count`. NULL for none */
} dds_nodes_t;

/* The parts of a dds_wiring_t, in its order. No link has faults yet. */
typedef struct {
    int32_t link_count;
    int32_t *first; /* nodes + 1 */
    dds_link_t *links;
} dds_graph_t;

/* Applies the options, and sorts by receiver and then by sender, in linear time. Self-loops and
 * edges of weight zero are left out and a repeated edge keeps its first weight, with one warning
 * for each of the three. A weight that is negative or not finite is DDS_INVALID, with its line, as
 * are too many links. The result lives in `arena`. */
dds_status_t dds_graph_build(dds_arena_t *arena, const dds_edges_t *edges, dds_nodes_t nodes,
                             const dds_graph_options_t *options, dds_graph_t *graph,
                             dds_warnings_t *warnings, dds_error_t *error);

#endif
