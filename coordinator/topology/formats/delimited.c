/* Finds the layout of a table from its first rows and its height. */
#include "coordinator/topology/formats/layouts.h"

enum { SAMPLED = 16, MOST_TITLES = 5, WIDEST_EDGE = 3 };

typedef struct {
    const dds_cell_t *cells;
    size_t count, filled;
} row_t;

/* The first `count` of `height` rows, the longest of which fills `width` cells. */
typedef struct {
    const row_t *rows;
    size_t count, height, width;
} sample_t;

static sample_t rows_from(const row_t *rows, size_t count, size_t height)
{
    sample_t sample = {rows, count, height, 0};
    for (size_t i = 0; i < count; i++)
        sample.width = rows[i].filled > sample.width ? rows[i].filled : sample.width;
    return sample;
}

static sample_t below_first(sample_t sample)
{
    return rows_from(sample.rows + 1, sample.count - 1, sample.height - 1);
}

static dds_status_t take_sample(dds_graph_reader_t *reader, char delimiter, sample_t *sample)
{
    row_t *rows = DDS_NEW(&reader->scratch, row_t, SAMPLED);
    size_t height = 0;
    dds_table_t table;
    for (dds_table_open(&table, reader->text, delimiter); dds_table_next(&table); height++) {
        if (height >= SAMPLED)
            continue;
        const size_t count = dds_uncommented(&table);
        dds_cell_t *cells = dds_arena_copy(&reader->scratch, table.cells, count, sizeof *cells);
        for (size_t i = 0; i < count; i++)
            cells[i].text = dds_arena_text(&reader->scratch, cells[i].text, cells[i].length);
        rows[height] = (row_t){cells, count, dds_filled(cells, count)};
    }
    *sample = rows_from(rows, height < SAMPLED ? height : SAMPLED, height);
    return dds_table_close(&table, reader->error);
}

/* A cell's number: 0 where it is empty or missing, and NaN where it is text. */
static double number_at(const row_t *row, size_t column)
{
    double value = 0;
    if (column >= row->filled || row->cells[column].length == 0)
        return 0;
    const dds_cell_t *cell = &row->cells[column];
    return dds_parse_number(cell->text, cell->length, '.', &value) ||
                   dds_parse_number(cell->text, cell->length, ',', &value) ||
                   dds_parse_truth(cell, &value)
               ? value
               : NAN;
}

static bool is_text(const row_t *row, size_t column)
{
    return isnan(number_at(row, column));
}

/* Whether the columns from `first` up to `end` hold no text. */
static bool is_numeric(sample_t sample, size_t first, size_t end)
{
    for (size_t i = 0; i < sample.count; i++)
        for (size_t column = first; column < end && column < sample.rows[i].filled; column++)
            if (is_text(&sample.rows[i], column))
                return false;
    return true;
}

/* Whether the columns from `first` on are a square of numbers. */
static bool is_square(sample_t sample, size_t first)
{
    return sample.count > 0 && sample.width <= first + sample.height &&
           sample.rows[0].count >= first + sample.height && is_numeric(sample, first, SIZE_MAX);
}

static bool has_zero_diagonal(sample_t sample, size_t first)
{
    for (size_t i = 0; i < sample.count; i++)
        if (number_at(&sample.rows[i], first + i) != 0)
            return false;
    return true;
}

/* Whether rows of numbers, read as edges, have whole ids, no self-loop and no zero weight. */
static bool makes_sound_edges(sample_t sample)
{
    for (size_t i = 0; i < sample.count; i++) {
        const row_t *row = &sample.rows[i];
        const double from = number_at(row, 0), to = number_at(row, 1);
        if (from == to || from != floor(from) || to != floor(to) || row->filled < 2 ||
            (row->filled > 2 && number_at(row, 2) == 0))
            return false;
    }
    return true;
}

static bool labels_a_column(const row_t *header, size_t first, const row_t *row)
{
    for (size_t column = first; column < header->filled && row->cells[0].length > 0; column++)
        if (strcmp(header->cells[column].text, row->cells[0].text) == 0)
            return true;
    return false;
}

