/* A sweep's table on the terminal. */
#include <math.h>

#include "coordinator/files/text.h"
#include "coordinator/results/terminal.h"
#include "coordinator/sweep/results.h"
#include "coordinator/sweep/search.h"

enum { MOST_LINES = 500 };

static const char *const headings[] = {"synchronized",    "share",           "95 % interval",
                                       "settled: median", "95th percentile", ""};

static void add_steps(dds_grid_t *grid, double steps)
{
    if (isnan(steps))
        dds_grid_cell(grid, "-");
    else
        dds_grid_cell(grid, "%.0f", steps);
}

/* Neither 0 nor 100 unless that is exact. */
static double percent(double share)
{
    return share > 0 && share < 1 ? fmin(fmax(100 * share, 0.1), 99.9) : 100 * share;
}

static void add_line(dds_grid_t *grid, const dds_plan_t *plan, const dds_tally_t *tally)
{
    for (size_t i = 0; i < plan->axis_count; i++)
        dds_grid_cell(grid, "%s", DDS_SHOW(dds_plan_value(plan, tally->cell, i)));
    dds_grid_cell(grid, "%zu/%zu", tally->verdicts[DDS_ROW_SYNCHRONIZED], tally->runs);
    dds_grid_cell(grid, "%.1f %%", percent(tally->share));
    dds_grid_cell(grid, "%.1f - %5.1f", percent(tally->low), percent(tally->high));
    add_steps(grid, tally->median);
    add_steps(grid, tally->percentile_95);

    const char *remark = "";
    for (dds_row_verdict_t verdict = DDS_ROW_DIVERGED; verdict < DDS_ROW_VERDICTS; verdict++)
        if (tally->verdicts[verdict] > 0)
            remark = dds_arena_format(&grid->arena, "%s%s%zu %s", remark, *remark ? ", " : "",
                                      tally->verdicts[verdict], dds_row_verdict_name(verdict));
    dds_grid_cell(grid, "%s", remark);
}

void dds_sweep_print(const dds_plan_t *plan, const dds_rows_t *rows)
{
    dds_arena_t arena = {0};
    char *left = memset(DDS_NEW(&arena, char, plan->axis_count + 1), 'l', plan->axis_count);
    dds_grid_t grid = {.alignment = dds_arena_format(&arena, "%srrrrrl", left)};
    for (size_t i = 0; i < plan->axis_count; i++)
        dds_grid_cell(&grid, "%s", DDS_SHOW(plan->axes[i].key));
    for (size_t i = 0; i < sizeof headings / sizeof *headings; i++)
        dds_grid_cell(&grid, "%s", headings[i]);

    size_t cells = 0;
    for (dds_tally_t tally = {0}; dds_rows_next_tally(rows, plan->seeds, &tally);)
        if (cells++ < MOST_LINES)
            add_line(&grid, plan, &tally);
    dds_grid_print(&grid, stdout);
    if (cells > MOST_LINES)
        printf("... and %zu more combinations, which " DDS_SWEEP_DESCRIPTION " has\n",
               cells - MOST_LINES);

    printf("\n");
    for (uint64_t search = 0; search < dds_search_count(plan); search++)
        printf("%s\n", dds_search_sentence(&arena, plan, rows, search));
    dds_arena_free(&arena);
}
