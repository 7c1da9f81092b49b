#include "tests/support/graphs.h"

#include <stdlib.h>

dds_wiring_t dds_test_wiring(dds_arena_t *arena, dds_edges_t *edges, int32_t agents,
                             int32_t leaders, dds_direction_t direction)
{
    const char **names = DDS_NEW(arena, const char *, agents + 1);
    bool *leads = DDS_NEW(arena, bool, agents);
    for (int32_t agent = 0; agent < agents; agent++) {
        names[agent] = dds_arena_format(arena, "%d", agent);
        leads[agent] = agent < leaders;
    }
    names[agents] = "exosystem";

    static dds_warnings_t warnings;
    const dds_graph_options_t options = {.source = "test", .direction = direction};
    dds_wiring_t wiring = {.agents = agents, .names = names};
    dds_error_t error;
    if (dds_graph_build(arena, edges, leads, &options, &wiring, &warnings, &error) != DDS_OK ||
        warnings.count > 0)
        abort();
    dds_edges_free(edges);
    return wiring;
}

dds_wiring_t dds_test_generated(dds_arena_t *arena, dds_recipe_t recipe, uint64_t seed)
{
    dds_edges_t edges = {0};
    dds_generate(arena, &recipe, seed, &edges);
    return dds_test_wiring(arena, &edges, recipe.nodes, 1, recipe.direction);
}

dds_wiring_t dds_test_digraph(dds_arena_t *arena, dds_stream_t *stream, int32_t agents,
                              int32_t leaders, double degree, bool connected)
{
    dds_edges_t edges = {0};
    for (int32_t to = 0; to < agents; to++) {
        const int32_t parent =
            connected && to >= leaders ? (int32_t)(dds_stream_uniform(stream) * to) : -1;
        for (int32_t from = 0; from < agents; from++) {
            const double weight = pow(10, 2 * dds_stream_uniform(stream) - 1);
            if (from != to && (from == parent || dds_stream_uniform(stream) * agents < degree))
                dds_edges_add(&edges, (dds_edge_t){.from = from, .to = to, .weight = weight});
        }
    }
    return dds_test_wiring(arena, &edges, agents, leaders, DDS_AS_WRITTEN);
}
