/* Pajek: sections that each begin with a line such as "*Arcs". Vertices go by their numbers, and
 * are named by their labels if each has its own. */
#include "common/number.h"
#include "coordinator/topology/formats/reader.h"

/* A project file may also hold partitions and the like, each with a *Vertices of its own. */
typedef enum { NONE, VERTICES, PAIRS, LISTS, MATRIX, OTHER } section_t;

typedef struct {
    dds_graph_reader_t *reader;
    section_t section;
    bool two_way;
    double size;              /* as *Vertices gives it, or 0 before that */
    size_t heading_line, row; /* of this section */
} pajek_t;

static dds_status_t close_section(pajek_t *self)
{
    if (self->section == MATRIX && (double)self->row != self->size)
        return dds_reader_fail(self->reader, self->heading_line,
                               "this matrix has %zu rows for %.0f vertices", self->row, self->size);
    return dds_reader_number_nodes(self->reader, self->heading_line, self->size);
}

static dds_status_t open_section(pajek_t *self)
{
    const dds_table_t *table = &self->reader->table;
    const dds_cell_t heading = table->cells[0];
    DDS_TRY(close_section(self));
    self->heading_line = table->line;
    self->row = 0;
    self->two_way = DDS_IS(heading, "*edges *edgeslist");
    if (DDS_IS(heading, "*network *description")) {
        self->section = NONE;
    } else if (self->section == OTHER ||
               DDS_IS(heading, "*partition *vector *permutation *cluster *hierarchy")) {
        self->section = OTHER;
    } else if (DDS_IS(heading, "*vertices")) {
        self->section = VERTICES;
        if (self->size > 0)
            return dds_row_fail(self->reader, DDS_SECOND_GRAPH);
        if (table->count < 2 || !dds_table_number(table, &table->cells[1], &self->size) ||
            !(self->size >= 0) || self->size != floor(self->size))
            return dds_row_fail(self->reader, "the number of vertices belongs after *Vertices");
    } else if (DDS_IS(heading, "*arcs *edges *arcslist *edgeslist *matrix")) {
        self->section = DDS_IS(heading, "*matrix")        ? MATRIX
                        : DDS_IS(heading, "*arcs *edges") ? PAIRS
                                                          : LISTS;
    } else {
        return dds_row_fail(self->reader,
                            "the section %s is not known: write *Arcs for one-way edges, or "
                            "*Edges for two-way ones",
                            DDS_QUOTE(heading.text));
    }
    return DDS_OK;
}

static dds_status_t add_edge(pajek_t *self, dds_token_t from, dds_token_t to, double weight)
{
    dds_edge_t edge = {.weight = weight, .line = from.line, .two_way = self->two_way};
    DDS_TRY(dds_reader_declared(self->reader, from, &edge.from));
    DDS_TRY(dds_reader_declared(self->reader, to, &edge.to));
    return dds_reader_edge(self->reader, edge);
}

/* Attributes for drawing, such as "c Blue", may follow the weight or stand in its place. */
static dds_status_t read_pair(pajek_t *self, size_t count)
{
    const dds_table_t *table = &self->reader->table;
    double weight = 1;
    if (count < 2)
        return dds_row_fail(self->reader, "an edge needs two vertices, such as '1 2'");
    if (count > 2 && !DDS_IS(table->cells[2], "c l p w s a") &&
        !(dds_table_number(table, &table->cells[2], &weight) && isfinite(weight)))
        DDS_TRY(dds_reader_weight(self->reader, DDS_CELL(table, 2), &weight));
    return add_edge(self, DDS_CELL(table, 0), DDS_CELL(table, 1), weight);
}

static dds_status_t read_matrix_row(pajek_t *self, size_t count)
{
    const size_t line = self->reader->table.line;
    if ((double)count != self->size)
        return dds_row_fail(self->reader, "this row has %zu entries for %.0f vertices", count,
                            self->size);
    char from[DDS_NUMBER_BYTES], to[DDS_NUMBER_BYTES];
    dds_format_integer(from, (int64_t)++self->row);
    for (size_t i = 0; i < count; i++) {
        double weight;
        DDS_TRY(dds_row_number(self->reader, i, &weight));
        dds_format_integer(to, (int64_t)i + 1);
        if (weight != 0)
            DDS_TRY(add_edge(self, DDS_TOKEN(from, line), DDS_TOKEN(to, line), weight));
    }
    return DDS_OK;
}

static dds_status_t read_row(pajek_t *self)
{
    const dds_table_t *table = &self->reader->table;
    const size_t count = dds_uncommented(table);
    if (table->cells[0].text[0] == '*')
        return open_section(self);
    switch (self->section) {
    case NONE:
        return dds_row_fail(self->reader,
                            "this lies in no section of the Pajek file: begin a comment with %%");
    case VERTICES:
        if (self->reader->file->nodes.count >= self->size)
            return dds_row_fail(self->reader,
                                "line %zu promises %.0f vertices, and here is one more: is "
                                "*Arcs or *Edges missing?",
                                self->heading_line, self->size);
        return dds_reader_declare(self->reader, DDS_CELL(table, 0), DDS_CELL(table, count > 1));
    case PAIRS:
        return read_pair(self, count);
    case MATRIX:
        return read_matrix_row(self, count);
    default:
        for (size_t i = 1; self->section == LISTS && i < count; i++)
            DDS_TRY(add_edge(self, DDS_CELL(table, 0), DDS_CELL(table, i), 1));
        return DDS_OK;
    }
}

dds_status_t dds_read_pajek(dds_graph_reader_t *reader)
{
    pajek_t self = {.reader = reader};
    dds_table_open(&reader->table, reader->text, ' ');
    while (dds_table_next(&reader->table))
        DDS_TRY(read_row(&self));
    DDS_TRY(close_section(&self));

    /* Here the labels come first, and the numbers are the second names. */
    const dds_names_t numbers = reader->file->nodes;
    if (reader->labels.count == numbers.count) {
        reader->file->nodes = reader->labels;
        reader->labels = numbers;
    }
    return DDS_OK;
}
