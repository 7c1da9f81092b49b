#include "coordinator/topology/formats/adjacency.h"

typedef struct {
    dds_graph_reader_t *reader;
    dds_table_t *table;
    dds_layout_t layout;
    size_t size;
    bool *has_row;
} adjacency_t;

static dds_status_t read_labels(adjacency_t *self)
{
    dds_table_t *table = self->table;
    dds_table_next(table);
    const size_t filled = dds_filled(table->cells, dds_uncommented(table));
    for (size_t i = self->layout.corner; i < filled; i++)
        DDS_TRY(dds_reader_declare(self->reader, DDS_CELL(table, i), (dds_token_t){0}));
    self->size = (size_t)self->reader->file->nodes.count;
    if (self->size != self->layout.rows)
        return dds_reader_fail(self->reader, table->line,
                               "an adjacency matrix must be square, and this has %zu labelled "
                               "columns and %zu rows",
                               self->size, self->layout.rows);
    return DDS_OK;
}

/* Labelled rows may come in another order than labelled columns. */
static dds_status_t find_sender(adjacency_t *self, int32_t row, int32_t *sender)
{
    const dds_cell_t *label = &self->table->cells[0];
    const size_t line = self->table->line;
    *sender = row;
    if (!self->layout.row_labels)
        return DDS_OK;
    if (!self->layout.header)
        return dds_reader_declare(self->reader, DDS_CELL(self->table, 0), (dds_token_t){0});
    *sender = dds_names_find(&self->reader->file->nodes, label->text, label->length);
    if (*sender < 0 || self->has_row[*sender])
        return dds_reader_fail(
            self->reader, line, "the label %s %s: rows and columns must have the same labels",
            DDS_QUOTE(label->text), *sender < 0 ? "is on no column" : "is repeated");
    self->has_row[*sender] = true;
    return DDS_OK;
}

static dds_status_t read_row(adjacency_t *self, int32_t row)
{
    const dds_table_t *table = self->table;
    const dds_cell_t *cells = table->cells + self->layout.row_labels;
    const size_t count = dds_uncommented(table) - self->layout.row_labels;
    if (count < self->size || dds_filled(cells, count) > self->size)
        return dds_reader_fail(self->reader, table->line,
                               "an adjacency matrix must be square, and this one has %zu rows but "
                               "%zu entries in this row; if it is an edge list, give it the header "
                               "'source,target'",
                               self->size, count);
    dds_edge_t edge = {.line = table->line};
    DDS_TRY(find_sender(self, row, &edge.from));
    for (; (size_t)edge.to < self->size; edge.to++) {
        const dds_cell_t *cell = &cells[edge.to];
        if (cell->length == 0)
            continue;
        if (!(dds_table_number(table, cell, &edge.weight) && isfinite(edge.weight)) &&
            !dds_parse_truth(cell, &edge.weight))
            return dds_reader_fail(self->reader, table->line,
                                   "entry %d of this row is %s: write a weight, or 0 for no edge",
                                   edge.to + 1, DDS_QUOTE(cell->text));
        if (edge.weight != 0)
            DDS_TRY(dds_reader_edge(self->reader, edge));
    }
    return DDS_OK;
}

dds_status_t dds_read_adjacency(dds_graph_reader_t *reader, dds_table_t *table, dds_layout_t layout)
{
    adjacency_t self = {.reader = reader, .table = table, .layout = layout, .size = layout.rows};
    self.has_row = DDS_NEW(&reader->scratch, bool, layout.rows);
    if (layout.header)
        DDS_TRY(read_labels(&self));
    else if (!layout.row_labels)
        DDS_TRY(dds_reader_number_nodes(reader, 1, (double)layout.rows));
    for (int32_t row = 0; dds_table_next(table); row++)
        DDS_TRY(read_row(&self, row));
    return DDS_OK;
}
