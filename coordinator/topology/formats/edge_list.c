/* An edge list as a table. */
#include "coordinator/files/writer.h"
#include "coordinator/topology/formats/layouts.h"

enum { FROM, TO, WEIGHT, TYPE, ROLES };

/* Headings, with only their letters and digits. */
static const char *const headings[ROLES] = {
    [FROM] = "source from src sender origin tail sourceid sourcenode fromid fromnode fromnodeid "
             "node1 id1 parent upstream frombus fbus",
    [TO] = "target to dst dest receiver destination head targetid targetnode toid tonode tonodeid "
           "node2 id2 child downstream tobus tbus",
    [WEIGHT] = "weight weights edgeweight w",
    [TYPE] = "type",
};

static const size_t absent = SIZE_MAX;

typedef struct {
    dds_graph_reader_t *reader;
    size_t columns[ROLES];
    size_t width; /* no row may fill more */
    bool headed, warned;
} list_t;

static bool is_headed(const dds_cell_t *cell, const char *words)
{
    char word[32];
    size_t length = 0;
    for (size_t i = 0; i < cell->length && length < sizeof word; i++)
        if (strchr(DDS_LETTERS DDS_DIGITS, cell->text[i]))
            word[length++] = cell->text[i];
    return dds_word_is(word, length, words);
}

static size_t find_column(const dds_cell_t *cells, size_t count, int role)
{
    for (size_t i = 0; i < count; i++)
        if (is_headed(&cells[i], headings[role]))
            return i;
    return absent;
}

bool dds_names_edge_columns(const dds_cell_t *cells, size_t count, bool reordered)
{
    const size_t from = find_column(cells, count, FROM), to = find_column(cells, count, TO);
    return from != absent && to != absent && !(reordered && from == 0 && to == 1);
}

static void read_header(list_t *self)
{
    const dds_table_t *table = &self->reader->table;
    self->width = table->count;
    for (int role = 0; role < ROLES; role++)
        self->columns[role] = find_column(table->cells, table->count, role);
    if (!dds_names_edge_columns(table->cells, table->count, false)) {
        self->columns[FROM] = 0;
        self->columns[TO] = 1;
        dds_row_warn(self->reader, "this row is taken for a header, with edges from %s to %s",
                     DDS_QUOTE(table->cells[0].text), DDS_QUOTE(table->cells[1].text));
    }
    if (self->columns[WEIGHT] != absent || self->reader->unweighted)
        return;
    for (size_t i = 0; i < table->count; i++)
        if (i != self->columns[FROM] && i != self->columns[TO] && table->cells[i].length > 0 &&
            !is_headed(&table->cells[i], "id index key label type"))
            dds_row_warn(self->reader,
                         "the column %s is not used; name it 'weight' if it holds the weights",
                         DDS_QUOTE(table->cells[i].text));
}

/* networkx ends a row with a Python dictionary, such as {'weight': 2.5, 'color': 'red'}. */
static dds_status_t read_attributes(list_t *self, double *weight)
{
    const dds_table_t *table = &self->reader->table;
    dds_writer_t joined = {0};
    for (size_t i = 2; i < table->count; i++)
        dds_write_format(&joined, "%s ", table->cells[i].text);
    char *text = dds_writer_take(&joined);

    dds_status_t status = DDS_OK;
    const char *key = strstr(text, "'weight':");
    key = key ? key : strstr(text, "\"weight\":");
    if (!strchr(text, '}')) {
        status = dds_row_fail(self->reader, "the '{' on this line has no '}'");
    } else if (key) {
        const char *value = key + strlen("'weight':");
        value += strspn(value, " '\"");
        if (strncmp(value, "np.", 3) == 0 && strchr(value, '('))
            value = strchr(value, '(') + 1;
        const dds_token_t number = {value, strcspn(value, " ,)}'\""), table->line};
        status = dds_reader_weight(self->reader, number, weight);
    }
    dds_free(text);
    return status;
}

/* A word where the weight belongs is most often the rest of a name, as in "Hub North Gate". */
static dds_status_t doubt_word(list_t *self, const char *word)
{
    static const char remedy[] =
        "put a name that holds a blank or a delimiter in double quotes, or "
        "name the columns in a header such as 'source target label'";
    if (!self->reader->unweighted)
        return dds_row_fail(self->reader, "the weight %s is not a number: %s", DDS_QUOTE(word),
                            remedy);
    if (!self->warned)
        dds_row_warn(self->reader, "%s is no number, and is dropped like a weight: %s",
                     DDS_QUOTE(word), remedy);
    self->warned = true;
    return DDS_OK;
}

