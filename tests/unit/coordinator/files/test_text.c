#include <fcntl.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "common/limits.h"
#include "common/random.h"
#include "coordinator/files/names.h"
#include "coordinator/files/text.h"
#include "tests/support/scratch.h"

#include <cmocka.h>

#define BYTES(literal) literal, sizeof(literal) - 1

typedef struct {
    const char *bytes;
    size_t length;
    const char *expected;
} decoding_t;

static void every_encoding_gives_the_same_text(void **state)
{
    (void)state;
    static const decoding_t cases[] = {
        {BYTES(""), ""},
        {BYTES("\xEF\xBB\xBFx\xC3\xA9\r\ny\rz\r\r\n"), "xé\ny\nz\n"},
        {BYTES("x\xE9 \x80\x96"), "xé €–"},
        {BYTES("x\xC3\xA9 # \xE9"), "xé # é"},
        {BYTES("\x80\x81\x9D\x80"), "€\uFFFD\uFFFD€"},
        {BYTES("\xFF\xFEx\0\xE9\0\r\0\n\0"), "xé\n"},
        {BYTES("\xFE\xFF\0x\xD8\x3D\xDE\x00"), "x😀"},
        {BYTES("x\0\xE9\0\n\0"), "xé\n"},
        {BYTES("\0x\0\xE9\0\n"), "xé\n"},
        {BYTES("\xFF\xFE\0\0x\0\0\0\0\xF6\1\0"), "x😀"},
        {BYTES("\0\0\xFE\xFF\0\0\0x"), "x"},
        {BYTES("x\0\0\0y\0\0\0"), "xy"},
        {BYTES("\0\0\0x\0\0\0y"), "xy"},
        {BYTES("x,y\n1,2\n\x1A"), "x,y\n1,2\n"},
        {BYTES("x,y\n1,2\n\0\0\0\0\0\0\0\0"), "x,y\n1,2\n"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        dds_text_t text;
        dds_error_t error;
        assert_int_equal(dds_text_decode("f", cases[i].bytes, cases[i].length, &text, &error), 0);
        assert_string_equal(text.bytes, cases[i].expected);
        assert_int_equal(text.length, strlen(cases[i].expected));
        dds_text_free(&text);
    }
}

static void binary_and_damaged_files_get_a_cause(void **state)
{
    (void)state;
    static const decoding_t cases[] = {
        {BYTES("PK\3\4..."), "workbook"},
        {BYTES("\x1F\x8B\x08"), "gzip"},
        {BYTES("\x93NUMPY\1"), "savetxt"},
        {BYTES("a long first line\nand a \0 in the second"), "f:2: this is not a text file"},
        {BYTES("\xFF\xFEx\0y"), "UTF-16"},
        {BYTES("\xFF\xFE\x3D\xD8x\0"), "UTF-16"},
        {BYTES("\xFF\xFE\0\0\0\xD8\0\0"), "like UTF-32 text, but is damaged"},
        {BYTES("\xFF\xFE\0\0\0\0\x11\0"), "like UTF-32 text, but is damaged"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        dds_text_t text;
        dds_error_t error;
        assert_int_equal(dds_text_decode("f", cases[i].bytes, cases[i].length, &text, &error),
                         DDS_INVALID);
        assert_non_null(strstr(error.message, cases[i].expected));
        assert_null(text.bytes);
    }
}

static void unreadable_files_get_a_cause(void **state)
{
    (void)state;
    dds_scratch_write("huge", "");
    assert_int_equal(truncate("huge", DDS_MAX_FILE_BYTES), 0);
    const char *const cases[][2] = {
        {"absent", "absent: no such file"}, {".", "is a folder"}, {"huge", "256 MiB"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        dds_text_t text;
        dds_error_t error;
        assert_int_equal(dds_text_read(cases[i][0], &text, &error), DDS_INVALID);
        assert_non_null(strstr(error.message, cases[i][1]));
    }
}

static void a_pipe_is_read_to_its_end(void **state)
{
    (void)state;
    int ends[2];
    char path[32];
    assert_int_equal(pipe(ends), 0);
    assert_int_equal(write(ends[1], "a\r\nb", 4), 4);
    close(ends[1]);
    (void)snprintf(path, sizeof path, "/dev/fd/%d", ends[0]);
    dds_text_t text;
    dds_error_t error;
    assert_int_equal(dds_text_read(path, &text, &error), DDS_OK);
    assert_string_equal(text.bytes, "a\nb");
    dds_text_free(&text);
    close(ends[0]);
}

static void numbers_are_read_as_people_write_them(void **state)
{
    (void)state;
    static const struct {
        const char *text;
        char decimal;
        double value;
    } good[] = {{"+1", '.', 1},
                {".5", '.', 0.5},
                {"5.", '.', 5},
                {"3E2", '.', 300},
                {"1D-3", '.', 1e-3},
                {"\u22121.5e\u22122", '.', -0.015},
                {"\u20132", '.', -2},
                {"\u00A0 7\u202F", '.', 7},
                {"-1,25", ',', -1.25},
                {"-0", '.', -0.0},
                {"1e99999999999999999999", '.', INFINITY},
                {"0e99999999999999999999", '.', 0},
                {"-Infinity", '.', -INFINITY},
                {"9007199254740993", '.', 9007199254740992.0},
                {"9007199254740993.00000000000000000000000001", '.', 9007199254740994.0}};
    static const char *const bad[] = {"",    "-",     ".",    "e5",  "1e",  "1e+", "1 2",
                                      "1,5", "1.2.3", "0x10", "--1", "10%", "nano"};
    double value;
    for (size_t i = 0; i < sizeof good / sizeof *good; i++) {
        assert_true(dds_parse_number(good[i].text, strlen(good[i].text), good[i].decimal, &value));
        assert_memory_equal(&value, &good[i].value, sizeof value);
    }
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_false(dds_parse_number(bad[i], strlen(bad[i]), '.', &value));
    assert_int_equal(dds_scan_number(BYTES("10ms"), '.', &value), 2);
    assert_int_equal(dds_scan_number("1234", 2, '.', &value), 2);
    assert_true(value == 12);
}

/* Points midway between two doubles, cut to 19 digits, are where rounding twice goes wrong. */
static void numbers_round_as_strtod_does(void **state)
{
    (void)state;
    for (uint64_t i = 0; i < 100000; i++) {
        const int exponent = (int)(dds_random_bits(1, i) % (i % 16 ? 120 : 2090));
        const double low = ldexp(1 + dds_random_uniform(2, i), exponent - (i % 16 ? 40 : 1070));
        char text[160];
        const int digits = i % 4 ? 18 : (int)(dds_random_bits(3, i) % (i % 8 ? 20 : 120));
        const int length = snprintf(text, sizeof text, "%.*Le", digits,
                                    ((long double)low + nextafter(low, INFINITY)) / 2);
        const double expected = strtod(text, NULL);
        double value;
        assert_true(dds_parse_number(text, (size_t)length, '.', &value));
        assert_memory_equal(&value, &expected, sizeof value);
    }
}

static void slips_get_a_suggestion(void **state)
{
    (void)state;
    static const char *const keys[] = {"seed", "steps", "tolerance", "noise_bound", "A", "B"};
    static const char *const cases[][2] = {{"setps", "steps"},   {"step", "steps"},
                                           {"tol", "tolerance"}, {"Noise-Bound", "noise_bound"},
                                           {"b", "B"},           {"tolerence", "tolerance"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_string_equal(dds_suggest(cases[i][0], keys, 6), cases[i][1]);
    assert_null(dds_suggest("colour", keys, 6));
    assert_null(dds_suggest("Q", keys, 6));
    assert_null(dds_suggest("", keys, 6));
}

static void shown_text_cannot_drive_a_terminal(void **state)
{
    (void)state;
    assert_string_equal(DDS_QUOTE("é\x1B[2J\n\xC2\x9B\xFF\u202E\u202C"),
                        "'é\\x1b[2J\\n\\u009b\\xff\\u202e\\u202c'");
    char wide[2001] = {0};
    for (size_t i = 0; i < 2000; i += 4)
        memcpy(wide + i, "😀", sizeof "😀");
    assert_int_equal(strlen(DDS_QUOTE(wide)), 60 * 4 + strlen("'...'"));
    assert_non_null(strstr(DDS_SHOW(wide), "😀..."));
}

static void names_keep_their_numbers_as_the_table_grows(void **state)
{
    (void)state;
    dds_arena_t arena = {0};
    dds_names_t table = {.arena = &arena};
    assert_int_equal(dds_names_find(&table, "a", 1), -1);
    for (int pass = 0; pass < 2; pass++)
        for (int i = 0; i < 200000; i++) {
            char name[32];
            const size_t length = (size_t)snprintf(name, sizeof name, "follower%d", i);
            bool added;
            assert_int_equal(dds_names_add(&table, name, length, &added), i);
            assert_int_equal(added, pass == 0);
        }
    assert_int_equal(dds_names_find(&table, "follower123", 10), 12);
    assert_int_equal(dds_names_find(&table, "follower", 8), -1);
    assert_string_equal(table.names[77], "follower77");
    dds_arena_free(&arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_encoding_gives_the_same_text),
        cmocka_unit_test(binary_and_damaged_files_get_a_cause),
        DDS_SCRATCH_TEST(unreadable_files_get_a_cause),
        cmocka_unit_test(a_pipe_is_read_to_its_end),
        cmocka_unit_test(numbers_are_read_as_people_write_them),
        cmocka_unit_test(numbers_round_as_strtod_does),
        cmocka_unit_test(slips_get_a_suggestion),
        cmocka_unit_test(shown_text_cannot_drive_a_terminal),
        cmocka_unit_test(names_keep_their_numbers_as_the_table_grows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
