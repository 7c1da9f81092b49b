/* Looking links up in a wiring. */
#ifndef DDS_AGENTS_WIRING_H
#define DDS_AGENTS_WIRING_H

#include "agents/network.h"

/* The link between two nodes, or -1. It takes time logarithmic in the receiver's links. */
int32_t dds_wiring_find(const dds_wiring_t *wiring, int32_t from, int32_t to);

#endif
