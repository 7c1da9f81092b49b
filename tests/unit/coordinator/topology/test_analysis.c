/* The analysis against brute force, on random graphs. */
#include <setjmp.h>
#include <stdarg.h>

#include "coordinator/topology/analysis.h"
#include "tests/support/graphs.h"

#include <cmocka.h>

enum { MOST = 24, GRAPHS = 1500, NONE = -1, FAR = 1000 };

static dds_wiring_t random_wiring(dds_arena_t *arena, uint64_t seed)
{
    dds_stream_t stream = {.key = dds_key(seed, "analysis")};
    const int32_t agents = 1 + (int32_t)(dds_stream_uniform(&stream) * MOST);
    const double degree = 3 * dds_stream_uniform(&stream);
    const int32_t leaders = (int32_t)(seed % 4);
    return dds_test_digraph(arena, &stream, agents, leaders, degree, leaders > 0 && seed % 3 == 0);
}

/* Relaxes every link until nothing changes, and returns how many agents stay out of reach. */
static int32_t relax(const dds_wiring_t *wiring, int32_t dead_link, int32_t dead_agent,
                     int32_t *depth)
{
    int32_t distance[MOST + 1], missing = 0;
    for (int32_t node = 0; node <= MOST; node++)
        distance[node] = node == wiring->agents ? -1 : FAR;
    for (int32_t round = 0; round < wiring->agents; round++)
        for (int32_t k = 0; k < wiring->link_count; k++) {
            const dds_link_t link = wiring->links[k];
            if (k != dead_link && link.to != dead_agent && !dds_link_is_idle(wiring, k) &&
                distance[link.from] + 1 < distance[link.to])
                distance[link.to] = distance[link.from] + 1;
        }
    for (int32_t agent = 0; agent < wiring->agents; agent++) {
        depth[agent] = distance[agent] == FAR ? DDS_UNREACHABLE : distance[agent];
        missing += distance[agent] == FAR;
    }
    return missing;
}

static void weak_spots_are_what_a_removal_cuts_off(void **state)
{
    (void)state;
    int32_t critical = 0;
    for (uint64_t seed = 0; seed < GRAPHS; seed++) {
        dds_arena_t arena = {0};
        const dds_wiring_t wiring = random_wiring(&arena, seed);
        const dds_analysis_t analysis = dds_analyze(&arena, &wiring);
        int32_t depth[MOST], after[MOST], links = 0, agents = 0;
        const int32_t missing = relax(&wiring, NONE, NONE, depth);
        assert_int_equal(analysis.unreachable, missing);
        assert_memory_equal(analysis.depth, depth, wiring.agents * sizeof *depth);
        for (int32_t k = 0; k < wiring.link_count; k++) {
            const bool inner = wiring.links[k].from != wiring.agents;
            const int32_t cut = inner ? relax(&wiring, k, NONE, after) - missing : 0;
            assert_int_equal(analysis.cut_by_link[k], cut);
            links += cut > 0;
        }
        for (int32_t agent = 0; agent < wiring.agents; agent++) {
            const int32_t cut = relax(&wiring, NONE, agent, after) - missing - (depth[agent] >= 0);
            assert_int_equal(analysis.cut_by_agent[agent], cut);
            agents += cut > 0;
        }
        assert_int_equal(analysis.critical_links, links);
        assert_int_equal(analysis.critical_agents, agents);
        critical += links;
        dds_arena_free(&arena);
    }
    assert_true(critical > GRAPHS);
}

static void dead_links_and_agents_carry_nothing(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < GRAPHS; seed++) {
        dds_arena_t arena = {0};
        const dds_wiring_t wiring = random_wiring(&arena, seed);
        bool dead_links[MOST * MOST + 1] = {0}, dead_agents[MOST] = {0};
        const int32_t link = (int32_t)(seed / 4 % (wiring.link_count + 1));
        const int32_t agent = (int32_t)(seed / 7 % wiring.agents);
        dead_links[link] = dead_agents[agent] = true;
        int32_t depth[MOST], expected[MOST];
        assert_int_equal(dds_depths(&wiring, dead_links, dead_agents, depth),
                         relax(&wiring, link, agent, expected));
        assert_memory_equal(depth, expected, wiring.agents * sizeof *depth);
        dds_arena_free(&arena);
    }
}

