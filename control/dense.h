/* Real matrices for the solvers: views with two strides, so that a block or a transpose is free. */
#ifndef DDS_CONTROL_DENSE_H
#define DDS_CONTROL_DENSE_H

#include <complex.h>
#include <stdbool.h>

#include "common/arena.h"
#include "control/blas.h"

/* A new matrix is stored by columns without gaps, as LAPACK wants it. A dimension may be 0. */
typedef struct {
    double *data;
    int rows, columns;
    int row_step, column_step;
} dds_dense_t;

#define AT(M, i, j) ((M).data[(ptrdiff_t)(i) * (M).row_step + (ptrdiff_t)(j) * (M).column_step])

/* The body of a public function: returns the status of `call`, which may allocate from `scratch`
 * and call BLAS. The heap's address escapes, so its contents are current after the jump. */
#define DDS_RETURN_WITH_SCRATCH(scratch, error, call)                      \
    do {                                                                   \
        bool locked;                                                       \
        DDS_TRY(dds_blas_begin(&locked, error));                           \
        dds_heap_t heap = {0};                                             \
        dds_arena_t *const scratch = &(dds_arena_t){0};                    \
        dds_status_t scratch_status;                                       \
        dds_heap_enter(&heap);                                             \
        if (setjmp(heap.escape) == 0)                                      \
            scratch_status = (call);                                       \
        else                                                               \
            scratch_status = dds_fail(error, DDS_FAILED, "out of memory"); \
        dds_heap_leave(&heap);                                             \
        dds_heap_free(&heap);                                              \
        dds_blas_end(locked);                                              \
        return scratch_status;                                             \
    } while (0)

/* Zeroed memory for BLAS. Some of its kernels round by alignment, so long arrays all align alike.
 */
void *dds_aligned(dds_arena_t *arena, size_t count, size_t size) __attribute__((returns_nonnull));
#define DDS_ALIGNED(arena, type, count) ((type *)dds_aligned(arena, (size_t)(count), sizeof(type)))

/* A complex matrix, by columns. It has a spare column, since OpenBLAS's zgemv reads one stride past
 * the end of its vector, which may be a row of the matrix. */
static inline double complex *dds_complex_zeros(dds_arena_t *arena, int rows, int columns)
{
    return DDS_ALIGNED(arena, double complex, (size_t)rows *((size_t)columns + 1));
}

/* The workspace that lets a blocked LAPACK routine run at full speed on this many columns. */
static inline int dds_workspace_length(int columns)
{
    return columns <= 32 ? 8 * columns + 8 : 66 * columns + 4200;
}

/* A view of a caller's matrix. Write through it only where the caller's array is not const. */
static inline dds_dense_t dds_by_rows(const double *data, int rows, int columns)
{
    return (dds_dense_t){(double *)data, rows, columns, columns, 1};
}

static inline dds_dense_t dds_transposed(dds_dense_t M)
{
    return (dds_dense_t){M.data, M.columns, M.rows, M.column_step, M.row_step};
}

static inline dds_dense_t dds_block(dds_dense_t M, int row, int column, int rows, int columns)
{
    double *first = rows > 0 && columns > 0 ? &AT(M, row, column) : M.data;
    return (dds_dense_t){first, rows, columns, M.row_step, M.column_step};
}

static inline dds_dense_t dds_rows(dds_dense_t M, int first, int count)
{
    return dds_block(M, first, 0, count, M.columns);
}

static inline dds_dense_t dds_columns(dds_dense_t M, int first, int count)
{
    return dds_block(M, 0, first, M.rows, count);
}

dds_dense_t dds_zeros(dds_arena_t *arena, int rows, int columns);
dds_dense_t dds_identity(dds_arena_t *arena, int n);
dds_dense_t dds_clone(dds_arena_t *arena, dds_dense_t M);

void dds_assign(dds_dense_t to, dds_dense_t from);
void dds_add(dds_dense_t to, double factor, dds_dense_t from); /* to += factor from */
void dds_scale(dds_dense_t M, double factor);
void dds_add_identity(dds_dense_t M, double factor);
void dds_symmetrize(dds_dense_t M);

/* C = factor A B, and C += factor A B. C is stored by columns and shares no memory with A or B. */
void dds_set_product(dds_dense_t C, double factor, dds_dense_t A, dds_dense_t B);
void dds_add_product(dds_dense_t C, double factor, dds_dense_t A, dds_dense_t B);
dds_dense_t dds_product(dds_arena_t *arena, dds_dense_t A, dds_dense_t B);

bool dds_is_finite(dds_dense_t M);
double dds_norm(dds_dense_t M); /* Frobenius; NaN if an entry is */

/* These take matrices stored by columns, and work in place. */

/* B = A^-1 B, destroying A. `pivots` has room for its rows. False if A is singular. */
bool dds_solve(dds_dense_t A, dds_dense_t B, int *pivots);
/* B = T^-1 B, and B = T'^-1 B, for an upper triangular T. */
void dds_solve_upper(dds_dense_t T, dds_dense_t B);
void dds_solve_upper_transposed(dds_dense_t T, dds_dense_t B);
/* M = L with L L' = M. False unless M is positive definite. */
bool dds_cholesky(dds_dense_t M);
/* M = R of its QR factorization, with zeros below the diagonal. `work` has room for
 * M.columns + dds_workspace_length(M.columns). */
void dds_triangularize(dds_dense_t M, double *work);

/* The eigenvalues of M, and if `vectors` is not NULL the right eigenvectors: unit columns, a
 * conjugate pair's as the real and imaginary part of the first. False if M is not finite. */
bool dds_eigen(dds_arena_t *arena, dds_dense_t M, double *real, double *imaginary,
               dds_dense_t *vectors);
double dds_spectral_radius(dds_arena_t *arena, dds_dense_t M); /* NaN where dds_eigen fails */

#endif
