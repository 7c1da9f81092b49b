/* Graphviz's DOT, through cgraph. Its parser keeps global state, so one thread reads at a time. */
#include <graphviz/cgraph.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "coordinator/files/writer.h"
#include "coordinator/topology/formats/reader.h"

static pthread_mutex_t parser_lock = PTHREAD_MUTEX_INITIALIZER;

/* What cgraph has said. Its callback takes no context, so this is guarded by the lock. */
static char complaint[DDS_MESSAGE_BYTES];

static int take_complaint(char *text)
{
    const size_t used = strlen(complaint);
    (void)snprintf(complaint + used, sizeof complaint - used, "%s", text);
    return 0;
}

typedef struct {
    const char *next, *end;
} input_t;

static int give_input(void *channel, char *buffer, int room)
{
    input_t *input = channel;
    const int length = input->end - input->next < room ? (int)(input->end - input->next) : room;
    memcpy(buffer, input->next, (size_t)length);
    input->next += length;
    return length;
}

static size_t line_at(const dds_text_t *text, const char *place)
{
    size_t line = 1;
    for (const char *at = text->bytes; at < place; at++)
        line += *at == '\n';
    return line;
}

/* cgraph keeps no places, so the line of a bad weight is that of the first "weight = value". */
static size_t line_of_weight(const dds_text_t *text, const char *value)
{
    for (const char *at = text->bytes; (at = strstr(at, "weight")); at++) {
        const char *given = at + strlen("weight");
        given += strspn(given, " \t\n=\"");
        if (strncmp(given, value, strlen(value)) == 0)
            return line_at(text, given);
    }
    return 0;
}

/* Its words are like "Error: syntax error in line 3 near '}'". */
static dds_status_t refuse_syntax(dds_graph_reader_t *reader)
{
    complaint[strcspn(complaint, "\n")] = '\0';
    const char *colon = strstr(complaint, ": "), *place = strstr(complaint, " in line ");
    const size_t line = place ? strtoul(place + strlen(" in line "), NULL, 10) : 0;
    return dds_reader_fail(reader, line, "this is not valid DOT: %s%s",
                           DDS_SHOW(colon ? colon + 2 : complaint),
                           strstr(complaint, "ambiguity") ? "; put it in double quotes" : "");
}

static int by_order_in_file(const void *left, const void *right)
{
    const uint64_t a = AGSEQ(*(Agedge_t *const *)left), b = AGSEQ(*(Agedge_t *const *)right);
    return (a > b) - (a < b);
}

static dds_status_t take_node(dds_graph_reader_t *reader, Agnode_t *node, int32_t *number)
{
    const char *name = agnameof(node);
    return dds_reader_node(reader, 0, name, strlen(name), number);
}

static dds_status_t take_edge(dds_graph_reader_t *reader, Agedge_t *source, bool *blamed)
{
    dds_edge_t edge = {.weight = 1, .two_way = !agisdirected(agraphof(source))};
    DDS_TRY(take_node(reader, agtail(source), &edge.from));
    DDS_TRY(take_node(reader, aghead(source), &edge.to));
    const char *weight = agget(source, "weight");
    if (weight && *weight && !reader->unweighted) {
        const bool good = dds_parse_number(weight, strlen(weight), '.', &edge.weight) &&
                          isfinite(edge.weight) && edge.weight >= 0;
        if (!good && !*blamed)
            edge.line = line_of_weight(reader->text, weight);
        *blamed |= !good;
        DDS_TRY(dds_reader_weight(reader, edge.line, weight, strlen(weight), &edge.weight));
    }
    return dds_reader_edge(reader, edge);
}

static dds_status_t take_graph(dds_graph_reader_t *reader, Agraph_t *graph)
{
    Agedge_t **edges = DDS_NEW(&reader->scratch, Agedge_t *, agnedges(graph));
    size_t count = 0;
    for (Agnode_t *node = agfstnode(graph); node; node = agnxtnode(graph, node)) {
        int32_t number;
        DDS_TRY(take_node(reader, node, &number));
        for (Agedge_t *edge = agfstout(graph, node); edge; edge = agnxtout(graph, edge))
            edges[count++] = edge;
    }
    qsort(edges, count, sizeof(Agedge_t *), by_order_in_file);
    bool blamed = false;
    for (size_t i = 0; i < count; i++)
        DDS_TRY(take_edge(reader, edges[i], &blamed));
    return DDS_OK;
}

/* The scanner keeps for the next file what it has not used of this one, and stays inside a comment,
 * a string or <...> that was never closed. So it is drained, with a last line that closes any of
 * the three and is a comment otherwise. */
static void reset_scanner(const dds_text_t *text, Agdisc_t *discipline)
{
    dds_writer_t closers = {0};
    dds_write_text(&closers, "\n//*/ //\" //");
    for (const char *at = text->bytes; (at = strchr(at, '<')); at++)
        dds_write_text(&closers, ">//");
    dds_write_char(&closers, '\n');
    input_t input = {closers.buffer, closers.next};
    for (bool more = true; more;) {
        *complaint = '\0';
        Agraph_t *graph = agread(&input, discipline);
        more = graph || *complaint;
        if (graph)
            agclose(graph);
    }
    free(dds_writer_take(&closers));
}

static dds_status_t read_graphs(dds_graph_reader_t *reader)
{
    input_t input = {reader->text->bytes, reader->text->bytes + reader->text->length};
    Agiodisc_t io = AgIoDisc;
    io.afread = give_input;
    Agdisc_t discipline = AgDefaultDisc;
    discipline.io = &io;

    dds_status_t status = DDS_OK;
    size_t count = 0;
    for (Agraph_t *graph; (graph = agread(&input, &discipline)); agclose(graph))
        if (count++ == 0 && !*complaint)
            status = take_graph(reader, graph);
    if (*complaint)
        status = refuse_syntax(reader);
    else if (count > 1)
        status =
            dds_reader_fail(reader, 0, "there are %zu graphs: keep one graph in a file", count);
    reset_scanner(reader->text, &discipline);
    return status;
}

dds_status_t dds_read_dot(dds_graph_reader_t *reader)
{
    pthread_mutex_lock(&parser_lock);
    *complaint = '\0';
    agseterrf(take_complaint);
    agsetfile(NULL);
    agreseterrors();
    const dds_status_t status = read_graphs(reader);
    pthread_mutex_unlock(&parser_lock);
    return status;
}
