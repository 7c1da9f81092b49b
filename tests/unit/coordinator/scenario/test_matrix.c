/* Every notation for a matrix gives the same numbers, and no broken one gives any. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <cmocka.h>

#include "tests/support/scenarios.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define START "steps: 9\nexosystem: {S: 1, R: 1}\nagents: [{name: a, plant: p}]\n"

/* In block style, where A is on line 6, and in flow style. */
static const char *in_block(const char *A)
{
    return dds_arena_format(dds_test_arena(),
                            START "plants:\n  p:\n    A: %s\n    B: [0, 1]\n    C: [1, 0]\n", A);
}

static const char *in_flow(const char *A)
{
    return dds_arena_format(dds_test_arena(), START "plants: {p: {A: %s, B: [0, 1], C: [1, 0]}}",
                            A);
}

static void assert_is_the_matrix(const dds_loaded_t *loaded)
{
    static const double A[] = {1, 0.5, -2, 3};
    assert_int_equal(loaded->model.agents[0].plant->n, 2);
    assert_memory_equal(loaded->model.agents[0].plant->A, A, sizeof A);
}

static void pastes_are_read_in_any_position(void **state)
{
    (void)state;
    static const char *const notations[] = {
        "[[1, 0.5], [-2, 3]]",
        "[[+1., .5], [-2e0, \"3\"],]",
        "[[1, 5e-1], [\u22122, 3]]",
        "[1 0.5; -2 3]",
        "[1, 0.5; -2, 3]",
        "[1,0.5;-2,3;];",
        "[1\t0.5\n-2\t3]",
        "[\n  1, 0.5; % the position\n  -2, ...\n  3\n]",
        "[1\u00a00.5; -2 3]",
        "[1 -2; 0.5 3]'",
        "[[1, 0.5]; [-2, 3]]",
        "[[ 1.   0.5]\n [-2.   3. ]]",
        "[[1. 0.5]\n[-2.\n 3.]]",
        "[[1. 0.5] [-2. 3.]]",
        "array([[1., 0.5], [-2., 3.]])",
        "array([[ 1. ,  0.5],\n       [-2. ,  3. ]], dtype=float32)",
        "np.array([[1, 0.5], [-2, 3]])",
        "&A [1 0.5; -2 3]",
        "\"[1 0.5; -2 3]\"",
        "[[1, 0.5], # it's the first row\n [-2, 3]]",
    };
    for (size_t i = 0; i < COUNT(notations); i++) {
        assert_is_the_matrix(dds_test_load(in_block(notations[i]), NULL));
        assert_is_the_matrix(dds_test_load(in_flow(notations[i]), NULL));
        if (!strchr(notations[i], '\n'))
            assert_is_the_matrix(dds_test_load(
                in_flow("0"), dds_arena_format(dds_test_arena(), "plants.p.A=%s", notations[i])));
    }
}

static void rows_may_be_lines(void **state)
{
    (void)state;
    assert_is_the_matrix(dds_test_load(in_block("[1 0.5; -2 3];  % it's: the plant"), NULL));
    static const char *const notations[] = {
        "\n      - [1, 0.5]\n      - [-2, 3]", "\n      - 1 0.5\n      - -2 3",
        "|\n      1.0000  0.5000\n      -2.0000  3.0000", "|\n      [[1. 0.5]\n       [-2. 3.]]",
        "# pasted\n      [[1. 0.5]\n       [-2. 3.]]"};
    for (size_t i = 0; i < COUNT(notations); i++)
        assert_is_the_matrix(dds_test_load(in_block(notations[i]), NULL));
}

