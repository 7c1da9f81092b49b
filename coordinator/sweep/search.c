#include "coordinator/sweep/search.h"

#include <math.h>

#include "coordinator/files/text.h"

static const dds_axis_t *last_axis(const dds_plan_t *plan)
{
    return &plan->axes[plan->axis_count - 1];
}

uint64_t dds_search_count(const dds_plan_t *plan)
{
    return dds_plan_cells(plan) / last_axis(plan)->count;
}

typedef enum { UNKNOWN, BELOW, ABOVE } side_t;

static side_t side_of(const dds_plan_t *plan, const dds_rows_t *rows, uint64_t cell,
                      dds_bracket_t *bracket)
{
    const dds_tally_t tally = dds_rows_tally(rows, cell, plan->seeds);
    if (tally.runs == plan->seeds)
        return tally.share >= plan->level ? ABOVE : BELOW;
    bracket->wanted[bracket->wanted_count++] = cell;
    return UNKNOWN;
}

dds_bracket_t dds_search_bracket(const dds_plan_t *plan, const dds_rows_t *rows, uint64_t search)
{
    const uint64_t values = last_axis(plan)->count;
    dds_bracket_t bracket = {.low = search * values, .high = search * values + values - 1};
    const side_t low = side_of(plan, rows, bracket.low, &bracket);
    const side_t high = side_of(plan, rows, bracket.high, &bracket);
    if (low == UNKNOWN || high == UNKNOWN)
        return bracket;
    if (low == high) {
        bracket.state = low == ABOVE ? DDS_SEARCH_ABOVE : DDS_SEARCH_BELOW;
        return bracket;
    }
    while (bracket.high - bracket.low > 1) {
        const uint64_t middle = bracket.low + (bracket.high - bracket.low) / 2;
        const side_t side = side_of(plan, rows, middle, &bracket);
        if (side == UNKNOWN)
            return bracket;
        *(side == low ? &bracket.low : &bracket.high) = middle;
    }
    bracket.state = low == ABOVE ? DDS_SEARCH_FALLS : DDS_SEARCH_RISES;
    return bracket;
}

dds_finding_t dds_search_finding(const dds_plan_t *plan, const dds_bracket_t *bracket)
{
    double low = NAN, high = NAN;
    dds_axis_number(dds_plan_value(plan, bracket->low, plan->axis_count - 1), &low);
    dds_axis_number(dds_plan_value(plan, bracket->high, plan->axis_count - 1), &high);
    switch (bracket->state) {
    case DDS_SEARCH_FALLS:
        return (dds_finding_t){low, high};
    case DDS_SEARCH_RISES:
        return (dds_finding_t){high, low};
    case DDS_SEARCH_ABOVE:
        return (dds_finding_t){high, NAN};
    default:
        return (dds_finding_t){NAN, low};
    }
}

/* "drop=0.5 (12 of 20)" */
static const char *describe_end(dds_arena_t *arena, const dds_plan_t *plan, const dds_rows_t *rows,
                                uint64_t cell)
{
    const dds_tally_t tally = dds_rows_tally(rows, cell, plan->seeds);
    return dds_arena_format(arena, "%s=%s (%zu of %zu)", DDS_SHOW(last_axis(plan)->key),
                            DDS_SHOW(dds_plan_value(plan, cell, plan->axis_count - 1)),
                            tally.verdicts[DDS_ROW_SYNCHRONIZED], tally.runs);
}

const char *dds_search_sentence(dds_arena_t *arena, const dds_plan_t *plan, const dds_rows_t *rows,
                                uint64_t search)
{
    static const char *const wordings[][2] = {
        [DDS_SEARCH_OPEN] = {"may cross", "between"},
        [DDS_SEARCH_FALLS] = {"falls below", "between"},
        [DDS_SEARCH_RISES] = {"rises to", "between"},
        [DDS_SEARCH_ABOVE] = {"is not below", "at either end of the range:"},
        [DDS_SEARCH_BELOW] = {"is below", "at both ends of the range:"},
    };
    const dds_bracket_t bracket = dds_search_bracket(plan, rows, search);
    const char *others = dds_plan_label(arena, plan, bracket.low, plan->axis_count - 1);
    return dds_arena_format(
        arena, "%s%s%s share that synchronizes %s %g %% %s %s and %s.", *others ? "With " : "",
        others, *others ? ", the" : "The", wordings[bracket.state][0], 100 * plan->level,
        wordings[bracket.state][1], describe_end(arena, plan, rows, bracket.low),
        describe_end(arena, plan, rows, bracket.high));
}
