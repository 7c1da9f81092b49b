/* Discrete algebraic Riccati equations. Every iteration is bounded. */
#ifndef DDS_CONTROL_RICCATI_H
#define DDS_CONTROL_RICCATI_H

#include "control/dense.h"

/* Overwrites H with the solution of P = H + A' P (I + G P)^-1 A, for symmetric G and H, by
 * structure-preserving doubling. A may be singular. False if the iteration does not converge; the
 * caller verifies the result. */
bool dds_riccati_double(dds_arena_t *arena, dds_dense_t A, dds_dense_t G, dds_dense_t H);

/* Minimize the sum of x' Q x + v' W v subject to next x = A x + B v. B may have no columns. */
typedef struct {
    dds_dense_t A, B, Q, W;
} dds_lqr_problem_t;

typedef struct {
    dds_dense_t K;   /* v = K x */
    double residual; /* of the Riccati equation, relative to its solution */
    double radius;   /* of A + B K */
} dds_lqr_t;

/* By doubling, refined by Newton steps. True only if the radius is below 1 and the residual is
 * small. */
bool dds_lqr(dds_arena_t *arena, const dds_lqr_problem_t *problem, dds_lqr_t *result);

/* The same from a stabilizing gain in result->K, by Newton's method. It is slower, and stands
 * weights that doubling does not, such as a Q that ignores an unstable mode. */
bool dds_lqr_from_gain(dds_arena_t *arena, const dds_lqr_problem_t *problem, dds_lqr_t *result);

#endif
