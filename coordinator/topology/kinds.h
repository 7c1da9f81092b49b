/* Generated graphs. Time and memory are linear in nodes plus edges. */
#ifndef DDS_COORDINATOR_TOPOLOGY_KINDS_H
#define DDS_COORDINATOR_TOPOLOGY_KINDS_H

#include "common/random.h"
#include "coordinator/topology/graph.h"

enum { DDS_KIND_PARAMETERS = 2 };

typedef struct {
    const char *name; /* NULL in an unused slot */
    const char *meaning;
    double minimum, maximum; /* both allowed */
    bool whole, even;
    double fixed; /* the default, unless it depends on the size */
    double (*by_size)(int32_t nodes);
} dds_parameter_t;

/* What a kind draws with. */
typedef struct {
    int32_t nodes;
    const double *values; /* the kind's parameters */
    bool two_way;         /* by the kind's own rule */
    bool directed;        /* the scenario asks for one-way edges */
    dds_arena_t scratch;  /* freed after each draw */
    dds_stream_t stream;
    dds_edges_t *edges;
    double *positions; /* nodes x 2, to be filled by a kind that places its nodes */
} dds_drawing_t;

typedef struct {
    const char *name;
    bool two_way; /* unless `directed` says otherwise */
    bool seeded;  /* the graph depends on the seed */
    bool placed;  /* its nodes have positions */
    dds_parameter_t parameters[DDS_KIND_PARAMETERS];

    /* The generator's own. A kind that is always sparse has no `expected_edges`. */
    double (*expected_edges)(double nodes, const double *values);
    void (*generate)(dds_drawing_t *drawing);
} dds_kind_t;

extern const dds_kind_t dds_kinds[];
extern const size_t dds_kind_count;

/* In any letter case, and with '_', ' ' or nothing for '-'. NULL where there is none. */
const dds_kind_t *dds_kind_find(const char *name);

typedef struct {
    const dds_kind_t *kind;
    int32_t nodes;                      /* at least 1 */
    double values[DDS_KIND_PARAMETERS]; /* in the order of kind->parameters */
    dds_direction_t direction;
} dds_recipe_t;

/* The kind with every parameter at its default. */
dds_recipe_t dds_recipe(const dds_kind_t *kind, int32_t nodes);

/* DDS_INVALID for a value out of range, or where more than DDS_MAX_LINKS are to be expected. The
 * message names the parameter and the remedy; the caller puts the file and the line before it. */
dds_status_t dds_recipe_check(const dds_recipe_t *recipe, dds_error_t *error);

/* Fills `edges` from a checked recipe, to be passed to dds_graph_build with the same direction;
 * they cause no warning there. Returns the positions (nodes x 2, in the unit square, in `arena`)
 * of a geometric graph, and NULL for other kinds.
 *
 * A seeded graph that is at least as dense as its default is drawn again until the first node
 * reaches all others. A sparser one is taken as it comes. */
const double *dds_generate(dds_arena_t *arena, const dds_recipe_t *recipe, uint64_t seed,
                           dds_edges_t *edges);

#endif
