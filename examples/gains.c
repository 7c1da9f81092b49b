/* Gains from arrays, with libddsync:
 *
 *     cc gains.c $(pkg-config --cflags --libs ddsync) -o gains
 *
 * The samples come from a cart with position x1 and speed x2, which is to follow a sinusoid. */
#include <stdio.h>

#include <ddsync.h>

enum { STATES = 2, INPUTS = 1, OUTPUTS = 1, EXOSYSTEM_STATES = 2, SAMPLES = 5 };

static void print_row(const char *name, const double *row, int length)
{
    printf("%s =", name);
    for (int i = 0; i < length; i++)
        printf(" %.6f", row[i]);
    printf("\n");
}

int main(void)
{
    double rows[SAMPLES * (2 * STATES + INPUTS + OUTPUTS)] = {
        /* x1, x2, u, next x1, next x2, y */
        1.00, 0.0,  1.0,  1.00, 0.1,  1.00, /* t = 0 */
        1.00, 0.1,  -2.0, 1.01, -0.1, 1.00, /* t = 1 */
        1.01, -0.1, 4.0,  1.00, 0.3,  1.01, /* t = 2 */
        1.00, 0.3,  1.0,  1.03, 0.4,  1.00, /* t = 3 */
        1.03, 0.4,  -3.0, 1.07, 0.1,  1.03, /* t = 4 */
    };
    const dds_samples_t samples = {
        .n = STATES, .m = INPUTS, .p = OUTPUTS, .q = 0, .count = SAMPLES, .rows = rows};

    const double S[] = {0.96, 0.28, -0.28, 0.96}, R[] = {1, 0};
    const dds_exosystem_t exosystem = {.n0 = EXOSYSTEM_STATES, .p = OUTPUTS, .S = S, .R = R};

    double K[INPUTS * STATES], Pi[STATES * EXOSYSTEM_STATES], Gamma[INPUTS * EXOSYSTEM_STATES];
    dds_evidence_t evidence;
    dds_error_t error;
    if (dds_synthesize(&samples, &exosystem, NULL, K, Pi, Gamma, &evidence, &error) != DDS_OK) {
        (void)fprintf(stderr, "no gains: %s\n", error.message);
        return (int)error.status;
    }

    printf("u = K (x - Pi z) + Gamma z, with each matrix by rows\n");
    print_row("K", K, INPUTS * STATES);
    print_row("Pi", Pi, STATES * EXOSYSTEM_STATES);
    print_row("Gamma", Gamma, INPUTS * EXOSYSTEM_STATES);
    printf("spectral radius %.6f, from %s data of rank %d\n", evidence.spectral_radius,
           evidence.least_squares ? "noisy" : "exact", (int)evidence.data_rank);
    return 0;
}
