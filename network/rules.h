/* The channel of a scenario's fault rules and outages. Each fate is a function of the seed, the
 * link's two names and the step, whoever else sends. A message due while its receiver is down is
 * DDS_LOST, and a duplicate arrives only where the first copy does. */
#ifndef DDS_NETWORK_RULES_H
#define DDS_NETWORK_RULES_H

#include "network/channel.h"
#include "network/wiring.h"

/* The channel lives in `arena`, and reads `wiring` for as long. */
dds_channel_t *dds_rules_channel(dds_arena_t *arena, const dds_wiring_t *wiring, uint64_t seed);

#endif
