/* What the readers of all graph formats share. Each fills `file`, or fails with DDS_INVALID. */
#ifndef DDS_COORDINATOR_TOPOLOGY_FORMATS_READER_H
#define DDS_COORDINATOR_TOPOLOGY_FORMATS_READER_H

#include <math.h>

#include "coordinator/files/table.h"
#include "coordinator/topology/formats/edges.h"

typedef struct {
    const dds_text_t *text;
    const char *extension; /* without its dot; "" for none */
    bool unweighted;
    const dds_names_t *agents; /* those that the scenario lists */
    dds_graph_file_t *file;
    dds_names_t labels; /* second names of the nodes, of use only if each node has one */
    char place[32];     /* what messages put after the path where there is no line */
    dds_table_t table;  /* a format that has rows opens it; the caller closes it */
    dds_arena_t scratch;
    dds_warnings_t *warnings;
    dds_error_t *error;
} dds_graph_reader_t;

dds_status_t dds_read_xml_graph(dds_graph_reader_t *reader);
dds_status_t dds_read_gml(dds_graph_reader_t *reader);
dds_status_t dds_read_dot(dds_graph_reader_t *reader); /* it overwrites the text */
dds_status_t dds_read_node_link(dds_graph_reader_t *reader);
dds_status_t dds_read_pajek(dds_graph_reader_t *reader);
dds_status_t dds_read_matrix_market(dds_graph_reader_t *reader);
dds_status_t dds_read_delimited(dds_graph_reader_t *reader);

/* Each words its message as "file:line: ...", or as "file: ..." where the line is 0. */
#define dds_reader_fail(reader, ...) (dds_reader_say(reader, true, __VA_ARGS__), DDS_INVALID)
#define dds_reader_warn(reader, ...) dds_reader_say(reader, false, __VA_ARGS__)
void dds_reader_say(dds_graph_reader_t *reader, bool fatal, size_t line, const char *format, ...)
    DDS_PRINTF(4);

/* The same, at the table's current row. */
#define dds_row_fail(reader, ...) dds_reader_fail(reader, (reader)->table.line, __VA_ARGS__)
#define dds_row_warn(reader, ...) dds_reader_warn(reader, (reader)->table.line, __VA_ARGS__)

#define DDS_SECOND_GRAPH "a second graph begins here: keep one graph in a file"

/* A piece of the file. Its text need not end in a NUL. */
typedef struct {
    const char *text;
    size_t length, line;
} dds_token_t;

#define DDS_TOKEN(string, line) ((dds_token_t){string, strlen(string), line})
#define DDS_CELL(table, index) \
    ((dds_token_t){(table)->cells[index].text, (table)->cells[index].length, (table)->line})
#define DDS_QUOTE_TOKEN(token) (dds_quote((token).text, (token).length).text)

/* Whether a token or a cell is one of `words`, which are in small letters and which blanks
 * separate. Its own letter case does not matter, in any locale. */
#define DDS_IS(token, words) dds_word_is((token).text, (token).length, words)
bool dds_word_is(const char *word, size_t length, const char *words);

#define DDS_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DDS_DIGITS "0123456789"

/* Passes blanks, and the comments of C, C++ and the shell. */
const char *dds_skip_comments(const char *at);

/* The number of a node, which is added if it is new. */
dds_status_t dds_reader_node(dds_graph_reader_t *reader, dds_token_t name, int32_t *node);

/* For formats that declare their nodes: one that must be new, and one that must not. A label may
 * be empty. */
dds_status_t dds_reader_declare(dds_graph_reader_t *reader, dds_token_t id, dds_token_t label);
dds_status_t dds_reader_declared(dds_graph_reader_t *reader, dds_token_t id, int32_t *node);

/* Adds those of the nodes "1", "2", ... that are missing, until there are `count` nodes. */
dds_status_t dds_reader_number_nodes(dds_graph_reader_t *reader, size_t line, double count);

/* Leaves `weight` as it is where the text is blank, or weights are ignored. */
dds_status_t dds_reader_weight(dds_graph_reader_t *reader, dds_token_t text, double *weight);

/* A cell of the current row, which must be a number. */
dds_status_t dds_row_number(dds_graph_reader_t *reader, size_t index, double *value);

dds_status_t dds_reader_edge(dds_graph_reader_t *reader, dds_edge_t edge);

/* The number of a row's cells before any '#' that begins a remark, which only blanks set apart. */
size_t dds_uncommented(const dds_table_t *table);

/* The number of cells without the empty ones at the end. */
size_t dds_filled(const dds_cell_t *cells, size_t count);

#endif
