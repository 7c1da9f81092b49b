#include "coordinator/topology/kinds.h"

enum { DRAWS = 64 };

/* Bit 5 makes an ASCII letter small in any locale. */
static bool spells(const char *typed, const char *name)
{
    for (; *name; name++)
        if (*name == '-')
            typed += *typed == '-' || *typed == '_' || *typed == ' ';
        else if ((*typed++ | 0x20) != *name)
            return false;
    return *typed == '\0';
}

const dds_kind_t *dds_kind_find(const char *name)
{
    for (size_t i = 0; i < dds_kind_count; i++)
        if (spells(name, dds_kinds[i].name))
            return &dds_kinds[i];
    return NULL;
}

dds_recipe_t dds_recipe(const dds_kind_t *kind, int32_t nodes)
{
    dds_recipe_t recipe = {.kind = kind, .nodes = nodes};
    for (int i = 0; i < DDS_KIND_PARAMETERS; i++) {
        const dds_parameter_t *parameter = &kind->parameters[i];
        recipe.values[i] = parameter->by_size ? parameter->by_size(nodes) : parameter->fixed;
    }
    return recipe;
}

static dds_status_t check_value(const dds_parameter_t *parameter, double value, dds_error_t *error)
{
    if (value >= parameter->minimum && value <= parameter->maximum &&
        (!parameter->whole || value == floor(value)))
        return DDS_OK;
    if (isinf(parameter->maximum))
        return dds_fail(error, DDS_INVALID, "'%s' (%s) is %g: give a number of at least %g",
                        parameter->name, parameter->meaning, value, parameter->minimum);
    return dds_fail(error, DDS_INVALID, "'%s' (%s) is %g: give a %snumber from %.0f to %.0f",
                    parameter->name, parameter->meaning, value, parameter->whole ? "whole " : "",
                    parameter->minimum, parameter->maximum);
}

dds_status_t dds_recipe_check(const dds_recipe_t *recipe, dds_error_t *error)
{
    const dds_kind_t *kind = recipe->kind;
    for (int i = 0; i < DDS_KIND_PARAMETERS && kind->parameters[i].name; i++)
        DDS_TRY(check_value(&kind->parameters[i], recipe->values[i], error));
    if (kind->parameters[0].even && fmod(recipe->values[0], 2) != 0)
        return dds_fail(
            error, DDS_INVALID,
            "'%s' is %g, but half of the neighbours lie on each side: give an even number",
            kind->parameters[0].name, recipe->values[0]);

    /* The margin is for a draw with more links than expected. */
    const double links =
        kind->expected_edges ? 2 * kind->expected_edges(recipe->nodes, recipe->values) : 0;
    if (links * (kind->seeded ? 1.02 : 1) > DDS_MAX_LINKS)
        return dds_fail(error, DDS_INVALID,
                        "a %s graph of %d agents would have about %.3g links, and the limit is %d: "
                        "use fewer agents or a sparser graph",
                        kind->name, recipe->nodes, links, DDS_MAX_LINKS);
    return DDS_OK;
}

/* Searches breadth first from node 0. Fills `rank` with the order of arrival from 1, or leaves 0
 * for a node that is not reached, and returns how many are. */
static int32_t explore(dds_drawing_t *drawing, bool two_way, int32_t *rank)
{
    const dds_edge_t *edges = drawing->edges->items;
    const size_t count = drawing->edges->count;
    uint32_t *start = DDS_NEW(&drawing->scratch, uint32_t, drawing->nodes + 1);
    int32_t *targets = DDS_NEW(&drawing->scratch, int32_t, 2 * count);
    int32_t *queue = DDS_NEW(&drawing->scratch, int32_t, drawing->nodes);
    for (size_t k = 0; k < count; k++) {
        start[edges[k].from]++;
        start[edges[k].to] += two_way;
    }
    for (int32_t node = 0; node < drawing->nodes; node++)
        start[node + 1] += start[node];
    for (size_t k = 0; k < count; k++) {
        targets[--start[edges[k].from]] = edges[k].to;
        if (two_way)
            targets[--start[edges[k].to]] = edges[k].from;
    }

    int32_t reached = rank[0] = 1;
    for (int32_t next = 0; next < reached; next++)
        for (uint32_t k = start[queue[next]]; k < start[queue[next] + 1]; k++)
            if (rank[targets[k]] == 0) {
                queue[reached++] = targets[k];
                rank[targets[k]] = reached;
            }
    return reached;
}

/* Tells whether the first node reaches all. Edges between places have no direction of their own,
 * so they are turned away from that node. */
static bool is_connected(dds_drawing_t *drawing)
{
    int32_t *rank = DDS_NEW(&drawing->scratch, int32_t, drawing->nodes);
    const int32_t reached = explore(drawing, !drawing->directed || drawing->positions, rank);
    for (size_t k = 0; drawing->positions && k < drawing->edges->count; k++) {
        dds_edge_t *edge = &drawing->edges->items[k];
        if (rank[edge->from] > rank[edge->to])
            *edge = (dds_edge_t){edge->to, edge->from, .weight = 1, .two_way = edge->two_way};
    }
    return reached == drawing->nodes;
}

const double *dds_generate(dds_arena_t *arena, const dds_recipe_t *recipe, uint64_t seed,
                           dds_edges_t *edges)
{
    const dds_kind_t *kind = recipe->kind;
    dds_drawing_t drawing = {.nodes = recipe->nodes,
                             .values = recipe->values,
                             .two_way = kind->two_way,
                             .directed = recipe->direction == DDS_ONE_WAY,
                             .stream.key = dds_key(dds_key(seed, "topology"), kind->name),
                             .edges = edges};
    drawing.positions = kind->placed ? DDS_NEW(arena, double, 2 * recipe->nodes) : NULL;

    /* The first parameter of every seeded kind is its density. */
    const bool dense = recipe->values[0] >= dds_recipe(kind, recipe->nodes).values[0];
    for (int draws = dense ? DRAWS : 1; draws > 0; draws--) {
        edges->count = 0;
        kind->generate(&drawing);
        if (!kind->seeded || is_connected(&drawing))
            draws = 0;
        dds_arena_free(&drawing.scratch);
    }
    return drawing.positions;
}
