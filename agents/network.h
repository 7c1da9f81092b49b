/* The fate of every message, as a pure function of the seed, the link's two names and the step. */
#ifndef DDS_AGENTS_NETWORK_H
#define DDS_AGENTS_NETWORK_H

#include <math.h>

#include "agents/faults.h"
#include "common/arena.h"

typedef struct {
    int32_t from, to; /* nodes */
    double weight;
    const dds_fault_list_t *faults; /* NULL for a perfect link */
} dds_link_t;

/* Nodes 0 to agents - 1 are the agents, and node `agents` is the exosystem. Links are sorted by
 * receiver. A leader's first link is the exosystem's; the rest are sorted by sender. */
typedef struct {
    int32_t agents, link_count;
    const char *const *names; /* agents + 1 */
    const int32_t *first;     /* agents + 1: agent i hears links first[i] to first[i + 1] - 1 */
    const dds_link_t *links;
    const dds_outages_t *down; /* agents, or NULL where no agent is ever down */
} dds_wiring_t;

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
