/* A sweep's page. Cells and rows are lists, in the order that report/assets/sweep.js names. */
#include <inttypes.h>

#include "common/version.h"
#include "coordinator/report/page.h"
#include "coordinator/report/values.h"
#include "coordinator/sweep/results.h"
#include "coordinator/sweep/search.h"

enum { KEPT_ROWS = 20000, KEPT_ROWS_OF_A_CELL = 100 };

typedef struct {
    dds_arena_t arena;
    const dds_plan_t *plan;
    const dds_rows_t *rows;

    /* Of a search's axis the page gets only the values that were visited. This has, for each value
     * and for the end of the axis, the number of visited values before it. */
    size_t *visited_before;
} page_t;

static bool is_searched(const dds_plan_t *plan, size_t axis)
{
    return plan->search && axis + 1 == plan->axis_count;
}

static void count_visited(page_t *page)
{
    const size_t values = page->plan->axes[page->plan->axis_count - 1].count;
    page->visited_before = DDS_NEW(&page->arena, size_t, values + 1);
    for (size_t i = 0; i < page->rows->count; i++)
        page->visited_before[page->rows->items[i].run / page->plan->seeds % values + 1] = 1;
    for (size_t i = 0; i < values; i++)
        page->visited_before[i + 1] += page->visited_before[i];
}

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

static json_object *key_item(page_t *page, size_t index)
{
    const dds_axis_t *axis = &page->plan->axes[index];
    json_object *item = json_object_new_object();
    json_object *values = json_object_new_array(), *flags = json_object_new_array();
    for (size_t i = 0; i < axis->count; i++) {
        if (is_searched(page->plan, index) &&
            page->visited_before[i + 1] == page->visited_before[i])
            continue;
        const dds_overrides_t changes =
            dds_plan_setting(&page->arena, page->plan, index, axis->values[i]);
        json_object_array_add(values, json_object_new_string(axis->values[i]));
        json_object_array_add(flags, json_object_new_string(as_flags(&page->arena, "", changes)));
    }
    dds_json_put(item, "name", json_object_new_string(axis->key));
    dds_json_put(item, "values", values);
    dds_json_put(item, "flags", flags);
    return item;
}

/* For each key, an index into the values that the page has of it. */
static json_object *positions_of(const page_t *page, uint64_t cell)
{
    json_object *list = json_object_new_array();
    for (size_t i = 0; i < page->plan->axis_count; i++) {
        size_t position = dds_plan_position(page->plan, cell, i);
        if (is_searched(page->plan, i))
            position = page->visited_before[position];
        json_object_array_add(list, json_object_new_uint64(position));
    }
    return list;
}

static json_object *row_item(const dds_plan_t *plan, const dds_row_t *row)
{
    json_object *item = json_object_new_array_ext(5);
    json_object_array_add(item, dds_report_seed(dds_plan_seed(plan, row->run)));
    json_object_array_add(item, json_object_new_string(dds_row_verdict_name(row->verdict)));
    json_object_array_add(item, dds_report_step(row->score.settled_at));
    json_object_array_add(item, dds_report_figure(row->score.max_error));
    json_object_array_add(item, dds_report_figure(row->score.peak_error));
    return item;
}

static json_object *cell_item(const page_t *page, const dds_tally_t *tally, size_t most_rows)
{
    /* Where not all rows fit, those that failed come first: they are the ones to repeat. */
    const dds_row_t *rows = page->rows->items + tally->first;
    json_object *item = json_object_new_array(), *kept = json_object_new_array();
    for (int settled = 0; settled <= 1; settled++)
        for (size_t i = 0; i < tally->runs && json_object_array_length(kept) < most_rows; i++)
            if ((rows[i].score.settled_at >= 0) == settled)
                json_object_array_add(kept, row_item(page->plan, &rows[i]));

    json_object_array_add(item, positions_of(page, tally->cell));
    for (dds_row_verdict_t verdict = 0; verdict < DDS_ROW_VERDICTS; verdict++)
        json_object_array_add(item, json_object_new_uint64(tally->verdicts[verdict]));
    json_object_array_add(item, dds_report_figure(tally->low));
    json_object_array_add(item, dds_report_figure(tally->high));
    json_object_array_add(item, dds_json_number(tally->median));
    json_object_array_add(item, dds_json_number(tally->percentile_95));
    json_object_array_add(item, kept);
    return item;
}