static void broken_matrices_are_refused_at_their_line(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"[[1, 0.5], [3]]", "row 2 is 1x1 but row 1 is 1x2"},
        {"[1 0.5; 3]", "row 2 is 1x1 but row 1 is 1x2"},
        {"[[1, 0.5], [], [2, 3]]", "ragged"},
        {"[[1, 0.5], 2, 3]", "not a matrix"},
        {"[[1 0.5] 2 3]", "not a matrix"},
        {"[[[1, 0.5], [2, 3]]]", "not a matrix"},
        {"[[1; 2] [3; 4]]", "not a matrix"},
        {"[1,, 0.5; 2, 3]", "not a matrix"},
        {"0,5", "decimal points"},
        {"[1, 0.5, 2, 3]", "1x4, but must be square"},
        {"[[1, .nan], [2, 3]]", "'.nan' is not a"},
        {"[1 NaN; 2 3]", "'NaN' is not a finite number"},
        {"[1 1e999; 2 3]", "not a finite number"},
        {"[1 - 2; 2 3]", "'-' is not a number"},
        {"[1 2i; 2 3]", "'2i' is not a number"},
        {"[[1 ... 2] [3 ... 4]]", "print the whole array"},
        {"[[1, null], [2, 3]]", "'null' is not a number"},
        {"eye(2)", "not a number"},
        {"[]", "no number"},
        {"", "no number"},
        {"{rows: 2}", "expected a matrix"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        const char *message = dds_test_refusal(in_block(cases[i][0]), NULL);
        assert_contains(message, "s.yaml:6: plants.p.A");
        assert_contains(message, cases[i][1]);
    }
}

static void a_paste_moves_no_later_line(void **state)
{
    (void)state;
    assert_contains(dds_test_refusal(in_block("[[1. 0.5]\n [-2. 3.]]\n    Q: 1"), NULL),
                    "s.yaml:8: plants.p.Q: unknown key");
}

static void a_flat_list_takes_the_shape_that_fits(void **state)
{
    (void)state;
    const char *text = "steps: 9\nexosystem: {S: 1, R: [1, 2]}\ncontrol: {H: [3, 4]}\n"
                       "plants: {p: {A: 2, B: [1, 2, 3], C: [4, 5], E: [6, 7]}}\n"
                       "agents: [{name: a, role: leader, plant: p, K: [1, 2, 3], x0: 5}]";
    const dds_model_t *model = &dds_test_load(text, NULL)->model;
    assert_int_equal(model->exosystem.p, 2);
    assert_int_equal(model->agents[0].plant->m, 3);
    assert_int_equal(model->agents[0].plant->p, 2);
    assert_int_equal(model->agents[0].tuning->K.rows, 3);
    assert_true(model->agents[0].x0[0] == 5 && model->H[1] == 4);
    assert_contains(dds_test_refusal(in_flow("[1 0; 0 1]"), "plants.p.B=[[0, 1]]"),
                    "this is 1x2, but A is 2x2");
}

static void names_that_look_like_pastes_stay(void **state)
{
    (void)state;
    const dds_loaded_t *loaded =
        dds_test_load("steps: 9 # A: [1 2\nexosystem: {S: 1, R: 1}\nagents:\n"
                      "  - {name: \"A: [1 2]\", external: yes}\n"
                      "  - {name: 'it''s, K: [3;4]', external: yes}\n"
                      "  - {name: o'clock, external: yes, z0: [2;]}\n"
                      "  - {name: \"\\ud83d\\ude80\\\\ud83d\", external: yes}\n",
                      NULL);
    assert_string_equal(loaded->model.agents[0].name, "A: [1 2]");
    assert_string_equal(loaded->model.agents[1].name, "it's, K: [3;4]");
    assert_true(loaded->model.agents[2].z0[0] == 2);
    assert_string_equal(loaded->model.agents[3].name, "\xf0\x9f\x9a\x80\\ud83d");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        DDS_SCENARIO_TEST(pastes_are_read_in_any_position),
        DDS_SCENARIO_TEST(rows_may_be_lines),
        DDS_SCENARIO_TEST(broken_matrices_are_refused_at_their_line),
        DDS_SCENARIO_TEST(a_paste_moves_no_later_line),
        DDS_SCENARIO_TEST(a_flat_list_takes_the_shape_that_fits),
        DDS_SCENARIO_TEST(names_that_look_like_pastes_stay),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
