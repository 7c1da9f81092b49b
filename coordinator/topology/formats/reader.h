/* What the readers of all graph formats share. Each fills `file`, or fails with DDS_INVALID. */
#ifndef DDS_COORDINATOR_TOPOLOGY_FORMATS_READER_H
#define DDS_COORDINATOR_TOPOLOGY_FORMATS_READER_H

#include "coordinator/files/text.h"
#include "coordinator/topology/graph_file.h"

typedef struct {
    const dds_text_t *text;
    const char *extension; /* without its dot; "" for none */
    bool unweighted;
    dds_graph_file_t *file;
    dds_arena_t scratch;
    dds_warnings_t *warnings;
    dds_error_t *error;
} dds_graph_reader_t;

dds_status_t dds_read_graphml(dds_graph_reader_t *reader);
dds_status_t dds_read_gml(dds_graph_reader_t *reader);
dds_status_t dds_read_dot(dds_graph_reader_t *reader);
dds_status_t dds_read_matrix_market(dds_graph_reader_t *reader);
dds_status_t dds_read_delimited(dds_graph_reader_t *reader);

/* Words an error as "file:line: ...", without the line where that is 0, and yields DDS_INVALID. */
#define dds_reader_fail(...) (dds_reader_complain(__VA_ARGS__), DDS_INVALID)
void dds_reader_complain(dds_graph_reader_t *reader, size_t line, const char *format, ...)
    DDS_PRINTF(3);

/* The number of a node, which is added if it is new. */
dds_status_t dds_reader_node(dds_graph_reader_t *reader, size_t line, const char *name,
                             size_t length, int32_t *node);

/* For formats that declare their nodes: one that must be new, and one that must not. */
dds_status_t dds_reader_declare(dds_graph_reader_t *reader, size_t line, const char *name,
                                size_t length);
dds_status_t dds_reader_declared(dds_graph_reader_t *reader, size_t line, const char *name,
                                 size_t length, int32_t *node);

/* Adds the nodes "1" to `count`. */
dds_status_t dds_reader_number_nodes(dds_graph_reader_t *reader, size_t line, double count);

/* Leaves `weight` as it is where the text is blank, or weights are ignored. */
dds_status_t dds_reader_weight(dds_graph_reader_t *reader, size_t line, const char *text,
                               size_t length, double *weight);

dds_status_t dds_reader_edge(dds_graph_reader_t *reader, dds_edge_t edge);

/* Whether `word` is one of `words`, which blanks separate, in any letter case. */
bool dds_word_is(const char *word, size_t length, const char *words);

#endif
