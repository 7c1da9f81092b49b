#include "exosystem/generator.h"

#include "common/simd.h"
#include "common/vector.h"

dds_generator_t dds_generator_new(dds_arena_t *arena, const dds_exosystem_t *exosystem,
                                  const double *x0)
{
    const dds_generator_t generator = {
        .exosystem = *exosystem,
        .x0 = dds_arena_copy(arena, x0, (size_t)exosystem->n0, sizeof *x0),
        .y0 = DDS_NEW(arena, double, exosystem->p),
        .spare = DDS_NEW(arena, double, exosystem->n0),
    };
    dds_apply(generator.y0, exosystem->R, x0, exosystem->p, exosystem->n0);
    return generator;
}

DDS_SPECIALIZED void advance_shaped(dds_generator_t *generator, int n0, int p)
{
    double *next = generator->spare;
    dds_apply(next, generator->exosystem.S, generator->x0, n0, n0);
    dds_apply(generator->y0, generator->exosystem.R, next, p, n0);
    generator->spare = generator->x0;
    generator->x0 = next;
}

/* One sinusoid, the usual case, is unrolled. */
void dds_generator_advance(dds_generator_t *generator)
{
    if (generator->exosystem.n0 == 2 && generator->exosystem.p == 1)
        advance_shaped(generator, 2, 1);
    else
        advance_shaped(generator, generator->exosystem.n0, generator->exosystem.p);
}
