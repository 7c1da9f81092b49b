/* Recorded data of one agent: all that synthesis ever learns of its plant. */
#ifndef DDS_COMMON_SAMPLES_H
#define DDS_COMMON_SAMPLES_H

#include <stddef.h>

/* Each sample is one row [x (n), u (m), r (q), next x (n), y (p)], where r is the exosystem's
 * output. Samples need not follow one another in time. */
typedef struct {
    int n, m, p;
    int q; /* p for a leader, 0 for a follower */
    size_t count;
    double *rows; /* count x dds_sample_width */
} dds_samples_t;

static inline size_t dds_sample_width(const dds_samples_t *samples)
{
    return 2 * (size_t)samples->n + (size_t)samples->m + (size_t)samples->q + (size_t)samples->p;
}

#endif
