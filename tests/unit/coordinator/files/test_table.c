#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "coordinator/files/table.h"
#include "coordinator/files/writer.h"

#include <cmocka.h>

/* Each row as LINE[cell][cell], and then any error. */
static void assert_rows(const char *bytes, const char *expected)
{
    const dds_text_t text = {"f", (char *)bytes, strlen(bytes)};
    dds_writer_t rows = {0};
    dds_table_t table;
    dds_error_t error;
    dds_table_open(&table, &text, 0);
    while (dds_table_next(&table)) {
        dds_write_format(&rows, "%zu", table.line);
        for (size_t i = 0; i < table.count; i++)
            dds_write_format(&rows, "[%s]", table.cells[i].text);
    }
    if (dds_table_close(&table, &error) != DDS_OK)
        dds_write_format(&rows, "%.18s", error.message);
    char *found = dds_writer_take(&rows);
    assert_string_equal(found, expected);
    dds_free(found);
}

static void the_delimiter_is_found(void **state)
{
    (void)state;
    assert_rows("a, b\n1, 2", "1[a][b]2[1][2]");
    assert_rows("a,\tb\n1,\t2\n", "1[a][b]2[1][2]");
    assert_rows("a;b\n1,5;2\n3,5;4\n", "1[a][b]2[1,5][2]3[3,5][4]");
    assert_rows("a b\t\tc\n1,5\t\t2\n", "1[a b][][c]2[1,5][][2]");
    assert_rows("  a   b \n 1,5  2\n", "1[a][b]2[1,5][2]");
    assert_rows("a|b\n", "1[a][b]");
    assert_rows("a,b\n1,x;y\n2,x;y\n", "1[a][b]2[1][x;y]3[2][x;y]");
    assert_rows("1 May,2\n2 May,3\n", "1[1 May][2]2[2 May][3]");
    assert_rows("sep=,\n1;2;3,4\n", "2[1;2;3][4]");
}

static void quotes_comments_and_blank_rows(void **state)
{
    (void)state;
    assert_rows("\"a;\"\"b\"\"\",\" c\nd\"\n1,5\" pipe\n", "1[a;\"b\"][ c\nd]3[1][5\" pipe]");
    assert_rows("# \"x\n% y\n\n,,\n\"#\",b\n#N/A,2\n", "5[#][b]6[#N/A][2]");
    assert_rows("a,b\n1,\"2\n3,4\n", "1[a][b]f:2: a quote opens");
    assert_rows("", "");
}

static void a_comma_is_decimal_unless_it_may_group(void **state)
{
    (void)state;
    const dds_table_t commas = {.delimiter = ','}, semicolons = {.delimiter = ';'};
    double value;
    assert_true(dds_table_number(&commas, &(dds_cell_t){"0,125", 5, true}, &value));
    assert_true(value == 0.125);
    assert_false(dds_table_number(&commas, &(dds_cell_t){"1,125", 5, true}, &value));
    assert_true(dds_table_number(&semicolons, &(dds_cell_t){"1,125", 5, false}, &value));
    assert_true(value == 1.125);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_delimiter_is_found),
        cmocka_unit_test(quotes_comments_and_blank_rows),
        cmocka_unit_test(a_comma_is_decimal_unless_it_may_group),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
