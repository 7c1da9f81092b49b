#include "control/dense.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <stdint.h>

/* Below this many multiplications a call to BLAS, which may take a lock that all threads share,
 * costs more than the work. */
enum { SMALL_PRODUCT = 100 };

enum { VECTOR_BYTES = 64, LONG_ARRAY_BYTES = 256 };

void *dds_aligned(dds_arena_t *arena, size_t count, size_t size)
{
    if (count * size < LONG_ARRAY_BYTES)
        return dds_arena_alloc(arena, count, size);
    char *memory = dds_arena_alloc(arena, count + VECTOR_BYTES / size, size);
    return memory + (-(uintptr_t)memory & (VECTOR_BYTES - 1));
}

dds_dense_t dds_zeros(dds_arena_t *arena, int rows, int columns)
{
    double *data = DDS_ALIGNED(arena, double, (size_t)rows *(size_t)columns);
    return (dds_dense_t){data, rows, columns, 1, rows > 0 ? rows : 1};
}

dds_dense_t dds_identity(dds_arena_t *arena, int n)
{
    const dds_dense_t M = dds_zeros(arena, n, n);
    dds_add_identity(M, 1);
    return M;
}

dds_dense_t dds_clone(dds_arena_t *arena, dds_dense_t M)
{
    const dds_dense_t copy = dds_zeros(arena, M.rows, M.columns);
    dds_assign(copy, M);
    return copy;
}

void dds_assign(dds_dense_t to, dds_dense_t from)
{
    for (int j = 0; j < to.columns; j++)
        for (int i = 0; i < to.rows; i++)
            AT(to, i, j) = AT(from, i, j);
}

void dds_add(dds_dense_t to, double factor, dds_dense_t from)
{
    for (int j = 0; j < to.columns; j++)
        for (int i = 0; i < to.rows; i++)
            AT(to, i, j) += factor * AT(from, i, j);
}

void dds_scale(dds_dense_t M, double factor)
{
    for (int j = 0; j < M.columns; j++)
        for (int i = 0; i < M.rows; i++)
            AT(M, i, j) *= factor;
}

void dds_add_identity(dds_dense_t M, double factor)
{
    for (int i = 0; i < M.rows; i++)
        AT(M, i, i) += factor;
}

void dds_symmetrize(dds_dense_t M)
{
    for (int j = 0; j < M.columns; j++)
        for (int i = 0; i < j; i++)
            AT(M, i, j) = AT(M, j, i) = (AT(M, i, j) + AT(M, j, i)) / 2;
}

/* --- Products --- */

static bool by_columns(dds_dense_t M)
{
    return M.row_step == 1 && M.column_step >= M.rows;
}

static inline void multiply(dds_dense_t C, double factor, dds_dense_t A, dds_dense_t B, bool add)
{
    if ((int64_t)C.rows * C.columns * A.columns >= SMALL_PRODUCT) {
        cblas_dgemm(CblasColMajor, by_columns(A) ? CblasNoTrans : CblasTrans,
                    by_columns(B) ? CblasNoTrans : CblasTrans, C.rows, C.columns, A.columns, factor,
                    A.data, by_columns(A) ? A.column_step : A.row_step, B.data,
                    by_columns(B) ? B.column_step : B.row_step, add ? 1 : 0, C.data, C.column_step);
        return;
    }
    for (int j = 0; j < C.columns; j++)
        for (int i = 0; i < C.rows; i++) {
            double sum = 0;
            for (int k = 0; k < A.columns; k++)
                sum += AT(A, i, k) * AT(B, k, j);
            AT(C, i, j) = add ? AT(C, i, j) + factor * sum : factor * sum;
        }
}

void dds_set_product(dds_dense_t C, double factor, dds_dense_t A, dds_dense_t B)
{
    multiply(C, factor, A, B, false);
}

void dds_add_product(dds_dense_t C, double factor, dds_dense_t A, dds_dense_t B)
{
    multiply(C, factor, A, B, true);
}

dds_dense_t dds_product(dds_arena_t *arena, dds_dense_t A, dds_dense_t B)
{
    const dds_dense_t C = dds_zeros(arena, A.rows, B.columns);
    dds_set_product(C, 1, A, B);
    return C;
}

/* --- Measures --- */

bool dds_is_finite(dds_dense_t M)
{
    for (int j = 0; j < M.columns; j++)
        for (int i = 0; i < M.rows; i++)
            if (!isfinite(AT(M, i, j)))
                return false;
    return true;
}

