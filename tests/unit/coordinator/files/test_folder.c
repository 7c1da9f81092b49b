#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "coordinator/files/folder.h"
#include "tests/support/scratch.h"

#include <cmocka.h>

static dds_error_t error;
static dds_warnings_t warnings;

static dds_folder_t *open_folder(const char *path)
{
    dds_folder_t *folder;
    assert_int_equal(dds_folder_open(path, &folder, &error), DDS_OK);
    return folder;
}

static void stage(dds_folder_t *folder, const char *name, const char *text)
{
    dds_writer_t writer;
    assert_int_equal(dds_folder_create(folder, name, &writer, &error), DDS_OK);
    dds_write_text(&writer, text);
    assert_int_equal(dds_writer_close(&writer, &error), DDS_OK);
}

static void commit(dds_folder_t *folder)
{
    warnings.count = 0;
    assert_int_equal(dds_folder_commit(folder, &warnings, &error), DDS_OK);
    dds_folder_close(folder);
}

/* summary.json and one more file, both holding `text`. */
static void run(const char *name, const char *text)
{
    dds_folder_t *folder = open_folder("out");
    assert_int_equal(dds_folder_reserve(folder, 100, &error), DDS_OK);
    stage(folder, name, text);
    stage(folder, "summary.json", text);
    commit(folder);
}

static void new_results_replace_the_old_only_at_the_commit(void **state)
{
    (void)state;
    run("data/a.csv", "old");
    dds_folder_t *folder = open_folder("out");
    stage(folder, "summary.json", "discarded");
    assert_string_equal(dds_scratch_read("out/summary.json"), "old");
    dds_folder_close(folder);
    assert_string_equal(dds_scratch_list("out"), ".ddsync-files data summary.json");
    assert_string_equal(dds_scratch_read("out/data/a.csv"), "old");

    run("trace.csv", "new");
    assert_string_equal(dds_scratch_list("out"), ".ddsync-files summary.json trace.csv");
    assert_string_equal(dds_scratch_read("out/summary.json"), "new");
    assert_int_equal(warnings.count, 0);
}

static void a_folder_that_got_nothing_goes_again(void **state)
{
    (void)state;
    assert_int_equal(mkdir("mine", 0777), 0);
    dds_folder_close(open_folder("mine/a//b/"));
    dds_folder_close(open_folder("mine"));
    assert_string_equal(dds_scratch_list("."), "mine");
    assert_string_equal(dds_scratch_list("mine"), "");
}

static void files_of_the_user_stay_and_clashes_are_refused(void **state)
{
    (void)state;
    run("data/a.csv", "old");
    dds_scratch_write("out/data/rig.csv", "mine");
    dds_scratch_write("out/scenario.yaml", "mine");
    assert_int_equal(symlink("data", "out/states"), 0);
    run("data/b.csv", "new");
    assert_string_equal(dds_scratch_list("out/data"), "b.csv rig.csv");

    dds_folder_t *folder = open_folder("out");
    const char *const refused[] = {"scenario.yaml", "data/rig.csv", "states/a.csv", "../a", "/a"};
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        assert_int_equal(dds_folder_claim(folder, refused[i], &error), DDS_INVALID);
    dds_folder_close(folder);
    assert_int_equal(dds_folder_open("out/scenario.yaml", &folder, &error), DDS_INVALID);
    assert_int_equal(dds_folder_open("out/scenario.yaml/a", &folder, &error), DDS_INVALID);
    assert_string_equal(dds_scratch_read("out/scenario.yaml"), "mine");
}

static void edits_and_late_arrivals_are_kept(void **state)
{
    (void)state;
    run("scenario.yaml", "seed: 1");
    dds_scratch_write("out/scenario.yaml", "seed: 2");
    dds_scratch_write("out/scenario.kept.yaml", "earlier");
    dds_folder_t *folder = open_folder("out");
    stage(folder, "scenario.yaml", "new");
    stage(folder, "trace.csv", "new");
    dds_scratch_write("out/trace.csv", "late");
    commit(folder);
    assert_int_equal(warnings.count, 2);
    assert_string_equal(dds_scratch_read("out/scenario.kept.yaml"), "earlier");
    assert_string_equal(dds_scratch_read("out/scenario.kept2.yaml"), "seed: 2");
    assert_string_equal(dds_scratch_read("out/trace.kept.csv"), "late");
    assert_string_equal(dds_scratch_read("out/trace.csv"), "new");
}

