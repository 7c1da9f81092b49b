#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "common/interrupt.h"
#include "common/random.h"
#include "coordinator/files/json.h"
#include "coordinator/files/table.h"
#include "tests/support/scratch.h"

#include <cmocka.h>

static dds_error_t error;

static void long_output_arrives_whole(void **state)
{
    (void)state;
    dds_writer_t writers[2] = {{0}};
    assert_int_equal(dds_writer_open(&writers[1], "f", "f", &error), DDS_OK);
    for (int w = 0; w < 2; w++) {
        for (int i = 0; i < 30000; i++) {
            dds_write_integer(&writers[w], 10000 + i);
            dds_write_double(&writers[w], -0.5);
        }
        dds_write_format(&writers[w], "%100000d", 1);
    }
    assert_int_equal(dds_writer_close(&writers[1], &error), DDS_OK);
    char *text = dds_writer_take(&writers[0]);
    assert_int_equal(strlen(text), 30000 * 9 + 100000);
    assert_memory_equal(text + 29999 * 9, "39999-0.5 ", 10);
    assert_string_equal(dds_scratch_read("f"), text);
    dds_free(text);
}

static void write_past_a_limit(const char *path, const char *text, rlim_t bytes)
{
    struct rlimit usual;
    dds_writer_t writer;
    dds_interrupt_catch();
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_int_equal(dds_writer_open(&writer, path, "out/shown", &error), DDS_OK);
    dds_write_text(&writer, text);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){bytes, usual.rlim_max});
    const dds_status_t flushed = dds_writer_flush(&writer, &error);
    setrlimit(RLIMIT_FSIZE, &usual);
    assert_int_equal(flushed, DDS_FAILED);
    dds_write_text(&writer, "more,after the failure\n");
    assert_int_equal(dds_writer_close(&writer, &error), DDS_FAILED);
    assert_string_equal(error.message, "cannot write out/shown: File too large");
}

static void a_failed_write_leaves_whole_rows_or_nothing(void **state)
{
    (void)state;
    write_past_a_limit("a.csv", "a,b\n1,2\n3,\"x\ny\"\n", 14);
    assert_string_equal(dds_scratch_read("a.csv"), "a,b\n1,2\n");
    write_past_a_limit("b.csv", "a,b\n", 2);
    write_past_a_limit("c.json", "{\n}\n", 2);
    assert_string_equal(dds_scratch_list("."), "a.csv");
}

static void cells_never_run_as_formulas(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"f1", "f1"},
                                           {"-1", "-1"},
                                           {"+1e3", "+1e3"},
                                           {"'a", "'a"},
                                           {"=1+1", "'=1+1"},
                                           {"-1+2", "'-1+2"},
                                           {"@x", "'@x"},
                                           {"'=1", "''=1"},
                                           {"-inf", "'-inf"},
                                           {" =1", "\"' =1\""},
                                           {"a,\"b", "\"a,\"\"b\""},
                                           {"#1", "\"#1\""}};
    dds_arena_t arena = {0};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_string_equal(dds_csv_cell(&arena, cases[i][0]), cases[i][1]);
    dds_arena_free(&arena);
}

static void any_name_reads_back_from_its_cell(void **state)
{
    (void)state;
    static const char alphabet[] = "'\"=-+@1a ,;\t\n#%.";
    for (uint64_t key = 0; key < 20000; key++) {
        char name[8] = {0};
        for (uint64_t i = 0; i <= key % 5; i++)
            name[i] = alphabet[dds_random_bits(key * 8, i) % (sizeof alphabet - 1)];
        dds_writer_t writer = {0};
        dds_write_cell(&writer, name);
        dds_write_text(&writer, ",end\n");
        dds_text_t text = {"f", dds_writer_take(&writer), 0};
        dds_table_t table;
        dds_table_open(&table, &text, ',');
        assert_true(dds_table_next(&table));
        assert_int_equal(table.count, 2);
        assert_string_equal(dds_csv_name(table.cells[0].text), name);
        assert_int_equal(dds_table_close(&table, &error), DDS_OK);
        dds_text_free(&text);
    }
}

