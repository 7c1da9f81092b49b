/* GML: nested lists of keys and values. Edges and the `directed` key may come before the nodes or
 * after them, so there are two passes: one for the direction and the nodes, and one for edges. */
#include "coordinator/topology/formats/reader.h"

typedef enum { END, WORD, STRING, OPEN, CLOSE } token_kind_t;

typedef struct {
    token_kind_t kind;
    const char *text;
    size_t length, line;
} token_t;

typedef struct {
    token_t key, value;
} pair_t;

typedef struct {
    dds_graph_reader_t *reader;
    const char *at;
    size_t line;
    bool edge_pass, directed;
} gml_t;

static void pass(gml_t *self, size_t length)
{
    for (; length > 0; length--)
        self->line += *self->at++ == '\n';
}

static dds_status_t next_token(gml_t *self, token_t *token)
{
    for (pass(self, strspn(self->at, " \t\n")); *self->at == '#';
         pass(self, strspn(self->at, " \t\n")))
        self->at = strchrnul(self->at, '\n');

    const char *at = self->at;
    *token = (token_t){WORD, at, strcspn(at, " \t\n[]\""), self->line};
    if (*at == '\0') {
        token->kind = END;
    } else if (*at == '[' || *at == ']') {
        *token = (token_t){*at == '[' ? OPEN : CLOSE, at, 1, self->line};
    } else if (*at == '"') {
        *token = (token_t){STRING, at + 1, strcspn(at + 1, "\""), self->line};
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

/* The next pair of the list that opened at `list_line`, or of the file where that is 0. At the end
 * of either, its key is END. */
static dds_status_t next_pair(gml_t *self, size_t list_line, pair_t *pair)
{
    token_t *key = &pair->key;
    DDS_TRY(next_token(self, key));
    if (key->kind == (list_line > 0 ? CLOSE : END)) {
        key->kind = END;
        return DDS_OK;
    }
    if (key->kind == END)
        return refuse_unclosed(self, list_line);
    if (key->kind != WORD || strchr("+-.0123456789", key->text[0]))
        return dds_reader_fail(self->reader, key->line,
                               "GML needs a key here, such as 'node' or 'id', and has %s",
                               dds_quote(key->text, key->length).text);
    DDS_TRY(next_token(self, &pair->value));
    if (pair->value.kind == END || pair->value.kind == CLOSE)
        return dds_reader_fail(self->reader, key->line, "the key %s has no value",
                               dds_quote(key->text, key->length).text);
    return DDS_OK;
}

static bool is(const token_t *token, const char *words)
{
    return dds_word_is(token->text, token->length, words);
}

static dds_status_t skip_value(gml_t *self, const token_t *value)
{
    for (size_t depth = value->kind == OPEN; depth > 0;) {
        token_t token;
        DDS_TRY(next_token(self, &token));
        if (token.kind == END)
            return refuse_unclosed(self, value->line);
        depth += token.kind == OPEN;
        depth -= token.kind == CLOSE;
    }
    return DDS_OK;
}

/* Reads a node or an edge, and keeps the values of `keys`. The first `needed` must be there. */
static dds_status_t read_fields(gml_t *self, const token_t *item, const char *const *keys,
                                int needed, token_t *values)
{
    for (;;) {
        pair_t pair;
        DDS_TRY(next_pair(self, item->line, &pair));
        if (pair.key.kind == END)
            break;
        for (int i = 0; keys[i]; i++) {
            if (!is(&pair.key, keys[i]))
                continue;
            if (values[i].kind != END || pair.value.kind == OPEN)
                return dds_reader_fail(self->reader, pair.key.line, "'%s' must have one value",
                                       keys[i]);
            values[i] = pair.value;
        }
        if (is(&pair.key, "node edge") && pair.value.kind == OPEN)
            return dds_reader_fail(self->reader, item->line, "this %.4s lacks its ']'", item->text);
        DDS_TRY(skip_value(self, &pair.value));
    }
    for (int i = 0; i < needed; i++)
        if (values[i].kind == END)
            return dds_reader_fail(self->reader, item->line, "this %.4s has no '%s': give it one",
                                   item->text, keys[i]);
    return DDS_OK;
}

static dds_status_t read_node(gml_t *self, const token_t *item)
{
    token_t id = {.kind = END};
    DDS_TRY(read_fields(self, item, (const char *[]){"id", NULL}, 1, &id));
    return self->edge_pass ? DDS_OK : dds_reader_declare(self->reader, id.line, id.text, id.length);
}

static dds_status_t read_edge(gml_t *self, const token_t *item)
{
    token_t values[3] = {{.kind = END}};
    const token_t *source = &values[0], *target = &values[1], *weight = &values[2];
    DDS_TRY(
        read_fields(self, item, (const char *[]){"source", "target", "weight", NULL}, 2, values));
    if (!self->edge_pass)
        return DDS_OK;

    dds_graph_reader_t *reader = self->reader;
    dds_edge_t edge = {.weight = 1, .line = item->line, .two_way = !self->directed};
    DDS_TRY(dds_reader_declared(reader, source->line, source->text, source->length, &edge.from));
    DDS_TRY(dds_reader_declared(reader, target->line, target->text, target->length, &edge.to));
    if (weight->kind != END) {
        edge.line = weight->line;
        DDS_TRY(
            dds_reader_weight(reader, weight->line, weight->text, weight->length, &edge.weight));
    }
    return dds_reader_edge(reader, edge);
}

static dds_status_t read_graph(gml_t *self, size_t line)
{
    for (;;) {
        pair_t pair;
        DDS_TRY(next_pair(self, line, &pair));
        if (pair.key.kind == END)
            return DDS_OK;
        if (is(&pair.key, "node edge")) {
            if (pair.value.kind != OPEN)
                return dds_reader_fail(self->reader, pair.key.line, "'%.4s' needs a '[' after it",
                                       pair.key.text);
            DDS_TRY(is(&pair.key, "node") ? read_node(self, &pair.key)
                                          : read_edge(self, &pair.key));
        } else if (is(&pair.key, "directed")) {
            if (!is(&pair.value, "0 1 false true"))
                return dds_reader_fail(self->reader, pair.key.line, "'directed' must be 0 or 1");
            self->directed = is(&pair.value, "1 true");
        } else {
            DDS_TRY(skip_value(self, &pair.value));
        }
    }
}

static dds_status_t make_pass(gml_t *self)
{
    self->at = self->reader->text->bytes;
    self->line = 1;
    for (bool found = false;;) {
        pair_t pair;
        DDS_TRY(next_pair(self, 0, &pair));
        if (pair.key.kind == END)
            return found ? DDS_OK : dds_reader_fail(self->reader, 1, "GML needs 'graph [ ... ]'");
        if (found && is(&pair.key, "graph node edge"))
            return dds_reader_fail(
                self->reader, pair.key.line,
                "this comes after the graph has ended: keep one graph in a file");
        const bool is_graph = is(&pair.key, "graph") && pair.value.kind == OPEN;
        DDS_TRY(is_graph ? read_graph(self, pair.value.line) : skip_value(self, &pair.value));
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
