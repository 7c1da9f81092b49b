/* Fails each allocation of a whole simulation in turn, those of other libraries too. */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "library/ddsync.h"

#include <cmocka.h>

/* --- The allocator, above AddressSanitizer's or else glibc's --- */

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
#define BELOW(type, name, ...)       \
    type name(__VA_ARGS__);          \
    type __libc_##name(__VA_ARGS__); \
    type __interceptor_##name(__VA_ARGS__) __attribute__((weak))
BELOW(void *, malloc, size_t);
BELOW(void *, calloc, size_t, size_t);
BELOW(void *, realloc, void *, size_t);
BELOW(void, free, void *);
#define CALL(name) (__interceptor_##name ? __interceptor_##name : __libc_##name)
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

/* These run before the sanitizer is ready. */
#define EARLY __attribute__((no_sanitize("address", "undefined")))

static _Thread_local struct {
    long made, live;
    long first_failure, last_failure; /* counted from 1 */
} allocations;

EARLY static bool fails(void)
{
    allocations.made++;
    if (allocations.made < allocations.first_failure || allocations.made > allocations.last_failure)
        return false;
    errno = ENOMEM;
    return true;
}

EARLY static void *counted(void *items)
{
    allocations.live += items != NULL;
    return items;
}

EARLY void *malloc(size_t size)
{
    return fails() ? NULL : counted(CALL(malloc)(size));
}

EARLY void *calloc(size_t count, size_t size)
{
    return fails() ? NULL : counted(CALL(calloc)(count, size));
}

EARLY void *realloc(void *items, size_t size)
{
    if (!items)
        return malloc(size);
    return fails() ? NULL : CALL(realloc)(items, size);
}

EARLY void free(void *items)
{
    allocations.live -= items != NULL;
    CALL(free)(items);
}

/* --- The test --- */

typedef struct {
    const char *path;
    const char *settings[5];
} case_t;

/* `result` gets the verdict with its numbers and reasons, or else the error. */
static dds_status_t simulate(const case_t *given, dds_error_t *result)
{
    dds_simulation_t *simulation;
    dds_warnings_t warnings = {0};
    const dds_summary_t *summary;
    dds_status_t status =
        dds_simulation_load(given->path, given->settings, &simulation, &warnings, result);
    if (status == DDS_OK)
        status = dds_simulation_design(simulation, &warnings, result);
    if (status == DDS_OK)
        status = dds_simulation_step(simulation, INT64_MAX, result);
    if (status == DDS_OK)
        status = dds_simulation_summary(simulation, &summary, result);
    if (status == DDS_OK)
        dds_error_set(result, DDS_OK, "%s %d %a %zu %s", summary->verdict, summary->link_count,
                      summary->peak_error, warnings.count,
                      summary->reason_count > 0 ? summary->reasons[0] : "");
    dds_simulation_free(simulation);
    return status;
}

static int lowest_free_descriptor(void)
{
    const int descriptor = open("/dev/null", O_RDONLY);
    close(descriptor);
    return descriptor;
}

/* A failure is reported as such, or else absorbed, as qsort does, and nothing stays behind. */
static void fail_each_allocation(const case_t *given, long most_trials)
{
    dds_error_t expected, result;
    const dds_status_t usual = simulate(given, &expected);
    allocations.made = 0;
    (void)simulate(given, &result);
    const long total = allocations.made, live = allocations.live;
    const int descriptor = lowest_free_descriptor();
    long reported = 0;
    for (long first = 1, trial = 0; first <= total; first += 1 + total / most_trials, trial++) {
        allocations.made = 0;
        allocations.first_failure = first;
        allocations.last_failure = trial % 2 ? first : 2 * total;
        const dds_status_t status = simulate(given, &result);
        allocations.first_failure = allocations.last_failure = 0;
        const bool told = status == DDS_FAILED && strstr(result.message, "memory");
        reported += told;
        if (!told && (status != usual || strcmp(result.message, expected.message) != 0))
            fail_msg("%s, allocation %ld: %s", given->settings[0], first, result.message);
        if (allocations.live > live || lowest_free_descriptor() != descriptor)
            fail_msg("%s, allocation %ld: a leak", given->settings[0], first);
    }
    assert_true(reported > 10);
}

static void a_whole_run_survives_any_failed_allocation(void **state)
{
    (void)state;
    static const case_t cases[] = {
        {"tests/fixtures/format-1/scenario.yaml", {"seed=7"}},
        {"tests/fixtures/release-1/scenarios/diverging.yaml", {"control.noise_bound=0.001"}},
        {"configs/paper.yaml",
         {"steps=30", "topology=small-world", "delay={normal: {mean: 9, sd: 2}}"}},
        {"tests/fixtures/format-1/scenario.yaml", {"faults=[{replay: results/messages.csv}]"}},
        {"tests/fuzz/corpus/scenario/pastes.yaml", {"steps=3"}},
        {"tests/fuzz/corpus/scenario/swap.json", {"steps=3"}},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        fail_each_allocation(&cases[i], 700);
}

static void every_graph_reader_survives_any_failed_allocation(void **state)
{
    (void)state;
    glob_t files;
    assert_int_equal(glob("tests/fuzz/corpus/graph/*", 0, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++) {
        char setting[200];
        (void)snprintf(setting, sizeof setting, "topology={file: ../%s}", files.gl_pathv[i]);
        fail_each_allocation(&(case_t){"configs/paper.yaml", {setting}}, 400);
    }
    globfree(&files);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_whole_run_survives_any_failed_allocation),
        cmocka_unit_test(every_graph_reader_survives_any_failed_allocation),
    };
    dds_use_one_thread();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
