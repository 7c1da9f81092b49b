/* From a graph file to edges, and from edges to links. */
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

/* Tells the format from the content, and from the extension where that leaves a doubt. `bytes` are
 * the file options->source, undecoded. With options->unweighted, a weight need not be a number.
 * Where the nodes can be named in two ways, `agents`, the names that the scenario lists, decide.
 * A file that cannot be read is DDS_INVALID, with its line and the cause. */
dds_status_t dds_graph_file_parse(dds_arena_t *arena, const void *bytes, size_t size,
                                  const dds_graph_options_t *options, const dds_names_t *agents,
                                  dds_graph_file_t *file, dds_warnings_t *warnings,
                                  dds_error_t *error);

/* Fills in the links of `wiring`, whose `agents` and `names` are set. Each of `leaders` (agents, or
 * NULL for none) gets a link from the exosystem. No link has faults yet.
 *
 * Applies the options, and sorts by receiver and then by sender, in linear time. Self-loops and
 * edges of weight zero are left out and a repeated edge keeps its first weight, with one warning
 * for each of the three. A weight that is negative or not finite is DDS_INVALID, with its line, as
 * are too many links. The result lives in `arena`. */
dds_status_t dds_graph_build(dds_arena_t *arena, const dds_edges_t *edges, const bool *leaders,
                             const dds_graph_options_t *options, dds_wiring_t *wiring,
                             dds_warnings_t *warnings, dds_error_t *error);

#endif
