/* Graphviz's DOT, by recursive descent. The first failure ends the input, and so every loop. */
#include "coordinator/topology/formats/reader.h"

enum { DEEPEST = 200 };

/* Any other token is of the kind of its one character. */
enum { END = 0, ID = 256, KEYWORD, EDGE_SIGN };

/* A subgraph, or the list of nodes at one end of an edge. */
typedef struct group {
    struct group *parent; /* NULL for the graph itself, which keeps no nodes */
    int32_t *nodes;       /* with repeats */
    size_t count;
    bool is_subgraph;
    const dds_token_t *weight; /* of its last `edge [...]`, or NULL */
} group_t;

/* A link of a chain such as a -> {b c} -> d. */
typedef struct end {
    group_t *group;
    struct end *next;
} end_t;

/* The text of one that is not given is NULL. */
typedef struct {
    dds_token_t weight, key;
} attributes_t;

/* What a later statement may name again: a subgraph, or an edge that has a key or is strict. */
typedef struct {
    group_t *subgraph;
    size_t edge; /* its index plus one */
} known_t;

typedef struct {
    dds_graph_reader_t *reader;
    dds_status_t status;
    char *at;
    size_t line;
    int kind; /* of the next token */
    dds_token_t token;
    bool strict, directed;
    dds_names_t keys;
    known_t *known; /* by key */
} dot_t;

static void settle(dot_t *self, dds_status_t status)
{
    if (status != DDS_OK) {
        self->status = status;
        self->kind = END;
    }
}

static void refuse(dot_t *self, const char *cause)
{
    if (self->status == DDS_OK)
        settle(self, dds_reader_fail(
                         self->reader, self->token.line, "this is not valid DOT, at %s: %s",
                         self->kind == END ? "the end of the file" : DDS_QUOTE_TOKEN(self->token),
                         cause));
}

/* --- Tokens --- */

static char take(dot_t *self)
{
    self->line += *self->at == '\n';
    return *self->at++;
}

static void skip_comments(dot_t *self)
{
    for (const char *end = dds_skip_comments(self->at); self->at < end;)
        take(self);
}

/* Copies a string in quotes or in <...> to `out`, which is never ahead of the input. In quotes, a
 * backslash escapes a quote or a line end, and a pair of backslashes stays a pair. */
static char *scan_string(dot_t *self, char *out)
{
    const bool html = take(self) == '<';
    for (int depth = 1; *self->at;) {
        const char character = take(self), next = *self->at;
        depth += html ? (character == '<') - (character == '>') : -(character == '"');
        if (depth == 0)
            return out;
        const bool escape = !html && character == '\\' && next && strchr("\\\"\n", next);
        if (!escape || next == '\\')
            *out++ = character;
        if (escape && take(self) != '\n')
            *out++ = next;
    }
    self->token.length = (size_t)(out - self->token.text);
    refuse(self, html ? "the '<' before this has no '>'" : "the quote before this never closes");
    return out;
}

/* Strings with a '+' between them are one. */
static void scan_strings(dot_t *self)
{
    char *out = self->at;
    for (;;) {
        out = scan_string(self, out);
        skip_comments(self);
        const char *next = *self->at == '+' ? dds_skip_comments(self->at + 1) : "";
        if (*next != '"' && *next != '<')
            break;
        take(self);
        skip_comments(self);
    }
    self->token.length = (size_t)(out - self->token.text);
}

static size_t word_length(const char *text)
{
    const unsigned char *at = (const unsigned char *)text;
    while (*at >= 0x80 || *at == '_' || (*at >= '0' && *at <= '9') ||
           ((*at | 0x20) >= 'a' && (*at | 0x20) <= 'z'))
        at++;
    return (size_t)((const char *)at - text);
}

/* DOT's numbers have no exponent. */
static size_t number_length(const char *text)
{
    const char *digits = text + (*text == '-'), *at = digits + strspn(digits, DDS_DIGITS);
    const bool point = *at == '.';
    if (point)
        at += 1 + strspn(at + 1, DDS_DIGITS);
    return at - digits > point ? (size_t)(at - text) : 0;
}

static void advance(dot_t *self)
{
    if (self->status != DDS_OK)
        return;
    skip_comments(self);
    const char *at = self->at;
    const size_t number = number_length(at);
    self->kind = ID;
    self->token = (dds_token_t){at, number + word_length(at + number), self->line};
    if (*at == '"' || *at == '<') {
        scan_strings(self);
        return;
    }
    if (number > 0 && (self->token.length > number || at[number] == '.')) {
        self->token.length = strcspn(at, " \t\n,;]}");
        refuse(self, "this is neither a number nor a name; put it in double quotes");
    } else if (DDS_IS(self->token, "strict graph digraph subgraph node edge")) {
        self->kind = KEYWORD;
    } else if (self->token.length == 0) {
        const bool sign = at[0] == '-' && (at[1] == '>' || at[1] == '-');
        self->kind = sign ? EDGE_SIGN : *at;
        self->token.length = sign ? 2 : *at != '\0';
    }
    self->at += self->token.length;
}