/* Bit j of hears[i] is set where j is i, or has a path to i. */
static void close_paths(const dds_wiring_t *wiring, uint32_t *hears)
{
    for (int32_t node = 0; node <= MOST; node++)
        hears[node] = 1U << node;
    for (int32_t round = 0; round < wiring->agents; round++)
        for (int32_t k = 0; k < wiring->link_count; k++)
            if (!dds_link_is_idle(wiring, k))
                hears[wiring->links[k].to] |= hears[wiring->links[k].from];
}

static void components_are_the_agents_that_hear_each_other(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < GRAPHS; seed++) {
        dds_arena_t arena = {0};
        const dds_wiring_t wiring = random_wiring(&arena, seed);
        const dds_components_t components = dds_components(&arena, &wiring);
        uint32_t hears[MOST + 1];
        close_paths(&wiring, hears);
        bool cyclic = false;
        for (int32_t i = 0; i < wiring.agents; i++) {
            const int32_t owner = components.of[components.members[i]];
            assert_in_range(i, components.start[owner], components.start[owner + 1] - 1);
            for (int32_t j = 0; j < wiring.agents; j++) {
                assert_int_equal(components.of[i] == components.of[j], hears[i] == hears[j]);
                assert_true(!(hears[i] >> j & 1) || components.of[j] <= components.of[i]);
                cyclic |= i != j && hears[i] == hears[j];
            }
        }
        assert_int_equal(dds_followers_have_cycle(&wiring), cyclic);
        dds_arena_free(&arena);
    }
}

static void the_mending_links_are_enough_and_each_is_needed(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < GRAPHS; seed++) {
        dds_arena_t arena = {0};
        const dds_wiring_t wiring = random_wiring(&arena, seed);
        int32_t depth[MOST];
        relax(&wiring, NONE, NONE, depth);
        const dds_mend_t mend = dds_mend(&arena, &wiring, depth);
        uint32_t hears[MOST + 1], fed = 1U << wiring.agents;
        close_paths(&wiring, hears);
        for (int32_t i = 0; i < mend.count; i++)
            fed |= 1U << mend.to[i];
        for (int32_t i = 0; i < mend.count; i++)
            assert_int_equal(hears[mend.to[i]] & fed, 1U << mend.to[i]);
        for (int32_t agent = 0; agent < wiring.agents; agent++)
            assert_true(hears[agent] & fed);
        assert_int_equal(mend.from, seed % 4 == 0 ? wiring.agents : 0);
        dds_arena_free(&arena);
    }
}

static void a_long_path_needs_no_stack(void **state)
{
    (void)state;
    enum { AGENTS = 300000 };
    dds_arena_t arena = {0};
    dds_recipe_t recipe = dds_recipe(dds_kind_find("chain"), AGENTS);
    recipe.direction = DDS_TWO_WAY;
    const dds_wiring_t wiring = dds_test_generated(&arena, recipe, 1);
    const dds_analysis_t analysis = dds_analyze(&arena, &wiring);
    assert_int_equal(analysis.max_depth, AGENTS - 1);
    assert_int_equal(analysis.critical_links, AGENTS - 1);
    assert_int_equal(analysis.idle_links, 1);
    assert_int_equal(dds_components(&arena, &wiring).largest, AGENTS - 1);
    dds_arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(weak_spots_are_what_a_removal_cuts_off),
        cmocka_unit_test(dead_links_and_agents_carry_nothing),
        cmocka_unit_test(components_are_the_agents_that_hear_each_other),
        cmocka_unit_test(the_mending_links_are_enough_and_each_is_needed),
        cmocka_unit_test(a_long_path_needs_no_stack),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
