/* Small dense vectors and matrices. Every matrix in ddsync is stored by rows.
 *
 * Sums run from the first term to the last and are never fused, so that they round alike in every
 * process and engine. */
#ifndef DDS_COMMON_VECTOR_H
#define DDS_COMMON_VECTOR_H

#include <stddef.h>

/* A matrix whose shape comes from the user. `data` is NULL where none was given. */
typedef struct {
    int rows, columns;
    const double *data;
} dds_matrix_t;

/* `length` is at least 1. */
static inline double dds_dot(const double *a, const double *b, int length)
{
    double sum = a[0] * b[0];
    for (int i = 1; i < length; i++)
        sum += a[i] * b[i];
    return sum;
}

/* out (rows) = M (rows x columns) v */
static inline void dds_apply(double *__restrict out, const double *M, const double *v, int rows,
                             int columns)
{
    for (int i = 0; i < rows; i++)
        out[i] = dds_dot(M + (ptrdiff_t)i * columns, v, columns);
}

/* out (rows x columns) = A (rows x inner) B (inner x columns) */
static inline void dds_multiply(double *__restrict out, const double *A, const double *B, int rows,
                                int inner, int columns)
{
    for (ptrdiff_t i = 0; i < rows; i++)
        for (ptrdiff_t j = 0; j < columns; j++) {
            double sum = 0;
            for (ptrdiff_t k = 0; k < inner; k++)
                sum += A[i * inner + k] * B[k * columns + j];
            out[i * columns + j] = sum;
        }
}

#endif
