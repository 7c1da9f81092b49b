#include "tests/support/planted.h"

#include <lapacke.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "common/arena.h"

enum { ROOM = DDS_PLANTED_ROOM };

const dds_exosystem_t dds_sinusoid = {2, 1, (const double[]){0.96, 0.28, -0.28, 0.96},
                                      (const double[]){1, 0}};
const dds_planted_t dds_cart = {2, 1, 1, .A = {1, 0.1, 0, 1}, .B = {0, 0.1}, .C = {1, 0}};

static void draw(dds_stream_t *stream, double *values, int count)
{
    for (int i = 0; i < count; i++)
        values[i] = dds_stream_normal(stream);
}

dds_planted_t dds_planted_random(uint64_t seed, int n, int m, int p, bool leader)
{
    dds_stream_t stream = {.key = dds_key(seed, "plant")};
    dds_planted_t plant = {n, m, p, .leader = leader};
    draw(&stream, plant.A, n * n);
    draw(&stream, plant.B, n * m);
    draw(&stream, plant.C, p * n);
    draw(&stream, plant.D, p * m);
    draw(&stream, plant.E, leader ? n * p : 0);
    draw(&stream, plant.F, leader ? p * p : 0);
    for (int i = 0; i < n * n; i++)
        plant.A[i] /= sqrt(n);
    return plant;
}

/* out += A B */
static void accumulate(double *out, const double *A, const double *B, int rows, int inner,
                       int columns)
{
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++)
            for (int k = 0; k < inner; k++)
                out[i * columns + j] += A[i * inner + k] * B[k * columns + j];
}

/* The next states and then the outputs, for `columns` points at once. */
static void respond(const dds_planted_t *plant, const double *x, const double *u, const double *r,
                    int columns, double *out)
{
    const int n = plant->n, m = plant->m, p = plant->p, q = plant->leader ? p : 0;
    memset(out, 0, (size_t)((n + p) * columns) * sizeof *out);
    accumulate(out, plant->A, x, n, n, columns);
    accumulate(out, plant->B, u, n, m, columns);
    accumulate(out, plant->E, r, n, q, columns);
    accumulate(out + n * columns, plant->C, x, p, n, columns);
    accumulate(out + n * columns, plant->D, u, p, m, columns);
    accumulate(out + n * columns, plant->F, r, p, q, columns);
}

/* --- Data --- */

static void simulate(const dds_planted_t *plant, const dds_trial_t *trial, dds_samples_t *samples)
{
    const dds_exosystem_t *exosystem = trial->exosystem;
    const int n = plant->n, m = plant->m, n0 = exosystem->n0;
    dds_stream_t stream = {.key = dds_key(trial->seed, "signals")};
    double x[ROOM] = {0}, x0[ROOM] = {0}, next[ROOM] = {0};
    for (size_t t = 0; t < samples->count; t++) {
        double *row = samples->rows + t * dds_sample_width(samples), *u = row + n, *r = u + m;
        if (t == 0 || !trial->trajectory) {
            draw(&stream, x, n);
            draw(&stream, x0, n0);
        }
        memcpy(row, t == 0 && trial->start ? trial->start : x, (size_t)n * sizeof *x);
        for (int i = 0; i < m; i++) {
            const double level = (int)t < trial->quiet ? 0 : trial->levels ? trial->levels[i] : 1;
            u[i] = trial->offset + level * dds_stream_normal(&stream);
        }
        accumulate(u, trial->feedback, row, trial->feedback ? m : 0, n, 1);
        accumulate(r, exosystem->R, x0, samples->q, n0, 1);
        respond(plant, row, u, r, 1, r + samples->q);
        memcpy(x, r + samples->q, (size_t)n * sizeof *x);
        dds_apply(next, exosystem->S, x0, n0, n0);
        memcpy(x0, next, sizeof x0);
    }
}

static double as_logged(double value, int digits)
{
    char text[32];
    (void)snprintf(text, sizeof text, "%.*g", digits, value);
    return strtod(text, NULL);
}

static void measure(const dds_trial_t *trial, dds_samples_t *samples)
{
    const int n = samples->n, width = (int)dds_sample_width(samples);
    const int next = n + samples->m + samples->q;
    dds_stream_t stream = {.key = dds_key(trial->seed, "noise")};
    for (size_t t = 0; t < samples->count; t++)
        for (int j = 0; j < width; j++) {
            double *value = &samples->rows[t * (size_t)width + (size_t)j];
            if (trial->trajectory && t > 0 && j < n) {
                *value = value[next - width];
                continue;
            }
            if (trial->noise > 0 && (j < n || j >= next))
                *value += trial->noise * dds_stream_normal(&stream);
            if (trial->units && (j < n || (j >= next && j < next + n)))
                *value *= trial->units[j < n ? j : j - next];
            if (trial->digits > 0)
                *value = as_logged(*value, trial->digits);
        }
}

static double worst_residual(const dds_planted_t *plant, const dds_samples_t *samples)
{
    double worst = 0, out[2 * ROOM];
    for (size_t t = 0; t < samples->count; t++) {
        const double *x = samples->rows + t * dds_sample_width(samples),
                     *r = x + plant->n + plant->m;
        respond(plant, x, x + plant->n, r, 1, out);
        double norm = 0;
        for (int i = 0; i < plant->n; i++)
            norm = hypot(norm, out[i] - r[samples->q + i]);
        worst = fmax(worst, norm);
    }
    return worst;
}

