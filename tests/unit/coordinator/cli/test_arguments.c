#include <setjmp.h>
#include <stdarg.h>
#include <string.h>

#include "coordinator/cli/arguments.h"
#include "coordinator/results/recorder.h"
#include "coordinator/topology/kinds.h"

#include <cmocka.h>

static dds_arena_t arena;
static dds_arguments_t arguments;
static dds_error_t error;

/* Single spaces part the words. */
static dds_status_t parse(const char *line)
{
    const char **words = DDS_NEW(&arena, const char *, strlen(line));
    size_t count = 0;
    for (char *rest = dds_arena_format(&arena, "%s", line); rest;)
        words[count++] = strsep(&rest, " ");
    return dds_arguments_parse(&arena, words, count, &arguments, &error);
}

static int free_arena(void **state)
{
    (void)state;
    dds_arena_free(&arena);
    return 0;
}

static void defaults_are_filled_in(void **state)
{
    (void)state;
    assert_int_equal(parse("run s.yaml"), DDS_OK);
    assert_string_equal(arguments.operands[0], "s.yaml");
    assert_string_equal(arguments.flags[DDS_FLAG_OUT].text, "results");
    assert_false(arguments.flags[DDS_FLAG_OUT].given);
    assert_true(dds_flag_is(&arguments, DDS_FLAG_ENGINE, "process"));
    assert_true(arguments.flags[DDS_FLAG_RECORD].number == DDS_RECORD_TRACE);
    assert_true(arguments.flags[DDS_FLAG_TIMEOUT].number == 30);
    assert_true(arguments.flags[DDS_FLAG_REALTIME].number == 0);
}

static void values_are_read_as_people_write_them(void **state)
{
    (void)state;
    static const struct {
        const char *line;
        dds_flag_id_t flag;
        double number;
    } cases[] = {
        {"run s --window 3e2", DDS_FLAG_WINDOW, 300},
        {"run --window=7 s", DDS_FLAG_WINDOW, 7},
        {"run s --window 1 --window 2", DDS_FLAG_WINDOW, 2},
        {"run s --realtime 10ms", DDS_FLAG_REALTIME, 0.01},
        {"run s --realtime 250us", DDS_FLAG_REALTIME, 0.00025},
        {"run s --realtime 2s", DDS_FLAG_REALTIME, 2},
        {"run s --realtime 0.05", DDS_FLAG_REALTIME, 0.05},
        {"run s --timeout 2min", DDS_FLAG_TIMEOUT, 120},
        {"run s --timeout 0.5", DDS_FLAG_TIMEOUT, 0.5},
        {"run s --record Summary", DDS_FLAG_RECORD, DDS_RECORD_SUMMARY},
        {"run s --record FULL", DDS_FLAG_RECORD, DDS_RECORD_FULL},
        {"sweep s --find drop --level 90%", DDS_FLAG_LEVEL, 0.9},
        {"sweep s --shard 3/4", DDS_FLAG_SHARD, 3},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        if (parse(cases[i].line) != DDS_OK ||
            arguments.flags[cases[i].flag].number != cases[i].number)
            fail_msg("%s", cases[i].line);
}

static void overrides_keep_their_order(void **state)
{
    (void)state;
    assert_int_equal(parse("compose s --drop -1 --out o --set=a.b=c=d --seed 2 --window 4"),
                     DDS_OK);
    static const char *const changes[][2] = {{"drop", "-1"}, {"a.b", "c=d"}, {"seed", "2"}};
    assert_int_equal(arguments.overrides.count, 3);
    for (size_t i = 0; i < 3; i++) {
        assert_string_equal(arguments.overrides.items[i].key, changes[i][0]);
        assert_string_equal(arguments.overrides.items[i].value, changes[i][1]);
    }
    static const char *const words[] = {"--drop", "-1", "--set",    "a.b=c=d",
                                        "--seed", "2",  "--window", "4"};
    assert_int_equal(arguments.run_word_count, 8);
    for (size_t i = 0; i < 8; i++)
        assert_string_equal(arguments.run_words[i], words[i]);
}

static void two_dashes_end_the_flags(void **state)
{
    (void)state;
    assert_int_equal(parse("report a -- --help -b"), DDS_OK);
    assert_false(arguments.help);
    assert_int_equal(arguments.operand_count, 3);
    assert_string_equal(arguments.operands[1], "--help");
}

static void help_wins_over_mistakes(void **state)
{
    (void)state;
    static const char *const lines[] = {"sweep --help", "help sweep", "--help sweep",
                                        "sweep --nonsense -h"};
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++) {
        assert_int_equal(parse(lines[i]), DDS_OK);
        assert_true(arguments.help);
        assert_int_equal(arguments.command, DDS_COMMAND_SWEEP);
    }
}

