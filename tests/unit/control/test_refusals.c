/* Each refusal names its condition and its cause. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "tests/support/planted.h"

static void assert_always_refused(const dds_planted_t *plant, dds_trial_t trial,
                                  const char *condition, const char *cause)
{
    for (trial.seed = 0; trial.seed < 30; trial.seed++) {
        const dds_attempt_t attempt = dds_attempt(plant, trial);
        dds_assert_refused(&attempt, condition, cause);
    }
}

static void too_few_samples(void **state)
{
    (void)state;
    const dds_planted_t leader = {2, 1, 1, true, .A = {2, 1, 0, 3}, .B = {0, 1}, .C = {1, 0}};
    assert_always_refused(&dds_cart, (dds_trial_t){.samples = 1}, " iia ", "more samples: 3");
    assert_always_refused(&leader, (dds_trial_t){.samples = 2}, " ia ", "more samples: 4");
    assert_always_refused(&leader, (dds_trial_t){.samples = 3}, "condition i", "more samples: 4");
}

static void a_state_that_was_never_excited(void **state)
{
    (void)state;
    const dds_planted_t still = {2, 1, 1, .A = {0.8, 0, 0, 0.5}, .B = {1, 0}, .C = {1, 1}};
    const dds_planted_t twins = {2, 1, 1, .A = {0.8, 0, 0, 0.8}, .B = {1, 0.7}, .C = {1, 1}};
    dds_trial_t trial = {.samples = 200, .trajectory = true, .start = (double[]){0, 0}};
    assert_always_refused(&still, trial, " iia ", "x2 was never excited");
    assert_always_refused(&twins, trial, " iia ", "never excited apart from the other states");
    trial.digits = 5;
    assert_always_refused(&twins, trial, " iia ", "never excited apart from the other states");
    trial.noise = 1e-3;
    assert_always_refused(&still, trial, " iia ", "x2 was never excited above its noise");
    assert_always_refused(&twins, trial, " iia ", "by more than the noise");
}

static void an_input_that_never_moved(void **state)
{
    (void)state;
    const dds_planted_t plant = {2, 2, 1, .A = {0.5, 0, 0, 1.5}, .B = {1, 0, 0, 1}, .C = {1, 1}};
    assert_always_refused(&plant, (dds_trial_t){.levels = (double[]){1, 0}}, " iib ",
                          "u2 never moved: it is 0");
}

static void a_closed_loop_with_no_excitation(void **state)
{
    (void)state;
    dds_trial_t trial = {.samples = 60,
                         .trajectory = true,
                         .feedback = (double[]){-0.917, -1.682},
                         .levels = (double[]){0}};
    for (trial.digits = 0; trial.digits <= 8; trial.digits += 4)
        assert_always_refused(&dds_cart, trial, " iic ", "closed loop");
}

static void an_unstable_mode_out_of_reach(void **state)
{
    (void)state;
    const struct {
        dds_planted_t plant;
        const char *mode;
    } cases[] = {
        {{2, 1, 1, .A = {1.2, 0, 0, 0.5}, .B = {0, 1}, .C = {1, 1}}, "mode 1.2 is out of reach"},
        {{2, 1, 1, .A = {1.2, 0, 0, 1.2}, .B = {1, 1}, .C = {1, 1}}, "mode 1.2 is out of reach"},
        {{2, 1, 1, .A = {1, 0, 0, 0.5}, .B = {0, 1}, .C = {1, 1}}, "mode 1 is out of reach"},
        {{2, 1, 1, .A = {1, 1, 0, 1}, .B = {1, 0}, .C = {1, 0}}, "mode 1 is out of reach"},
        {{3, 1, 1, .A = {1, 1, 0, -1, 1, 0, 1, 0, 0}, .B = {0, 0, 1}, .C = {0, 0, 1}}, "1 +/- 1i"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const dds_planted_t *plant = &cases[i].plant;
        assert_always_refused(plant, (dds_trial_t){0}, " iib ", cases[i].mode);
        assert_always_refused(plant, (dds_trial_t){.digits = 6}, " iib ", "out of reach");
        assert_always_refused(plant, (dds_trial_t){.noise = 1e-4}, " iib ", "out of reach");
    }
}

static void rounding_is_not_taken_for_authority(void **state)
{
    (void)state;
    const dds_planted_t plant = {2, 1, 1, .A = {1.2, 0, 0, 0.5}, .B = {0, 1}, .C = {1, 1}};
    for (int digits = 3; digits <= 15; digits++)
        for (int samples = 10; samples <= 90; samples *= 3)
            assert_always_refused(
                &plant, (dds_trial_t){.samples = samples, .trajectory = true, .digits = digits},
                " iib ", "out of reach");
}

static void a_zero_at_the_exosystems_frequency(void **state)
{
    (void)state;
    /* (z^2 - 1.92 z + 1) / z^2 */
    const dds_planted_t plant = {2,       1, 1, .A = {0, 1, 0, 0}, .B = {0, 1}, .C = {1, -1.92},
                                 .D = {1}};
    assert_always_refused(&plant, (dds_trial_t){0}, " iic ",
                          "0.2838 rad per step). The plant has a zero");
    assert_always_refused(&plant, (dds_trial_t){.digits = 6}, " iic ", "zero at that frequency");
    assert_always_refused(&plant, (dds_trial_t){.noise = 1e-3}, " iic ", "zero at that frequency");
}

