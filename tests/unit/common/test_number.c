#include <float.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/number.h"
#include "common/random.h"

#include <cmocka.h>

static void known_values_are_spelled_plainly(void **state)
{
    (void)state;
    static const struct {
        double value;
        const char *text;
    } cases[] = {
        {0, "0"},        {-0.0, "-0"},         {3, "3"},
        {0.1, "0.1"},    {-1.5, "-1.5"},       {1200, "1200"},
        {1e-6, "1e-06"}, {0.00025, "0.00025"}, {1e15, "1000000000000000"},
        {1e23, "1e+23"}, {5e-324, "5e-324"},   {DBL_MAX, "1.7976931348623157e+308"},
        {NAN, "nan"},    {-INFINITY, "-inf"},  {0.1 + 0.2, "0.30000000000000004"},
    };
    char text[DDS_NUMBER_BYTES];
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        assert_int_equal(dds_format_double(text, cases[i].value), strlen(cases[i].text));
        assert_string_equal(text, cases[i].text);
    }
    dds_format_integer(text, INT64_MIN);
    assert_string_equal(text, "-9223372036854775808");
    dds_format_integer(text, 0);
    assert_string_equal(text, "0");
}

static int significant_digits(const char *text)
{
    int count = 0, zeros = 0;
    for (; *text && *text != 'e'; text++)
        if (*text == '0')
            zeros += count > 0;
        else if (*text >= '1' && *text <= '9') {
            count += zeros + 1;
            zeros = 0;
        }
    return count;
}

static void expect_shortest_round_trip(double value)
{
    char text[DDS_NUMBER_BYTES], shorter[64];
    dds_format_double(text, value);
    assert_true(strtod(text, NULL) == value);
    const int digits = significant_digits(text);
    if (digits > 1) {
        (void)snprintf(shorter, sizeof shorter, "%.*e", digits - 2, value);
        assert_true(strtod(shorter, NULL) != value);
    }
}

static void every_double_reads_back_and_nothing_shorter_does(void **state)
{
    (void)state;
    for (int exponent = -1074; exponent < 1024; exponent++) {
        expect_shortest_round_trip(ldexp(1, exponent));
        expect_shortest_round_trip(nextafter(ldexp(1, exponent), 0));
    }
    for (uint64_t i = 0; i < 100000; i++) {
        const uint64_t bits = dds_random_bits(1, i);
        double value;
        memcpy(&value, &bits, sizeof value);
        if (isfinite(value))
            expect_shortest_round_trip(value);
        expect_shortest_round_trip(rint(1e6 * dds_random_normal(2, i)) / 1000);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(known_values_are_spelled_plainly),
        cmocka_unit_test(every_double_reads_back_and_nothing_shorter_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
