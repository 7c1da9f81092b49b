/* Any bytes, under any extension, are either refused with a cause or give a sound graph. */
#include <assert.h>
#include <string.h>

#include "common/limits.h"
#include "coordinator/topology/analysis.h"
#include "coordinator/topology/graph.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check_refusal(const dds_error_t *error, const char *path)
{
    assert(error->status == DDS_INVALID && strncmp(error->message, path, strlen(path)) == 0);
}

static void check_graph(dds_arena_t *arena, const dds_graph_file_t *file,
                        const dds_graph_options_t *options)
{
    const int32_t count = file->nodes.count;
    assert(count > 0 && count <= DDS_MAX_AGENTS);
    bool *leaders = DDS_NEW(arena, bool, count);
    leaders[0] = true;
    dds_wiring_t graph = {.agents = count, .names = file->nodes.names};
    dds_error_t error;
    if (dds_graph_build(arena, &file->edges, leaders, options, &graph, NULL, &error) != DDS_OK) {
        check_refusal(&error, options->source);
        return;
    }
    for (int32_t k = 1; k < graph.link_count; k++) {
        const dds_link_t link = graph.links[k];
        assert(link.from >= 0 && link.from < count && link.from != link.to && link.weight > 0);
        assert(k >= graph.first[link.to] && k < graph.first[link.to + 1]);
    }
    assert(dds_analyze(arena, &graph).unreachable < count);
}

static void try_as(const char *path, const uint8_t *data, size_t size, bool unweighted)
{
    dds_arena_t arena = {0};
    dds_graph_file_t file;
    dds_error_t error;
    const dds_graph_options_t options = {.source = path, .unweighted = unweighted};
    dds_names_t agents = {.arena = &arena};
    dds_names_add(&agents, "1", 1, NULL);
    if (dds_graph_file_parse(&arena, data, size, &options, &agents, &file, NULL, &error) == DDS_OK)
        check_graph(&arena, &file, &options);
    else
        check_refusal(&error, path);
    dds_edges_free(&file.edges);
    dds_arena_free(&arena);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const paths[] = {"g.txt", "g.edgelist", "g.graphml", "g.gml",
                                        "g.dot", "g.json",     "g.paj"};
    try_as("g.csv", data, size, false);
    try_as(paths[size % (sizeof paths / sizeof *paths)], data, size, size % 2);
    return 0;
}
