/* An edge on each row: from, to and perhaps a weight, in that order or as a header says. */
#ifndef DDS_COORDINATOR_TOPOLOGY_FORMATS_EDGE_LIST_H
#define DDS_COORDINATOR_TOPOLOGY_FORMATS_EDGE_LIST_H

#include "coordinator/topology/formats/reader.h"

/* It is given the table after its titles. */
dds_status_t dds_read_edge_list(dds_graph_reader_t *reader, dds_table_t *table, bool header);

/* Whether a row names both a column of senders and one of receivers. With `reordered`, they must
 * also be others than the first and the second. */
bool dds_names_edge_columns(const dds_cell_t *cells, size_t count, bool reordered);

#endif
