#include "coordinator/topology/kinds.h"

#include <ctype.h>
#include <stdlib.h>

#include "common/limits.h"
#include "coordinator/topology/generators.h"

enum { DRAWS = 64 };

/* Defaults. Those of random and geometric graphs lie a little past the size-dependent threshold of
 * connectivity, so that most draws are connected at any size. */

static double two(int32_t nodes)
{
    (void)nodes;
    return 2;
}

static double four(int32_t nodes)
{
    (void)nodes;
    return 4;
}

static double one_tenth(int32_t nodes)
{
    (void)nodes;
    return 0.1;
}

/* Rounds up to two digits, for a value that people read and that every machine agrees on. */
static double two_digits(double value)
{
    double scale = 10;
    while (value * scale < 10)
        scale *= 10;
    return ceil(value * scale) / scale;
}

static double square_columns(int32_t nodes)
{
    return ceil(sqrt(nodes));
}

static double connecting_probability(int32_t nodes)
{
    const double count = nodes;
    return fmin(1, two_digits((log(count) + 2) / count));
}

static double connecting_radius(int32_t nodes)
{
    const double count = nodes;
    return two_digits(sqrt((log(count) + 4) / (M_PI * count)));
}

/* Expected numbers of edges, or close bounds on them. */

static double one_each(double nodes, const double *values)
{
    (void)values;
    return nodes;
}

static double two_each(double nodes, const double *values)
{
    return 2 * one_each(nodes, values);
}

static double all_pairs(double nodes, const double *values)
{
    (void)values;
    return nodes * (nodes - 1) / 2;
}

static double random_pairs(double nodes, const double *values)
{
    return values[0] * all_pairs(nodes, values);
}

static double near_pairs(double nodes, const double *values)
{
    const double r = values[0];
    return (r < 1 ? r * r * (M_PI - 8 * r / 3 + r * r / 2) : 1) * all_pairs(nodes, values);
}

static double lattice_pairs(double nodes, const double *values)
{
    return fmin(nodes * values[0] / 2, all_pairs(nodes, values));
}

static double attached_pairs(double nodes, const double *values)
{
    return fmax(nodes, values[0] * (nodes - values[0]));
}

const dds_kind_t dds_kinds[] = {
    {.name = "chain",
     .meaning = "each agent sends to the next",
     .expected_edges = one_each,
     .generate = dds_draw_chain},
    {.name = "star",
     .meaning = "the first agent sends to all others",
     .expected_edges = one_each,
     .generate = dds_draw_star},
    {.name = "tree",
     .meaning = "each agent sends to its children, level by level",
     .parameters = {{"arity", "children of each agent", 1, DDS_MAX_AGENTS, true, two}},
     .expected_edges = one_each,
     .generate = dds_draw_tree},
    {.name = "ring",
     .meaning = "a chain whose last agent is joined to the first",
     .two_way = true,
     .expected_edges = one_each,
     .generate = dds_draw_ring},
    {.name = "grid",
     .meaning = "rows and columns, with up to four neighbours each",
     .two_way = true,
     .parameters = {{"columns", "agents in a row", 1, DDS_MAX_AGENTS, true, square_columns}},
     .expected_edges = two_each,
     .generate = dds_draw_grid},
    {.name = "complete",
     .meaning = "every pair is joined",
     .two_way = true,
     .expected_edges = all_pairs,
     .generate = dds_draw_complete},
    {.name = "random",
     .meaning = "each pair is joined by chance",
     .two_way = true,
     .seeded = true,
     .parameters = {{"p", "probability of each edge", 0, 1, false, connecting_probability}},
     .expected_edges = random_pairs,
     .generate = dds_draw_random},
    {.name = "geometric",
     .meaning = "agents at random places in the unit square hear those nearby",
     .two_way = true,
     .seeded = true,
     .placed = true,
     .parameters = {{"radius", "range of a link", 0, INFINITY, false, connecting_radius}},
     .expected_edges = near_pairs,
     .generate = dds_draw_geometric},
    {.name = "small-world",
     .meaning = "a ring of near neighbours with some edges moved at random",
     .two_way = true,
     .seeded = true,
     .parameters = {{"k", "neighbours on the ring, an even number", 2, DDS_MAX_AGENTS, true, four},
                    {"p", "probability that an edge is moved", 0, 1, false, one_tenth}},
     .expected_edges = lattice_pairs,
     .generate = dds_draw_small_world},
    {.name = "scale-free",
     .meaning = "each agent joins earlier ones, and prefers the well connected",
     .two_way = true,
     .seeded = true,
     .parameters = {{"m", "edges that each agent brings", 1, DDS_MAX_AGENTS, true, two}},
     .expected_edges = attached_pairs,
     .generate = dds_draw_scale_free},
};
const size_t dds_kind_count = sizeof dds_kinds / sizeof *dds_kinds;

