/* The signal generator: x0(t + 1) = S x0(t), y0(t) = R x0(t). */
#ifndef DDS_EXOSYSTEM_GENERATOR_H
#define DDS_EXOSYSTEM_GENERATOR_H

#include "common/arena.h"
#include "common/exosystem.h"

typedef struct {
    dds_exosystem_t exosystem;
    double *x0, *y0; /* n0 and p, at the present step */
    double *spare;
} dds_generator_t;

/* At step 0, from `x0`. The exosystem's matrices must outlive the generator. */
dds_generator_t dds_generator_new(dds_arena_t *arena, const dds_exosystem_t *exosystem,
                                  const double *x0);
void dds_generator_advance(dds_generator_t *generator);

#endif
