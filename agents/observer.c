#include "agents/observer.h"

#include <stdlib.h>
#include <string.h>

#include "common/arena.h"
#include "common/vector.h"

dds_observer_t dds_observer_new(const dds_observer_gains_t *law, bool leader)
{
    const dds_exosystem_t *exosystem = &law->exosystem;
    const int width = leader ? exosystem->p : dds_message_width(law);
    const ptrdiff_t n0 = exosystem->n0, size = n0 * width;
    dds_observer_t observer = {.law = law, .width = width, .ages = 1, .capacity = 2};
    observer.memory = dds_alloc(observer.capacity, 2 * (size_t)size * sizeof(double));
    double *G = observer.lags = observer.memory + 2 * size;
    double *M = G + size;
    for (ptrdiff_t i = 0; i < size; i++)
        if (leader || law->observer == DDS_OBSERVER_OUTPUT) {
            G[i] = leader ? -law->L[i] : law->H[i];
            M[i] = exosystem->R[i];
        } else {
            G[i] = exosystem->S[i];
            M[i] = i % (n0 + 1) == 0;
        }
    return observer;
}

void dds_observer_destroy(dds_observer_t *observer)
{
    free(observer->memory);
    *observer = (dds_observer_t){0};
}

void dds_observer_reach(dds_observer_t *observer, int32_t age)
{
    const dds_observer_gains_t *law = observer->law;
    const int n0 = law->exosystem.n0, width = observer->width;
    const ptrdiff_t size = (ptrdiff_t)n0 * width;
    observer->memory = dds_grow(observer->memory, &observer->capacity, (size_t)age + 2,
                                2 * (size_t)size * sizeof(double));
    observer->lags = observer->memory + 2 * size;
    for (; observer->ages <= age; observer->ages++) {
        double *lag = observer->lags + 2 * size * observer->ages;
        if (law->compensation != DDS_PREDICT) {
            memcpy(lag, observer->lags, 2 * (size_t)size * sizeof *lag);
            continue;
        }
        dds_multiply(lag, law->exosystem.S, lag - 2 * size, n0, n0, width);
        dds_multiply(lag + size, lag - size, law->S_inverse, width, n0, n0);
    }
}