static dds_status_t read_weight(list_t *self, size_t filled, double *weight)
{
    const dds_table_t *table = &self->reader->table;
    if (filled > 2 && table->cells[2].text[0] == '{' && self->columns[WEIGHT] == 2)
        return read_attributes(self, weight);
    if (filled > self->width)
        return dds_row_fail(self->reader,
                            "this row has %zu cells, and an edge has %zu at most here: put a "
                            "name that holds a blank or a delimiter in double quotes",
                            filled, self->width);
    const size_t column = self->columns[WEIGHT];
    if (column >= filled || table->cells[column].length == 0)
        return DDS_OK;
    double value;
    const bool numeric = dds_table_number(table, &table->cells[column], &value);
    if (!numeric && (table->delimiter == ' ' || !self->headed) &&
        !dds_comma_may_group(&table->cells[column]))
        return doubt_word(self, table->cells[column].text);
    if (!numeric || !isfinite(value))
        return dds_reader_weight(self->reader, DDS_CELL(table, column), weight);
    *weight = value;
    return DDS_OK;
}

/* NumPy's savetxt and MATLAB's save -ascii write the id 7 as 7.0000000e+00, or with "%f"
 * as 7.000000. */
static dds_status_t read_node(list_t *self, int role, int32_t *node)
{
    dds_token_t name = DDS_CELL(&self->reader->table, self->columns[role]);
    char whole[DDS_NUMBER_BYTES];
    double id;
    const char *point = strchr(name.text, '.');
    if (point && strspn(point + 1, DDS_DIGITS) >= 6 &&
        dds_parse_number(name.text, name.length, '.', &id) && id == floor(id) && !signbit(id) &&
        id < 1e15)
        name = (dds_token_t){whole, dds_format_integer(whole, (int64_t)id), name.line};
    return dds_reader_node(self->reader, name, node);
}

static dds_status_t read_edge(list_t *self)
{
    const dds_table_t *table = &self->reader->table;
    const size_t filled = dds_filled(table->cells, dds_uncommented(table));
    if (self->columns[FROM] >= filled || self->columns[TO] >= filled)
        return dds_row_fail(self->reader,
                            "an edge needs two nodes, such as 'a b' or 'a,b', and this row "
                            "lacks one");
    if (DDS_IS(table->cells[self->columns[TO]], "-> -- <-> <-"))
        return dds_row_fail(self->reader,
                            "an edge list has no arrows: write 'a b', or put the edges inside "
                            "'digraph { ... }' to make it DOT");

    dds_edge_t edge = {.weight = 1, .line = table->line};
    if (self->columns[TYPE] < filled)
        edge.two_way = is_headed(&table->cells[self->columns[TYPE]], "undirected");
    DDS_TRY(read_weight(self, filled, &edge.weight));
    DDS_TRY(read_node(self, FROM, &edge.from));
    DDS_TRY(read_node(self, TO, &edge.to));
    return dds_reader_edge(self->reader, edge);
}

/* Without a header, the first row says whether edges carry more than a weight, such as a time. */
static void allow_extra_columns(list_t *self)
{
    const dds_table_t *table = &self->reader->table;
    const size_t filled = dds_filled(table->cells, dds_uncommented(table));
    double weight;
    if (filled <= self->width || !dds_table_number(table, &table->cells[2], &weight))
        return;
    self->width = filled;
    dds_row_warn(self->reader, "the columns after the third are not used");
}

/* pandas heads columns that have no names with their numbers, which also make a sound edge. */
static void doubt_column_numbers(const list_t *self)
{
    const dds_table_t *table = &self->reader->table;
    if (table->delimiter == ',' && table->count > 1 && DDS_IS(table->cells[0], "0") &&
        DDS_IS(table->cells[1], "1") && (table->count == 2 || DDS_IS(table->cells[2], "2")))
        dds_row_warn(self->reader,
                     "this row is read as an edge from 0 to 1. If it is pandas' header, replace it "
                     "by 'source,target'; if not, put that line above it");
}

dds_status_t dds_read_edge_list(dds_graph_reader_t *reader, bool header)
{
    dds_table_t *table = &reader->table;
    list_t self = {.reader = reader, .columns = {0, 1, 2, absent}, .width = 3};
    self.headed = header && dds_table_next(table);
    if (self.headed)
        read_header(&self);
    table->keep_comments = false;
    for (bool first = !header; dds_table_next(table); first = false) {
        if (first) {
            allow_extra_columns(&self);
            doubt_column_numbers(&self);
        }
        DDS_TRY(read_edge(&self));
    }
    return DDS_OK;
}
