/* What a scenario's agents, plants and exosystem become in the model. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "control/control.h"
#include "tests/support/scenarios.h"
#include "tests/support/scratch.h"

#define FLEET                                                           \
    "steps: 50\nexosystem: {signal: {frequencies: [0.2]}}\n"            \
    "plants: {cart: {A: [[1, 0.1], [0, 1]], B: [0, 0.1], C: [1, 0]}}\n" \
    "agents:\n  - {name: a, role: leader, plant: cart}\n  - {name: f, count: 300, plant: cart}\n"

static void defaults_are_filled_in(void **state)
{
    (void)state;
    const dds_model_t *model = &dds_test_load(FLEET, NULL)->model;
    assert_true(model->seed == 1 && model->tolerance == 1e-6 && model->noise_bound < 0);
    assert_true(model->collection.samples == 0 && model->collection.restarts);
    assert_true(model->observer == DDS_OBSERVER_OUTPUT && model->compensation == DDS_PREDICT);
    assert_int_equal(model->wiring.agents, 301);
    assert_string_equal(model->wiring.names[300], "f300");
    assert_string_equal(model->wiring.names[301], "exosystem");
    const dds_member_t *follower = &model->agents[1];
    assert_true(!follower->leader && !follower->z0 && follower->plant->D[0] == 0);
    assert_true(follower->tuning->state_weight.data[0] == 1 && !follower->tuning->K.data);
    assert_ptr_equal(follower->plant, model->agents[300].plant);
}

static void draws_follow_the_seed_and_the_name(void **state)
{
    (void)state;
    const dds_loaded_t *loaded = dds_test_load(FLEET, "agents.f.spread=5%");
    const dds_model_t *before = &loaded->model;
    const dds_model_t *after =
        &dds_test_load(FLEET, "agents.f.spread=0.05\nagents.a.count=2")->model;
    dds_model_t other;
    dds_error_t error;
    assert_int_equal(dds_scenario_build(loaded->scenario, 2, dds_test_arena(), &other, &error), 0);
    const dds_model_t *second = &dds_test_load(FLEET, "agents.f.spread=5%\nseed=2")->model;

    double sum = 0, squares = 0, least = 1, most = 1;
    for (int i = 1; i <= 300; i++) {
        const dds_member_t *agent = &before->agents[i];
        assert_memory_equal(agent->x0, after->agents[i + 1].x0, 2 * sizeof(double));
        assert_memory_equal(agent->plant->A, after->agents[i + 1].plant->A, 4 * sizeof(double));
        assert_memory_equal(other.agents[i].plant->B, second->agents[i].plant->B,
                            2 * sizeof(double));
        assert_true(agent->x0[0] != other.agents[i].x0[0] && agent->plant->A[2] == 0);
        sum += agent->x0[0] + agent->x0[1];
        squares += dds_dot(agent->x0, agent->x0, 2);
        least = fmin(least, agent->plant->A[0]);
        most = fmax(most, agent->plant->A[0]);
    }
    assert_true(fabs(sum / 600) < 0.15 && fabs(squares / 600 - 1) < 0.2);
    assert_true(least >= 0.95 && least < 0.955 && most <= 1.05 && most > 1.045);
    assert_true(other.x0[0] == second->x0[0] && other.x0[0] != before->x0[0]);
}

static void a_continuous_plant_is_held_after_its_spread(void **state)
{
    (void)state;
    const dds_model_t *model =
        &dds_test_load(FLEET, "plants.cart={A: [0 1; 0 0], B: [0, 1], E: [3, 0], C: [1, 0], "
                              "sample_time: 0.5}\nagents.f.spread=0.1")
             ->model;
    const dds_plant_t *exact = model->agents[0].plant, *varied = model->agents[1].plant;
    const double found[] = {exact->A[0], exact->A[1], exact->B[0], exact->B[1], exact->E[0]};
    const double expected[] = {1, 0.5, 0.125, 0.5, 1.5};
    for (int i = 0; i < 5; i++)
        assert_true(fabs(found[i] - expected[i]) < 1e-14);
    assert_true(fabs(varied->A[0] - 1) < 1e-14 && varied->A[1] != exact->A[1]);
    assert_true(fabs(varied->B[0] - varied->A[1] * varied->B[1] / 2) < 1e-14);
    assert_contains(dds_test_refusal(FLEET, "plants.cart.sample_time=1e6"), "sample_time");
}

static void every_signal_meets_the_assumptions(void **state)
{
    (void)state;
    static const char *const signals[] = {"constant: true", "frequencies: 0.3",
                                          "frequencies: [0.2, 0.5, 3], constant: true"};
    for (int p = 1; p <= 4; p++) {
        for (int i = 0; i < 3; i++) {
            const char *text = dds_arena_format(dds_test_arena(),
                                                "steps: 1\nagents: [{name: a, external: true}]\n"
                                                "exosystem: {signal: {outputs: %d, %s}}",
                                                p, signals[i]);
            const dds_exosystem_t *exosystem = &dds_test_load(text, NULL)->model.exosystem;
            double S[49];
            dds_error_t error;
            assert_int_equal(exosystem->p, p);
            assert_int_equal(exosystem->n0, i == 2 ? 7 : i + 1);
            assert_int_equal(dds_exosystem_check_modes(exosystem, S, NULL, &error), DDS_OK);
            assert_int_equal(dds_exosystem_check_observable(exosystem, &error), DDS_OK);
        }
    }
}

static void plants_or_data_tell_a_signal_its_outputs(void **state)
{
    (void)state;
    const dds_exosystem_t *circle =
        &dds_test_load(FLEET, "plants.cart.C=[1 0; 0 1]")->model.exosystem;
    assert_memory_equal(circle->R, ((double[]){1, 0, 0, 1}), 4 * sizeof(double));
    assert_true(circle->S[0] == cos(0.2) && circle->S[1] == sin(0.2));

    dds_scratch_write("g.csv", "volts,x1,y1,y2\n1,2,3,4\n5,6,7,8\n");
    const dds_model_t *model =
        &dds_test_load(FLEET, "agents=[{name: g, data: g.csv, columns: {u1: volts}}]")->model;
    assert_int_equal(model->exosystem.p, 2);
    assert_true(!model->agents[0].plant && !model->agents[0].x0);
    assert_memory_equal(model->agents[0].data->rows, ((double[]){2, 1, 6, 3, 4}),
                        5 * sizeof(double));
}

static void an_agent_overrides_weights_key_by_key(void **state)
{
    (void)state;
    const dds_model_t *model =
        &dds_test_load(FLEET,
                       "control.weights={state: [2 0; 0 3], input: 4}\nagents.a.weights.input=5")
             ->model;
    assert_true(model->agents[0].tuning->state_weight.data[3] == 3);
    assert_true(model->agents[0].tuning->input_weight.data[0] == 5);
    assert_true(model->agents[1].tuning->input_weight.data[0] == 4);
}

static void what_has_no_effect_gets_a_warning(void **state)
{
    (void)state;
    assert_int_equal(dds_test_load(FLEET, "plants.cart.F=1\nagents.f.role=leader")->warnings.count,
                     0);
    assert_contains(
        dds_test_load(FLEET, "plants.cart.E=[0, 1]")->warnings.messages[0],
        "s.yaml:3: plants.cart: E and F act on leaders only, so the followers that share");
    assert_contains(
        dds_test_load(FLEET, "plants.cart.F=1\nagents.a.role=follower")->warnings.messages[0],
        "s.yaml:3: plants.cart: E and F act on leaders only");
    assert_contains(dds_test_load(FLEET "others: {plant: cart}", NULL)->warnings.messages[0],
                    "s.yaml:7: others: it stands for no agent");
}

static void merge_keys_yield_to_own_and_earlier_keys(void **state)
{
    (void)state;
    const dds_model_t *model =
        &dds_test_load(FLEET "  - &one {name: b, plant: cart, x0: [1, 2]}\n"
                             "  - &two {name: c, plant: cart, x0: [3, 4], z0: [5, 6]}\n"
                             "  - {name: d, <<: [*one, *two]}\n  - {<<: *two, name: e, x0: [7, 8]}",
                       "agents.b.x0.0=9")
             ->model;
    const dds_member_t *b = &model->agents[301], *d = b + 2, *e = b + 3;
    assert_true(b->x0[0] == 9 && d->x0[0] == 1 && d->z0[0] == 5 && e->x0[0] == 7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        DDS_SCENARIO_TEST(defaults_are_filled_in),
        DDS_SCENARIO_TEST(draws_follow_the_seed_and_the_name),
        DDS_SCENARIO_TEST(a_continuous_plant_is_held_after_its_spread),
        DDS_SCENARIO_TEST(every_signal_meets_the_assumptions),
        DDS_SCENARIO_TEST(plants_or_data_tell_a_signal_its_outputs),
        DDS_SCENARIO_TEST(an_agent_overrides_weights_key_by_key),
        DDS_SCENARIO_TEST(what_has_no_effect_gets_a_warning),
        DDS_SCENARIO_TEST(merge_keys_yield_to_own_and_earlier_keys),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
