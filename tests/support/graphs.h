/* Wirings for tests. They live in `arena`, and their agents are named "0", "1", ... */
#ifndef DDS_TESTS_SUPPORT_GRAPHS_H
#define DDS_TESTS_SUPPORT_GRAPHS_H

#include "common/random.h"
#include "coordinator/topology/kinds.h"

/* Frees `edges`. The first `leaders` agents lead. Aborts on a failure or a warning. */
dds_wiring_t dds_test_wiring(dds_arena_t *arena, dds_edges_t *edges, int32_t agents,
                             int32_t leaders, dds_direction_t direction);

/* With one leader. */
dds_wiring_t dds_test_generated(dds_arena_t *arena, dds_recipe_t recipe, uint64_t seed);

/* A digraph with weights from 0.1 to 10 and `degree` links into each agent on average. With
 * `connected`, each follower also hears one agent before it. */
dds_wiring_t dds_test_digraph(dds_arena_t *arena, dds_stream_t *stream, int32_t agents,
                              int32_t leaders, double degree, bool connected);

#endif
