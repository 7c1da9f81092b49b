/* Gains from exact data, against answers that use the true plant. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "tests/support/planted.h"

static dds_attempt_t assert_optimal(const dds_planted_t *plant, dds_trial_t trial, const double *Q,
                                    double input_weight)
{
    const dds_attempt_t attempt = dds_attempt(plant, trial);
    dds_assert_solved(&attempt);
    double K[DDS_PLANTED_ROOM];
    dds_planted_lqr(plant, Q, input_weight, K);
    dds_assert_near(attempt.K, K, plant->m * plant->n, 1e-8);
    const dds_exosystem_t *exosystem = trial.exosystem ? trial.exosystem : &dds_sinusoid;
    assert_true(dds_planted_regulator_error(plant, exosystem, &attempt) < 1e-9);
    assert_false(attempt.evidence.least_squares);
    return attempt;
}

static void random_plants_get_the_models_gains(void **state)
{
    (void)state;
    const double S[] = {0.6, 0.8, 0, -0.8, 0.6, 0, 0, 0, 1}, R[] = {1, 0, 1, 0, 2, -1};
    const dds_exosystem_t exosystem = {3, 2, S, R};
    for (int seed = 0; seed < 60; seed++) {
        const dds_planted_t plant =
            dds_planted_random((uint64_t)seed, 1 + seed % 6, 2 + seed % 5 / 2, 2, seed % 7 < 3);
        assert_optimal(&plant, (dds_trial_t){.seed = (uint64_t)seed, .exosystem = &exosystem}, NULL,
                       1);
    }
}

static void the_evidence_describes_the_data(void **state)
{
    (void)state;
    const dds_planted_t plant = {1, 1, 1, true, .A = {2}, .B = {1}, .E = {1}, .C = {1}};
    const dds_evidence_t evidence = assert_optimal(&plant, (dds_trial_t){0}, NULL, 1).evidence;
    assert_int_equal(evidence.samples, 20);
    assert_int_equal(evidence.state_rank, 1);
    assert_int_equal(evidence.reference_rank, 1);
    assert_int_equal(evidence.data_rank, 3);
    assert_int_equal(evidence.full_rank, 3);
    assert_int_equal(evidence.certificate, DDS_NOT_ASKED);
    assert_true(evidence.condition > 1 && evidence.condition < 10);
    assert_true(evidence.fit_residual + evidence.riccati_residual + evidence.regulator_residual <
                1e-13);
    dds_assert_near(&evidence.spectral_radius, &(double){(3 - sqrt(5)) / 2}, 1, 1e-12);
}

static void awkward_plants_are_solved(void **state)
{
    (void)state;
    const dds_planted_t plants[] = {
        /* nilpotent */
        {3, 1, 1, .A = {0, 1, 0, 0, 0, 1, 0, 0, 0}, .B = {0, 0, 1}, .C = {1, 0, 0}},
        {1, 1, 1, .A = {0}, .B = {1}, .C = {1}},
        /* redundant inputs: two alike, and one that does nothing */
        {2, 3, 1, .A = {1, 0.1, 0, 1}, .B = {0, 0, 0, 0.1, 0.1, 0}, .C = {1, 0}},
        /* stable modes out of reach, one of them slow and one always zero */
        {3, 1, 1, .A = {1.3, 1, 1, 0, 0.98, 0, 0, 0, 0}, .B = {1, 0, 0}, .C = {1, 1, 1}},
    };
    for (size_t i = 0; i < sizeof plants / sizeof *plants; i++)
        for (uint64_t seed = 0; seed < 5; seed++)
            assert_optimal(&plants[i], (dds_trial_t){.seed = seed}, NULL, 1);
}

static void states_may_be_in_units_a_million_apart(void **state)
{
    (void)state;
    const double units[] = {1e3, 1, 1e-3}, Q[] = {1e-6, 0, 0, 0, 1, 0, 0, 0, 1e6};
    for (uint64_t seed = 0; seed < 20; seed++) {
        const dds_planted_t plant = dds_planted_random(seed, 3, 1, 1, false);
        const dds_attempt_t plain = dds_attempt(&plant, (dds_trial_t){.seed = seed});
        dds_attempt_t scaled = dds_attempt(
            &plant, (dds_trial_t){seed, .units = units, .settings.state_weight = {3, 3, Q}});
        dds_assert_solved(&plain);
        dds_assert_solved(&scaled);
        for (int i = 0; i < 3; i++)
            scaled.K[i] *= units[i];
        for (int i = 0; i < 6; i++)
            scaled.Pi[i] /= units[i / 2];
        dds_assert_near(scaled.K, plain.K, 3, 1e-8);
        dds_assert_near(scaled.Pi, plain.Pi, 6, 1e-9);
        dds_assert_near(scaled.Gamma, plain.Gamma, 2, 1e-9);
    }
}

