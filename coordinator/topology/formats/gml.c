/* GML: nested lists of keys and values. Edges and the `directed` key may come before the nodes or
 * after them, so there are two passes: one for the direction and the nodes, and one for edges. */
#include "coordinator/topology/formats/reader.h"

typedef enum { END, WORD, STRING, OPEN, CLOSE } token_kind_t;

typedef struct {
    dds_graph_reader_t *reader;
    const char *at;
    size_t line;
    token_kind_t kind;      /* of the last token */
    dds_token_t key, value; /* the last pair; the key's text is NULL at the end of a list */
    bool edge_pass, directed;
} gml_t;

static void pass(gml_t *self, size_t length)
{
    for (; length > 0; length--)
        self->line += *self->at++ == '\n';
}

static dds_status_t next_token(gml_t *self, dds_token_t *token)
{
    for (pass(self, strspn(self->at, " \t\n")); *self->at == '#';
         pass(self, strspn(self->at, " \t\n")))
        self->at = strchrnul(self->at, '\n');

    const char *at = self->at;
    self->kind = *at == '"' ? STRING : *at == '[' ? OPEN : *at == ']' ? CLOSE : *at ? WORD : END;
    *token = (dds_token_t){at, self->kind >= OPEN ? 1 : strcspn(at, " \t\n[]\""), self->line};
    if (self->kind == STRING) {
        *token = (dds_token_t){at + 1, strcspn(at + 1, "\""), self->line};
        if (at[1 + token->length] == '\0')
            return dds_reader_fail(self->reader, self->line, "a quote opens here and never closes");
        pass(self, 2);
    }
    pass(self, token->length);
    return DDS_OK;
}

static dds_status_t refuse_unclosed(gml_t *self, size_t line)
{
    return dds_reader_fail(self->reader, line,
                           "the '[' here has no ']' before the file ends: is it cut short?");
}

/* Passes the last pair's value, if that is a list and nothing of it has been read. */
static dds_status_t skip_list(gml_t *self)
{
    for (size_t depth = self->kind == OPEN; depth > 0;) {
        DDS_TRY(next_token(self, &self->key));
        if (self->kind == END)
            return refuse_unclosed(self, self->value.line);
        depth += (self->kind == OPEN) - (self->kind == CLOSE);
    }
    return DDS_OK;
}

/* The next pair of the list that opened at `list_line`, or of the file where that is 0. */
static dds_status_t next_pair(gml_t *self, size_t list_line)
{
    dds_token_t *key = &self->key;
    DDS_TRY(next_token(self, key));
    if (self->kind == (list_line > 0 ? CLOSE : END)) {
        key->text = NULL;
        return DDS_OK;
    }
    if (self->kind == END)
        return refuse_unclosed(self, list_line);
    if (self->kind != WORD || strchr("+-." DDS_DIGITS, key->text[0]))
        return dds_reader_fail(self->reader, key->line,
                               "GML needs a key here, such as 'node' or 'id', and has %s",
                               DDS_QUOTE_TOKEN(*key));
    DDS_TRY(next_token(self, &self->value));
    if (self->kind == END || self->kind == CLOSE)
        return dds_reader_fail(self->reader, key->line, "the key %s has no value",
                               DDS_QUOTE_TOKEN(*key));
    return DDS_OK;
}

/* Reads a node or an edge, and keeps the values of `keys`. All but the last must be there. */
static dds_status_t read_fields(gml_t *self, const char *const *keys, dds_token_t *values)
{
    const dds_token_t item = self->key;
    if (self->kind != OPEN)
        return dds_reader_fail(self->reader, item.line, "'%.4s' needs a '[' after it", item.text);
    for (;;) {
        DDS_TRY(next_pair(self, item.line));
        if (!self->key.text)
            break;
        for (int i = 0; keys[i]; i++) {
            if (!DDS_IS(self->key, keys[i]))
                continue;
            if ((values[i].text || self->kind == OPEN) && !DDS_IS(self->key, "label"))
                return dds_reader_fail(self->reader, self->key.line, "'%s' must have one value",
                                       keys[i]);
            values[i] = self->value;
        }
        if (DDS_IS(self->key, "node edge") && self->kind == OPEN)
            return dds_reader_fail(self->reader, item.line, "this %.4s lacks its ']'", item.text);
        DDS_TRY(skip_list(self));
    }
    for (int i = 0; keys[i + 1]; i++)
        if (!values[i].text)
            return dds_reader_fail(self->reader, item.line, "this %.4s has no '%s': give it one",
                                   item.text, keys[i]);
    return DDS_OK;
}

static dds_status_t read_node(gml_t *self)
{
    dds_token_t values[2] = {{0}};
    DDS_TRY(read_fields(self, (const char *[]){"id", "label", NULL}, values));
    return self->edge_pass ? DDS_OK : dds_reader_declare(self->reader, values[0], values[1]);
}

static dds_status_t read_edge(gml_t *self)
{
    dds_edge_t edge = {.weight = 1, .line = self->key.line, .two_way = !self->directed};
    dds_token_t values[3] = {{0}};
    DDS_TRY(read_fields(self, (const char *[]){"source", "target", "weight", NULL}, values));
    if (!self->edge_pass)
        return DDS_OK;
    DDS_TRY(dds_reader_declared(self->reader, values[0], &edge.from));
    DDS_TRY(dds_reader_declared(self->reader, values[1], &edge.to));
    DDS_TRY(dds_reader_weight(self->reader, values[2], &edge.weight));
    edge.line = values[2].text ? values[2].line : edge.line;
    return dds_reader_edge(self->reader, edge);
}

static dds_status_t read_graph(gml_t *self)
{
    for (const size_t line = self->value.line;;) {
        DDS_TRY(next_pair(self, line));
        if (!self->key.text)
            return DDS_OK;
        if (DDS_IS(self->key, "directed")) {
            if (!DDS_IS(self->value, "0 1 false true"))
                return dds_reader_fail(self->reader, self->key.line, "'directed' must be 0 or 1");
            self->directed = DDS_IS(self->value, "1 true");
        }
        DDS_TRY(DDS_IS(self->key, "node")   ? read_node(self)
                : DDS_IS(self->key, "edge") ? read_edge(self)
                                            : skip_list(self));
    }
}

static dds_status_t make_pass(gml_t *self)
{
    self->at = self->reader->text->bytes;
    self->line = 1;
    for (bool found = false;;) {
        DDS_TRY(next_pair(self, 0));
        if (!self->key.text)
            return found ? DDS_OK : dds_reader_fail(self->reader, 1, "GML needs 'graph [ ... ]'");
        if (found && DDS_IS(self->key, "graph node edge"))
            return dds_reader_fail(
                self->reader, self->key.line,
                "this comes after the graph has ended: keep one graph in a file");
        const bool is_graph = DDS_IS(self->key, "graph") && self->kind == OPEN;
        DDS_TRY(is_graph ? read_graph(self) : skip_list(self));
        found |= is_graph;
    }
}

dds_status_t dds_read_gml(dds_graph_reader_t *reader)
{
    gml_t self = {.reader = reader};
    DDS_TRY(make_pass(&self));
    self.edge_pass = true;
    return make_pass(&self);
}