static void nothing_outside_the_folder_is_removed(void **state)
{
    (void)state;
    run("data/a.csv", "old");
    assert_int_equal(rename("out/data", "moved"), 0);
    assert_int_equal(symlink("../moved", "out/data"), 0);
    run("trace.csv", "new");
    assert_string_equal(dds_scratch_read("moved/a.csv"), "old");
}

static void two_runs_at_once_do_not_mix(void **state)
{
    (void)state;
    dds_folder_t *first = open_folder("out"), *second = open_folder("out");
    stage(first, "data/a.csv", "first");
    stage(second, "data/b.csv", "second");
    stage(first, "summary.json", "first");
    commit(first);
    stage(second, "summary.json", "second");
    commit(second);
    assert_int_equal(warnings.count, 0);
    assert_string_equal(dds_scratch_list("out/data"), "b.csv");
    assert_string_equal(dds_scratch_read("out/summary.json"), "second");
}

static void staging_of_a_killed_run_is_cleared(void **state)
{
    (void)state;
    const pid_t child = fork();
    if (child == 0) {
        stage(open_folder("out"), "data/a.csv", "lost");
        _Exit(0);
    }
    assert_int_equal(waitpid(child, NULL, 0), child);
    assert_non_null(strstr(dds_scratch_list("out"), ".ddsync-staging-"));
    run("trace.csv", "new");
    assert_string_equal(dds_scratch_list("out"), ".ddsync-files summary.json trace.csv");
}

static void amending_keeps_the_other_results_as_results(void **state)
{
    (void)state;
    run("report.html", "old");
    dds_folder_t *folder = open_folder("out");
    stage(folder, "report.html", "drawn again");
    assert_int_equal(dds_folder_amend(folder, NULL, &error), DDS_OK);
    dds_folder_close(folder);
    assert_string_equal(dds_scratch_read("out/report.html"), "drawn again");
    assert_string_equal(dds_scratch_read("out/summary.json"), "old");
    run("trace.csv", "new");
    assert_string_equal(dds_scratch_list("out"), ".ddsync-files summary.json trace.csv");
}

static void a_record_of_release_1_is_understood(void **state)
{
    (void)state;
    assert_int_equal(mkdir("out", 0777), 0);
    dds_scratch_write("out/trace.csv", "step,agent\n");
    dds_scratch_write("out/.ddsync-files",
                      "# The files that ddsync wrote here, and may replace. Format 1.\n"
                      "f649ce2071ad4a6b  trace.csv\n");
    run("gains.json", "new");
    assert_string_equal(dds_scratch_list("out"), ".ddsync-files gains.json summary.json");
}

static void a_folder_in_the_place_of_the_record_is_kept(void **state)
{
    (void)state;
    assert_int_equal(mkdir("out", 0777) | mkdir("out/.ddsync-files", 0777), 0);
    dds_scratch_write("out/.ddsync-files/notes", "mine");
    run("trace.csv", "new");
    assert_string_equal(dds_scratch_read("out/.kept.ddsync-files/notes"), "mine");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        DDS_SCRATCH_TEST(new_results_replace_the_old_only_at_the_commit),
        DDS_SCRATCH_TEST(a_folder_that_got_nothing_goes_again),
        DDS_SCRATCH_TEST(files_of_the_user_stay_and_clashes_are_refused),
        DDS_SCRATCH_TEST(edits_and_late_arrivals_are_kept),
        DDS_SCRATCH_TEST(nothing_outside_the_folder_is_removed),
        DDS_SCRATCH_TEST(two_runs_at_once_do_not_mix),
        DDS_SCRATCH_TEST(staging_of_a_killed_run_is_cleared),
        DDS_SCRATCH_TEST(amending_keeps_the_other_results_as_results),
        DDS_SCRATCH_TEST(a_record_of_release_1_is_understood),
        DDS_SCRATCH_TEST(a_folder_in_the_place_of_the_record_is_kept),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
