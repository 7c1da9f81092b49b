/* Small known plants for the tests of synthesis: their data, and checks that use the true matrices
 * and none of the library's solvers. */
#ifndef DDS_TESTS_SUPPORT_PLANTED_H
#define DDS_TESTS_SUPPORT_PLANTED_H

#include "common/random.h"
#include "control/control.h"

enum { DDS_PLANTED_ROOM = 36 }; /* entries of any matrix */

typedef struct {
    int n, m, p;
    bool leader;
    double A[DDS_PLANTED_ROOM], B[DDS_PLANTED_ROOM], E[DDS_PLANTED_ROOM];
    double C[DDS_PLANTED_ROOM], D[DDS_PLANTED_ROOM], F[DDS_PLANTED_ROOM];
} dds_planted_t;

/* Zero-initialized is 20 exact samples, each from a new random state, under dds_sinusoid. */
typedef struct {
    uint64_t seed;
    int samples;
    bool trajectory;
    const double *start;    /* the trajectory's first state, or NULL for a random one */
    const double *feedback; /* m x n, added to the inputs */
    const double *levels;   /* m: each input's standard deviation, or NULL for 1 */
    double offset;          /* added to every input */
    int quiet;              /* the random inputs start at this step */
    double noise;           /* on the recorded x and y */
    int digits;             /* significant, or 0 for all */
    const double *units;    /* n: each recorded state is multiplied by this, or NULL */
    const dds_exosystem_t *exosystem;
    dds_settings_t settings;
} dds_trial_t;

typedef struct {
    dds_status_t status;
    dds_error_t error;
    double K[DDS_PLANTED_ROOM], Pi[DDS_PLANTED_ROOM], Gamma[DDS_PLANTED_ROOM];
    dds_evidence_t evidence;
    double worst_residual; /* of a sample's next state, under the true plant */
} dds_attempt_t;

extern const dds_exosystem_t dds_sinusoid; /* S = [0.96 0.28; -0.28 0.96], R = [1 0] */
extern const dds_planted_t dds_cart;

dds_planted_t dds_planted_random(uint64_t seed, int n, int m, int p, bool leader);

/* Collects and synthesizes. With `settings.certify` and no bound, the bound is the tightest true
 * one. */
dds_attempt_t dds_attempt(const dds_planted_t *plant, dds_trial_t trial);

/* The limit of the Riccati recursion. Q is n x n, or NULL for the identity. */
void dds_planted_lqr(const dds_planted_t *plant, const double *Q, double input_weight, double *K);
bool dds_planted_is_stable(const dds_planted_t *plant, const double *K);
double dds_planted_regulator_error(const dds_planted_t *plant, const dds_exosystem_t *exosystem,
                                   const dds_attempt_t *attempt);

/* These fail the running test, also on NaN. */
void dds_assert_near(const double *actual, const double *expected, int count, double tolerance);
void dds_assert_solved(const dds_attempt_t *attempt);
void dds_assert_says(const dds_error_t *error, const char *words);
void dds_assert_refused(const dds_attempt_t *attempt, const char *condition, const char *cause);

#endif
