/* The zero-order hold against closed forms, entry by entry, and the eigenvalues. */
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

#include "tests/support/planted.h"

/* `expected` is Ad and then Bd, for two states and one input. */
static void assert_hold(const double *A, const double *B, double hold, const double *expected,
                        double tolerance)
{
    double result[6];
    dds_error_t error;
    assert_int_equal(dds_discretize(2, 1, A, B, hold, result, result + 4, &error), DDS_OK);
    for (int i = 0; i < 6; i++)
        if (!(fabs(result[i] - expected[i]) <= tolerance * fabs(expected[i])))
            fail_msg("entry %d is %.17g, not %.17g", i, result[i], expected[i]);
}

static void a_double_integrator_over_any_hold(void **state)
{
    (void)state;
    for (int exponent = -8; exponent <= 8; exponent++) {
        const double h = pow(10, exponent);
        assert_hold((double[]){0, 1, 0, 0}, (double[]){0, 1}, h,
                    (double[]){1, h, 0, 1, h * h / 2, h}, 1e-15);
    }
}

static void an_oscillator_in_any_units_over_many_periods(void **state)
{
    (void)state;
    const double c = cos(100), s = sin(100);
    for (int exponent = -12; exponent <= 12; exponent += 3) {
        const double unit = pow(10, exponent);
        assert_hold((double[]){0, unit, -1 / unit, 0}, (double[]){0, 1e9}, 100,
                    (double[]){c, unit * s, -s / unit, c, 1e9 * unit * (1 - c), 1e9 * s}, 1e-12);
    }
}

static void a_fast_mode_does_not_spoil_a_slow_one(void **state)
{
    (void)state;
    const double slow = exp(-1e-2);
    assert_hold((double[]){-1e9, 1, 0, -1e-3}, (double[]){1, 0}, 10,
                (double[]){0, slow / (1e9 - 1e-3), 0, slow, 1e-9, 0}, 1e-13);
}

static void a_decayed_mode_keeps_its_digits(void **state)
{
    (void)state;
    assert_hold((double[]){-1, 0, 0, 1}, (double[]){1, 1}, 50,
                (double[]){exp(-50), 0, 0, exp(50), 1, expm1(50)}, 1e-13);
}

static void a_bad_hold_is_invalid(void **state)
{
    (void)state;
    const double holds[] = {0, -1, NAN, INFINITY, 1000, 1e308};
    for (size_t i = 0; i < sizeof holds / sizeof *holds; i++) {
        double Ad = 0, Bd = 0;
        dds_error_t error;
        assert_int_equal(
            dds_discretize(1, 1, &(double){2}, &(double){1}, holds[i], &Ad, &Bd, &error),
            DDS_INVALID);
        dds_assert_says(&error, "sample time");
    }
}

static void a_conjugate_pair_has_the_upper_one_first(void **state)
{
    (void)state;
    double real[2], imaginary[2];
    dds_error_t error;
    assert_int_equal(dds_eigenvalues(2, (double[]){1, -4, 1, 1}, real, imaginary, &error), DDS_OK);
    dds_assert_near(real, (double[]){1, 1}, 2, 1e-15);
    dds_assert_near(imaginary, (double[]){2, -2}, 2, 1e-15);
    assert_int_equal(dds_eigenvalues(1, &(double){NAN}, real, imaginary, &error), DDS_INVALID);
}

int main(void)
{
    dds_use_one_thread();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_double_integrator_over_any_hold),
        cmocka_unit_test(an_oscillator_in_any_units_over_many_periods),
        cmocka_unit_test(a_fast_mode_does_not_spoil_a_slow_one),
        cmocka_unit_test(a_decayed_mode_keeps_its_digits),
        cmocka_unit_test(a_bad_hold_is_invalid),
        cmocka_unit_test(a_conjugate_pair_has_the_upper_one_first),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
