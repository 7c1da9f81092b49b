/* Node-link JSON, as networkx writes it: {"directed": true, "nodes": [{"id": "a"}, ...], "edges":
 * [{"source": "a", "target": "b", "weight": 2}, ...]}. Before version 3.6 "edges" was "links". */
#include <stdio.h>

#include "coordinator/files/document.h"
#include "coordinator/files/writer.h"
#include "coordinator/topology/formats/reader.h"

static void write_string(dds_writer_t *out, const dds_node_t *string)
{
    static const char escaped[] = "\"\\\b\f\n\r\t", letters[] = "\"\\bfnrt";
    dds_write_char(out, '"');
    for (const char *at = string->text; at < string->text + string->count; at++) {
        const char *found = *at ? strchr(escaped, *at) : NULL;
        if (found)
            dds_write_format(out, "\\%c", letters[found - escaped]);
        else
            dds_write_format(out, (unsigned char)*at < ' ' ? "\\u%04x" : "%c", *at);
    }
    dds_write_char(out, '"');
}

/* As JSON with no blanks. */
static void write_value(dds_writer_t *out, const dds_node_t *value)
{
    const bool map = value->kind == DDS_NODE_MAP;
    if (value->plain) {
        dds_write_text(out, value->text);
    } else if (value->kind == DDS_NODE_TEXT) {
        write_string(out, value);
    } else {
        dds_write_char(out, map ? '{' : '[');
        for (size_t i = 0; i < (map ? 2 : 1) * value->count; i++) {
            if (i > 0)
                dds_write_char(out, map && i % 2 == 1 ? ':' : ',');
            write_value(out, &value->items[i]);
        }
        dds_write_char(out, map ? '}' : ']');
    }
}

/* The value of `key` as text. A number with a point is written as elsewhere in ddsync, since Python
 * takes the ids 1 and 1.0 for one. A list, which a tuple becomes, stays JSON. */
static dds_status_t read_field(dds_graph_reader_t *reader, const dds_node_t *item, const char *key,
                               bool needed, dds_token_t *token)
{
    const dds_node_t *value = dds_node_get(item, key);
    double number;
    *token = DDS_TOKEN("", 0);
    if (!value || dds_node_is_null(value))
        return needed ? dds_reader_fail(reader, 0, "it has no \"%s\": give it one", key) : DDS_OK;
    if (value->kind != DDS_NODE_TEXT) {
        dds_writer_t out = {0};
        write_value(&out, value);
        token->length = (size_t)(out.next - out.buffer);
        token->text = dds_arena_text(&reader->scratch, out.buffer, token->length);
        dds_free(out.buffer);
    } else if (value->plain && strpbrk(value->text, ".eE") &&
               dds_parse_number(value->text, value->count, '.', &number)) {
        char *text = DDS_NEW(&reader->scratch, char, DDS_NUMBER_BYTES);
        *token = (dds_token_t){text, dds_format_double(text, number), 0};
    } else {
        *token = (dds_token_t){value->text, value->count, 0};
    }
    return DDS_OK;
}

static dds_status_t read_node(dds_graph_reader_t *reader, const dds_node_t *item)
{
    dds_token_t id, label;
    DDS_TRY(read_field(reader, item, "id", true, &id));
    DDS_TRY(read_field(reader, item, "label", false, &label));
    return dds_reader_declare(reader, id, label);
}

static dds_status_t read_edge(dds_graph_reader_t *reader, const dds_node_t *item, bool two_way)
{
    dds_edge_t edge = {.weight = 1, .two_way = two_way};
    dds_token_t source, target, weight;
    DDS_TRY(read_field(reader, item, "source", true, &source));
    DDS_TRY(read_field(reader, item, "target", true, &target));
    DDS_TRY(read_field(reader, item, "weight", false, &weight));
    DDS_TRY(dds_reader_declared(reader, source, &edge.from));
    DDS_TRY(dds_reader_declared(reader, target, &edge.to));
    DDS_TRY(dds_reader_weight(reader, weight, &edge.weight));
    return dds_reader_edge(reader, edge);
}

static const dds_node_t *get_list(const dds_node_t *graph, const char *key)
{
    const dds_node_t *list = dds_node_get(graph, key);
    return list && list->kind == DDS_NODE_LIST ? list : NULL;
}

dds_status_t dds_read_node_link(dds_graph_reader_t *reader)
{
    dds_node_t graph;
    DDS_TRY(dds_document_parse_json(&reader->scratch, reader->text, &graph, reader->error));
    const dds_node_t *nodes = get_list(&graph, "nodes");
    const dds_node_t *edges = get_list(&graph, "edges"), *links = get_list(&graph, "links");
    if (!nodes || !edges == !links)
        return dds_reader_fail(reader, 0,
                               "a graph in JSON has a list of \"nodes\", and one of either "
                               "\"edges\" or \"links\": write it with networkx's node_link_data");
    dds_token_t directed;
    DDS_TRY(read_field(reader, &graph, "directed", false, &directed));
    if (directed.length > 0 && !DDS_IS(directed, "true false 1 0"))
        return dds_reader_fail(reader, 0, "\"directed\" must be true or false");
    edges = edges ? edges : links;

    /* Such a file is mostly one line, so messages count items instead. */
    for (size_t i = 0; i < nodes->count; i++) {
        (void)snprintf(reader->place, sizeof reader->place, ": node %zu", i + 1);
        DDS_TRY(read_node(reader, &nodes->items[i]));
    }
    for (size_t i = 0; i < edges->count; i++) {
        (void)snprintf(reader->place, sizeof reader->place, ": edge %zu", i + 1);
        DDS_TRY(read_edge(reader, &edges->items[i], !DDS_IS(directed, "true 1")));
    }
    return DDS_OK;
}
