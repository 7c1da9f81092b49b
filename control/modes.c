#include "control/modes.h"

#include <float.h>
#include <lapacke.h>
#include <math.h>

#include "common/limits.h"

/* People type S with four digits. */
static const double circle_tolerance = 1e-3;

/* Rounding splits a repeated eigenvalue, but not further than this. */
static const double widest_split = 1e-2;

const char *dds_mode_text(dds_arena_t *arena, double complex value)
{
    if (fabs(cimag(value)) <= 1e-7 * cabs(value))
        return dds_arena_format(arena, "%.6g", creal(value));
    return dds_arena_format(arena, "%.6g +/- %.6gi", creal(value), fabs(cimag(value)));
}

dds_status_t dds_modes_find(dds_arena_t *arena, const dds_exosystem_t *exosystem,
                            dds_modes_t *modes, dds_error_t *error)
{
    const int n0 = exosystem->n0, p = exosystem->p;
    if (n0 < 1 || p < 1 || n0 > DDS_MAX_STATES || p > DDS_MAX_STATES)
        return dds_fail(error, DDS_INVALID, "the exosystem needs 1 to %d states and outputs",
                        DDS_MAX_STATES);
    *modes = (dds_modes_t){.S = dds_by_rows(exosystem->S, n0, n0),
                           .R = dds_by_rows(exosystem->R, p, n0),
                           .real = DDS_NEW(arena, double, n0),
                           .imaginary = DDS_NEW(arena, double, n0)};
    if (!dds_is_finite(modes->S) || !dds_is_finite(modes->R))
        return dds_fail(error, DDS_INVALID, "S and R must hold finite numbers");
    if (!dds_eigen(arena, modes->S, modes->real, modes->imaginary, &modes->V))
        return dds_fail(error, DDS_FAILED, "the eigenvalues of S could not be computed");
    return DDS_OK;
}

static double complex on_circle(const dds_modes_t *modes, int j)
{
    const double complex value = dds_mode_value(modes, j);
    return value == 0 ? 0 : value / cabs(value);
}

double dds_mode_gap(const dds_modes_t *modes, int j)
{
    const double complex own = on_circle(modes, j);
    double gap = INFINITY;
    for (int other = 0; other < modes->S.rows; other++)
        if (other != j)
            gap = fmin(gap, cabs(on_circle(modes, other) - own));
    return gap;
}

/* How far rounding can move the most sensitive eigenvalue of S. */
static double eigenvalue_error(dds_arena_t *arena, dds_dense_t S)
{
    const int n = S.rows, length = dds_workspace_length(n);
    const dds_dense_t vectors = dds_zeros(arena, n, 2 * n), values = dds_zeros(arena, n, 5);
    double *reciprocal_condition = &AT(values, 0, 3), norm = 0;
    int low = 0, high = 0;
    if (LAPACKE_dgeevx_work(LAPACK_COL_MAJOR, 'S', 'V', 'V', 'E', n, dds_clone(arena, S).data, n,
                            &AT(values, 0, 0), &AT(values, 0, 1), vectors.data, n,
                            &AT(vectors, 0, n), n, &low, &high, &AT(values, 0, 2), &norm,
                            reciprocal_condition, &AT(values, 0, 4),
                            DDS_ALIGNED(arena, double, length), length, NULL) != 0)
        return INFINITY;
    double least = 1;
    for (int i = 0; i < n; i++)
        least = fmin(least, reciprocal_condition[i]);
    return DBL_EPSILON * norm / least;
}

dds_status_t dds_modes_admit(dds_arena_t *arena, const dds_exosystem_t *exosystem,
                             dds_modes_t *modes, dds_error_t *error)
{
    DDS_TRY(dds_modes_find(arena, exosystem, modes, error));
    const int n0 = exosystem->n0;
    int closest = 0;
    double least_gap = INFINITY;
    for (int j = 0; j < n0; j += dds_mode_width(modes, j)) {
        const double modulus = cabs(dds_mode_value(modes, j)), gap = dds_mode_gap(modes, j);
        if (!(fabs(modulus - 1) <= circle_tolerance * (1 + 1e-9)))
            return dds_fail(error, DDS_UNSOLVABLE,
                            "Assumption 1 fails: S has the eigenvalue %s, of modulus %.6g, which "
                            "is off the unit circle, so the reference %s. Use sinusoids and a "
                            "constant, with S in discrete time",
                            dds_mode_text(arena, dds_mode_value(modes, j)), modulus,
                            modulus > 1 ? "grows without bound" : "dies out");
        if (gap < least_gap) {
            least_gap = gap;
            closest = j;
        }
    }

    /* Two eigenvalues are one where rounding cannot tell them apart. */
    const bool repeated = least_gap < widest_split &&
                          !(least_gap > fmax(1e-9, 100 * eigenvalue_error(arena, modes->S)));
    modes->V_inverse = dds_identity(arena, n0);
    if (repeated ||
        !dds_solve(dds_clone(arena, modes->V), modes->V_inverse, DDS_NEW(arena, int, n0)))
        return dds_fail(error, DDS_UNSOLVABLE,
                        "Assumption 1 fails: the eigenvalue %s of S is repeated, as for a ramp or "
                        "a frequency given twice, and every eigenvalue must be simple. Give each "
                        "frequency, and the constant, once",
                        dds_mode_text(arena, on_circle(modes, closest)));
    return DDS_OK;
}