/* Whether the first row holds the labels of a matrix's columns; if so, fills in the layout. */
static bool find_column_labels(sample_t sample, dds_layout_t *layout)
{
    const row_t *header = &sample.rows[0];
    const sample_t body = below_first(sample);
    if (body.count == 0)
        return false;
    const bool wide = header->filled > WIDEST_EDGE, blank = header->cells[0].length == 0;
    const bool words = !is_numeric(rows_from(header, 1, 1), 0, SIZE_MAX);

    if (blank ? words || labels_a_column(header, 1, body.rows)
              : is_text(header, 0) && labels_a_column(header, 1, body.rows) &&
                    is_numeric(body, 1, SIZE_MAX) &&
                    (wide || (body.height == 2 && header->filled == 3)))
        layout->row_labels = layout->corner = true;
    else if (header->filled == body.height && is_square(body, 1) &&
             labels_a_column(header, 0, body.rows) && (words || wide))
        layout->row_labels = true;
    else if (header->filled != body.height || !is_square(body, 0) ||
             !((wide && words) || has_zero_diagonal(body, 0)))
        return false;
    return layout->matrix = layout->header = true;
}

/* A square of two or three rows could be either. It is what it makes more sense as. */
static bool small_square_is_matrix(dds_graph_reader_t *reader, sample_t sample)
{
    const bool as_matrix = has_zero_diagonal(sample, 0), as_edges = makes_sound_edges(sample);
    if (as_matrix != as_edges)
        return as_matrix;
    const bool matrix = dds_word_is(reader->extension, strlen(reader->extension), "csv tsv adj");
    dds_reader_warn(reader, 0,
                    "this could be an edge list or an adjacency matrix, and is read as the %s: a "
                    "header 'source,target' or labels on the rows and columns would settle it",
                    matrix ? "matrix" : "edge list");
    return matrix;
}

/* A matrix that is ragged or not square must be refused as such, not pass for a list of edges. Wide
 * rows of numbers are one unless they are edges with a time; narrow ones if they are zeros and ones
 * that make no sense as edges. */
static bool is_faulty_matrix(sample_t sample)
{
    const row_t *first = &sample.rows[0];
    if (first->filled > WIDEST_EDGE && first->filled == sample.height &&
        is_numeric(below_first(sample), 0, SIZE_MAX))
        return true;
    if (first->filled < WIDEST_EDGE || !is_numeric(rows_from(first, 1, 1), 0, SIZE_MAX))
        return false;
    if (first->filled > WIDEST_EDGE)
        return sample.width > WIDEST_EDGE + 1 ||
               (sample.height < SAMPLED && !makes_sound_edges(sample));
    for (size_t i = 0; i < sample.count; i++)
        if (number_at(&sample.rows[i], 0) > 1 || number_at(&sample.rows[i], 1) > 1)
            return false;
    return sample.height > 1 && is_numeric(sample, 0, 2) && !makes_sound_edges(sample);
}

static bool find_matrix(dds_graph_reader_t *reader, sample_t sample, dds_layout_t *layout)
{
    const bool square = is_square(sample, 0);
    if ((!square || sample.rows[0].cells[0].length == 0) && find_column_labels(sample, layout))
        return true;
    if (square)
        return sample.height > WIDEST_EDGE || small_square_is_matrix(reader, sample);
    if (is_text(sample.rows, 0) && is_square(sample, 1) && sample.height > 1 &&
        (sample.width > WIDEST_EDGE || has_zero_diagonal(sample, 1)))
        return layout->row_labels = true;

    return is_faulty_matrix(sample);
}

/* Whether two names are the same up to their first digits, like "f1" and "f12". */
static bool are_alike(const char *a, const char *b)
{
    const size_t stem = strcspn(a, DDS_DIGITS);
    return stem == strcspn(b, DDS_DIGITS) && memcmp(a, b, stem) == 0;
}

/* Whether the first two cells of `row` are no agents, and like none on any other row. As an edge,
 * they would be two followers that nothing can reach. More than two words between blanks may be
 * names with blanks. */
static bool stands_alone(const dds_graph_reader_t *reader, char delimiter, const row_t *row)
{
    const dds_cell_t *names = row->cells;
    size_t rows = 0;
    dds_table_t table;
    for (dds_table_open(&table, reader->text, delimiter); rows < 2 && dds_table_next(&table);) {
        bool alike = false;
        for (size_t k = 0; k < 4 && table.count > 1; k++)
            alike |= are_alike(names[k / 2].text, table.cells[k % 2].text);
        rows += alike;
    }
    (void)dds_table_close(&table, reader->error);
    return rows < 2 && (row->filled == 2 || table.delimiter != ' ') &&
           dds_names_find(reader->agents, names[0].text, names[0].length) < 0 &&
           dds_names_find(reader->agents, names[1].text, names[1].length) < 0;
}

