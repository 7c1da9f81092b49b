#include "control/riccati.h"

#include <math.h>

/* Doubling k times covers 2^k steps, far past the slowest loop that is accepted. */
enum { MOST_DOUBLINGS = 50, MOST_NEWTON_STEPS = 60 };

static const double converged_residual = 1e-13, accepted_residual = 1e-8;

/* The largest |change(i, j)| / sqrt|P(i, i) P(j, j)|, which no choice of units affects. */
static double relative_change(dds_dense_t change, dds_dense_t P)
{
    double worst = 0;
    for (int j = 0; j < P.columns; j++)
        for (int i = 0; i <= j; i++) {
            if (AT(change, i, j) == 0)
                continue;
            const double ratio = AT(change, i, j) / AT(P, i, i) * (AT(change, i, j) / AT(P, j, j));
            worst = fabs(ratio) <= worst ? worst : isnan(ratio) ? INFINITY : fabs(ratio);
        }
    return sqrt(worst);
}

/* --- Doubling --- */

typedef struct {
    dds_dense_t A;      /* n x n; overwritten */
    dds_dense_t solved; /* n x 2 n */
    dds_dense_t work, change;
    int *pivots;
} doubling_t;

static doubling_t doubling_new(dds_arena_t *arena, int n)
{
    return (doubling_t){dds_zeros(arena, n, n), dds_zeros(arena, n, 2 * n), dds_zeros(arena, n, n),
                        dds_zeros(arena, n, n), DDS_NEW(arena, int, n)};
}

/* With M = (I + G H)^-1, each pass sets H += A' H M A, G += A M G A' and A = A M A. */
static bool run_doubling(const doubling_t *doubling, dds_dense_t G, dds_dense_t H)
{
    const int n = H.rows;
    const dds_dense_t A = doubling->A, work = doubling->work, change = doubling->change;
    const dds_dense_t MA = dds_columns(doubling->solved, 0, n);
    const dds_dense_t MG = dds_columns(doubling->solved, n, n);
    for (int pass = 0; pass < MOST_DOUBLINGS; pass++) {
        dds_assign(MA, A);
        if (G.data) {
            dds_assign(MG, G);
            dds_set_product(work, 1, G, H);
            dds_add_identity(work, 1);
            if (!dds_is_finite(work) || !dds_solve(work, doubling->solved, doubling->pivots))
                return false;
        }
        dds_set_product(work, 1, H, MA);
        dds_set_product(change, 1, dds_transposed(A), work);
        dds_add(H, 1, change);
        dds_symmetrize(H);
        if (!dds_is_finite(H))
            return false;
        if (relative_change(change, H) < 1e-14)
            return true;
        if (G.data) {
            dds_set_product(work, 1, A, MG);
            dds_add_product(G, 1, work, dds_transposed(A));
            dds_symmetrize(G);
        }
        dds_set_product(work, 1, A, MA);
        dds_assign(A, work);
    }
    return false;
}

bool dds_riccati_double(dds_arena_t *arena, dds_dense_t A, dds_dense_t G, dds_dense_t H)
{
    const doubling_t doubling = doubling_new(arena, A.rows);
    dds_assign(doubling.A, A);
    return run_doubling(&doubling, dds_clone(arena, G), H);
}

/* --- The regulator --- */

typedef struct {
    const dds_lqr_problem_t *problem;
    doubling_t doubling;
    dds_dense_t P, K;
    dds_dense_t closed;   /* A + B K */
    dds_dense_t residual; /* Q + K' W K + closed' P closed - P */
    dds_dense_t wide;     /* work, shaped as K */
    dds_dense_t square;   /* work, shaped as W */
    int *pivots;
} iterate_t;