static void write_cells(dds_json_stream_t *json, const page_t *page)
{
    const dds_rows_t *rows = page->rows;
    const uint64_t seeds = page->plan->seeds;
    size_t cells = 0;
    for (size_t i = 0; i < rows->count && cells < DDS_MAX_SWEEP_CELLS; i++)
        cells += i == 0 || rows->items[i].run / seeds != rows->items[i - 1].run / seeds;
    const size_t most_rows =
        cells * KEPT_ROWS_OF_A_CELL > KEPT_ROWS ? KEPT_ROWS / cells : KEPT_ROWS_OF_A_CELL;
    dds_json_begin_list(json, "cells");
    for (dds_tally_t tally = {0}; json->items < cells && dds_rows_next_tally(rows, seeds, &tally);)
        dds_json_item(json, cell_item(page, &tally, most_rows));
    dds_json_end_list(json);
}

static json_object *search_item(const page_t *page)
{
    const dds_plan_t *plan = page->plan;
    json_object *object = json_object_new_object(), *brackets = json_object_new_array();
    for (uint64_t i = 0; i < dds_search_count(plan); i++) {
        const dds_bracket_t bracket = dds_search_bracket(plan, page->rows, i);
        json_object_array_add(brackets,
                              dds_search_finding(plan, &bracket, positions_of(page, bracket.low)));
    }
    dds_json_put(object, "key", json_object_new_uint64(plan->axis_count - 1));
    dds_json_put(object, "level", dds_json_number(plan->level));
    dds_json_put(object, "brackets", brackets);
    return object;
}

static void write_heading(dds_json_stream_t *json, dds_arena_t *arena, const dds_plan_t *plan)
{
    const char *command =
        dds_arena_format(arena, "ddsync run %s%s", plan->scenario[0] == '-' ? "./" : "",
                         dds_shell_word(arena, plan->scenario));
    const char *shard = dds_arena_format(
        arena, "This is shard %" PRIu64 " of %" PRIu64 "; ddsync report merges the shards.",
        plan->shard, plan->shards);
    dds_json_field(json, "kind", json_object_new_string("sweep"));
    dds_json_field(json, "release", json_object_new_string(DDS_VERSION));
    dds_json_field(json, "scenario", json_object_new_string(plan->scenario));
    dds_json_field(json, "command",
                   json_object_new_string(as_flags(arena, command, dds_plan_common(arena, plan))));
    if (plan->shards > 1)
        dds_json_field(json, "incomplete", json_object_new_string(shard));
}

dds_status_t dds_sweep_write_page(dds_folder_t *folder, const dds_plan_t *plan,
                                  const dds_rows_t *rows, dds_error_t *error)
{
    page_t page = {.plan = plan, .rows = rows};
    dds_writer_t memory = {0};
    dds_json_stream_t json;
    dds_json_begin(&json, &memory);
    write_heading(&json, &page.arena, plan);
    if (plan->search) {
        count_visited(&page);
        dds_json_field(&json, "search", search_item(&page));
    }
    dds_json_begin_list(&json, "keys");
    for (size_t i = 0; i < plan->axis_count; i++)
        dds_json_item(&json, key_item(&page, i));
    dds_json_end_list(&json);
    write_cells(&json, &page);
    dds_json_end(&json);
    dds_arena_free(&page.arena);

    char *data = dds_writer_take(&memory);
    const dds_status_t status = dds_page_write(folder, DDS_SWEEP_PAGE, data, error);
    dds_free(data);
    return status;
}
