/* An override is the same as an edit of the file. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "tests/support/scenarios.h"
#include "tests/support/scratch.h"

#define START "steps: 3\nexosystem: {S: 1, R: 1}\nplants: {p.q: {A: 1, B: 1, C: 1}}\n"
#define AGENTS "agents: [{name: 1, role: leader, plant: p.q}, {name: 0, plant: p.q}]\n"
#define PAIR START AGENTS "topology: {edges: [[1, 0]], reverse: false}\n"

static void assert_same(const char *text, const char *overrides, const char *edited)
{
    assert_string_equal(dds_test_load(text, overrides)->saved, dds_test_load(edited, NULL)->saved);
}

static void dotted_keys_reach_everything(void **state)
{
    (void)state;
    assert_same(PAIR, "control.weights.state=2\nseed=7\nseed=8",
                PAIR "control: {weights: {state: 2}}\nseed: 8");
    assert_same(PAIR "control: {H: 1}", "control.H=null", PAIR);
    assert_same(PAIR, "faults.0.links=all\nfaults[0].delay.uniform=[1, 2]",
                PAIR "faults: [{links: all, delay: {uniform: [1, 2]}}]");
    assert_true(dds_test_load(PAIR, "plants.p.q.A=5")->model.agents[0].plant->A[0] == 5);
}

static void a_name_goes_before_an_index(void **state)
{
    (void)state;
    const dds_model_t *model = &dds_test_load(PAIR, "agents.1.x0=5\nagents[1].x0=6")->model;
    assert_true(model->agents[0].x0[0] == 5 && model->agents[1].x0[0] == 6);
}

static void shortcuts_append_rules(void **state)
{
    (void)state;
    assert_same(PAIR "faults:\n- {links: [1, 0], drop: 1}", "drop=10%\ndelay=2",
                PAIR "faults: [{links: [[1, 0]], drop: 1}, {links: all, drop: 0.1},\n"
                     "         {links: all, delay: 2}]");
}

static void a_kind_takes_the_place_of_the_graph(void **state)
{
    (void)state;
    const char *random = START AGENTS "topology: {kind: random, p: 0.9, reverse: true}";
    assert_same(PAIR, "topology=ring", START AGENTS "topology: {kind: ring}");
    assert_same(random, "topology.kind=Ring", START AGENTS "topology: {kind: ring}");
    assert_same(random, "topology=Random", random);
    assert_same(PAIR, "topology.p=0.9\ntopology=random\ntopology.reverse=true", random);
}

static void the_nodes_of_a_swapped_file_stay_agents(void **state)
{
    (void)state;
    dds_scratch_write("g.edgelist", "1 x\nx y\n");
    const dds_loaded_t *loaded = dds_test_load(
        START AGENTS "others: {plant: p.q}\ntopology: {file: g.edgelist}", "topology=complete");
    assert_int_equal(loaded->model.wiring.link_count, 1 + 4 * 3);
    assert_string_equal(loaded->model.agents[3].name, "y");
    assert_string_equal(dds_test_load(loaded->saved, NULL)->saved, loaded->saved);
}

static void an_error_names_the_flag(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"drop=2", "faults[0].drop: expected a probability"},
        {"stepz=2", "stepz: unknown key: did you mean 'steps'?"},
        {"dorp=0", "did you mean 'drop'?"},
        {"observer=state", "did you mean 'control.observer'?"},
        {"control.observr=state", "did you mean 'observer'?"},
        {"topology=rng", "did you mean 'ring'?"},
        {"agents.z.x0=1", "no item 'z'"},
        {"agents.7.x0=1", "no item '7'"},
        {"steps.x=1", "single value"},
        {"control..H=1", "not a dotted key"},
        {"=1", "not a dotted key"},
        {"steps=[1", "not valid YAML"},
        {"steps=", "has no value"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const char *message = dds_test_refusal(PAIR, cases[i][0]);
        assert_contains(message, dds_arena_format(dds_test_arena(), "--set %s: ", cases[i][0]));
        assert_contains(message, cases[i][1]);
        assert_null(strstr(message, "s.yaml"));
    }
}

static uint64_t fingerprint(const char *text, const char *overrides)
{
    return dds_scenario_fingerprint(dds_test_load(text, overrides)->scenario);
}

static void the_fingerprint_follows_meaning_and_contents(void **state)
{
    (void)state;
    assert_true(fingerprint(PAIR, NULL) == fingerprint("# a note\n" PAIR "seed: 1e0", NULL));
    assert_true(fingerprint(PAIR, NULL) != fingerprint(PAIR, "plants.p.q.A=1.0000000000000002"));
    dds_scratch_write("g.edgelist", "1 0\n");
    const uint64_t before = fingerprint(PAIR, "topology.file=g.edgelist");
    assert_true(before == fingerprint(PAIR, "topology.file=./g.edgelist"));
    dds_scratch_write("g.edgelist", "0 1\n");
    assert_true(before != fingerprint(PAIR, "topology.file=g.edgelist"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        DDS_SCENARIO_TEST(dotted_keys_reach_everything),
        DDS_SCENARIO_TEST(a_name_goes_before_an_index),
        DDS_SCENARIO_TEST(shortcuts_append_rules),
        DDS_SCENARIO_TEST(a_kind_takes_the_place_of_the_graph),
        DDS_SCENARIO_TEST(the_nodes_of_a_swapped_file_stay_agents),
        DDS_SCENARIO_TEST(an_error_names_the_flag),
        DDS_SCENARIO_TEST(the_fingerprint_follows_meaning_and_contents),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
