#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include "common/limits.h"
#include "coordinator/engines/process/pacing.h"
#include "coordinator/engines/process/skew.h"
#include "proto/messages.h"
#include "proto/watch.h"

#include <cmocka.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

static void expect_sound(const dds_step_cost_t *cost, int64_t wish, double period_s,
                         double timeout_s)
{
    const dds_pacing_t pacing = dds_pacing(cost, wish, period_s, timeout_s);
    assert_in_range(pacing.first_window, 1, pacing.window);
    assert_in_range(pacing.window, 1, wish > 0 && wish < DDS_MAX_WINDOW ? wish : DDS_MAX_WINDOW);
    assert_in_range(pacing.lookahead, pacing.depth * pacing.window, DDS_MAX_LOOKAHEAD);
    const double listed = (double)pacing.max_lag * cost->in_links * DDS_ARRIVAL_BYTES;
    assert_true(pacing.window * cost->process_bytes + listed < DDS_MAX_MESSAGE_BYTES);
    if (period_s == 0)
        return;

    /* Otherwise the oldest window could wait for a report that is never granted. */
    assert_in_range(pacing.max_lag, 1, pacing.lookahead - 2 * pacing.window);
    assert_true(pacing.max_lag <= DDS_MAX_DELAY && pacing.first_window == pacing.window);
}

static void every_pacing_keeps_within_the_protocols_limits(void **state)
{
    (void)state;
    const dds_step_cost_t costs[] = {
        {50, 33, 1}, {5e4, 60, 2}, {1e8, 1e5, 2000}, {2e10, 2e7, 2000}};
    const int64_t wishes[] = {0, 1, 7, INT64_MAX};
    const double periods[] = {0, 1e-9, 1e-3, 0.1, 1e4}, timeouts[] = {1e-3, 30, 1e12};
    for (size_t c = 0; c < COUNT(costs); c++)
        for (size_t w = 0; w < COUNT(wishes); w++)
            for (size_t p = 0; p < COUNT(periods); p++)
                for (size_t t = 0; t < COUNT(timeouts); t++)
                    expect_sound(&costs[c], wishes[w], periods[p], timeouts[t]);
}

static void one_clock_is_known_for_one_despite_a_one_way_delay(void **state)
{
    (void)state;
    dds_skew_t skew = {0};
    dds_skew_narrow(&skew, 10, 10.001, 10.5);
    assert_true(dds_skew_s(&skew) == 0);
}

static void a_drifting_clock_is_followed_through_slow_pongs(void **state)
{
    (void)state;
    dds_skew_t skew = {0};
    for (int second = 0; second < 1000; second++) {
        const double ahead_s = 5000 + 1e-4 * second;
        const double back_s = second % 2 ? 0.3 : 0.001;
        dds_skew_narrow(&skew, second, second + 0.001 + ahead_s, second + 0.001 + back_s);
        assert_true(fabs(dds_skew_s(&skew) - ahead_s) < 0.001);
    }
}

static void time_spent_away_hardly_counts(void **state)
{
    (void)state;
    dds_watch_t watch = {.now_s = 3, .looked_s = dds_clock_s() - 60};
    dds_watch_look(&watch, 0.25);
    assert_true(watch.now_s == 3.5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_pacing_keeps_within_the_protocols_limits),
        cmocka_unit_test(one_clock_is_known_for_one_despite_a_one_way_delay),
        cmocka_unit_test(a_drifting_clock_is_followed_through_slow_pongs),
        cmocka_unit_test(time_spent_away_hardly_counts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
