/* Graph files: GraphML, GML, DOT, edge lists, adjacency tables and MatrixMarket. */
#ifndef DDS_COORDINATOR_TOPOLOGY_GRAPH_FILE_H
#define DDS_COORDINATOR_TOPOLOGY_GRAPH_FILE_H

#include "coordinator/files/names.h"
#include "coordinator/topology/graph.h"

/* What the file says, before dds_graph_build. Edges refer to nodes by their numbers in `nodes`; the
 * caller may renumber them in place. No name is empty or longer than DDS_MAX_NAME_BYTES, and none
 * holds a control character or is the exosystem's. */
typedef struct {
    dds_names_t nodes; /* in the file's order, in the arena; at most DDS_MAX_AGENTS */
    dds_edges_t edges; /* the caller frees them; empty after a failure */
} dds_graph_file_t;

/* Tells the format from the content, and from the extension where that leaves a doubt. With
 * `unweighted`, a weight need not be a number. A file that cannot be read is DDS_INVALID, with its
 * line and the cause. Threads may call it at once. `bytes` are the file `path`, undecoded. */
dds_status_t dds_graph_file_parse(dds_arena_t *arena, const char *path, const void *bytes,
                                  size_t size, bool unweighted, dds_graph_file_t *file,
                                  dds_warnings_t *warnings, dds_error_t *error);

#endif
