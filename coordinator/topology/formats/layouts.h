/* The two layouts of delimited text. Their readers find the table open, after its titles. */
#ifndef DDS_COORDINATOR_TOPOLOGY_FORMATS_LAYOUTS_H
#define DDS_COORDINATOR_TOPOLOGY_FORMATS_LAYOUTS_H

#include "coordinator/topology/formats/reader.h"

typedef struct {
    size_t titles;       /* rows to pass over at the start */
    size_t rows;         /* after those and the header */
    bool matrix, header; /* a matrix's header holds its columns' labels */
    bool row_labels;
    bool corner; /* the header has a cell above the rows' labels */
} dds_layout_t;

/* An adjacency matrix. The row sends, and a zero or an empty cell is no edge. */
dds_status_t dds_read_adjacency(dds_graph_reader_t *reader, dds_layout_t layout);

/* An edge on each row: from, to and perhaps a weight, in that order or as a header says. */
dds_status_t dds_read_edge_list(dds_graph_reader_t *reader, bool header);

/* Whether a row names both a column of senders and one of receivers. With `reordered`, they must
 * also be others than the first and the second. */
bool dds_names_edge_columns(const dds_cell_t *cells, size_t count, bool reordered);

/* TRUE and FALSE, as spreadsheets and pandas write them, are 1 and 0. */
static inline bool dds_parse_truth(const dds_cell_t *cell, double *value)
{
    *value = DDS_IS(*cell, "true");
    return DDS_IS(*cell, "true false");
}

#endif
