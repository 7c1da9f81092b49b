/* Scenarios from text, for cmocka tests. All that is returned lasts until the test ends. */
#ifndef DDS_TESTS_SUPPORT_SCENARIOS_H
#define DDS_TESTS_SUPPORT_SCENARIOS_H

#include "coordinator/scenario/scenario.h"

/* The test runs in a scratch folder. */
#define DDS_SCENARIO_TEST(test) \
    cmocka_unit_test_setup_teardown(test, dds_scenarios_enter, dds_scenarios_leave)

int dds_scenarios_enter(void **state);
int dds_scenarios_leave(void **state);

typedef struct {
    dds_scenario_t *scenario;
    dds_model_t model; /* for the scenario's own seed */
    const char *saved; /* dds_scenario_text */
    dds_warnings_t warnings;
    dds_error_t error;
} dds_loaded_t;

/* Loads `text` as the file "s.yaml". `overrides` is lines of KEY=VALUE, or NULL. The first fails
 * the test unless the scenario is valid, the second unless it is refused with DDS_INVALID. */
const dds_loaded_t *dds_test_load(const char *text, const char *overrides);
const char *dds_test_refusal(const char *text, const char *overrides);

dds_arena_t *dds_test_arena(void);

#define assert_contains(text, part)                               \
    do {                                                          \
        const char *whole_text = (text);                          \
        if (!strstr(whole_text, part))                            \
            fail_msg("\"%s\" is not in\n%s", (part), whole_text); \
    } while (0)

#endif