static void harmless_flags_are_accepted(void **state)
{
    (void)state;
    static const char *const lines[] = {
        "run s --engine inline --window 4 --timeout 5",
        "sweep s --engine inline --record summary --window 1 --timeout 5",
        "compose s --engine process --realtime 10ms",
        "check s --set a=1 --seed 1 --topology ring --drop 0 --delay 1 --steps 9",
    };
    for (size_t i = 0; i < sizeof lines / sizeof *lines; i++)
        if (parse(lines[i]) != DDS_OK)
            fail_msg("%s: %s", lines[i], error.message);
}

static void mistakes_are_refused_with_the_remedy(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"swep s", "did you mean 'sweep'"},
        {"--verison", "did you mean '--version'"},
        {"paper.yaml", "ddsync run paper.yaml"},
        {"--out o run s", "the command comes first"},
        {"run", "SCENARIO is missing"},
        {"run s t", "'t' is one argument too many"},
        {"run s --stpes 3", "did you mean '--steps'"},
        {"run s -steps 3", "did you mean '--steps'"},
        {"run s --zzzzzzzz", "ddsync run --help"},
        {"run s --engine inlnie", "did you mean 'inline'"},
        {"run s --steps", "--steps needs a value"},
        {"run s --out --steps 3", "--out needs a value"},
        {"run s --out=", "--out needs a value"},
        {"run s --insecure=no", "takes no value"},
        {"run s --window 0", "a whole number from 1"},
        {"run s --window 1.5", "a whole number from 1"},
        {"run s --window nan", "a whole number from 1"},
        {"run s --window 4x", "a whole number from 1"},
        {"run s --timeout -1", "expected a time"},
        {"run s --realtime 0ms", "expected a time"},
        {"run s --realtime 10", "10ms or 10s"},
        {"run s --set seed", "KEY=VALUE"},
        {"run s --seeds 3", "it is for sweep"},
        {"run s --engine inline --realtime 1ms", "--engine inline has none"},
        {"run s --engine inline --no-spawn", "--engine inline has none"},
        {"run s --keys k --insecure", "--keys cannot go with --insecure"},
        {"check s --json --dot", "--json cannot go with --dot"},
        {"check s --out o", "no effect on 'ddsync check'"},
        {"sweep s --shard 0/4", "count from 1"},
        {"sweep s --shard 5/4", "count from 1"},
        {"sweep s --level 0.5", "without --find"},
        {"sweep s --find drop --level 90", "0.9 or 90%"},
        {"sweep s --find drop --shard 1/2", "--shard cannot go with --find"},
        {"sweep s --engine process", "a sweep runs inline"},
        {"sweep s --record full", "one row of each run"},
        {"compose s --engine inline", "a container for each agent"},
        {"run s --\033[2J", "'--\\x1b[2J'"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        if (parse(cases[i][0]) != DDS_INVALID || !strstr(error.message, cases[i][1]))
            fail_msg("%s: %s", cases[i][0], error.message);
}

static void the_help_names_every_kind_of_graph(void **state)
{
    (void)state;
    const char *list = "one of:";
    for (const dds_kind_t *kind = dds_kinds; kind < dds_kinds + dds_kind_count; kind++)
        list = dds_arena_format(&arena, "%s%s %s", list, kind == dds_kinds ? "" : ",", kind->name);
    assert_string_equal(strstr(dds_flags[DDS_FLAG_TOPOLOGY].help, "one of:"), list);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_are_filled_in),
        cmocka_unit_test(values_are_read_as_people_write_them),
        cmocka_unit_test(overrides_keep_their_order),
        cmocka_unit_test(two_dashes_end_the_flags),
        cmocka_unit_test(help_wins_over_mistakes),
        cmocka_unit_test(harmless_flags_are_accepted),
        cmocka_unit_test(mistakes_are_refused_with_the_remedy),
        cmocka_unit_test(the_help_names_every_kind_of_graph),
    };
    return cmocka_run_group_tests(tests, NULL, free_arena);
}
