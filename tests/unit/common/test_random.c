#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include "common/random.h"

#include <cmocka.h>

/* Stored scenarios repeat only while the generator stays the same. */
static void the_generator_is_splitmix64(void **state)
{
    (void)state;
    assert_true(dds_random_bits(0, 0) == 0xE220A8397B1DCDAFU);
    assert_true(dds_random_bits(0, 1) == 0x6E789E6AA1B965F4U);
    assert_true(dds_random_bits(0, 2) == 0x06C45D188009454FU);
}

static void names_that_join_to_the_same_text_have_different_keys(void **state)
{
    (void)state;
    assert_true(dds_key(dds_key(1, "a1"), "2") != dds_key(dds_key(1, "a"), "12"));
    assert_true(dds_key(dds_key(1, "a"), "b") != dds_key(dds_key(1, "b"), "a"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_generator_is_splitmix64),
        cmocka_unit_test(names_that_join_to_the_same_text_have_different_keys),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