static bool spells(const char *typed, const char *name)
{
    for (; *name; name++)
        if (*name == '-')
            typed += *typed == '-' || *typed == '_' || *typed == ' ';
        else if (tolower((unsigned char)*typed++) != *name)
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
    for (int i = 0; i < DDS_KIND_PARAMETERS && kind->parameters[i].name; i++)
        recipe.values[i] = kind->parameters[i].fallback(nodes);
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
    if (kind->generate == dds_draw_small_world && fmod(recipe->values[0], 2) != 0)
        return dds_fail(
            error, DDS_INVALID,
            "'k' is %g, but half of the neighbours lie on each side: give an even number",
            recipe->values[0]);

    /* The margin is for a draw with more links than expected. */
    const double links = 2 * kind->expected_edges(recipe->nodes, recipe->values);
    if (links * (kind->seeded ? 1.02 : 1) > DDS_MAX_LINKS)
        return dds_fail(error, DDS_INVALID,
                        "a %s graph of %d agents would have about %.3g links, and the limit is %d: "
                        "use fewer agents or a sparser graph",
                        kind->name, recipe->nodes, links, DDS_MAX_LINKS);
    return DDS_OK;
}

/* Searches breadth first from node 0. Fills `rank` with the order of arrival from 1, or with 0 for
 * a node that is not reached, and returns how many are. */
static int32_t explore(const dds_edge_t *edges, size_t count, int32_t nodes, bool two_way,
                       int32_t *rank)
{
    dds_arena_t scratch = {0};
    uint32_t *start = DDS_NEW(&scratch, uint32_t, nodes + 1);
    int32_t *targets = DDS_NEW(&scratch, int32_t, 2 * count);
    int32_t *queue = DDS_NEW(&scratch, int32_t, nodes);
    for (size_t k = 0; k < count; k++) {
        start[edges[k].from]++;
        start[edges[k].to] += two_way;
    }
    for (int32_t node = 0; node < nodes; node++) {
        start[node + 1] += start[node];
        rank[node] = 0;
    }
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
    dds_arena_free(&scratch);
    return reached;
}

/* Draws once, and tells whether the first node reaches all. Edges between places have no direction
 * of their own, so they are turned away from that node. */
static bool draw_connected(dds_drawing_t *drawing, int32_t *rank)
{
    const dds_recipe_t *recipe = drawing->recipe;
    const size_t first = drawing->edges->count;
    recipe->kind->generate(drawing);
    const size_t count = drawing->edges->count - first;
    if (count == 0)
        return recipe->nodes == 1;

    dds_edge_t *edges = drawing->edges->items + first;
    const bool two_way = recipe->direction != DDS_ONE_WAY || recipe->kind->placed;
    const int32_t reached = explore(edges, count, recipe->nodes, two_way, rank);
    for (size_t k = 0; recipe->kind->placed && k < count; k++)
        if (rank[edges[k].from] > rank[edges[k].to]) {
            const int32_t nearer = edges[k].to;
            edges[k].to = edges[k].from;
            edges[k].from = nearer;
        }
    return reached == recipe->nodes;
}

const double *dds_generate(dds_arena_t *arena, const dds_recipe_t *recipe, uint64_t seed,
                           dds_edges_t *edges)
{
    const dds_kind_t *kind = recipe->kind;
    dds_drawing_t drawing = {.recipe = recipe, .edges = edges};
    if (!kind->seeded) {
        kind->generate(&drawing);
        return NULL;
    }
    drawing.stream.key = dds_key(dds_key(seed, "topology"), kind->name);
    drawing.positions = kind->placed ? DDS_NEW(arena, double, 2 * recipe->nodes) : NULL;

    /* The first parameter of every seeded kind is its density. */
    const bool dense = recipe->values[0] >= kind->parameters[0].fallback(recipe->nodes);
    const size_t first = edges->count;
    int32_t *rank = dds_alloc(recipe->nodes, sizeof *rank);
    for (int draws = 1; !draw_connected(&drawing, rank) && dense && draws < DRAWS; draws++)
        edges->count = first;
    free(rank);
    return drawing.positions;
}
