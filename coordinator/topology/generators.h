/* The edges of each kind in kinds.c. None is a self-loop, and none is given twice. */
#ifndef DDS_COORDINATOR_TOPOLOGY_GENERATORS_H
#define DDS_COORDINATOR_TOPOLOGY_GENERATORS_H

#include "common/random.h"
#include "coordinator/topology/formats/edges.h"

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

void dds_draw_chain(dds_drawing_t *drawing);
void dds_draw_star(dds_drawing_t *drawing);
void dds_draw_tree(dds_drawing_t *drawing);
void dds_draw_ring(dds_drawing_t *drawing);
void dds_draw_grid(dds_drawing_t *drawing);
void dds_draw_complete(dds_drawing_t *drawing);
void dds_draw_random(dds_drawing_t *drawing);
void dds_draw_geometric(dds_drawing_t *drawing);
void dds_draw_small_world(dds_drawing_t *drawing);
void dds_draw_scale_free(dds_drawing_t *drawing);

#endif
