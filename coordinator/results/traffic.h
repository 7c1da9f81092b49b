/* What each link sent, lost and delayed over a run. */
#ifndef DDS_COORDINATOR_RESULTS_TRAFFIC_H
#define DDS_COORDINATOR_RESULTS_TRAFFIC_H

#include "common/arena.h"
#include "coordinator/results/outcome.h"
#include "network/faults.h"

typedef struct {
    int32_t link_count;
    int64_t tail_start, done, totalled;
    uint64_t *recent; /* a link each: the packed counts of the steps since `totalled` */
    double *delays;   /* a link each: the sum of the delays up to `totalled` */
    dds_link_outcome_t *links;
} dds_traffic_t;

dds_traffic_t dds_traffic_new(dds_arena_t *arena, int32_t link_count, int64_t steps);

/* Takes the next step's fates, or NULL where every message arrived at once. */
void dds_traffic_add(dds_traffic_t *traffic, const dds_fate_t *fates);

/* Of the steps so far. More may follow. */
const dds_link_outcome_t *dds_traffic_totals(dds_traffic_t *traffic);

#endif
