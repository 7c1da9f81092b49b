#include "coordinator/topology/scale.h"

#include "control/control.h"

/* Scales are the rungs of a ladder, 2^(-rung / OCTAVE), so that rounding rarely moves the choice.
 */
enum { OCTAVE = 64, LAST_RUNG = 40 * OCTAVE, MOST_WATCHED = 6 };

/* An error has died out once it is down to 1e-9. */
static const double decay = 20.7;

/* Below this, a mode's distance from the unit circle is lost in the error of S. */
static const double resolution = 1e-8;

typedef struct {
    const dds_exosystem_t *exosystem;
    const double *H0;
    double modes_per_output;
    dds_spectrum_t watched; /* the few eigenvalues that can decide; the slowest is first */
    int rung;               /* the best so far */
    double steps;
} search_t;

dds_worst_mode_t dds_worst_mode(const dds_exosystem_t *exosystem, const double *H, double kappa,
                                const dds_spectrum_t *spectrum)
{
    dds_worst_mode_t worst = {0};
    for (size_t i = 0; i < spectrum->count && !isnan(worst.radius); i++) {
        const dds_eigenvalue_t lambda = spectrum->values[i];
        const double radius =
            dds_observer_radius(exosystem, H, kappa * lambda.real, kappa * lambda.imaginary);
        if (!(radius <= worst.radius))
            worst = (dds_worst_mode_t){radius, lambda};
    }
    return worst;
}

static double kappa_at(int rung)
{
    return exp2(-(double)rung / OCTAVE);
}

/* News crosses a link in modes_per_output / (kappa lambda) steps, on average over the modes. */
static double crossing_steps(const search_t *self, double kappa)
{
    return self->modes_per_output * self->watched.lag / kappa;
}

/* The determinant of S - mu H0 R has the modulus |1 - mu|^rank, and the radius is at least its
 * n0-th root. So this bounds the steps at this rung, and at all smaller scales. */
static double fewest_steps(const search_t *self, int rung)
{
    const double kappa = kappa_at(rung);
    const double mu = fmin(1, kappa * fmax(self->watched.values[0].real, 1e-100));
    return crossing_steps(self, kappa) - decay * self->modes_per_output / log1p(-mu);
}

static void try_rung(search_t *self, int rung)
{
    if (rung < 0 || rung > LAST_RUNG)
        return;
    const double kappa = kappa_at(rung);
    double steps = fewest_steps(self, rung);
    for (size_t i = 0; i < self->watched.count && steps < self->steps; i++) {
        const dds_eigenvalue_t lambda = self->watched.values[i];
        if (kappa * lambda.real < resolution)
            continue;
        const double radius = dds_observer_radius(self->exosystem, self->H0, kappa * lambda.real,
                                                  kappa * lambda.imaginary);
        steps =
            radius < 1 ? fmax(steps, crossing_steps(self, kappa) - decay / log(radius)) : INFINITY;
    }
    if (steps < self->steps) {
        self->steps = steps;
        self->rung = rung;
    }
}

/* Halves the scale for as long as that can help, then closes in on the best. */
static double search(search_t *self)
{
    self->rung = 0;
    self->steps = INFINITY;
    for (int rung = 0; rung <= LAST_RUNG && fewest_steps(self, rung) < self->steps; rung += OCTAVE)
        try_rung(self, rung);
    for (int stride = OCTAVE / 2; stride > 0; stride /= 2) {
        const int middle = self->rung;
        try_rung(self, middle - stride);
        try_rung(self, middle + stride);
    }
    return kappa_at(self->rung);
}

/* False where it is watched already, or there is no room. */
static bool watch(dds_spectrum_t *watched, dds_eigenvalue_t lambda)
{
    for (size_t i = 0; i < watched->count; i++)
        if (watched->values[i].real == lambda.real &&
            watched->values[i].imaginary == lambda.imaginary)
            return false;
    if (watched->count == MOST_WATCHED)
        return false;
    watched->values[watched->count++] = lambda;
    return true;
}

dds_scale_t dds_choose_scale(const dds_exosystem_t *exosystem, const double *H0,
                             double modes_per_output, const dds_spectrum_t *spectrum)
{
    if (spectrum->count == 0)
        return (dds_scale_t){.kappa = 1};
    dds_eigenvalue_t watched[MOST_WATCHED] = {spectrum->values[0]};
    search_t self = {.exosystem = exosystem,
                     .H0 = H0,
                     .modes_per_output = modes_per_output,
                     .watched = {.count = 1, .values = watched, .lag = spectrum->lag}};
    watch(&self.watched, spectrum->values[spectrum->count - 1]);

    /* The ends of the spectrum usually decide. Where another eigenvalue does, it joins them. */
    for (;;) {
        const double kappa = search(&self);
        const dds_worst_mode_t worst = dds_worst_mode(exosystem, H0, kappa, spectrum);
        if (!(worst.radius > 0) || !watch(&self.watched, worst.at))
            return (dds_scale_t){kappa, worst.radius};
    }
}