static void more_outputs_than_inputs(void **state)
{
    (void)state;
    const dds_planted_t plant = dds_planted_random(3, 3, 1, 2, true);
    const dds_exosystem_t exosystem = {2, 2, dds_sinusoid.S, (const double[]){1, 0, 0, 1}};
    dds_trial_t trial = {.exosystem = &exosystem};
    assert_always_refused(&plant, trial, " ic ", "more outputs than inputs");
    trial.noise = 1e-3;
    assert_always_refused(&plant, trial, " ic ", "more outputs than inputs");
}

static void a_leader_recorded_without_the_reference(void **state)
{
    (void)state;
    double rows[] = {1, 0, 0, 2, 1, 0, 1, 0, 1, 0}, K[1], Pi[2], Gamma[2];
    const dds_samples_t samples = {1, 1, 1, 1, 2, rows};
    dds_evidence_t evidence;
    dds_error_t error;
    assert_int_equal(dds_synthesize(&samples, &dds_sinusoid, NULL, K, Pi, Gamma, &evidence, &error),
                     DDS_UNSOLVABLE);
    dds_assert_says(&error, "ic fails: the recorded reference r has rank 0");
}

static void a_given_gain_that_fails(void **state)
{
    (void)state;
    assert_always_refused(&dds_cart, (dds_trial_t){.settings.K = {1, 2, (double[]){1, 1}}}, " iib ",
                          "does not stabilize");
    assert_always_refused(&dds_cart, (dds_trial_t){.settings.K = {1, 2, (double[]){0, -1}}},
                          " iib ", "spectral radius 1.");

    /* It would stabilize, but through an input of which the data say nothing. */
    const dds_planted_t plant = {1, 2, 1, .A = {2}, .B = {1, 1}, .C = {1}};
    dds_trial_t trial = {.levels = (double[]){1, 0}, .settings.K = {2, 1, (double[]){-1.5, -0.1}}};
    assert_always_refused(&plant, trial, "do not cover", "u2 never moved");
    trial.settings.K.data = (double[]){-1.5, 0};
    assert_int_equal(dds_attempt(&plant, trial).status, DDS_OK);
}

static void a_weight_that_ignores_an_integrator(void **state)
{
    (void)state;
    assert_always_refused(&dds_cart,
                          (dds_trial_t){.settings.state_weight = {2, 2, (double[]){0, 0, 0, 1}}},
                          "no stabilizing gain is optimal", "unit circle");
}

/* With A = 1 - e, B = e and W = 1/4, K tends to 1 - sqrt(5) as e does to 0. The weight sees the
 * slow state through the fast one. */