static bool accept(dot_t *self, int kind)
{
    const bool found = self->kind == kind;
    if (found)
        advance(self);
    return found;
}

static bool accept_keyword(dot_t *self, const char *words)
{
    return DDS_IS(self->token, words) && accept(self, KEYWORD);
}

static dds_token_t read_id(dot_t *self)
{
    const dds_token_t id = self->token;
    if (!accept(self, ID))
        refuse(self, "an id belongs here; put one that is a keyword or has other characters than "
                     "letters, digits and '_' in double quotes");
    return id;
}

/* --- Nodes and edges --- */

/* Makes room for one item after `count`, by doubling the array at each power of two. */
static void *extend(dot_t *self, void *items, size_t count, size_t size)
{
    if (count & (count - 1))
        return items;
    void *larger = dds_arena_alloc(&self->reader->scratch, count > 0 ? 2 * count : 1, size);
    return count > 0 ? memcpy(larger, items, count * size) : larger;
}

/* Zeroed the first time, and valid until the next call. */
static known_t *recall(dot_t *self, const char *key)
{
    const int32_t count = self->keys.count;
    const int32_t index = dds_names_add(&self->keys, key, strlen(key), NULL);
    if (index == count)
        self->known = extend(self, self->known, (size_t)count, sizeof *self->known);
    return &self->known[index];
}

static int by_number(const void *left, const void *right)
{
    return *(const int32_t *)left - *(const int32_t *)right;
}

/* A subgraph stands for each of its nodes once, in the order of the graph. */
static void drop_repeats(group_t *group)
{
    const size_t count = group->count;
    if (!group->is_subgraph || count < 2)
        return;
    qsort(group->nodes, count, sizeof *group->nodes, by_number);
    group->count = 1;
    for (size_t i = 1; i < count; i++)
        if (group->nodes[i] != group->nodes[group->count - 1])
            group->nodes[group->count++] = group->nodes[i];
}

/* A strict graph has one edge between two nodes, and any other has one for each key. Naming that
 * edge again changes its weight only if the statement itself gives one. */
static dds_status_t add_edge(dot_t *self, dds_edge_t edge, const attributes_t *given)
{
    dds_edges_t *edges = &self->reader->file->edges;
    if (!self->strict && !given->key.text)
        return dds_reader_edge(self->reader, edge);
    const bool turned = edge.two_way && edge.to < edge.from;
    const dds_token_t key = self->strict ? DDS_TOKEN("", 0) : given->key;
    known_t *known =
        recall(self, dds_arena_format(&self->reader->scratch, "edge %d %d %.*s",
                                      turned ? edge.to : edge.from, turned ? edge.from : edge.to,
                                      (int)key.length, key.text));
    if (known->edge == 0) {
        known->edge = edges->count + 1;
        return dds_reader_edge(self->reader, edge);
    }
    if (given->weight.text) {
        edges->items[known->edge - 1].weight = edge.weight;
        edges->items[known->edge - 1].line = edge.line;
    }
    return DDS_OK;
}

static dds_status_t add_chain(dot_t *self, const group_t *scope, const end_t *end,
                              const attributes_t *given, size_t line)
{
    dds_edge_t edge = {.weight = 1, .line = line, .two_way = !self->directed};
    while (!scope->weight && scope->parent)
        scope = scope->parent;
    DDS_TRY(dds_reader_weight(self->reader,
                              given->weight.text || !scope->weight ? given->weight : *scope->weight,
                              &edge.weight));
    for (drop_repeats(end->group); end->next; end = end->next) {
        drop_repeats(end->next->group);
        const group_t *from = end->group, *to = end->next->group;
        for (size_t k = 0; k < from->count * to->count; k++) {
            edge.from = from->nodes[k / to->count];
            edge.to = to->nodes[k % to->count];
            DDS_TRY(add_edge(self, edge, given));
        }
    }
    return DDS_OK;
}

/* --- Statements --- */

static void read_body(dot_t *self, group_t *scope, int depth);

static bool is_named(dds_token_t token, const char *name)
{
    return token.length == strlen(name) && memcmp(token.text, name, token.length) == 0;
}

