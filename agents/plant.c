#include "agents/plant.h"

#include <math.h>
#include <string.h>

#include "common/limits.h"
#include "common/random.h"
#include "common/vector.h"

typedef struct {
    const dds_plant_t *plant;
    const dds_exosystem_t *exosystem; /* NULL for a follower */
    double noise;
    dds_stream_t excitation, sensors;
    double *x, *recorded_x, *next; /* n each; `recorded_x` has the sensors' noise */
    double *x0, *next_x0;          /* n0 each */
} experiment_t;

int64_t dds_experiment_length(const dds_collection_t *collection, int n, int m, int p)
{
    return collection->samples > 0 ? collection->samples : 2 * ((int64_t)n + m + p) + 10;
}

static void draw(experiment_t *experiment, double *values, int count)
{
    for (int i = 0; i < count; i++)
        values[i] = dds_stream_normal(&experiment->excitation);
}

static void measure(experiment_t *experiment, double *recorded, const double *values, int count)
{
    for (int i = 0; i < count; i++)
        recorded[i] = experiment->noise > 0
                          ? values[i] + experiment->noise * dds_stream_normal(&experiment->sensors)
                          : values[i];
}

static void restart(experiment_t *experiment)
{
    draw(experiment, experiment->x, experiment->plant->n);
    measure(experiment, experiment->recorded_x, experiment->x, experiment->plant->n);
    if (experiment->exosystem)
        draw(experiment, experiment->x0, experiment->exosystem->n0);
}

/* out (rows) = X x + U u + R r, with r = NULL for a follower */
static void respond(const experiment_t *experiment, double *out, ptrdiff_t rows, const double *X,
                    const double *U, const double *R, const double *u, const double *r)
{
    const dds_plant_t *plant = experiment->plant;
    for (ptrdiff_t i = 0; i < rows; i++)
        out[i] = dds_dot(X + i * plant->n, experiment->x, plant->n) +
                 dds_dot(U + i * plant->m, u, plant->m) +
                 (r ? dds_dot(R + i * plant->p, r, plant->p) : 0);
}

/* Fills one row of dds_samples_t, and moves the plant and the exosystem on. */
static void take_sample(experiment_t *experiment, double *row)
{
    const dds_plant_t *plant = experiment->plant;
    const dds_exosystem_t *exosystem = experiment->exosystem;
    const size_t state_bytes = (size_t)plant->n * sizeof *row;
    double *u = row + plant->n;
    double *r = exosystem ? u + plant->m : NULL;
    double *next = u + plant->m + (exosystem ? plant->p : 0);
    double *y = next + plant->n;

    memcpy(row, experiment->recorded_x, state_bytes);
    draw(experiment, u, plant->m);
    if (exosystem) {
        dds_apply(r, exosystem->R, experiment->x0, exosystem->p, exosystem->n0);
        dds_apply(experiment->next_x0, exosystem->S, experiment->x0, exosystem->n0, exosystem->n0);
        memcpy(experiment->x0, experiment->next_x0, (size_t)exosystem->n0 * sizeof *row);
    }
    respond(experiment, y, plant->p, plant->C, plant->D, plant->F, u, r);
    respond(experiment, experiment->next, plant->n, plant->A, plant->B, plant->E, u, r);
    measure(experiment, y, y, plant->p);
    measure(experiment, next, experiment->next, plant->n);
    memcpy(experiment->x, experiment->next, state_bytes);
    memcpy(experiment->recorded_x, next, state_bytes);
}

static bool bounded(const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!(fabs(values[i]) <= DDS_DIVERGENCE_BOUND))
            return false;
    return true;
}

dds_samples_t dds_experiment_run(dds_arena_t *arena, const dds_plant_t *plant, bool leader,
                                 const dds_exosystem_t *exosystem,
                                 const dds_collection_t *collection, uint64_t seed,
                                 const char *name)
{
    experiment_t experiment = {
        .plant = plant,
        .exosystem = leader ? exosystem : NULL,
        .noise = collection->noise,
        .excitation = {.key = dds_key(dds_key(seed, "experiment"), name)},
        .sensors = {.key = dds_key(dds_key(seed, "sensors"), name)},
        .x = DDS_NEW(arena, double, plant->n),
        .recorded_x = DDS_NEW(arena, double, plant->n),
        .next = DDS_NEW(arena, double, plant->n),
        .x0 = DDS_NEW(arena, double, exosystem->n0),
        .next_x0 = DDS_NEW(arena, double, exosystem->n0),
    };
    dds_samples_t samples = {
        .n = plant->n, .m = plant->m, .p = plant->p, .q = leader ? plant->p : 0};
    const size_t width = dds_sample_width(&samples);
    const size_t length = (size_t)dds_experiment_length(collection, plant->n, plant->m, plant->p);
    samples.rows = dds_arena_alloc(arena, length, width * sizeof *samples.rows);

    for (; samples.count < length; samples.count++) {
        double *row = samples.rows + samples.count * width;
        if (samples.count == 0 || collection->restarts)
            restart(&experiment);
        take_sample(&experiment, row);
        if (!bounded(row, width))
            break;
    }
    return samples;
}
