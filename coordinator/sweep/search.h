/* `--find`: bisection over the last axis, once for each combination of the other axes.
 *
 * The state of a search follows from the rows alone, so that one which resumes, or is read back
 * from its files, takes the same path. */
#ifndef DDS_COORDINATOR_SWEEP_SEARCH_H
#define DDS_COORDINATOR_SWEEP_SEARCH_H

#include "coordinator/files/json.h"
#include "coordinator/sweep/plan.h"
#include "coordinator/sweep/rows.h"

/* The number of searches: 0 in a plain sweep. */
uint64_t dds_search_count(const dds_plan_t *plan);

typedef struct {
    enum {
        DDS_SEARCH_OPEN,  /* it needs the cells in `wanted` */
        DDS_SEARCH_FALLS, /* the share is at the level or above in `low`, and below in `high` */
        DDS_SEARCH_RISES, /* the other way round */
        DDS_SEARCH_ABOVE, /* it is at the level or above at both ends of the range */
        DDS_SEARCH_BELOW  /* or below at both */
    } state;
    uint64_t low, high; /* cells */
    size_t wanted_count;
    uint64_t wanted[2];
} dds_bracket_t;

/* How far these sorted rows take one search. */
dds_bracket_t dds_search_bracket(const dds_plan_t *plan, const dds_rows_t *rows, uint64_t search);

/* These two are for a search that is no longer open.
 *
 * A finding has the caller's `values`, and where the share `holds` at the level or above and where
 * it `fails` to. A range that is on one side at both ends gives null for the other side, and its
 * far end for `holds` or near end for `fails`. */
json_object *dds_search_finding(const dds_plan_t *plan, const dds_bracket_t *bracket,
                                json_object *values);
const char *dds_search_sentence(dds_arena_t *arena, const dds_plan_t *plan, const dds_rows_t *rows,
                                uint64_t search);

#endif
