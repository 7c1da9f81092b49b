/* The exosystem's modes, in real form: S V = V Lambda with Lambda block diagonal. */
#ifndef DDS_CONTROL_MODES_H
#define DDS_CONTROL_MODES_H

#include <complex.h>

#include "common/exosystem.h"
#include "control/dense.h"

/* A real mode has one column of V. A conjugate pair has two, the real and the imaginary part of the
 * eigenvector whose eigenvalue lies above the real axis. */
typedef struct {
    dds_dense_t S, R;
    double *real, *imaginary; /* n0: the eigenvalues */
    dds_dense_t V, V_inverse; /* n0 x n0 */
} dds_modes_t;

/* Validates the exosystem and fills all but V_inverse. */
dds_status_t dds_modes_find(dds_arena_t *arena, const dds_exosystem_t *exosystem,
                            dds_modes_t *modes, dds_error_t *error);

/* Fills everything, or refuses an exosystem that breaks Assumption 1. */
dds_status_t dds_modes_admit(dds_arena_t *arena, const dds_exosystem_t *exosystem,
                             dds_modes_t *modes, dds_error_t *error);

/* The distance from mode j to the nearest other, as both would lie on the unit circle. */
double dds_mode_gap(const dds_modes_t *modes, int j);

/* "1.2" or "0.98 +/- 0.199i", for messages. */
const char *dds_mode_text(dds_arena_t *arena, double complex value);

/* Step through the modes with `j += dds_mode_width(modes, j)`. */
static inline int dds_mode_width(const dds_modes_t *modes, int j)
{
    return modes->imaginary[j] == 0 ? 1 : 2;
}

static inline double complex dds_mode_value(const dds_modes_t *modes, int j)
{
    return modes->real[j] + modes->imaginary[j] * I;
}

/* Row i of mode j, in any matrix whose columns are laid out as V's are. */
static inline double complex dds_mode_entry(const dds_modes_t *modes, dds_dense_t M, int i, int j)
{
    return AT(M, i, j) + (dds_mode_width(modes, j) == 2 ? AT(M, i, j + 1) : 0) * I;
}

#endif