static void a_slow_mode_is_refused_only_for_its_true_limit(void **state)
{
    (void)state;
    dds_trial_t trial = {.settings = {.state_weight = {2, 2, (double[]){0, 0, 0, 1}},
                                      .input_weight = {1, 1, (double[]){0.25}}}};
    for (trial.seed = 0; trial.seed < 30; trial.seed++) {
        const double e = pow(10, -6 - (double)(trial.seed % 4));
        const dds_planted_t slow = {2, 1, 1, .A = {1 - e, 0, 1, 0}, .B = {e, 0}, .C = {0, 1}};
        const dds_attempt_t attempt = dds_attempt(&slow, trial);
        dds_assert_solved(&attempt);
        dds_assert_near(attempt.K, (double[]){1 - sqrt(5), 0}, 2, 1e-4);
    }

    const dds_planted_t integrator = {1, 1, 1, .A = {1}, .B = {1}, .C = {1}};
    trial = (dds_trial_t){.settings.state_weight = {1, 1, (double[]){1e-24}}};
    assert_always_refused(&integrator, trial, "within 1e-11 of", "Raise the state weight");
    trial.settings.state_weight.data = (double[]){1e-12};
    assert_int_equal(dds_attempt(&integrator, trial).status, DDS_OK);
}

static void bad_settings_are_invalid(void **state)
{
    (void)state;
    const struct {
        dds_settings_t settings;
        const char *words;
    } cases[] = {
        {{.state_weight = {1, 2, (double[]){1, 1}}}, "state weight is 1 x 2, but the data have 2"},
        {{.state_weight = {2, 2, (double[]){1, 0.5, 0, 1}}}, "symmetric"},
        {{.state_weight = {2, 2, (double[]){1, 2, 2, 1}}}, "eigenvalue -1"},
        {{.state_weight = {1, 1, (double[]){-1}}}, "semidefinite"},
        {{.state_weight = {1, 1, (double[]){NAN}}}, "finite"},
        {{.input_weight = {1, 1, (double[]){0}}}, "positive definite"},
        {{.K = {2, 1, (double[]){1, 1}}}, "K is 2 x 1, but the data need 1 x 2"},
        {{.K = {1, 2, (double[]){1, INFINITY}}}, "finite"},
        {{.certify = true, .noise_bound = -1}, "noise bound"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const dds_attempt_t attempt =
            dds_attempt(&dds_cart, (dds_trial_t){.settings = cases[i].settings});
        assert_int_equal(attempt.status, DDS_INVALID);
        dds_assert_says(&attempt.error, cases[i].words);
    }
}

static void bad_samples_get_a_reason(void **state)
{
    (void)state;
    double zeros[12] = {0}, gap[] = {1, 1, 1, 1, 1, NAN, 1, 1}, K[1], Pi[2], Gamma[2];
    const struct {
        dds_samples_t samples;
        dds_status_t status;
        const char *words;
    } cases[] = {
        {{1, 1, 1, 0, 2, gap}, DDS_INVALID, "sample 2 holds nan"},
        {{1, 0, 1, 0, 2, zeros}, DDS_INVALID, "0 inputs"},
        {{1, 1, 2, 0, 2, zeros}, DDS_INVALID, "the exosystem has 1"},
        {{1, 1, 1, 2, 2, zeros}, DDS_INVALID, "reference columns"},
        {{1, 1, 1, 0, 0, NULL}, DDS_UNSOLVABLE, "0 samples"},
        {{1, 1, 1, 0, 3, zeros}, DDS_UNSOLVABLE, "x1 was never excited"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        dds_evidence_t evidence;
        dds_error_t error;
        assert_int_equal(
            dds_synthesize(&cases[i].samples, &dds_sinusoid, NULL, K, Pi, Gamma, &evidence, &error),
            cases[i].status);
        dds_assert_says(&error, cases[i].words);
    }
}

int main(void)
{
    dds_use_one_thread();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(too_few_samples),
        cmocka_unit_test(a_state_that_was_never_excited),
        cmocka_unit_test(an_input_that_never_moved),
        cmocka_unit_test(a_closed_loop_with_no_excitation),
        cmocka_unit_test(an_unstable_mode_out_of_reach),
        cmocka_unit_test(rounding_is_not_taken_for_authority),
        cmocka_unit_test(a_zero_at_the_exosystems_frequency),
        cmocka_unit_test(more_outputs_than_inputs),
        cmocka_unit_test(a_leader_recorded_without_the_reference),
        cmocka_unit_test(a_given_gain_that_fails),
        cmocka_unit_test(a_weight_that_ignores_an_integrator),
        cmocka_unit_test(a_slow_mode_is_refused_only_for_its_true_limit),
        cmocka_unit_test(bad_settings_are_invalid),
        cmocka_unit_test(bad_samples_get_a_reason),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
