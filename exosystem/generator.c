#include "exosystem/generator.h"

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

void dds_generator_advance(dds_generator_t *generator)
{
    const dds_exosystem_t *exosystem = &generator->exosystem;
    double *next = generator->spare;
    dds_apply(next, exosystem->S, generator->x0, exosystem->n0, exosystem->n0);
    dds_apply(generator->y0, exosystem->R, next, exosystem->p, exosystem->n0);
    generator->spare = generator->x0;
    generator->x0 = next;
}
