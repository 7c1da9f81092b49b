/* The fate of every message, as a pure function of the seed, the link's two names and the step. */
#ifndef DDS_NETWORK_RULES_H
#define DDS_NETWORK_RULES_H

#include <math.h>

#include "common/arena.h"
#include "network/wiring.h"

typedef struct dds_network dds_network_t;

/* The network lives in `arena`, and reads `wiring` for as long. */
dds_network_t *dds_network_new(dds_arena_t *arena, const dds_wiring_t *wiring, uint64_t seed);

/* True where every message is sent, and arrives at once and unchanged. */
bool dds_network_is_perfect(const dds_network_t *network);
bool dds_network_link_is_perfect(const dds_network_t *network, int32_t link);

/* No delay on this link is longer. */
int32_t dds_network_delay_bound(const dds_network_t *network, int32_t link);

/* Fills `fates` (link_count) for the messages of `step`. Call it for steps 0, 1, 2, ... in turn,
 * since burst channels have a memory. A message due while its receiver is down is DDS_LOST, and a
 * duplicate arrives only where `delay` does. */
void dds_network_draw(dds_network_t *network, int64_t step, dds_fate_t *fates);

/* Whether the link ever has noise or quantization. */
bool dds_link_distorts(const dds_link_t *link);

/* Fills `noise` (width) for the message stamped `step`, and returns its quantum, or 0 for none. */
double dds_network_distortion(const dds_network_t *network, int32_t link, int64_t step, int width,
                              double *noise);

/* What the receiver reads, on a link that distorts. Halves round to the even multiple. */
static inline double dds_distort(double value, double noise, double quantum)
{
    const double noisy = value + noise;
    return quantum > 0 && isfinite(noisy / quantum) ? quantum * rint(noisy / quantum) : noisy;
}

#endif
