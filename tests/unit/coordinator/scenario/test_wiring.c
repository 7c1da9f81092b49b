/* Fault rules land on the links and agents that they name. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "common/random.h"
#include "tests/support/scenarios.h"
#include "tests/support/scratch.h"

#define FLEET                                                              \
    "steps: 3\nexosystem: {S: 1, R: 1}\nplants: {p: {A: 1, B: 1, C: 1}}\n" \
    "agents: [{name: a, count: 2, role: leader, plant: p}, {name: f, count: 10, plant: p}]\n"

enum { RULES = 12, ANY = -1 };

/* A rule of any form that names `link`, and says by its delay which rule it is. */
static const char *draw_rule(const dds_wiring_t *wiring, dds_stream_t *stream, int number,
                             int32_t ends[2])
{
    const dds_link_t *link = &wiring->links[(int)(dds_stream_uniform(stream) * wiring->link_count)];
    const char *from = wiring->names[link->from], *to = wiring->names[link->to];
    const int form = (int)(dds_stream_uniform(stream) * (link->from == wiring->agents ? 2 : 4));
    ends[0] = form < 2 ? link->from : ANY;
    ends[1] = form % 2 == 0 ? link->to : ANY;
    dds_arena_t *arena = dds_test_arena();
    const char *links =
        form == 0   ? dds_arena_format(arena, "[[%s, %s], {from: %s, to: %s}]", from, to, from, to)
        : form == 1 ? dds_arena_format(arena, "{from: %s}", from)
        : form == 2 ? dds_arena_format(arena, "{to: %s}", to)
                    : "All";
    return dds_arena_format(arena, "  - {links: %s, delay: %d}\n", links, number);
}

static void rules_match_a_search_of_all_links(void **state)
{
    (void)state;
    for (int seed = 0; seed < 40; seed++) {
        const char *text = dds_arena_format(
            dds_test_arena(), FLEET "seed: %d\ntopology: {kind: random, p: 0.4}\nfaults:\n", seed);
        const dds_wiring_t *wiring = &dds_test_load(text, NULL)->model.wiring;
        dds_stream_t stream = {.key = dds_key((uint64_t)seed, "rules")};
        int32_t ends[RULES][2];
        for (int i = 0; i < RULES; i++)
            text = dds_arena_format(dds_test_arena(), "%s%s", text,
                                    draw_rule(wiring, &stream, i, ends[i]));
        wiring = &dds_test_load(text, NULL)->model.wiring;

        const dds_fault_list_t *by_rules[1 << RULES] = {0};
        for (const dds_link_t *link = wiring->links; link < wiring->links + wiring->link_count;
             link++) {
            const dds_fault_list_t *list = link->faults;
            unsigned rules = 0;
            for (int i = RULES - 1; i >= 0; i--) {
                if ((ends[i][0] == ANY ? link->from == wiring->agents : link->from != ends[i][0]) ||
                    (ends[i][1] != ANY && link->to != ends[i][1]))
                    continue;
                assert_true(list && list->rule->delay.min == i);
                list = list ? list->earlier : NULL;
                rules |= 1U << i;
            }
            assert_null(list);
            assert_true(!by_rules[rules] || by_rules[rules] == link->faults);
            by_rules[rules] = link->faults;
        }
    }
}

