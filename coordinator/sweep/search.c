#include "coordinator/sweep/search.h"

#include <math.h>

#include "coordinator/files/text.h"

static const dds_axis_t *last_axis(const dds_plan_t *plan)
{
    return &plan->axes[plan->axis_count - 1];
}

/* The values to search over. */

static bool scenario_takes(dds_arena_t *arena, const dds_plan_t *plan, dds_axis_t *axis,
                           double value)
{
    axis->count = 1;
    axis->values = DDS_NEW(arena, const char *, 1);
    axis->values[0] = dds_clean_decimal(arena, value, fabs(value));
    dds_scenario_t *scenario;
    dds_error_t refusal;
    const dds_status_t status =
        dds_plan_load(plan, dds_plan_overrides(arena, plan, 0), &scenario, NULL, &refusal);
    dds_scenario_destroy(scenario);
    return status == DDS_OK;
}

static double default_step(dds_arena_t *arena, const dds_plan_t *plan, dds_axis_t *axis,
                           dds_range_t range)
{
    const double span = range.to - range.from;
    const bool whole = range.from == floor(range.from) && range.to == floor(range.to) &&
                       !scenario_takes(arena, plan, axis, range.from + 0.5);
    if (!whole)
        return pow(10, floor(log10(span) + 1e-9) - 2);
    double step = 1;
    while (span / step >= DDS_MAX_SWEEP_CELLS - 2)
        step *= 10;
    return step;
}

/* A range whose last value is its TO, even where no step lands there. */
static dds_status_t fill_range(dds_arena_t *arena, const dds_plan_t *plan, dds_range_t range,
                               dds_axis_t *axis, dds_error_t *error)
{
    if (!(range.from < range.to) || !isfinite(range.to - range.from))
        return dds_fail(error, DDS_INVALID, "the range must rise: FROM:TO, with FROM below TO");

    /* A step of our own choice lands on round values, whatever FROM is. */
    const char *start = "";
    if (isnan(range.step)) {
        range.step = default_step(arena, plan, axis, range);
        start =
            dds_arena_format(arena, "%s,", dds_clean_decimal(arena, range.from, fabs(range.from)));
        range.from = (floor(range.from / range.step + 1e-9) + 1) * range.step;
    }
    const char *text =
        dds_arena_format(arena, "%s%.17g:%.17g:%.17g", start, range.from, range.to, range.step);
    DDS_TRY(dds_axis_parse(arena, axis->key, text, axis, error));
    const char *end = dds_clean_decimal(arena, range.to, fmax(fabs(range.from), fabs(range.to)));
    if (strcmp(axis->values[axis->count - 1], end) == 0)
        return DDS_OK;
    return dds_axis_parse(arena, axis->key, dds_arena_format(arena, "%s,%s", text, end), axis,
                          error);
}

static dds_status_t check_rising(const dds_axis_t *axis, dds_error_t *error)
{
    bool rising = axis->count >= 2;
    double previous = -INFINITY, value = 0;
    for (size_t i = 0; rising && i < axis->count; i++) {
        rising = dds_axis_number(axis->values[i], &value) && value > previous;
        previous = value;
    }
    if (rising)
        return DDS_OK;
    return dds_fail(error, DDS_INVALID,
                    "a search needs a range FROM:TO, or two or more numbers in rising order");
}

dds_status_t dds_search_make_axis(dds_arena_t *arena, const dds_plan_t *plan, const char *text,
                                  dds_axis_t *axis, dds_error_t *error)
{
    const size_t length = strcspn(text, "=");
    axis->key = dds_arena_text(arena, text, length);
    if (text[length] == '\0' && strcmp(text, "drop") != 0)
        return dds_fail(error, DDS_INVALID, "the range is missing; write --find %s=FROM:TO",
                        DDS_SHOW(text));
    const char *values = text[length] ? text + length + 1 : "0:1";

    dds_range_t range;
    if (dds_range_parse(values, &range))
        return fill_range(arena, plan, range, axis, error);
    DDS_TRY(dds_axis_parse(arena, axis->key, values, axis, error));
    return check_rising(axis, error);
}

/* Bisection. */

uint64_t dds_search_count(const dds_plan_t *plan)
{
    return dds_plan_cells(plan) / last_axis(plan)->count;
}

int dds_search_most_visits(const dds_plan_t *plan)
{
    int visits = 2;
    for (size_t gap = last_axis(plan)->count - 1; gap > 1; gap = (gap + 1) / 2)
        visits++;
    return visits;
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