double dds_norm(dds_dense_t M)
{
    double sum = 0;
    for (int j = 0; j < M.columns; j++)
        for (int i = 0; i < M.rows; i++)
            sum += AT(M, i, j) * AT(M, i, j);
    if (!(sum < 1e-280 || sum > 1e280))
        return sqrt(sum);

    /* The squares left the range of a double. */
    double norm = 0;
    for (int j = 0; j < M.columns; j++)
        for (int i = 0; i < M.rows; i++)
            if (AT(M, i, j) != 0)
                norm = hypot(norm, AT(M, i, j));
    return norm;
}

/* --- Factorizations --- */

/* Cramer's rule, which is forward stable for two unknowns. False leaves B as it was. */
static bool solve_by_cramer(dds_dense_t A, dds_dense_t B)
{
    const double a = AT(A, 0, 0), b = AT(A, 0, 1), c = AT(A, 1, 0), d = AT(A, 1, 1);
    const double determinant = a * d - b * c;
    if (!isnormal(determinant))
        return false;
    for (int j = 0; j < B.columns; j++) {
        const double first = AT(B, 0, j), second = AT(B, 1, j);
        AT(B, 0, j) = (d * first - b * second) / determinant;
        AT(B, 1, j) = (a * second - c * first) / determinant;
    }
    return true;
}

bool dds_solve(dds_dense_t A, dds_dense_t B, int *pivots)
{
    if (A.rows == 1 && isnormal(AT(A, 0, 0))) {
        dds_scale(B, 1 / AT(A, 0, 0));
        return true;
    }
    return A.rows == 0 || (A.rows == 2 && solve_by_cramer(A, B)) ||
           LAPACKE_dgesv_work(LAPACK_COL_MAJOR, A.rows, B.columns, A.data, A.column_step, pivots,
                              B.data, B.column_step) == 0;
}

static void solve_triangular(dds_dense_t T, bool transposed, dds_dense_t B)
{
    const int n = B.rows;
    if ((int64_t)n * n * B.columns / 2 >= SMALL_PRODUCT) {
        cblas_dtrsm(CblasColMajor, CblasLeft, CblasUpper, transposed ? CblasTrans : CblasNoTrans,
                    CblasNonUnit, n, B.columns, 1, T.data, T.column_step, B.data, B.column_step);
        return;
    }
    const dds_dense_t M = transposed ? dds_transposed(T) : T;
    const int start = transposed ? 0 : n - 1, step = transposed ? 1 : -1;
    for (int j = 0; j < B.columns; j++)
        for (int i = start; i >= 0 && i < n; i += step) {
            double rest = AT(B, i, j);
            for (int k = start; k != i; k += step)
                rest -= AT(M, i, k) * AT(B, k, j);
            AT(B, i, j) = rest / AT(M, i, i);
        }
}

void dds_solve_upper(dds_dense_t T, dds_dense_t B)
{
    solve_triangular(T, false, B);
}

void dds_solve_upper_transposed(dds_dense_t T, dds_dense_t B)
{
    solve_triangular(T, true, B);
}

bool dds_cholesky(dds_dense_t M)
{
    if (!dds_is_finite(M) ||
        LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', M.rows, M.data, M.column_step) != 0)
        return false;
    for (int j = 0; j < M.columns; j++)
        for (int i = 0; i < j; i++)
            AT(M, i, j) = 0;
    return dds_is_finite(M);
}

void dds_triangularize(dds_dense_t M, double *work)
{
    LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, M.rows, M.columns, M.data, M.column_step, work,
                        work + M.columns, dds_workspace_length(M.columns));
    for (int j = 0; j < M.columns; j++)
        for (int i = j + 1; i < M.rows; i++)
            AT(M, i, j) = 0;
}

bool dds_eigen(dds_arena_t *arena, dds_dense_t M, double *real, double *imaginary,
               dds_dense_t *vectors)
{
    const int n = M.rows, length = dds_workspace_length(n);
    if (!dds_is_finite(M))
        return false;
    if (vectors)
        *vectors = dds_zeros(arena, n, n);
    return LAPACKE_dgeev_work(LAPACK_COL_MAJOR, 'N', vectors ? 'V' : 'N', n,
                              dds_clone(arena, M).data, n, real, imaginary, NULL, 1,
                              vectors ? vectors->data : NULL, n, DDS_ALIGNED(arena, double, length),
                              length) == 0;
}

double dds_spectral_radius(dds_arena_t *arena, dds_dense_t M)
{
    double *real = DDS_NEW(arena, double, M.rows), *imaginary = DDS_NEW(arena, double, M.rows);
    if (!dds_eigen(arena, M, real, imaginary, NULL))
        return NAN;
    double radius = 0;
    for (int i = 0; i < M.rows; i++)
        radius = fmax(radius, hypot(real[i], imaginary[i]));
    return radius;
}
