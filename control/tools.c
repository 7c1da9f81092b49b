/* The matrix tools of the public header. */
#include <math.h>

#include "control/control.h"
#include "control/dense.h"

static dds_status_t eigenvalues(dds_arena_t *arena, dds_dense_t M, double *real, double *imaginary,
                                dds_error_t *error)
{
    if (M.rows < 1 || !dds_is_finite(M))
        return dds_fail(error, DDS_INVALID, "eigenvalues need a matrix of finite numbers");
    if (!dds_eigen(arena, M, real, imaginary, NULL))
        return dds_fail(error, DDS_FAILED, "the eigenvalue iteration did not converge");
    return DDS_OK;
}

dds_status_t dds_eigenvalues(int n, const double *M, double *real, double *imaginary,
                             dds_error_t *error)
{
    DDS_RETURN_WITH_SCRATCH(scratch, error,
                            eigenvalues(scratch, dds_by_rows(M, n, n), real, imaginary, error));
}

/* --- The matrix exponential, by scaling and squaring ---
 *
 * Bad scaling or a fast mode calls for many squarings, and the usual method then loses the slow
 * modes, whose diagonal entries round to 1. Here the diagonal is kept both as d and as d - 1, and
 * only sums and products are used, so a change of units changes no relative error. */

/* At a norm of 1/4 the first term left out is below 1e-21. */
enum { TAYLOR_DEGREE = 14 };

/* exp(X) - I */
static dds_dense_t taylor_series(dds_arena_t *arena, dds_dense_t X)
{
    const dds_dense_t sum = dds_zeros(arena, X.rows, X.rows);
    const dds_dense_t factor = dds_zeros(arena, X.rows, X.rows);
    for (int degree = TAYLOR_DEGREE; degree > 0; degree--) {
        dds_assign(factor, sum);
        dds_add_identity(factor, 1);
        dds_set_product(sum, 1.0 / degree, X, factor);
    }
    return sum;
}

/* Turns M into (I + M)^(2^squarings). */
static void square_repeatedly(dds_arena_t *arena, dds_dense_t M, int squarings)
{
    const int n = M.rows;
    const dds_dense_t square = dds_zeros(arena, n, n);
    double *diagonal = DDS_NEW(arena, double, n), *less_one = DDS_NEW(arena, double, n);
    for (int i = 0; i < n; i++) {
        less_one[i] = AT(M, i, i);
        diagonal[i] = 1 + less_one[i];
        AT(M, i, i) = 0;
    }
    while (squarings-- > 0) {
        dds_set_product(square, 1, M, M);
        for (int j = 0; j < n; j++)
            for (int i = 0; i < n; i++)
                if (i != j)
                    AT(M, i, j) = AT(square, i, j) + (diagonal[i] + diagonal[j]) * AT(M, i, j);
        for (int i = 0; i < n; i++) {
            less_one[i] = less_one[i] * (less_one[i] + 2) + AT(square, i, i);
            diagonal[i] = diagonal[i] * diagonal[i] + AT(square, i, i);
            if (fabs(less_one[i]) < 0.5)
                diagonal[i] = 1 + less_one[i];
            else
                less_one[i] = diagonal[i] - 1;
        }
    }
    for (int i = 0; i < n; i++)
        AT(M, i, i) = diagonal[i];
}

static dds_status_t discretize(dds_arena_t *arena, dds_dense_t A, dds_dense_t B, double sample_time,
                               double *Ad, double *Bd, dds_error_t *error)
{
    const int n = A.rows, m = B.columns;
    if (n < 1 || m < 0 || !dds_is_finite(A) || !dds_is_finite(B))
        return dds_fail(error, DDS_INVALID, "A and B must be matrices of finite numbers");
    if (!(sample_time > 0 && isfinite(sample_time)))
        return dds_fail(error, DDS_INVALID, "the sample time must be a positive number");

    /* The result is linear in B, so A alone decides the scaling. */
    const double norm = dds_norm(A) * sample_time;
    const int squarings = norm >= 0.25 && isfinite(norm) ? ilogb(norm) + 3 : 0;
    const dds_dense_t X = dds_zeros(arena, n + m, n + m);
    dds_assign(dds_block(X, 0, 0, n, n), A);
    dds_assign(dds_block(X, 0, n, n, m), B);
    dds_scale(X, ldexp(sample_time, -squarings));

    const dds_dense_t exponential = taylor_series(arena, X);
    square_repeatedly(arena, exponential, squarings);
    if (!isfinite(norm) || !dds_is_finite(exponential))
        return dds_fail(error, DDS_INVALID,
                        "over a hold of %g the plant grows past the largest number: use a shorter "
                        "sample time",
                        sample_time);
    dds_assign(dds_by_rows(Ad, n, n), dds_block(exponential, 0, 0, n, n));
    dds_assign(dds_by_rows(Bd, n, m), dds_block(exponential, 0, n, n, m));
    return DDS_OK;
}

dds_status_t dds_discretize(int n, int m, const double *A, const double *B, double sample_time,
                            double *Ad, double *Bd, dds_error_t *error)
{
    DDS_RETURN_WITH_SCRATCH(scratch, error,
                            discretize(scratch, dds_by_rows(A, n, n), dds_by_rows(B, n, m),
                                       sample_time, Ad, Bd, error));
}
