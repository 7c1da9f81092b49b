#include "control/reach.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>

/* Noise does not move a mode from the unit circle to further inside than this. */
static const double surely_stable = 0.9;

enum { INVERSE_ITERATIONS = 4, MOST_CORRECTIONS = 5 };

/* The pencil ([A B] - lambda [I 0])', scaled so that each entry has the standard error 1. */
typedef struct {
    dds_dense_t next, present; /* (n + inputs) x n */
    double complex *factored, *work;
    double complex *left; /* n: the combination of states that is least within reach */
} pencil_t;

static pencil_t pencil_new(dds_arena_t *arena, const dds_fit_t *fit)
{
    const int n = fit->n;
    const dds_dense_t directions = dds_transposed(dds_fit_directions(fit));
    const pencil_t pencil = {
        .next = dds_product(arena, directions, dds_transposed(dds_rows(dds_fit_plant(fit), 0, n))),
        .present = dds_clone(arena, dds_columns(directions, 0, n)),
        .factored = DDS_ALIGNED(arena, double complex, n *directions.rows),
        .work = DDS_ALIGNED(arena, double complex, directions.rows + dds_workspace_length(n)),
        .left = DDS_ALIGNED(arena, double complex, n)};
    for (int j = 0; j < n; j++) {
        dds_scale(dds_columns(pencil.next, j, 1), 1 / fit->noise[j]);
        dds_scale(dds_columns(pencil.present, j, 1), 1 / fit->noise[j]);
    }
    return pencil;
}

/* Sets `left` to the least singular vector at lambda, by inverse iteration. */
static void find_weakest(const pencil_t *pencil, double complex lambda)
{
    const int rows = pencil->next.rows, n = pencil->next.columns;
    double complex *M = pencil->factored;
    for (int j = 0; j < n; j++)
        for (int i = 0; i < rows; i++)
            M[i + j * rows] = AT(pencil->next, i, j) - lambda * AT(pencil->present, i, j);
    LAPACKE_zgeqrf_work(LAPACK_COL_MAJOR, rows, n, M, rows, pencil->work, pencil->work + n,
                        dds_workspace_length(n));
    for (int j = 0; j < n; j++) {
        pencil->left[j] = cos(j) + sin(j) * I;
        if (cabs(M[j + j * rows]) < 1e-6)
            M[j + j * rows] = 1e-6;
    }
    for (int solve = 0; solve < 2 * INVERSE_ITERATIONS; solve++) {
        cblas_ztrsv(CblasColMajor, CblasUpper, solve % 2 ? CblasNoTrans : CblasConjTrans,
                    CblasNonUnit, n, M, rows, pencil->left, 1);
        cblas_zdscal(n, 1 / cblas_dznrm2(n, pencil->left, 1), pencil->left, 1);
    }
}

/* How the combination `left` behaves in the data. */
typedef struct {
    double signal;         /* its size */
    double authority;      /* the part of its next value that is not lambda times the present one */
    double complex lambda; /* on or outside the circle, and chosen to make that part least */
} motion_t;

static motion_t measure_motion(const pencil_t *pencil)
{
    const int rows = pencil->next.rows;
    double complex *next = pencil->factored, *present = pencil->work, correlation = 0;
    double energy = 0;
    for (int i = 0; i < rows; i++) {
        next[i] = present[i] = 0;
        for (int j = 0; j < pencil->next.columns; j++) {
            next[i] += AT(pencil->next, i, j) * pencil->left[j];
            present[i] += AT(pencil->present, i, j) * pencil->left[j];
        }
        correlation += conj(present[i]) * next[i];
        energy += creal(conj(present[i]) * present[i]);
    }
    motion_t motion = {.signal = sqrt(energy)};
    motion.lambda = correlation == 0 ? 1 : correlation / fmin(energy, cabs(correlation));
    for (int i = 0; i < rows; i++)
        motion.authority = hypot(motion.authority, cabs(next[i] - motion.lambda * present[i]));
    return motion;
}

bool dds_find_mode_out_of_reach(dds_arena_t *arena, const dds_fit_t *fit, double complex *mode)
{
    const int n = fit->n;
    double *real = DDS_NEW(arena, double, n), *imaginary = DDS_NEW(arena, double, n);
    if (!dds_eigen(arena, dds_block(dds_fit_plant(fit), 0, 0, n, n), real, imaginary, NULL))
        return false;
    const pencil_t pencil = pencil_new(arena, fit);
    for (int j = 0; j < n; j++) {
        const double modulus = hypot(real[j], imaginary[j]);
        if (imaginary[j] < 0 || modulus < surely_stable)
            continue;

        /* A repeated eigenvalue is computed poorly, so lambda is corrected while that helps. */
        double complex lambda = (real[j] + imaginary[j] * I) / fmin(modulus, 1);
        for (int correction = 0; correction < MOST_CORRECTIONS; correction++) {
            find_weakest(&pencil, lambda);
            const motion_t motion = measure_motion(&pencil);
            if (!dds_fit_shows(fit, motion.authority, sqrt(fmax(fit->inputs, 1)), motion.signal)) {
                *mode = motion.lambda;
                return true;
            }
            if (cabs(motion.lambda - lambda) * motion.signal < motion.authority)
                break;
            lambda = motion.lambda;
        }
    }
    return false;
}
