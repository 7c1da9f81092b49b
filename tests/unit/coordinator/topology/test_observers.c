#include <setjmp.h>
#include <stdarg.h>

#include "control/control.h"
#include "coordinator/topology/observers.h"
#include "coordinator/topology/spectrum.h"
#include "tests/support/graphs.h"

#include <cmocka.h>

/* Rotations by `angles`, in random skewed coordinates; an angle of 0 is a constant. */
static dds_exosystem_t random_exosystem(dds_arena_t *arena, dds_stream_t *stream,
                                        const double *angles, int count, int p)
{
    const int n0 = 2 * count - (angles[count - 1] == 0);
    double *S = DDS_NEW(arena, double, n0 *n0), *R = DDS_NEW(arena, double, p *n0);
    for (int i = 0; i < n0; i++) {
        S[i * n0 + i] = cos(angles[i / 2]);
        if ((i ^ 1) < n0)
            S[i * n0 + (i ^ 1)] = (i % 2 ? -1 : 1) * sin(angles[i / 2]);
    }
    for (int i = 1; i < n0; i++) {
        const double shear = dds_stream_uniform(stream) - 0.5;
        for (int k = 0; k < n0; k++)
            S[i * n0 + k] += shear * S[(i - 1) * n0 + k];
        for (int k = 0; k < n0; k++)
            S[k * n0 + i - 1] -= shear * S[k * n0 + i];
    }
    for (int i = 0; i < p * n0; i++)
        R[i] = dds_stream_normal(stream);
    return (dds_exosystem_t){n0, p, S, R};
}

/* The radius of all followers' errors as one dense matrix, with no use of the graph's spectrum. */
static double dense_radius(dds_arena_t *arena, const dds_wiring_t *wiring, int32_t leaders,
                           const dds_observer_gains_t *law)
{
    const int n0 = law->exosystem.n0, size = (wiring->agents - leaders) * n0;
    double *gain = dds_arena_copy(arena, law->exosystem.S, n0 * n0, sizeof *gain);
    if (law->observer == DDS_OBSERVER_OUTPUT)
        dds_multiply(gain, law->H, law->exosystem.R, n0, law->exosystem.p, n0);
    double *M = DDS_NEW(arena, double, size *(size + 2)), *real = M + size * size;
    for (int32_t agent = leaders; agent < wiring->agents; agent++) {
        double degree = 0;
        for (int32_t k = wiring->first[agent]; k < wiring->first[agent + 1]; k++)
            degree += wiring->links[k].weight;
        for (int e = 0; e < n0 * n0; e++) {
            double *row = M + ((agent - leaders) * n0 + e / n0) * size + e % n0;
            row[(agent - leaders) * n0] = law->exosystem.S[e] - degree / (1 + degree) * gain[e];
            for (int32_t k = wiring->first[agent]; k < wiring->first[agent + 1]; k++)
                if (wiring->links[k].from >= leaders)
                    row[(wiring->links[k].from - leaders) * n0] =
                        wiring->links[k].weight / (1 + degree) * gain[e];
        }
    }
    dds_error_t error;
    assert_int_equal(dds_eigenvalues(size, M, real, real + size, &error), DDS_OK);
    double radius = 0;
    for (int i = 0; i < size; i++)
        radius = fmax(radius, hypot(real[i], real[size + i]));
    return radius;
}

static dds_observers_t designed(dds_arena_t *arena, const dds_model_t *model)
{
    dds_observers_t observers;
    dds_error_t error;
    if (dds_observers_design(arena, model, &observers, NULL, &error) != DDS_OK)
        fail_msg("%s", error.message);
    return observers;
}

