/* The gains and choices that define an agent's control law and observer. */
#ifndef DDS_AGENTS_LAW_H
#define DDS_AGENTS_LAW_H

#include "common/exosystem.h"

typedef enum { DDS_OBSERVER_OUTPUT, DDS_OBSERVER_STATE } dds_observer_kind_t;
typedef enum { DDS_PREDICT, DDS_SKIP, DDS_HOLD } dds_compensation_t;

/* The part that all agents share. */
typedef struct {
    dds_exosystem_t exosystem;
    const double *S_inverse; /* n0 x n0 */
    const double *L, *H;     /* n0 x p: the leaders' and the followers' observer gains */
    dds_observer_kind_t observer;
    dds_compensation_t compensation;
} dds_observer_gains_t;

/* One agent's own: u = K (x - Pi z) + Gamma z. */
typedef struct {
    int n, m;
    const double *K, *Pi, *Gamma; /* m x n, n x n0, m x n0 */
} dds_gains_t;

/* The numbers in an agent's message. The exosystem's always has p. */
static inline int dds_message_width(const dds_observer_gains_t *law)
{
    return law->observer == DDS_OBSERVER_STATE ? law->exosystem.n0 : law->exosystem.p;
}

#endif