/* A header in words that are not known: text above numbers, or words that stand alone. */
static bool has_unknown_header(const dds_graph_reader_t *reader, char delimiter, sample_t sample)
{
    const row_t *first = &sample.rows[0];
    const sample_t body = below_first(sample);
    const bool wide = first->filled > 2;
    if (body.count == 0 || !is_text(first, 0) || !is_text(first, 1) ||
        (wide && (!is_text(first, 2) || first->cells[2].text[0] == '{')))
        return false;
    return (wide && body.width > 2 && is_numeric(body, 2, 3)) ||
           ((wide || body.count > 1) && is_numeric(body, 0, 2)) ||
           stands_alone(reader, delimiter, first);
}

static dds_layout_t find_layout(dds_graph_reader_t *reader, char delimiter, sample_t sample)
{
    for (size_t i = 0; i <= MOST_TITLES && i < sample.count; i++) {
        const row_t *row = &sample.rows[i];
        if (dds_names_edge_columns(row->cells, row->filled, false))
            return (dds_layout_t){.titles = i, .header = true};
        if (row->filled == sample.rows[sample.count - 1].filled)
            break; /* it is shaped like the data, so no title */
    }

    dds_layout_t layout = {0};
    for (; layout.titles < MOST_TITLES && sample.count > 1 && sample.rows[0].filled == 1 &&
           is_text(sample.rows, 0);
         layout.titles++)
        sample = below_first(sample);

    const bool listed =
        dds_word_is(reader->extension, strlen(reader->extension), "edgelist edges edge el ncol");
    layout.matrix = !listed && find_matrix(reader, sample, &layout);
    if (!layout.matrix)
        layout.header = has_unknown_header(reader, delimiter, sample);
    if (!layout.matrix && !layout.header)
        layout.titles = 0; /* a lone word among edges is a fault */
    layout.rows = sample.height - layout.header;
    return layout;
}

/* The commas of networkx's "a b {...}" and of "a b 0,5" delimit nothing. 0 leaves the choice open.
 */
static char known_delimiter(const char *at)
{
    for (at += strspn(at, " \t\n"); *at == '#' || *at == '%'; at += strspn(at, " \t\n"))
        at = strchrnul(at, '\n');
    const char *brace = at + strcspn(at, "{\n");
    if (*brace == '{' && brace > at && strchr(" \t,;", brace[-1]) && strchr("'\"}", brace[1]))
        return brace[-1];
    for (int word = 0; word < 2; word++) {
        at += strcspn(at, " ,;\t\n");
        if (*at != ' ')
            return 0;
        at += strspn(at, " ");
    }
    double weight;
    return dds_parse_number(at, strcspn(at, "\n"), ',', &weight) ? ' ' : 0;
}

/* NumPy's savetxt writes its header as a comment. Returns the number of comment lines up to and
 * with such a header, or 0 where there is none that changes the order of the columns. */
static size_t find_commented_header(const dds_graph_reader_t *reader, char delimiter, size_t width)
{
    size_t lines = 0;
    bool found = false;
    dds_table_t table;
    dds_table_open(&table, reader->text, delimiter);
    for (table.keep_comments = true; dds_table_next(&table) && table.comment; lines++)
        found = dds_filled(table.cells, table.count) == width &&
                dds_names_edge_columns(table.cells, width, true);
    (void)dds_table_close(&table, reader->error); /* a fault is met again later */
    return found ? lines : 0;
}

dds_status_t dds_read_delimited(dds_graph_reader_t *reader)
{
    const char delimiter = known_delimiter(reader->text->bytes);
    sample_t sample;
    DDS_TRY(take_sample(reader, delimiter, &sample));
    if (sample.count == 0)
        return DDS_OK;
    const row_t *first = sample.rows;
    const size_t comments = dds_names_edge_columns(first->cells, first->filled, false)
                                ? 0
                                : find_commented_header(reader, delimiter, first->filled);
    const dds_layout_t layout = comments > 0
                                    ? (dds_layout_t){.titles = comments - 1, .header = true}
                                    : find_layout(reader, delimiter, sample);

    dds_table_open(&reader->table, reader->text, delimiter);
    reader->table.keep_comments = comments > 0;
    for (size_t i = 0; i < layout.titles; i++)
        dds_table_next(&reader->table);
    if (layout.titles > 0 && comments == 0)
        dds_row_warn(reader, "the text up to here is taken for a title");
    return layout.matrix ? dds_read_adjacency(reader, layout)
                         : dds_read_edge_list(reader, layout.header);
}
