#include <math.h>
#include <setjmp.h>
#include <stdarg.h>

#include "agents/loops.h"

#include <cmocka.h>

enum { AGENTS = 6 };

/* Scalar plants with x <- 2 x + u + 10 y0, y = 3 x + u + y0 and u = -1.5 (x - z) + 4 z. */
typedef struct {
    dds_arena_t arena;
    double z[AGENTS], y[AGENTS], y0;
    bool down[AGENTS];
    dds_loops_t *loops;
    dds_signals_t signals;
} fixture_t;

static void set_up(fixture_t *fixture, const double *x0)
{
    static const double one = 1, A = 2, C = 3, E = 10, K = -1.5, Gamma = 4;
    static const dds_plant_t plant = {1, 1, 1, &A, &one, &E, &C, &one, &one};
    static const dds_gains_t gains = {1, 1, &K, &one, &Gamma};
    static const dds_exosystem_t exosystem = {1, 1, &one, &one};
    dds_loop_t loops[AGENTS];
    for (int i = 0; i < AGENTS; i++)
        loops[i] = (dds_loop_t){.leader = i == 4, .plant = &plant, .gains = &gains, .x0 = &x0[i]};
    fixture->loops = dds_loops_new(&fixture->arena, &exosystem, loops, AGENTS);
    fixture->signals = (dds_signals_t){
        .z = fixture->z, .y0 = &fixture->y0, .y = fixture->y, .down = fixture->down};
}

static void only_a_leader_feels_the_reference_and_a_plant_that_is_down_stands_still(void **state)
{
    (void)state;
    fixture_t fixture = {.z = {0, 1}, .y0 = 1, .down = {[5] = true}};
    set_up(&fixture, (const double[]){2, 2, 4, 8, 2, 2});
    assert_int_equal(dds_loops_step(fixture.loops, &fixture.signals), -1);
    assert_memory_equal(fixture.y, ((const double[]){3, 8.5, 6, 12, 4}), 5 * sizeof(double));
    fixture.down[5] = false;
    assert_int_equal(dds_loops_step(fixture.loops, &fixture.signals), -1);
    assert_memory_equal(fixture.y, ((const double[]){1.5, 15.25, 3, 6, 17.5, 3}), sizeof fixture.y);
    dds_arena_free(&fixture.arena);
}

static void the_first_agent_that_is_up_and_out_of_bounds_has_diverged(void **state)
{
    (void)state;
    fixture_t fixture = {.z = {[5] = NAN}, .down = {[1] = true}};
    set_up(&fixture, (const double[]){1, 1e200, 1, 1, -9e99, 1});
    assert_int_equal(dds_loops_step(fixture.loops, &fixture.signals), 4);
    fixture.down[4] = true;
    assert_int_equal(dds_loops_step(fixture.loops, &fixture.signals), 5);
    dds_arena_free(&fixture.arena);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_leader_feels_the_reference_and_a_plant_that_is_down_stands_still),
        cmocka_unit_test(the_first_agent_that_is_up_and_out_of_bounds_has_diverged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
