/* An adjacency matrix as a table. */
#include "coordinator/topology/formats/layouts.h"

static dds_status_t read_labels(dds_graph_reader_t *reader, dds_layout_t layout)
{
    dds_table_t *table = &reader->table;
    dds_table_next(table);
    const size_t filled = dds_filled(table->cells, dds_uncommented(table));
    for (size_t i = layout.corner; i < filled; i++)
        DDS_TRY(dds_reader_declare(reader, DDS_CELL(table, i), (dds_token_t){0}));
    const size_t columns = (size_t)reader->file->nodes.count;
    if (columns != layout.rows)
        return dds_row_fail(reader,
                            "an adjacency matrix must be square, and this has %zu labelled "
                            "columns and %zu rows",
                            columns, layout.rows);
    return DDS_OK;
}

/* Labelled rows may come in another order than labelled columns. */
static dds_status_t find_sender(dds_graph_reader_t *reader, dds_layout_t layout, bool *has_row,
                                int32_t *sender)
{
    const dds_cell_t *label = &reader->table.cells[0];
    if (!layout.header)
        return dds_reader_declare(reader, DDS_CELL(&reader->table, 0), (dds_token_t){0});
    *sender = dds_names_find(&reader->file->nodes, label->text, label->length);
    if (*sender < 0 || has_row[*sender])
        return dds_row_fail(reader, "the label %s %s: rows and columns must have the same labels",
                            DDS_QUOTE(label->text),
                            *sender < 0 ? "is on no column" : "is repeated");
    has_row[*sender] = true;
    return DDS_OK;
}

static dds_status_t read_row(dds_graph_reader_t *reader, dds_layout_t layout, bool *has_row,
                             int32_t row)
{
    const dds_table_t *table = &reader->table;
    const dds_cell_t *cells = table->cells + layout.row_labels;
    const size_t count = dds_uncommented(table) - layout.row_labels;
    if (count < layout.rows || dds_filled(cells, count) > layout.rows)
        return dds_row_fail(reader,
                            "an adjacency matrix must be square, and this one has %zu rows but "
                            "%zu entries in this row; if it is an edge list, give it the header "
                            "'source,target'",
                            layout.rows, count);
    dds_edge_t edge = {.from = row, .line = table->line};
    if (layout.row_labels)
        DDS_TRY(find_sender(reader, layout, has_row, &edge.from));
    for (; (size_t)edge.to < layout.rows; edge.to++) {
        const dds_cell_t *cell = &cells[edge.to];
        if (cell->length == 0)
            continue;
        if (!(dds_table_number(table, cell, &edge.weight) && isfinite(edge.weight)) &&
            !dds_parse_truth(cell, &edge.weight))
            return dds_row_fail(reader,
                                "entry %d of this row is %s: write a weight, or 0 for no edge",
                                edge.to + 1, DDS_QUOTE(cell->text));
        if (edge.weight != 0)
            DDS_TRY(dds_reader_edge(reader, edge));
    }
    return DDS_OK;
}

dds_status_t dds_read_adjacency(dds_graph_reader_t *reader, dds_layout_t layout)
{
    bool *has_row = DDS_NEW(&reader->scratch, bool, layout.rows);
    if (layout.header)
        DDS_TRY(read_labels(reader, layout));
    else if (!layout.row_labels)
        DDS_TRY(dds_reader_number_nodes(reader, 1, (double)layout.rows));
    for (int32_t row = 0; dds_table_next(&reader->table); row++)
        DDS_TRY(read_row(reader, layout, has_row, row));
    return DDS_OK;
}
