/* Graph files, in all the formats of docs/topologies.md. */
#ifndef DDS_COORDINATOR_TOPOLOGY_GRAPH_FILE_H
#define DDS_COORDINATOR_TOPOLOGY_GRAPH_FILE_H

#include "coordinator/topology/graph.h"

/* Tells the format from the content, and from the extension where that leaves a doubt. `bytes` are
 * the file options->source, undecoded. With options->unweighted, a weight need not be a number.
 * Where the nodes can be named in two ways, `agents`, the names that the scenario lists, decide.
 * A file that cannot be read is DDS_INVALID, with its line and the cause. */
dds_status_t dds_graph_file_parse(dds_arena_t *arena, const void *bytes, size_t size,
                                  const dds_graph_options_t *options, const dds_names_t *agents,
                                  dds_graph_file_t *file, dds_warnings_t *warnings,
                                  dds_error_t *error);

#endif