static void names_become_different_harmless_files(void **state)
{
    (void)state;
    char long_names[2][256] = {{0}};
    memset(long_names[0], '/', 255);
    memset(long_names[1], '/', 254);
    const char *const names[] = {long_names[0], long_names[1], "Cart-1.b", "../x", "%2F", "/",
                                 "a",           "A",           "-rf",      "con",  "é"};
    const char *const expected[] = {"Cart-1.b", "%2E.%2Fx", "%252F", "%2F",   "a",
                                    "%41",      "%2Drf",    "%63on", "%C3%A9"};
    dds_arena_t arena = {0};
    const char *const *files = dds_file_names(&arena, names, 11);
    for (size_t i = 2; i < 11; i++)
        assert_string_equal(files[i], expected[i - 2]);
    assert_int_equal(strlen(files[0]), 200);
    assert_string_not_equal(files[0], files[1]);
    dds_arena_free(&arena);
}

static void shell_words_are_quoted_where_needed(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"--set=a.b=1e-6", "--set=a.b=1e-6"},
                                           {"", "''"},
                                           {"$(x) ~*", "'$(x) ~*'"},
                                           {"it's", "'it'\\''s'"}};
    dds_arena_t arena = {0};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_string_equal(dds_shell_word(&arena, cases[i][0]), cases[i][1]);
    dds_arena_free(&arena);
}

static void json_is_streamed_and_read_back(void **state)
{
    (void)state;
    dds_writer_t writer;
    dds_json_stream_t stream;
    assert_int_equal(dds_writer_open(&writer, "f.json", "f.json", &error), DDS_OK);
    dds_json_begin(&stream, &writer);
    dds_json_field(&stream, "third", dds_json_number(1.0 / 3));
    dds_json_field(&stream, "K", dds_json_matrix((double[]){0.1, NAN, -0.0, 2}, 2, 2));
    dds_json_begin_list(&stream, "agents");
    json_object *agent = json_object_new_object();
    dds_json_put(agent, "name", json_object_new_string("a/\"é"));
    dds_json_item(&stream, agent);
    dds_json_item(&stream, NULL);
    dds_json_end_list(&stream);
    dds_json_begin_list(&stream, "links");
    dds_json_end_list(&stream);
    dds_json_end(&stream);
    assert_int_equal(dds_writer_close(&writer, &error), DDS_OK);
    assert_string_equal(dds_scratch_read("f.json"), "{\n"
                                                    "  \"third\": 0.3333333333333333,\n"
                                                    "  \"K\": [ [ 0.1, null ], [ -0.0, 2 ] ],\n"
                                                    "  \"agents\": [\n"
                                                    "    { \"name\": \"a/\\\"é\" },\n"
                                                    "    null\n"
                                                    "  ],\n"
                                                    "  \"links\": []\n"
                                                    "}\n");
    json_object *object;
    assert_int_equal(dds_json_read("f.json", &object, &error), DDS_OK);
    assert_true(dds_json_get_number(object, "third") == 1.0 / 3);
    assert_true(isnan(dds_json_get_number(object, "K")));
    assert_int_equal(json_object_array_length(dds_json_get(object, "agents", json_type_array)), 2);
    json_object_put(object);
}

static void bad_json_gets_its_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {{"{\n\"a\": 1,\n\"b\" 2}", "f:3: this is not valid"},
                                           {"{\n\"a\": [1", "f:2: this is not valid"},
                                           {"{} {}", "f:1: this is not valid"},
                                           {"{}\né", "f:2: this is not valid"},
                                           {"{\"é\":\n[1,]}", "f:2: this is not valid"},
                                           {"{\"é\":\n\"é", "f:2: this is not valid"},
                                           {"[1]", "f:1: expected a JSON object"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        json_object *object;
        dds_scratch_write("f", cases[i][0]);
        assert_int_equal(dds_json_read("f", &object, &error), DDS_INVALID);
        assert_non_null(strstr(error.message, cases[i][1]));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        DDS_SCRATCH_TEST(long_output_arrives_whole),
        DDS_SCRATCH_TEST(a_failed_write_leaves_whole_rows_or_nothing),
        cmocka_unit_test(cells_never_run_as_formulas),
        cmocka_unit_test(any_name_reads_back_from_its_cell),
        cmocka_unit_test(names_become_different_harmless_files),
        cmocka_unit_test(shell_words_are_quoted_where_needed),
        DDS_SCRATCH_TEST(json_is_streamed_and_read_back),
        DDS_SCRATCH_TEST(bad_json_gets_its_line),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