static void a_trajectory_may_grow_or_be_long(void **state)
{
    (void)state;
    const dds_planted_t growing = {2, 1, 1, .A = {1, 1, 10, 3}, .B = {3, 2}, .C = {1, 1}, .D = {6}};
    for (uint64_t seed = 0; seed < 10; seed++)
        assert_optimal(&growing, (dds_trial_t){seed, 120, .trajectory = true}, NULL, 1);
    assert_optimal(&dds_cart, (dds_trial_t){.samples = 20000, .trajectory = true}, NULL, 1);
}

static void too_few_samples_to_identify_can_be_enough(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 100; seed++) {
        const dds_planted_t plant = dds_planted_random(seed, 3, 3, 1, true);
        const dds_attempt_t attempt = dds_attempt(&plant, (dds_trial_t){seed, .samples = 5});
        dds_assert_solved(&attempt);
        assert_int_equal(attempt.evidence.data_rank, 5);
        assert_int_equal(attempt.evidence.full_rank, 7);
        assert_true(dds_planted_is_stable(&plant, attempt.K));
        assert_true(dds_planted_regulator_error(&plant, &dds_sinusoid, &attempt) < 1e-8);
    }
}

/* With u2 = 0.3 x1 - 0.2 x2 in the data, only u1 is free, and u2's cost falls on the state. */
static void the_gain_is_optimal_among_those_the_data_span(void **state)
{
    (void)state;
    const dds_planted_t plant = {2, 2, 1, .A = {1.1, 1, 0, 0.9}, .B = {0, 1, 1, 0}, .C = {1, 0}};
    const dds_planted_t reduced = {2, 1, 1, .A = {1.4, 0.8, 0, 0.9}, .B = {0, 1}};
    const double feedback[] = {0.5, 0.5, 0.3, -0.2}, Q[] = {1.09, -0.06, -0.06, 1.04};
    double K[4] = {0, 0, 0.3, -0.2};
    dds_planted_lqr(&reduced, Q, 1, K);
    const dds_attempt_t attempt =
        dds_attempt(&plant, (dds_trial_t){.feedback = feedback, .levels = (double[]){1, 0}});
    dds_assert_solved(&attempt);
    dds_assert_near(attempt.K, K, 4, 1e-10);
}

/* For x <- u1 and y = x + u2, the solutions are Gamma = [Pi S; R - Pi], and the norm is least at
 * Pi (2 I + S S') = R. The eigenvectors of this S are far from orthogonal. */
static void pi_and_gamma_have_least_norm(void **state)
{
    (void)state;
    const dds_planted_t plant = {1, 2, 1, .B = {1, 0}, .C = {1}, .D = {0, 1}};
    const double S[] = {1, 3, 0, -1}, R[] = {1, 1};
    const double Pi[] = {6.0 / 27, 15.0 / 27}, Gamma[] = {6.0 / 27, 3.0 / 27, 21.0 / 27, 12.0 / 27};
    for (uint64_t seed = 0; seed < 5; seed++) {
        const dds_trial_t trial = {seed, .exosystem = &(dds_exosystem_t){2, 1, S, R}};
        const dds_attempt_t attempt = assert_optimal(&plant, trial, NULL, 1);
        dds_assert_near(attempt.Pi, Pi, 2, 1e-12);
        dds_assert_near(attempt.Gamma, Gamma, 4, 1e-12);
    }
}

static void extra_outputs_that_agree_are_tracked(void **state)
{
    (void)state;
    const dds_planted_t plant = {
        2, 1, 2, true, {1, 0.1, 0, 1}, {0, 0.1}, {1, 0, 0, 1}, {1, 0, 2, 0}, .D = {0}};
    const dds_exosystem_t exosystem = {2, 2, dds_sinusoid.S, (const double[]){1, 0, 2, 0}};
    const dds_attempt_t attempt =
        assert_optimal(&plant, (dds_trial_t){.exosystem = &exosystem}, NULL, 1);
    assert_int_equal(attempt.evidence.reference_rank, 1);
}

static void weights_are_numbers_or_matrices(void **state)
{
    (void)state;
    const dds_planted_t plant = dds_planted_random(1, 2, 2, 1, false);
    const double Q[] = {5, 0, 0, 5}, W[] = {0.01, 0, 0, 0.01};
    assert_optimal(&plant, (dds_trial_t){.settings = {{1, 1, Q}, .input_weight = {2, 2, W}}}, Q,
                   W[0]);
    assert_optimal(&plant, (dds_trial_t){.settings = {{2, 2, Q}, .input_weight = {1, 1, W}}}, Q,
                   W[0]);
    assert_optimal(&dds_cart, (dds_trial_t){.settings.input_weight = {1, 1, &(double){1e-12}}},
                   NULL, 1e-12);
}