static void the_gains_are_stable_on_every_admissible_graph(void **state)
{
    (void)state;
    static const struct {
        int count;
        double angles[3];
    } signals[] = {{1, {0}},       {1, {0.002}},     {1, {0.02}},          {1, {1.4}},
                   {2, {0.05, 0}}, {2, {0.3, 0.32}}, {3, {0.2, 0.5, 3.0}}, {3, {2.5, 0.9, 0}}};
    for (uint64_t seed = 0; seed < 480; seed++) {
        dds_arena_t arena = {0};
        dds_stream_t stream = {.key = dds_key(seed, "observers")};
        const int32_t leaders = 1 + (int32_t)(seed % 2), agents = 3 + (int32_t)(seed % 11);
        dds_model_t model = {.observer = seed % 5 ? DDS_OBSERVER_OUTPUT : DDS_OBSERVER_STATE};
        model.exosystem = random_exosystem(&arena, &stream, signals[seed / 2 % 8].angles,
                                           signals[seed / 2 % 8].count, 1 + (int)(seed % 3));
        model.wiring = dds_test_digraph(&arena, &stream, agents, leaders, 1.5, true);

        const dds_observers_t observers = designed(&arena, &model);
        const double radius = dense_radius(&arena, &model.wiring, leaders, &observers.gains);
        assert_true(observers.exact && radius < 1 && observers.kappa > 0 && observers.kappa <= 1);
        assert_true(fabs(observers.follower_radius - radius) < 1e-4 * (1 - radius));
        assert_true(dds_observer_radius(&model.exosystem, observers.gains.L, -1, 0) < 1);
        dds_arena_free(&arena);
    }
}

static dds_model_t rotation_on(dds_arena_t *arena, double angle, const char *kind, int32_t agents)
{
    dds_stream_t stream = {0};
    return (dds_model_t){.exosystem = random_exosystem(arena, &stream, &angle, 1, 1),
                         .wiring =
                             dds_test_generated(arena, dds_recipe(dds_kind_find(kind), agents), 1)};
}

/* On a star every lambda is 1/2. The best radius is then at critical damping, where
 * kappa / 2 = 2 sin(angle) / (1 + sin(angle)). */
static void a_slow_reference_gets_a_small_gain_unless_the_graph_is_deep(void **state)
{
    (void)state;
    dds_arena_t arena = {0};
    const dds_model_t star = rotation_on(&arena, 0.02, "star", 5);
    const dds_observers_t shallow = designed(&arena, &star);
    const double best = 4 * sin(0.02) / (1 + sin(0.02));
    assert_true(fabs(shallow.kappa / best - 1) < 0.02);
    assert_true(shallow.follower_radius < 0.9807);

    const dds_model_t chain = rotation_on(&arena, 0.02, "chain", 1001);
    assert_true(designed(&arena, &chain).kappa > 3 * best);
    dds_arena_free(&arena);
}

static void estimates_are_near_the_dense_eigenvalues(void **state)
{
    (void)state;
    for (size_t k = 0; k < dds_kind_count; k++) {
        dds_arena_t arena = {0};
        dds_recipe_t recipe = dds_recipe(&dds_kinds[k], 196);
        recipe.direction = DDS_TWO_WAY;
        const dds_wiring_t wiring = dds_test_generated(&arena, recipe, 1);
        dds_spectrum_t exact, rough;
        dds_error_t error;
        assert_int_equal(dds_spectrum(&arena, &wiring, 200, &exact, &error), DDS_OK);
        assert_int_equal(dds_spectrum(&arena, &wiring, 2, &rough, &error), DDS_OK);
        assert_true(exact.exact);
        assert_int_equal(rough.exact, !dds_followers_have_cycle(&wiring));
        const double slowest = rough.values[0].real / exact.values[0].real;
        const double fastest =
            rough.values[rough.count - 1].real / exact.values[exact.count - 1].real;
        assert_true(slowest > 0.99 && slowest < 1.5);
        assert_true(fastest > 0.9 && fastest < 1.001);
        dds_arena_free(&arena);
    }
}

int main(void)
{
    dds_use_one_thread();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_gains_are_stable_on_every_admissible_graph),
        cmocka_unit_test(a_slow_reference_gets_a_small_gain_unless_the_graph_is_deep),
        cmocka_unit_test(estimates_are_near_the_dense_eigenvalues),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
