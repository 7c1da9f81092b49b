/* Graphs in rows and columns: delimited.c tells an edge list from an adjacency matrix. */
#ifndef DDS_COORDINATOR_TOPOLOGY_FORMATS_DELIMITED_H
#define DDS_COORDINATOR_TOPOLOGY_FORMATS_DELIMITED_H

#include "coordinator/files/table.h"
#include "coordinator/topology/formats/reader.h"

typedef struct {
    size_t titles;       /* rows to pass over at the start */
    size_t rows;         /* after those and the header */
    bool matrix, header; /* a matrix's header holds its columns' labels */
    bool row_labels;
    bool corner; /* the header has a cell above the rows' labels */
} dds_layout_t;

/* Each is given the table after its titles. */
dds_status_t dds_read_edge_list(dds_graph_reader_t *reader, dds_table_t *table, bool header);
dds_status_t dds_read_adjacency(dds_graph_reader_t *reader, dds_table_t *table,
                                dds_layout_t layout);

/* Whether a row names both a column of senders and one of receivers. */
bool dds_names_edge_columns(const dds_cell_t *cells, size_t count);

/* Whether it does so, and they are not the first and the second. */
bool dds_reorders_edge_columns(const dds_cell_t *cells, size_t count);

/* TRUE and FALSE, as spreadsheets and pandas write them, are 1 and 0. */
static inline bool dds_parse_truth(const dds_cell_t *cell, double *value)
{
    *value = dds_word_is(cell->text, cell->length, "true");
    return *value == 1 || dds_word_is(cell->text, cell->length, "false");
}

/* The number of cells before any '#' that begins a remark, which only blanks can set apart. */
static inline size_t dds_uncommented(const dds_table_t *table)
{
    for (size_t i = 2; table->delimiter == ' ' && i < table->count; i++)
        if (!table->cells[i].quoted && table->cells[i].text[0] == '#')
            return i;
    return table->count;
}

/* The number of cells without the empty ones at the end. */
static inline size_t dds_filled(const dds_cell_t *cells, size_t count)
{
    while (count > 0 && cells[count - 1].length == 0)
        count--;
    return count;
}

#endif
