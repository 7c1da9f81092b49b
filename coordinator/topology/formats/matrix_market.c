/* MatrixMarket, in coordinate or array form. Nodes are named from 1, and the row sends. */
#include "coordinator/topology/formats/reader.h"

typedef struct {
    dds_graph_reader_t *reader;
    bool coordinate, mirrored, skew;
    size_t values; /* on each entry's line: 0 for a pattern, 2 for a complex number */
    int32_t size;
    double promised;
    int32_t row, column; /* of an array's next entry */
} market_t;

static bool cell_is(const market_t *self, size_t index, const char *words)
{
    return index < self->reader->table.count && DDS_IS(self->reader->table.cells[index], words);
}

static dds_status_t read_banner(market_t *self)
{
    dds_table_t *table = &self->reader->table;
    table->keep_comments = true;
    if (!dds_table_next(table) || !cell_is(self, 0, "matrixmarket") ||
        !cell_is(self, 1, "matrix") || !cell_is(self, 2, "coordinate array") ||
        !cell_is(self, 3, "real double integer pattern complex") ||
        !cell_is(self, 4, "general symmetric skew-symmetric hermitian"))
        return dds_reader_fail(self->reader, 1,
                               "a MatrixMarket file begins with a line such as '%%%%MatrixMarket "
                               "matrix coordinate real general'");
    table->keep_comments = false;
    self->coordinate = cell_is(self, 2, "coordinate");
    self->values =
        cell_is(self, 3, "complex") ? 2 : !(self->coordinate && cell_is(self, 3, "pattern"));
    self->mirrored = !cell_is(self, 4, "general");
    self->skew = cell_is(self, 4, "skew-symmetric");
    if (self->values == 2 && !self->reader->unweighted)
        return dds_row_fail(self->reader,
                            "complex numbers are no weights: ignore them with 'unweighted: "
                            "true' under topology");
    return DDS_OK;
}

static bool whole_cell(const market_t *self, size_t index, double least, double most, double *value)
{
    const dds_cell_t *cell = &self->reader->table.cells[index];
    return dds_parse_number(cell->text, cell->length, '.', value) && *value >= least &&
           *value <= most && *value == floor(*value);
}

static dds_status_t read_size(market_t *self)
{
    dds_table_t *table = &self->reader->table;
    double rows, columns;
    if (!dds_table_next(table) || table->count != 2U + self->coordinate ||
        !whole_cell(self, 0, 0, 1e18, &rows) || !whole_cell(self, 1, 0, 1e18, &columns) ||
        (self->coordinate && !whole_cell(self, 2, 0, 1e18, &self->promised)))
        return dds_row_fail(self->reader, "the matrix's size belongs here: %s",
                            self->coordinate ? "rows, columns and entries" : "rows and columns");
    if (rows != columns)
        return dds_row_fail(self->reader, "the matrix is %.0f x %.0f, and a graph's must be square",
                            rows, columns);
    DDS_TRY(dds_reader_number_nodes(self->reader, table->line, rows));
    self->size = (int32_t)rows;
    self->row = self->skew;
    if (!self->coordinate)
        self->promised =
            self->mirrored ? rows * (self->skew ? rows - 1 : rows + 1) / 2 : rows * rows;
    return DDS_OK;
}

static dds_status_t read_place(market_t *self, dds_edge_t *edge)
{
    /* An array runs down each column, from the diagonal where it is mirrored. */
    if (!self->coordinate) {
        edge->from = self->row++;
        edge->to = self->column;
        if (self->row == self->size) {
            self->column++;
            self->row = self->mirrored ? self->column + self->skew : 0;
        }
        return DDS_OK;
    }
    double index[2];
    for (size_t i = 0; i < 2; i++)
        if (!whole_cell(self, i, 1, self->size, &index[i]))
            return dds_row_fail(self->reader, "the index %s must be a whole number from 1 to %d",
                                DDS_QUOTE(self->reader->table.cells[i].text), self->size);
    edge->from = (int32_t)index[0] - 1;
    edge->to = (int32_t)index[1] - 1;
    return DDS_OK;
}

static dds_status_t read_entry(market_t *self)
{
    const dds_table_t *table = &self->reader->table;
    const size_t indices = self->coordinate ? 2 : 0;
    if (table->count != indices + self->values)
        return dds_row_fail(self->reader,
                            "this entry has %zu numbers, and the first line calls for %zu",
                            table->count, indices + self->values);
    dds_edge_t edge = {.weight = 1, .line = table->line};
    DDS_TRY(read_place(self, &edge));

    bool zero = true;
    for (size_t i = table->count; i-- > indices;) {
        DDS_TRY(dds_row_number(self->reader, i, &edge.weight));
        zero &= edge.weight == 0;
    }
    if (zero && !self->coordinate)
        return DDS_OK;
    DDS_TRY(dds_reader_edge(self->reader, edge));
    if (!self->mirrored || edge.from == edge.to)
        return DDS_OK;
    return dds_reader_edge(self->reader,
                           (dds_edge_t){.from = edge.to,
                                        .to = edge.from,
                                        .weight = self->skew ? -edge.weight : edge.weight,
                                        .line = edge.line});
}

dds_status_t dds_read_matrix_market(dds_graph_reader_t *reader)
{
    market_t self = {.reader = reader};
    dds_table_open(&reader->table, reader->text, ' ');
    DDS_TRY(read_banner(&self));
    DDS_TRY(read_size(&self));
    const size_t size_line = reader->table.line;
    size_t count = 0;
    while (dds_table_next(&reader->table)) {
        if ((double)++count > self.promised)
            return dds_row_fail(reader, "line %zu promises %.0f entries, and here is one more",
                                size_line, self.promised);
        DDS_TRY(read_entry(&self));
    }
    if ((double)count < self.promised)
        return dds_reader_fail(reader, size_line,
                               "this line promises %.0f entries, and %zu follow: is the file cut "
                               "short?",
                               self.promised, count);
    return DDS_OK;
}
