/* The certificate for noisy data. */
#ifndef DDS_CONTROL_CERTIFICATE_H
#define DDS_CONTROL_CERTIFICATE_H

#include "common/samples.h"
#include "control/dense.h"

/* True only if K stabilizes every plant under which each sample's next state is off by at most
 * `noise_bound` in the 2-norm. False also where the data contradict that bound. */
bool dds_certify(dds_arena_t *arena, const dds_samples_t *samples, dds_dense_t K,
                 double noise_bound);

#endif
