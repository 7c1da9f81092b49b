/* Edges as a scenario, a generator or a file gives them. */
#ifndef DDS_COORDINATOR_TOPOLOGY_FORMATS_EDGES_H
#define DDS_COORDINATOR_TOPOLOGY_FORMATS_EDGES_H

#include <stdlib.h>

#include "coordinator/files/names.h"

/* A graph with more links than this is refused: a run needs some 100 bytes for each. */
#define DDS_MAX_LINKS 50000000

typedef struct {
    int32_t from, to;
    double weight;
    uint32_t line; /* for messages; 0 where there is none */
    bool two_way;  /* by its source's own rule */
} dds_edge_t;

/* Zero-initialized is empty. */
typedef struct {
    size_t count, capacity;
    dds_edge_t *items;
} dds_edges_t;

static inline void dds_edges_add(dds_edges_t *edges, dds_edge_t edge)
{
    if (edges->count == edges->capacity)
        edges->items = dds_grow(edges->items, &edges->capacity, edges->count + 16, sizeof edge);
    edges->items[edges->count++] = edge;
}

static inline void dds_edges_renumber(dds_edges_t *edges, const int32_t *numbers)
{
    for (size_t i = 0; i < edges->count; i++) {
        edges->items[i].from = numbers[edges->items[i].from];
        edges->items[i].to = numbers[edges->items[i].to];
    }
}

static inline void dds_edges_free(dds_edges_t *edges)
{
    dds_free(edges->items);
    *edges = (dds_edges_t){0};
}

/* What a file says. Edges refer to nodes by their numbers in `nodes`; the caller may renumber them
 * in place. No name is empty or longer than DDS_MAX_NAME_BYTES, and none holds a control character
 * or is the exosystem's. */
typedef struct {
    dds_names_t nodes; /* in the file's order, in the arena; at most DDS_MAX_AGENTS */
    dds_edges_t edges; /* the caller frees them; empty after a failure */
} dds_graph_file_t;

#endif
