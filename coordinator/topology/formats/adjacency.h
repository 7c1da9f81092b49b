/* An adjacency matrix as a table. The row sends, and a zero or an empty cell is no edge. */
#ifndef DDS_COORDINATOR_TOPOLOGY_FORMATS_ADJACENCY_H
#define DDS_COORDINATOR_TOPOLOGY_FORMATS_ADJACENCY_H

#include "coordinator/topology/formats/reader.h"

typedef struct {
    size_t titles;       /* rows to pass over at the start */
    size_t rows;         /* after those and the header */
    bool matrix, header; /* a matrix's header holds its columns' labels */
    bool row_labels;
    bool corner; /* the header has a cell above the rows' labels */
} dds_layout_t;

/* It is given the table after its titles. */
dds_status_t dds_read_adjacency(dds_graph_reader_t *reader, dds_table_t *table,
                                dds_layout_t layout);

/* TRUE and FALSE, as spreadsheets and pandas write them, are 1 and 0. */
static inline bool dds_parse_truth(const dds_cell_t *cell, double *value)
{
    *value = DDS_IS(*cell, "true");
    return DDS_IS(*cell, "true false");
}

#endif
