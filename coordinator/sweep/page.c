/* A sweep, as coordinator/report/ draws it. */
#include <inttypes.h>

#include "coordinator/report/report.h"
#include "coordinator/sweep/results.h"
#include "coordinator/sweep/search.h"

typedef struct {
    dds_arena_t arena;
    const dds_plan_t *plan;
    const dds_rows_t *rows;
    size_t *last_positions; /* on the page, for each value of the last axis */
} builder_t;

/* The flags of `ddsync run` that make these changes. The page adds the seed itself. */
static const char *as_flags(dds_arena_t *arena, const char *before, dds_overrides_t changes)
{
    static const char *const shortcuts[] = {"drop", "delay", "topology", "steps"};
    for (const dds_override_t *item = changes.items; item < changes.items + changes.count; item++) {
        const char *flag = "set", *value = dds_arena_format(arena, "%s=%s", item->key, item->value);
        for (size_t i = 0; i < sizeof shortcuts / sizeof *shortcuts; i++)
            if (strcmp(item->key, shortcuts[i]) == 0) {
                flag = item->key;
                value = item->value;
            }
        if (strcmp(item->key, "seed") != 0)
            before = dds_arena_format(arena, "%s%s--%s %s", before, *before ? " " : "", flag,
                                      dds_shell_word(arena, value));
    }
    return before;
}

/* Of a search's axis the page gets only the values that were visited. */
static dds_report_key_t make_key(builder_t *builder, size_t index)
{
    const dds_plan_t *plan = builder->plan;
    const dds_axis_t *axis = &plan->axes[index];
    const bool last = index + 1 == plan->axis_count, sparse = last && plan->search;
    bool *visited = DDS_NEW(&builder->arena, bool, axis->count);
    for (size_t i = 0; sparse && i < builder->rows->count; i++)
        visited[dds_plan_position(plan, builder->rows->items[i].run / plan->seeds, index)] = true;

    const char **values = DDS_NEW(&builder->arena, const char *, axis->count);
    const char **flags = DDS_NEW(&builder->arena, const char *, axis->count);
    if (last)
        builder->last_positions = DDS_NEW(&builder->arena, size_t, axis->count);
    size_t count = 0;
    for (size_t i = 0; i < axis->count; i++) {
        if (sparse && !visited[i])
            continue;
        if (last)
            builder->last_positions[i] = count;
        values[count] = axis->values[i];
        flags[count++] = as_flags(&builder->arena, "",
                                  dds_plan_setting(&builder->arena, plan, index, axis->values[i]));
    }
    return (dds_report_key_t){axis->key, count, values, flags};
}

static const size_t *positions_of(builder_t *builder, uint64_t cell)
{
    const size_t count = builder->plan->axis_count;
    size_t *positions = DDS_NEW(&builder->arena, size_t, count);
    for (size_t i = 0; i < count; i++)
        positions[i] = dds_plan_position(builder->plan, cell, i);
    if (builder->last_positions)
        positions[count - 1] = builder->last_positions[positions[count - 1]];
    return positions;
}

static dds_report_cell_t make_cell(builder_t *builder, const dds_tally_t *tally)
{
    dds_report_row_t *rows = DDS_NEW(&builder->arena, dds_report_row_t, tally->runs);
    for (size_t i = 0; i < tally->runs; i++) {
        const dds_row_t *row = &builder->rows->items[tally->first + i];
        rows[i] = (dds_report_row_t){dds_plan_seed(builder->plan, row->run),
                                     dds_row_verdict_name(row->verdict), row->score};
    }
    return (dds_report_cell_t){
        .values = positions_of(builder, tally->cell),
        .synchronized = (int64_t)tally->verdicts[DDS_ROW_SYNCHRONIZED],
        .not_synchronized = (int64_t)tally->verdicts[DDS_ROW_NOT_SYNCHRONIZED],
        .diverged = (int64_t)tally->verdicts[DDS_ROW_DIVERGED],
        .unsolvable = (int64_t)tally->verdicts[DDS_ROW_UNSOLVABLE],
        .share_low = tally->low,
        .share_high = tally->high,
        .settled_median = tally->median,
        .settled_p95 = tally->percentile_95,
        .row_count = tally->runs,
        .rows = rows,
    };
}

static void add_keys_and_cells(builder_t *builder, dds_report_sweep_t *page)
{
    const dds_plan_t *plan = builder->plan;
    dds_report_key_t *keys = DDS_NEW(&builder->arena, dds_report_key_t, plan->axis_count);
    for (size_t i = 0; i < plan->axis_count; i++)
        keys[page->key_count++] = make_key(builder, i);
    page->keys = keys;

    const size_t rows = builder->rows->count;
    dds_report_cell_t *cells = DDS_NEW(&builder->arena, dds_report_cell_t,
                                       rows < DDS_MAX_SWEEP_CELLS ? rows : DDS_MAX_SWEEP_CELLS);
    for (dds_tally_t tally = {0}; page->cell_count < DDS_MAX_SWEEP_CELLS &&
                                  dds_rows_next_tally(builder->rows, plan->seeds, &tally);)
        cells[page->cell_count++] = make_cell(builder, &tally);
    page->cells = cells;
}

static void add_brackets(builder_t *builder, dds_report_sweep_t *page)
{
    const dds_plan_t *plan = builder->plan;
    page->searched_key = plan->axis_count - 1;
    page->level = plan->level;
    page->bracket_count = dds_search_count(plan);
    dds_report_bracket_t *brackets =
        DDS_NEW(&builder->arena, dds_report_bracket_t, page->bracket_count);
    for (size_t i = 0; i < page->bracket_count; i++) {
        const dds_bracket_t bracket = dds_search_bracket(plan, builder->rows, i);
        const dds_finding_t finding = dds_search_finding(plan, &bracket);
        brackets[i] = (dds_report_bracket_t){positions_of(builder, bracket.low), finding.holds,
                                             finding.fails};
    }
    page->brackets = brackets;
}

dds_status_t dds_sweep_write_page(dds_folder_t *folder, const dds_plan_t *plan,
                                  const dds_rows_t *rows, dds_error_t *error)
{
    builder_t builder = {.plan = plan, .rows = rows};
    dds_arena_t *arena = &builder.arena;
    const char *command =
        dds_arena_format(arena, "ddsync run %s%s", plan->scenario[0] == '-' ? "./" : "",
                         dds_shell_word(arena, plan->scenario));
    dds_report_sweep_t page = {.scenario = plan->scenario,
                               .command = as_flags(arena, command, dds_plan_common(arena, plan))};
    if (plan->shards > 1)
        page.incomplete = dds_arena_format(
            arena, "This is shard %" PRIu64 " of %" PRIu64 "; ddsync report merges the shards.",
            plan->shard, plan->shards);
    add_keys_and_cells(&builder, &page);
    if (plan->search)
        add_brackets(&builder, &page);

    const dds_status_t status = dds_report_write_sweep(folder, &page, error);
    dds_arena_free(arena);
    return status;
}
