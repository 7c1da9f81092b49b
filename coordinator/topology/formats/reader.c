#include "coordinator/topology/formats/reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "common/exosystem.h"
#include "common/interrupt.h"
#include "common/limits.h"
#include "common/number.h"

void dds_reader_complain(dds_graph_reader_t *reader, size_t line, const char *format, ...)
{
    char cause[DDS_MESSAGE_BYTES];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    const char *path = reader->text->name;
    if (line > 0)
        dds_error_set(reader->error, DDS_INVALID, "%s:%zu: %s", DDS_SHOW(path), line, cause);
    else
        dds_error_set(reader->error, DDS_INVALID, "%s: %s", DDS_SHOW(path), cause);
}

static const char *name_fault(const char *name, size_t length)
{
    if (length == 0)
        return "is empty";
    if (length > DDS_MAX_NAME_BYTES)
        return "is too long";
    if (length == strlen(DDS_EXOSYSTEM_NAME) && memcmp(name, DDS_EXOSYSTEM_NAME, length) == 0)
        return "is reserved, since the exosystem is linked to every leader by itself";
    for (size_t i = 0; i < length; i++) {
        const unsigned char byte = name[i], next = i + 1 < length ? name[i + 1] : 0xFF;
        if (byte < ' ' || byte == 0x7F || (byte == 0xC2 && next < 0xA0))
            return "holds a control character";
    }
    return NULL;
}

dds_status_t dds_reader_node(dds_graph_reader_t *reader, size_t line, const char *name,
                             size_t length, int32_t *node)
{
    dds_trim(&name, &length);
    bool added;
    *node = dds_names_add(&reader->file->nodes, name, length, &added);
    const char *fault = added ? name_fault(name, length) : NULL;
    if (fault)
        return dds_reader_fail(reader, line, "the node name %s %s: give a name of 1 to %d bytes",
                               dds_quote(name, length).text, fault, DDS_MAX_NAME_BYTES);
    if (*node >= DDS_MAX_AGENTS)
        return dds_reader_fail(reader, line, "the graph has more than the limit of %d nodes",
                               DDS_MAX_AGENTS);
    return DDS_OK;
}

dds_status_t dds_reader_declare(dds_graph_reader_t *reader, size_t line, const char *name,
                                size_t length)
{
    const int32_t expected = reader->file->nodes.count;
    int32_t node;
    DDS_TRY(dds_reader_node(reader, line, name, length, &node));
    if (node != expected)
        return dds_reader_fail(reader, line, "the node id %s is repeated: give each node its own",
                               dds_quote(name, length).text);
    return DDS_OK;
}

dds_status_t dds_reader_declared(dds_graph_reader_t *reader, size_t line, const char *name,
                                 size_t length, int32_t *node)
{
    dds_trim(&name, &length);
    *node = dds_names_find(&reader->file->nodes, name, length);
    if (*node < 0)
        return dds_reader_fail(reader, line,
                               "this edge names %s, which is the id of no node: correct it, or "
                               "add that node",
                               dds_quote(name, length).text);
    return DDS_OK;
}

dds_status_t dds_reader_number_nodes(dds_graph_reader_t *reader, size_t line, double count)
{
    if (count > DDS_MAX_AGENTS)
        return dds_reader_fail(reader, line, "the graph has %.0f nodes, and the limit is %d", count,
                               DDS_MAX_AGENTS);
    dds_names_reserve(&reader->file->nodes, (size_t)count);
    for (int32_t number = 1; number <= count; number++) {
        char name[DDS_NUMBER_BYTES];
        dds_names_add(&reader->file->nodes, name, dds_format_integer(name, number), NULL);
    }
    return DDS_OK;
}

dds_status_t dds_reader_weight(dds_graph_reader_t *reader, size_t line, const char *text,
                               size_t length, double *weight)
{
    dds_trim(&text, &length);
    if (reader->unweighted || length == 0 ||
        (dds_parse_number(text, length, '.', weight) && isfinite(*weight)))
        return DDS_OK;
    return dds_reader_fail(reader, line,
                           "the weight %s is not a finite number: correct it, or ignore all "
                           "weights with 'unweighted: true' under topology",
                           dds_quote(text, length).text);
}

dds_status_t dds_reader_edge(dds_graph_reader_t *reader, dds_edge_t edge)
{
    dds_edges_t *edges = &reader->file->edges;
    if (edges->count == DDS_MAX_LINKS)
        return dds_reader_fail(reader, edge.line, "the graph has more than the limit of %d links",
                               DDS_MAX_LINKS);
    dds_edges_add(edges, edge);
    return edges->count % 4096 == 0 ? dds_interrupt_check(reader->error) : DDS_OK;
}

bool dds_word_is(const char *word, size_t length, const char *words)
{
    while (*words) {
        const size_t size = strcspn(words, " ");
        if (size == length && strncasecmp(word, words, length) == 0)
            return true;
        words += size + (words[size] == ' ');
    }
    return false;
}
