/* The exosystem's model, which everyone knows: x0(t + 1) = S x0(t), y0(t) = R x0(t). */
#ifndef DDS_COMMON_EXOSYSTEM_H
#define DDS_COMMON_EXOSYSTEM_H

/* Its name in fault rules, in results and on the wire. No agent may take it. */
#define DDS_EXOSYSTEM_NAME "exosystem"

typedef struct {
    int n0, p;
    const double *S; /* n0 x n0 */
    const double *R; /* p x n0 */
} dds_exosystem_t;

#endif