static void a_weight_may_be_semidefinite_up_to_rounding(void **state)
{
    (void)state;
    const double Q[] = {1, 1.0 / 3, 1.0 / 3, 1.0 / 9};
    const double rounded[] = {1, 1.0 / 3 + 1e-16, 1.0 / 3, 1.0 / 9 - 1e-15};
    assert_optimal(&dds_cart, (dds_trial_t){.settings.state_weight = {2, 2, rounded}}, Q, 1);
}

static void a_weight_may_ignore_an_unstable_mode(void **state)
{
    (void)state;
    const dds_planted_t plant = {2, 1, 1, .A = {1.8, 0, 0, 0.5}, .B = {1, 1}, .C = {1, 1}};
    const double weights[][4] = {{0, 0, 0, 1}, {0, 0, 0, 0}};
    for (uint64_t seed = 0; seed < 20; seed++) {
        const double *Q = weights[seed % 2];
        assert_optimal(&plant, (dds_trial_t){seed, .settings.state_weight = {2, 2, Q}}, Q, 1);
    }
}

static void a_given_gain_is_returned_with_its_radius(void **state)
{
    (void)state;
    const double K[] = {-25, -10}; /* both poles at 1/2 */
    const dds_attempt_t attempt = dds_attempt(&dds_cart, (dds_trial_t){.settings.K = {1, 2, K}});
    dds_assert_solved(&attempt);
    assert_memory_equal(attempt.K, K, sizeof K);
    dds_assert_near(&attempt.evidence.spectral_radius, &(double){0.5}, 1, 1e-6);
}

/* Past the sizes at which the solvers change to blocked BLAS: 40 copies of x <- 2 x + u. */
static void a_larger_plant_has_the_same_gain_in_each_copy(void **state)
{
    (void)state;
    enum { N = 40, WIDTH = 3 * N + 1, COUNT = 600 };
    static double rows[COUNT * WIDTH], K[N * N], Pi[N * 2], Gamma[N * 2];
    dds_stream_t stream = {.key = 1};
    for (int t = 0; t < COUNT; t++) {
        double *x = rows + t * WIDTH, *u = x + N, *next = u + N, *y = next + N;
        for (int i = 0; i < N; i++) {
            x[i] = dds_stream_normal(&stream);
            u[i] = dds_stream_normal(&stream);
            next[i] = 2 * x[i] + u[i];
            *y += x[i];
        }
    }
    const dds_samples_t samples = {N, N, 1, 0, COUNT, rows};
    const dds_settings_t settings = {.certify = true, .noise_bound = 1e-3};
    dds_evidence_t evidence;
    dds_error_t error;
    assert_int_equal(
        dds_synthesize(&samples, &dds_sinusoid, &settings, K, Pi, Gamma, &evidence, &error),
        DDS_OK);
    assert_int_equal(evidence.certificate, DDS_CERTIFIED);
    for (int i = 0; i < N * N; i++)
        dds_assert_near(&K[i], &(double){i % (N + 1) ? 0 : -(1 + sqrt(5)) / 2}, 1, 1e-12);
    for (int i = 0; i < N; i++) {
        dds_assert_near(Pi + 2 * i, (double[]){1.0 / N, 0}, 2, 1e-12);
        dds_assert_near(Gamma + 2 * i, (double[]){-1.04 / N, 0.28 / N}, 2, 1e-12);
    }
}

int main(void)
{
    dds_use_one_thread();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_plants_get_the_models_gains),
        cmocka_unit_test(the_evidence_describes_the_data),
        cmocka_unit_test(awkward_plants_are_solved),
        cmocka_unit_test(states_may_be_in_units_a_million_apart),
        cmocka_unit_test(a_trajectory_may_grow_or_be_long),
        cmocka_unit_test(too_few_samples_to_identify_can_be_enough),
        cmocka_unit_test(the_gain_is_optimal_among_those_the_data_span),
        cmocka_unit_test(pi_and_gamma_have_least_norm),
        cmocka_unit_test(extra_outputs_that_agree_are_tracked),
        cmocka_unit_test(weights_are_numbers_or_matrices),
        cmocka_unit_test(a_weight_may_be_semidefinite_up_to_rounding),
        cmocka_unit_test(a_weight_may_ignore_an_unstable_mode),
        cmocka_unit_test(a_given_gain_is_returned_with_its_radius),
        cmocka_unit_test(a_larger_plant_has_the_same_gain_in_each_copy),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
