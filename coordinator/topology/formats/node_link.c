/* Node-link JSON, as networkx writes it: {"directed": true, "nodes": [{"id": "a"}, ...], "edges":
 * [{"source": "a", "target": "b", "weight": 2}, ...]}. Before version 3.6 "edges" was "links". */
#include <stdio.h>

#include "common/number.h"
#include "coordinator/files/json.h"
#include "coordinator/topology/formats/reader.h"

/* The value of `key` as text. A number is written as elsewhere in ddsync, since Python takes the
 * ids 1 and 1.0 for one. A list, which a tuple becomes, stays JSON. */
static dds_status_t read_field(dds_graph_reader_t *reader, json_object *item, const char *key,
                               bool needed, dds_token_t *token)
{
    json_object *value = NULL;
    *token = DDS_TOKEN("", 0);
    if (!json_object_object_get_ex(item, key, &value) || !value)
        return needed ? dds_reader_fail(reader, 0, "it has no \"%s\": give it one", key) : DDS_OK;
    if (json_object_is_type(value, json_type_string)) {
        *token = (dds_token_t){json_object_get_string(value), json_object_get_string_len(value), 0};
    } else if (json_object_is_type(value, json_type_double)) {
        char *text = DDS_NEW(&reader->scratch, char, DDS_NUMBER_BYTES);
        *token = (dds_token_t){text, dds_format_double(text, json_object_get_double(value)), 0};
    } else {
        token->text = json_object_to_json_string_length(value, JSON_C_TO_STRING_NOSLASHESCAPE,
                                                        &token->length);
    }
    return token->text ? DDS_OK : dds_fail(reader->error, DDS_FAILED, "out of memory");
}

static dds_status_t read_node(dds_graph_reader_t *reader, json_object *item)
{
    dds_token_t id, label;
    DDS_TRY(read_field(reader, item, "id", true, &id));
    DDS_TRY(read_field(reader, item, "label", false, &label));
    return dds_reader_declare(reader, id, label);
}

static dds_status_t read_edge(dds_graph_reader_t *reader, json_object *item, bool two_way)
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

static dds_status_t read_graph(dds_graph_reader_t *reader, json_object *graph)
{
    json_object *nodes = dds_json_get(graph, "nodes", json_type_array);
    json_object *edges = dds_json_get(graph, "edges", json_type_array);
    json_object *links = dds_json_get(graph, "links", json_type_array);
    if (!nodes || !edges == !links)
        return dds_reader_fail(reader, 0,
                               "a graph in JSON has a list of \"nodes\", and one of either "
                               "\"edges\" or \"links\": write it with networkx's node_link_data");
    dds_token_t directed;
    DDS_TRY(read_field(reader, graph, "directed", false, &directed));
    if (directed.length > 0 && !DDS_IS(directed, "true false 1 0"))
        return dds_reader_fail(reader, 0, "\"directed\" must be true or false");
    edges = edges ? edges : links;

    /* Such a file is mostly one line, so messages count items instead. */
    const size_t count = json_object_array_length(nodes);
    for (size_t i = 0; i < count + json_object_array_length(edges); i++) {
        const size_t index = i < count ? i : i - count;
        (void)snprintf(reader->place, sizeof reader->place, ": %s %zu", i < count ? "node" : "edge",
                       index + 1);
        DDS_TRY(i < count ? read_node(reader, json_object_array_get_idx(nodes, index))
                          : read_edge(reader, json_object_array_get_idx(edges, index),
                                      !DDS_IS(directed, "true 1")));
    }
    return DDS_OK;
}

static void release_tree(void *handle)
{
    json_object_put(*(json_object **)handle);
}

dds_status_t dds_read_node_link(dds_graph_reader_t *reader)
{
    json_object **graph = dds_alloc_handle(sizeof(json_object *), release_tree);
    dds_status_t status = dds_json_parse(reader->text, graph, reader->error);
    if (status == DDS_OK)
        status = read_graph(reader, *graph);
    dds_free((void *)graph);
    return status;
}
