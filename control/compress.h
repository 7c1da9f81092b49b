/* Any number of samples, weighted and reduced to one triangle with the same inner products. */
#ifndef DDS_CONTROL_COMPRESS_H
#define DDS_CONTROL_COMPRESS_H

#include "common/samples.h"
#include "control/dense.h"

/* Sample t has a weight w near 1 / max(its largest entry, floor). A floor of 0 suits errors that
 * are proportional to the signal, and a high one suits errors of a fixed size. */
typedef struct {
    const dds_samples_t *samples;
    dds_dense_t triangle; /* R of the weighted samples' QR, with columns r, x, u, next x, y */
    double count;         /* of samples that are not all zero */
    double largest;       /* entry of any sample */
    double weight_energy; /* the sum of w^2 */
} dds_compressed_t;

dds_compressed_t dds_compress(dds_arena_t *arena, const dds_samples_t *samples, double floor);

#endif
