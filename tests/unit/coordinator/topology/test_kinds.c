#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include "coordinator/topology/analysis.h"
#include "tests/support/graphs.h"

#include <cmocka.h>

static dds_recipe_t recipe_of(const char *kind, int32_t nodes, double value)
{
    dds_recipe_t recipe = dds_recipe(dds_kind_find(kind), nodes);
    recipe.values[0] = value;
    return recipe;
}

/* dds_test_generated also stops at a repeated edge or a self-loop. */
static void every_default_is_connected_in_every_direction(void **state)
{
    (void)state;
    static const int32_t sizes[] = {1, 2, 3, 4, 5, 6, 7, 10, 37, 200, 5000};
    static int32_t depth[5000];
    for (size_t k = 0; k < dds_kind_count; k++)
        for (size_t s = 0; s < sizeof sizes / sizeof *sizes; s++) {
            const int trials = dds_kinds[k].seeded && sizes[s] < 1000 ? 60 : 3;
            if (sizes[s] > 1000 && strcmp(dds_kinds[k].name, "complete") == 0)
                continue;
            for (int trial = 0; trial < trials; trial++) {
                dds_arena_t arena = {0};
                dds_error_t error;
                dds_recipe_t recipe = dds_recipe(&dds_kinds[k], sizes[s]);
                recipe.direction = (dds_direction_t)(trial % 3);
                assert_int_equal(dds_recipe_check(&recipe, &error), DDS_OK);
                const dds_wiring_t wiring = dds_test_generated(&arena, recipe, trial);
                assert_int_equal(dds_depths(&wiring, NULL, NULL, depth), 0);
                dds_arena_free(&arena);
            }
        }
}

static void a_geometric_graph_joins_exactly_the_near_pairs(void **state)
{
    (void)state;
    static const double radii[] = {0, 0.01, 0.07, 0.2, 0.25, 0.34, 0.6, 2};
    enum { NODES = 150 };
    for (size_t r = 0; r < sizeof radii / sizeof *radii; r++) {
        dds_arena_t arena = {0};
        dds_edges_t edges = {0};
        const dds_recipe_t recipe = recipe_of("geometric", NODES, radii[r]);
        const double *at = dds_generate(&arena, &recipe, r, &edges);
        const dds_wiring_t wiring = dds_test_wiring(&arena, &edges, NODES, 0, DDS_AS_WRITTEN);
        int32_t link = 0;
        for (int32_t i = 0; i < NODES; i++)
            for (int32_t j = 0; j < NODES; j++)
                if (i != j &&
                    hypot(at[2 * i] - at[2 * j], at[2 * i + 1] - at[2 * j + 1]) <= radii[r]) {
                    assert_true(link < wiring.link_count);
                    assert_int_equal(wiring.links[link].to, i);
                    assert_int_equal(wiring.links[link++].from, j);
                }
        assert_int_equal(link, wiring.link_count);
        dds_arena_free(&arena);
    }
}

static void a_random_graph_takes_each_pair_with_probability_p(void **state)
{
    (void)state;
    enum { NODES = 6, DRAWS = 4000 };
    static const double chances[] = {0, 1e-300, 0.3, 1};
    for (size_t c = 0; c < sizeof chances / sizeof *chances; c++) {
        const double p = chances[c];
        dds_recipe_t recipe = recipe_of("random", NODES, p);
        recipe.direction = DDS_ONE_WAY;
        int counts[NODES][NODES] = {0};
        dds_edges_t edges = {0};
        for (uint64_t seed = 0; seed < DRAWS; seed++) {
            dds_generate(NULL, &recipe, seed, &edges);
            for (size_t k = 0; k < edges.count; k++)
                counts[edges.items[k].from][edges.items[k].to]++;
        }
        for (int i = 0; i < NODES; i++)
            for (int j = 0; j < NODES; j++)
                assert_true(fabs(counts[i][j] - (i != j) * p * DRAWS) <=
                            4 * sqrt(DRAWS * p * (1 - p)));
        dds_edges_free(&edges);
    }
}

static void a_small_world_moves_a_share_p_of_its_edges(void **state)
{
    (void)state;
    enum { NODES = 2000 };
    dds_recipe_t recipe = recipe_of("Small World", NODES, 6);
    recipe.values[1] = 0.25;
    dds_edges_t edges = {0};
    dds_generate(NULL, &recipe, 1, &edges);
    assert_int_equal(edges.count, 3 * NODES);
    int moved = 0;
    for (size_t k = 0; k < edges.count; k++)
        moved += (edges.items[k].to - edges.items[k].from + NODES) % NODES > 3;
    assert_in_range(moved, 1500 - 135, 1500 + 135);
    dds_edges_free(&edges);
}

/* With m = 2, the share of nodes with degree d or more tends to 6 / (d (d + 1)). */
static void a_scale_free_graph_has_its_power_law(void **state)
{
    (void)state;
    enum { NODES = 11000 };
    dds_arena_t arena = {0};
    const dds_wiring_t wiring = dds_test_generated(&arena, recipe_of("scale_free", NODES, 2), 1);
    assert_int_equal(wiring.link_count - 1, 2 * 2 * (NODES - 2));
    int hubs = 0;
    for (int32_t agent = 0; agent < NODES; agent++)
        hubs += wiring.first[agent + 1] - wiring.first[agent] >= 10;
    assert_in_range(hubs, 600 - 75, 600 + 75);
    dds_arena_free(&arena);
}

static void bad_recipes_are_refused(void **state)
{
    (void)state;
    static const struct {
        const char *kind;
        int32_t nodes;
        double value;
        const char *cause;
    } cases[] = {
        {"random", 5, 1.5, "from 0 to 1"},
        {"random", 5, NAN, "'p'"},
        {"tree", 5, 0, "'arity'"},
        {"tree", 5, 2.5, "whole"},
        {"geometric", 5, -1, "at least 0"},
        {"small-world", 9, 3, "even"},
        {"complete", 100000, 0, "limit"},
        {"random", 1000000, 0.01, "limit"},
        {"geometric", 1000000, 0.1, "limit"},
        {"scale-free", 1000000, 500, "limit"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const dds_recipe_t recipe = recipe_of(cases[i].kind, cases[i].nodes, cases[i].value);
        dds_error_t error;
        assert_int_equal(dds_recipe_check(&recipe, &error), DDS_INVALID);
        assert_non_null(strstr(error.message, cases[i].cause));
    }
    assert_null(dds_kind_find("rin"));
    assert_null(dds_kind_find("rings"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_default_is_connected_in_every_direction),
        cmocka_unit_test(a_geometric_graph_joins_exactly_the_near_pairs),
        cmocka_unit_test(a_random_graph_takes_each_pair_with_probability_p),
        cmocka_unit_test(a_small_world_moves_a_share_p_of_its_edges),
        cmocka_unit_test(a_scale_free_graph_has_its_power_law),
        cmocka_unit_test(bad_recipes_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