static void every_key_of_a_rule_reaches_the_model(void **state)
{
    (void)state;
    const dds_wiring_t *wiring =
        &dds_test_load(FLEET
                       "topology: {kind: chain}\nfaults:\n"
                       "- {links: all, delay: {pareto: {min: 1, shape: 2, max: 50}}, "
                       "drop: {steps: [9, 3, 4, 3]}}\n"
                       "- {links: all, delay: {normal: {mean: 3, sd: 1}}, "
                       "drop: {burst: {p: 5%, r: 0.3}}}\n"
                       "- {links: all, delay: {uniform: [1, 5]}, drop: 0.7 %, duplicate: 0.1, "
                       "noise: 0.2, quantize: 0.3, during: {from: 7}}\n",
                       NULL)
             ->model.wiring;
    const dds_fault_list_t *list = wiring->links[wiring->link_count - 1].faults;
    const dds_fault_rule_t *last = list->rule, *middle = list->earlier->rule,
                           *first = list->earlier->earlier->rule;
    assert_true(last->sets == 31 && last->delay.kind == DDS_DELAY_UNIFORM && last->delay.max == 5);
    assert_true(last->drop.probability == 0.007 && last->duplicate == 0.1 && last->noise == 0.2);
    assert_true(last->quantize == 0.3 && last->during.from == 7 && last->during.to == DDS_FOREVER);
    assert_true(middle->sets == (DDS_SETS_DELAY | DDS_SETS_DROP) && middle->delay.mean == 3);
    assert_true(middle->drop.p == 0.05 && middle->drop.loss_bad == 1 &&
                middle->drop.loss_good == 0);
    assert_true(first->delay.kind == DDS_DELAY_PARETO && first->delay.shape == 2);
    assert_int_equal(first->drop.step_count, 3);
    assert_memory_equal(first->drop.steps, ((int64_t[]){3, 4, 9}), 3 * sizeof(int64_t));
}

static void outages_add_up(void **state)
{
    (void)state;
    const dds_wiring_t *wiring =
        &dds_test_load(FLEET
                       "faults:\n- {agent: f1, down: [{to: 2}, {from: 18}]}\n"
                       "- {agent: f2, down: {from: 3}}\n"
                       "- {agent: f1, down: {from: 1, to: 2, every: 4}, during: {from: 6, to: 14}}",
                       NULL)
             ->model.wiring;
    char pattern[21] = {0};
    for (int step = 0; step < 20; step++)
        pattern[step] = dds_outages_hold(&wiring->down[2], step) ? 'x' : '.';
    assert_string_equal(pattern, "xx.......x...x....xx");
    assert_int_equal(wiring->down[0].count, 0);
}

static void a_replay_keeps_its_place_among_the_rules(void **state)
{
    (void)state;
    dds_scratch_write("m.csv",
                      "from,to,sent,arrived\nexosystem,a1,0,0\nexosystem,a2,0,0\na1,f1,0,\n"
                      "exosystem,a1,1,1\nexosystem,a2,1,1\na1,f1,1,3\n");
    const char *text = FLEET "topology: {edges: [[a1, f1]]}\nfaults: [{replay: m.csv}]";
    const dds_loaded_t *loaded = dds_test_load(text, "delay=1");
    const dds_fault_list_t *list = loaded->model.wiring.links[2].faults;
    assert_true(list->rule->sets == DDS_SETS_DELAY && !list->rule->replay);
    assert_int_equal(list->earlier->rule->replay->fates[0].delay, DDS_LOST);
    assert_int_equal(list->earlier->rule->replay->fates[1].delay, 2);
    assert_contains(loaded->warnings.messages[0], "holds 2 of the run's 3 steps");
    assert_contains(dds_test_refusal(text, "topology=ring"), "s.yaml:6: faults[0].replay: m.csv");
}

static void each_seed_draws_its_own_graph(void **state)
{
    (void)state;
    const char *text = FLEET "topology: {kind: geometric}\nfaults: [{links: all, drop: 0.5}]";
    const dds_loaded_t *first = dds_test_load(text, NULL);
    const dds_model_t *second = &dds_test_load(text, "seed=2")->model;
    dds_model_t built;
    dds_error_t error;
    assert_int_equal(dds_scenario_build(first->scenario, 2, dds_test_arena(), &built, &error), 0);
    assert_true(built.positions[0] == second->positions[0]);
    assert_true(built.positions[0] != first->model.positions[0]);
    assert_memory_equal(built.wiring.first, second->wiring.first, 13 * sizeof(int32_t));
    assert_true(built.wiring.links[built.wiring.link_count - 1].faults->rule->drop.probability ==
                0.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        DDS_SCENARIO_TEST(rules_match_a_search_of_all_links),
        DDS_SCENARIO_TEST(every_key_of_a_rule_reaches_the_model),
        DDS_SCENARIO_TEST(outages_add_up),
        DDS_SCENARIO_TEST(a_replay_keeps_its_place_among_the_rules),
        DDS_SCENARIO_TEST(each_seed_draws_its_own_graph),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