static iterate_t iterate_new(dds_arena_t *arena, const dds_lqr_problem_t *problem)
{
    const int n = problem->B.rows, m = problem->B.columns;
    return (iterate_t){.problem = problem,
                       .doubling = doubling_new(arena, n),
                       .P = dds_zeros(arena, n, n),
                       .K = dds_zeros(arena, m, n),
                       .closed = dds_zeros(arena, n, n),
                       .residual = dds_zeros(arena, n, n),
                       .wide = dds_zeros(arena, m, n),
                       .square = dds_zeros(arena, m, m),
                       .pivots = DDS_NEW(arena, int, m)};
}

/* K = -(W + B' P B)^-1 B' P A */
static bool update_gain(const iterate_t *it)
{
    dds_set_product(it->wide, 1, dds_transposed(it->problem->B), it->P);
    dds_assign(it->square, it->problem->W);
    dds_add_product(it->square, 1, it->wide, it->problem->B);
    dds_set_product(it->K, -1, it->wide, it->problem->A);
    return dds_solve(it->square, it->K, it->pivots) && dds_is_finite(it->K);
}

static void update_residual(const iterate_t *it)
{
    dds_assign(it->closed, it->problem->A);
    dds_add_product(it->closed, 1, it->problem->B, it->K);
    dds_assign(it->residual, it->problem->Q);
    dds_set_product(it->wide, 1, it->problem->W, it->K);
    dds_add_product(it->residual, 1, dds_transposed(it->K), it->wide);
    dds_set_product(it->doubling.work, 1, it->P, it->closed);
    dds_add_product(it->residual, 1, dds_transposed(it->closed), it->doubling.work);
    dds_add(it->residual, -1, it->P);
    dds_symmetrize(it->residual);
}

/* Sets P to the cost of the present K, and K to the best gain for that cost (Hewer, 1971). */
static bool newton_step(const iterate_t *it)
{
    dds_assign(it->doubling.A, it->closed);
    if (!run_doubling(&it->doubling, (dds_dense_t){0}, it->residual))
        return false;
    dds_add(it->P, 1, it->residual);
    if (!update_gain(it))
        return false;
    update_residual(it);
    return true;
}

static double relative_residual(const iterate_t *it)
{
    const double norm = dds_norm(it->residual);
    return norm == 0 ? 0 : norm / dds_norm(it->P);
}

/* Takes Newton steps until the residual is at rounding level, or is small and stops falling. */
static bool refine(dds_arena_t *arena, const iterate_t *it, dds_lqr_t *result)
{
    double last_entrywise = INFINITY, last_overall = INFINITY;
    for (int step = 0; step < MOST_NEWTON_STEPS; step++) {
        const double entrywise = relative_change(it->residual, it->P);
        const double overall = relative_residual(it);
        const bool falling = entrywise < last_entrywise / 2 || overall < last_overall / 2;
        if (entrywise <= converged_residual || (!falling && overall <= accepted_residual))
            break;
        if (!newton_step(it))
            return false;
        last_entrywise = entrywise;
        last_overall = overall;
    }
    *result = (dds_lqr_t){it->K, relative_residual(it), dds_spectral_radius(arena, it->closed)};
    return result->residual <= accepted_residual && result->radius < 1;
}

bool dds_lqr(dds_arena_t *arena, const dds_lqr_problem_t *problem, dds_lqr_t *result)
{
    const iterate_t it = iterate_new(arena, problem);

    /* G = B W^-1 B' */
    dds_assign(it.square, problem->W);
    dds_assign(it.wide, dds_transposed(problem->B));
    if (!dds_solve(it.square, it.wide, it.pivots))
        return false;
    const dds_dense_t G = dds_product(arena, problem->B, it.wide);

    dds_assign(it.doubling.A, problem->A);
    dds_assign(it.P, problem->Q);
    if (!run_doubling(&it.doubling, G, it.P) || !update_gain(&it))
        return false;
    update_residual(&it);
    return refine(arena, &it, result);
}

bool dds_lqr_from_gain(dds_arena_t *arena, const dds_lqr_problem_t *problem, dds_lqr_t *result)
{
    const iterate_t it = iterate_new(arena, problem);
    dds_assign(it.K, result->K);
    update_residual(&it);
    return newton_step(&it) && refine(arena, &it, result);
}