dds_attempt_t dds_attempt(const dds_planted_t *plant, dds_trial_t trial)
{
    trial.exosystem = trial.exosystem ? trial.exosystem : &dds_sinusoid;
    dds_samples_t samples = {plant->n, plant->m, plant->p, plant->leader ? plant->p : 0,
                             .count = trial.samples > 0 ? (size_t)trial.samples : 20};
    samples.rows = dds_alloc(samples.count * dds_sample_width(&samples), sizeof(double));
    simulate(plant, &trial, &samples);
    measure(&trial, &samples);

    dds_attempt_t attempt = {.worst_residual = worst_residual(plant, &samples)};
    if (trial.settings.certify && trial.settings.noise_bound == 0)
        trial.settings.noise_bound = attempt.worst_residual;
    attempt.status = dds_synthesize(&samples, trial.exosystem, &trial.settings, attempt.K,
                                    attempt.Pi, attempt.Gamma, &attempt.evidence, &attempt.error);
    dds_free(samples.rows);
    return attempt;
}

/* --- Independent answers --- */

static void transpose(double *out, const double *M, int rows, int columns)
{
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++)
            out[j * rows + i] = M[i * columns + j];
}

static void close_loop(const dds_planted_t *plant, const double *K, double *closed)
{
    memcpy(closed, plant->A, sizeof plant->A);
    accumulate(closed, plant->B, K, plant->n, plant->m, plant->n);
}

void dds_planted_lqr(const dds_planted_t *plant, const double *Q, double input_weight, double *K)
{
    const int n = plant->n, m = plant->m;
    double P[ROOM] = {0}, flipped[ROOM] = {0}, work[ROOM], square[ROOM], closed[ROOM];
    int pivots[ROOM];
    for (int i = 0; i < n; i++)
        P[i * n + i] = 1;
    for (int step = 0; step < 1500; step++) {
        transpose(flipped, plant->B, n, m);
        dds_multiply(work, flipped, P, m, n, n);
        dds_multiply(square, work, plant->B, m, n, m);
        dds_multiply(K, work, plant->A, m, n, n);
        for (int i = 0; i < m * m; i++)
            square[i] = -square[i] - (i % (m + 1) == 0 ? input_weight : 0);
        assert_int_equal(LAPACKE_dgesv(LAPACK_ROW_MAJOR, m, n, square, m, pivots, K, n), 0);

        /* P = Q + K' W K + closed' P closed */
        close_loop(plant, K, closed);
        dds_multiply(work, P, closed, n, n, n);
        transpose(flipped, K, m, n);
        dds_multiply(P, flipped, K, n, m, n);
        for (int i = 0; i < n * n; i++)
            P[i] = input_weight * P[i] + (Q ? Q[i] : i % (n + 1) == 0);
        transpose(flipped, closed, n, n);
        accumulate(P, flipped, work, n, n, n);
    }
}

bool dds_planted_is_stable(const dds_planted_t *plant, const double *K)
{
    const int n = plant->n;
    double power[ROOM], square[ROOM] = {0}, sum = 0;
    close_loop(plant, K, power);
    for (int squaring = 0; squaring < 30; squaring++) {
        dds_multiply(square, power, power, n, n, n);
        memcpy(power, square, sizeof power);
    }
    for (int i = 0; i < n * n; i++)
        sum += fabs(power[i]);
    return sum < 1e-3;
}

double dds_planted_regulator_error(const dds_planted_t *plant, const dds_exosystem_t *exosystem,
                                   const dds_attempt_t *attempt)
{
    const int n = plant->n, n0 = exosystem->n0;
    double out[2 * ROOM] = {0}, moved[ROOM] = {0}, error = 0;
    respond(plant, attempt->Pi, attempt->Gamma, exosystem->R, n0, out);
    dds_multiply(moved, attempt->Pi, exosystem->S, n, n0, n0);
    for (int i = 0; i < (n + plant->p) * n0; i++)
        error = hypot(error, out[i] - (i < n * n0 ? moved[i] : exosystem->R[i - n * n0]));
    return error;
}

/* --- Assertions --- */

void dds_assert_near(const double *actual, const double *expected, int count, double tolerance)
{
    for (int i = 0; i < count; i++)
        if (!(fabs(actual[i] - expected[i]) <= tolerance * fmax(1, fabs(expected[i]))))
            fail_msg("entry %d is %.17g, not %.17g", i, actual[i], expected[i]);
}

void dds_assert_solved(const dds_attempt_t *attempt)
{
    if (attempt->status != DDS_OK)
        fail_msg("refused: %s", attempt->error.message);
}

void dds_assert_says(const dds_error_t *error, const char *words)
{
    if (!strstr(error->message, words))
        fail_msg("\"%s\" is not in \"%s\"", words, error->message);
}

void dds_assert_refused(const dds_attempt_t *attempt, const char *condition, const char *cause)
{
    assert_int_equal(attempt->status, DDS_UNSOLVABLE);
    dds_assert_says(&attempt->error, condition);
    dds_assert_says(&attempt->error, cause);
}
