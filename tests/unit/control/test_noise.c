/* Noisy and rounded data, and the certificate. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "tests/support/planted.h"

static const dds_planted_t damped = {2,          1, 1, .A = {0.9, 0.2, -0.1, 0.8}, .B = {0.1, 1},
                                     .C = {1, 0}};

static void assert_least_squares(const dds_planted_t *plant, dds_trial_t trial, double tolerance)
{
    double K[DDS_PLANTED_ROOM];
    dds_planted_lqr(plant, NULL, 1, K);
    for (trial.seed = 0; trial.seed < 10; trial.seed++) {
        const dds_attempt_t attempt = dds_attempt(plant, trial);
        dds_assert_solved(&attempt);
        assert_true(attempt.evidence.least_squares);
        assert_true(attempt.evidence.fit_residual > 1e-11);
        assert_true(attempt.evidence.fit_residual < 10 * tolerance);
        dds_assert_near(attempt.K, K, plant->m * plant->n, tolerance);
        assert_true(dds_planted_regulator_error(plant, &dds_sinusoid, &attempt) < tolerance);
    }
}

static void the_error_follows_the_noise(void **state)
{
    (void)state;
    for (int digits = 3; digits <= 8; digits++) {
        const double level = pow(10, -digits);
        assert_least_squares(&damped, (dds_trial_t){.noise = level}, 10 * level);
        assert_least_squares(&damped, (dds_trial_t){.digits = digits}, 30 * level);
    }
}

static void noise_at_rest_does_not_drown_the_experiment(void **state)
{
    (void)state;
    const dds_trial_t trial = {.samples = 3000,
                               .trajectory = true,
                               .start = (double[]){0, 0},
                               .quiet = 2950,
                               .noise = 1e-4};
    assert_least_squares(&damped, trial, 1e-3);
}

static void a_growing_log_may_be_rounded_or_noisy(void **state)
{
    (void)state;
    const dds_planted_t growing = {2, 1, 1, .A = {1, 1, 10, 3}, .B = {3, 2}, .C = {1, 1}, .D = {6}};
    assert_least_squares(&growing, (dds_trial_t){.samples = 40, .trajectory = true, .digits = 6},
                         1e-3);
    assert_least_squares(&growing, (dds_trial_t){.samples = 40, .trajectory = true, .noise = 1e-6},
                         1e-3);
}

static void a_step_response_and_a_dithered_loop_are_enough(void **state)
{
    (void)state;
    dds_trial_t trial = {.samples = 100, .trajectory = true, .digits = 6};
    trial.levels = (double[]){0};
    trial.offset = 1;
    assert_least_squares(&damped, trial, 1e-3);
    trial.levels = (double[]){0.05};
    trial.feedback = (double[]){-0.917, -1.682};
    assert_least_squares(&dds_cart, trial, 1e-2);
}

/* Each bound is the tightest that holds, and the noise runs up to where designs fail. */
static void no_certified_gain_fails(void **state)
{
    (void)state;
    int certified = 0, failing = 0;
    for (int seed = 0; seed < 6000; seed++) {
        const int n = 1 + seed % 4, m = 1 + seed / 4 % 2;
        dds_planted_t plant = dds_planted_random((uint64_t)seed, n, m, 1, seed % 3 == 0);
        for (int i = 0; i < n * n; i++)
            plant.A[i] *= 1.5;
        const dds_trial_t trial = {.seed = (uint64_t)seed,
                                   .samples = n + 1 + seed % 23,
                                   .trajectory = seed % 5 == 0,
                                   .noise = 0.3 * pow(0.4, seed % 7),
                                   .settings.certify = true};
        const dds_attempt_t attempt = dds_attempt(&plant, trial);
        if (attempt.status != DDS_OK)
            continue;
        const bool stable = dds_planted_is_stable(&plant, attempt.K);
        assert_true(stable || attempt.evidence.certificate == DDS_NOT_CERTIFIED);
        certified += attempt.evidence.certificate == DDS_CERTIFIED;
        failing += !stable;
    }
    assert_in_range(certified, 2000, 6000);
    assert_in_range(failing, 50, 6000);
}

static void mild_noise_is_certified(void **state)
{
    (void)state;
    for (uint64_t seed = 0; seed < 100; seed++) {
        const dds_trial_t trial = {seed, .noise = 1e-3,
                                   .settings = {.certify = true, .noise_bound = 6e-3}};
        assert_int_equal(dds_attempt(&dds_cart, trial).evidence.certificate, DDS_CERTIFIED);
    }
}

static void a_bound_that_the_data_contradict_certifies_nothing(void **state)
{
    (void)state;
    const dds_trial_t trial = {.noise = 1e-3, .settings = {.certify = true, .noise_bound = 1e-4}};
    assert_int_equal(dds_attempt(&dds_cart, trial).evidence.certificate, DDS_NOT_CERTIFIED);
}

/* Here a = 2 and b = 1 are off by at most sqrt(2) bound together, so K = -1.5 leaves the pole
 * within sqrt(2 * 3.25) bound of 1/2: stable up to a bound of 0.1961. */
static void the_certificate_is_tight(void **state)
{
    (void)state;
    double rows[] = {1, 0, 2, 1, 0, 1, 1, 2}, K[1], Pi[2], Gamma[2];
    const dds_samples_t samples = {1, 1, 1, 0, 2, rows};
    const double bounds[] = {0, 0.195, 0.197, 100, 1e300};
    for (int i = 0; i < 5; i++) {
        const dds_settings_t settings = {
            .K = {1, 1, (double[]){-1.5}}, .certify = true, .noise_bound = bounds[i]};
        dds_evidence_t evidence;
        dds_error_t error;
        assert_int_equal(
            dds_synthesize(&samples, &dds_sinusoid, &settings, K, Pi, Gamma, &evidence, &error),
            DDS_OK);
        assert_int_equal(evidence.certificate, i < 2 ? DDS_CERTIFIED : DDS_NOT_CERTIFIED);
    }
}

int main(void)
{
    dds_use_one_thread();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_error_follows_the_noise),
        cmocka_unit_test(noise_at_rest_does_not_drown_the_experiment),
        cmocka_unit_test(a_growing_log_may_be_rounded_or_noisy),
        cmocka_unit_test(a_step_response_and_a_dithered_loop_are_enough),
        cmocka_unit_test(no_certified_gain_fails),
        cmocka_unit_test(mild_noise_is_certified),
        cmocka_unit_test(a_bound_that_the_data_contradict_certifies_nothing),
        cmocka_unit_test(the_certificate_is_tight),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