static attributes_t read_attributes(dot_t *self)
{
    attributes_t given = {0};
    while (accept(self, '['))
        while (self->status == DDS_OK && !accept(self, ']')) {
            const dds_token_t name = read_id(self);
            if (!accept(self, '='))
                refuse(self, "an attribute is written as name=value, and a ']' ends the list");
            const dds_token_t value = read_id(self);
            if (is_named(name, "weight"))
                given.weight = value;
            if (is_named(name, "key"))
                given.key = value;
            (void)(accept(self, ',') || accept(self, ';'));
        }
    return given;
}

/* A name within the same parent opens the same subgraph again. */
static group_t *read_subgraph(dot_t *self, group_t *group, int depth)
{
    group->is_subgraph = true;
    if (accept_keyword(self, "subgraph") && self->kind == ID) {
        const dds_token_t name = read_id(self);
        known_t *known =
            recall(self, dds_arena_format(&self->reader->scratch, "subgraph %p %.*s",
                                          (void *)group->parent, (int)name.length, name.text));
        group = known->subgraph = known->subgraph ? known->subgraph : group;
    }
    read_body(self, group, depth + 1);
    return group;
}

/* Reads a subgraph, or nodes such as `a, b:port:n`. An attribute of the graph, `name = value`,
 * begins like a node, and yields none. */
static group_t *read_end(dot_t *self, group_t *scope, int depth, bool first)
{
    group_t *group = DDS_NEW(&self->reader->scratch, group_t, 1);
    group->parent = scope;
    if (self->kind == '{' || (self->kind == KEYWORD && DDS_IS(self->token, "subgraph")))
        return read_subgraph(self, group, depth);
    do {
        const dds_token_t name = read_id(self);
        if (first && group->count == 0 && accept(self, '=')) {
            read_id(self);
            return NULL;
        }
        for (int ports = 0; ports < 2 && accept(self, ':'); ports++)
            read_id(self);
        int32_t node = 0;
        if (self->status == DDS_OK)
            settle(self, dds_reader_node(self->reader, name, &node));
        for (group_t *holder = group; holder->parent; holder = holder->parent) {
            holder->nodes = extend(self, holder->nodes, holder->count, sizeof node);
            holder->nodes[holder->count++] = node;
        }
    } while (accept(self, ','));
    return group;
}

static void read_statement(dot_t *self, group_t *scope, int depth)
{
    const dds_token_t start = self->token;
    if (accept_keyword(self, "graph node edge")) {
        if (self->kind != '[')
            refuse(self, "a '[' belongs here, or else double quotes around the keyword before");
        const dds_token_t weight = read_attributes(self).weight;
        if (weight.text && DDS_IS(start, "edge"))
            scope->weight = dds_arena_copy(&self->reader->scratch, &weight, 1, sizeof weight);
        return;
    }
    end_t first = {.group = read_end(self, scope, depth, true)};
    for (end_t *last = &first; first.group && self->kind == EDGE_SIGN; last = last->next) {
        if (DDS_IS(self->token, "->") != self->directed)
            refuse(self, "the edges of a digraph are written '->', and those of a graph '--'");
        advance(self);
        last->next = DDS_NEW(&self->reader->scratch, end_t, 1);
        last->next->group = read_end(self, scope, depth, false);
    }
    const attributes_t given = first.group ? read_attributes(self) : (attributes_t){0};
    if (first.next && self->status == DDS_OK)
        settle(self, add_chain(self, scope, &first, &given, start.line));
}

static void read_body(dot_t *self, group_t *scope, int depth)
{
    if (depth > DEEPEST && self->status == DDS_OK)
        settle(self, dds_reader_fail(self->reader, self->token.line,
                                     "subgraphs are nested more than %d deep", DEEPEST));
    if (!accept(self, '{'))
        refuse(self, "a '{' belongs here");
    while (self->kind != END && self->kind != '}')
        if (!accept(self, ';'))
            read_statement(self, scope, depth);
    if (!accept(self, '}'))
        refuse(self, "a '}' is missing; is the file cut short?");
}

dds_status_t dds_read_dot(dds_graph_reader_t *reader)
{
    dot_t self = {
        .reader = reader, .at = reader->text->bytes, .line = 1, .keys.arena = &reader->scratch};
    advance(&self);
    self.strict = accept_keyword(&self, "strict");
    self.directed = accept_keyword(&self, "digraph");
    if (!self.directed && !accept_keyword(&self, "graph"))
        refuse(&self, "a graph begins with 'digraph' or 'graph'");
    accept(&self, ID);
    read_body(&self, &(group_t){0}, 0);
    accept(&self, ';');
    if (self.kind == KEYWORD && DDS_IS(self.token, "strict graph digraph"))
        return dds_reader_fail(reader, self.token.line, DDS_SECOND_GRAPH);
    if (self.kind != END)
        refuse(&self, "this comes after the graph's last '}'");
    return self.status;
}
