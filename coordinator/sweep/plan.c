#include "coordinator/sweep/plan.h"

#include "common/random.h"
#include "common/version.h"
#include "coordinator/files/text.h"
#include "coordinator/sweep/search.h"

enum { SEARCH_SEEDS = 20 };

static bool same(const char *a, const char *b)
{
    return strcmp(a, b) == 0;
}

/* True for "topology.p" and "topology". */
static bool inside(const char *key, const char *map)
{
    return strncmp(key, map, strlen(map)) == 0 && key[strlen(map)] == '.';
}

/* Making a plan. */

static dds_status_t check_keys(const dds_plan_t *plan, dds_error_t *error)
{
    for (size_t i = 0; i < plan->axis_count; i++) {
        const char *key = plan->axes[i].key;
        for (size_t j = 0; j < i; j++) {
            if (same(key, plan->axes[j].key))
                return dds_fail(error, DDS_INVALID,
                                "%s is varied twice; give all its values to one flag",
                                DDS_QUOTE(key));
            if (inside(plan->axes[j].key, key))
                return dds_fail(error, DDS_INVALID, "varying %s would undo %s; vary it first",
                                DDS_QUOTE(key), DDS_QUOTE(plan->axes[j].key));
        }
        for (size_t j = 0; j < plan->overrides.count; j++)
            if (same(key, plan->overrides.items[j].key))
                return dds_fail(error, DDS_INVALID,
                                "%s is both varied and set to %s; leave one out", DDS_QUOTE(key),
                                DDS_QUOTE(plan->overrides.items[j].value));
    }
    return DDS_OK;
}

dds_status_t dds_plan_check_size(const dds_plan_t *plan, dds_error_t *error)
{
    double cells = 1;
    for (size_t i = 0; i + plan->search < plan->axis_count; i++)
        cells *= (double)plan->axes[i].count;
    if (plan->search)
        cells *= dds_search_most_visits(plan);
    if (cells > DDS_MAX_SWEEP_CELLS)
        return dds_fail(error, DDS_INVALID,
                        "the sweep has %.0f combinations, and the limit is %d; vary fewer values",
                        cells, DDS_MAX_SWEEP_CELLS);
    if (cells * (double)plan->seeds > DDS_MAX_SWEEP_RUNS)
        return dds_fail(error, DDS_INVALID,
                        "the sweep has %.0f runs, and the limit is %d; use fewer values or seeds",
                        cells * (double)plan->seeds, DDS_MAX_SWEEP_RUNS);
    return DDS_OK;
}

static dds_status_t read_source(dds_arena_t *arena, dds_plan_t *plan, dds_error_t *error)
{
    dds_text_t file;
    DDS_TRY(dds_file_read(plan->scenario, &file, error));
    plan->source = dds_arena_text(arena, file.bytes, file.length);
    plan->source_bytes = file.length;
    dds_text_free(&file);
    return DDS_OK;
}

dds_status_t dds_plan_make(dds_arena_t *arena, const dds_sweep_options_t *options, dds_plan_t *plan,
                           dds_error_t *error)
{
    dds_axis_t *axes = DDS_NEW(arena, dds_axis_t, options->varied.count + 1);
    *plan = (dds_plan_t){
        .scenario = options->scenario,
        .overrides = options->overrides,
        .axes = axes,
        .seeds = options->find ? SEARCH_SEEDS : 1,
        .shard = (uint64_t)options->shard,
        .shards = (uint64_t)options->shards,
        .search = options->find != NULL,
        .level = options->level,
    };
    if (options->seeds > 0)
        plan->seeds = (uint64_t)options->seeds;
    DDS_TRY(read_source(arena, plan, error));

    /* `--find KEY` searches over the values of a `--vary KEY=...`, if there is one. */
    const char *find = options->find;
    for (size_t i = 0; i < options->varied.count; i++) {
        const dds_override_t *varied = &options->varied.items[i];
        if (find && same(find, varied->key))
            find = dds_arena_format(arena, "%s=%s", varied->key, varied->value);
        else if (dds_axis_parse(arena, varied->key, varied->value, &axes[plan->axis_count++],
                                error) != DDS_OK)
            return dds_error_prefix(error, "%s: ", varied->flag);
    }
    if (find) {
        dds_axis_t *last = &axes[plan->axis_count++];
        if (dds_search_make_axis(arena, plan, find, last, error) != DDS_OK)
            return dds_error_prefix(error, "--find %s: ", DDS_SHOW(find));
    }
    DDS_TRY(check_keys(plan, error));
    return dds_plan_check_size(plan, error);
}

uint64_t dds_plan_hash(const dds_plan_t *plan)
{
    uint64_t hash = dds_key(plan->seeds, plan->search ? "search " DDS_VERSION : DDS_VERSION);
    for (size_t i = 0; i < plan->axis_count; i++) {
        hash = dds_key(dds_random_bits(hash, plan->axes[i].count), plan->axes[i].key);
        for (size_t j = 0; j < plan->axes[i].count; j++)
            hash = dds_key(hash, plan->axes[i].values[j]);
    }
    return hash;
}

/* Numbering. */

uint64_t dds_plan_cells(const dds_plan_t *plan)
{
    uint64_t cells = 1;
    for (size_t i = 0; i < plan->axis_count; i++)
        cells *= plan->axes[i].count;
    return cells;
}

size_t dds_plan_position(const dds_plan_t *plan, uint64_t cell, size_t axis)
{
    for (size_t i = axis + 1; i < plan->axis_count; i++)
        cell /= plan->axes[i].count;
    return (size_t)(cell % plan->axes[axis].count);
}

const char *dds_plan_value(const dds_plan_t *plan, uint64_t cell, size_t axis)
{
    return plan->axes[axis].values[dds_plan_position(plan, cell, axis)];
}

uint64_t dds_plan_seed(const dds_plan_t *plan, uint64_t run)
{
    uint64_t first = plan->first_seed;
    for (size_t i = 0; i < plan->axis_count; i++) {
        double value;
        if (same(plan->axes[i].key, "seed") &&
            dds_axis_number(dds_plan_value(plan, run / plan->seeds, i), &value) && value >= 0 &&
            value < 0x1p64)
            first = (uint64_t)value;
    }
    return first + run % plan->seeds;
}

uint64_t dds_plan_shard_of(const dds_plan_t *plan, uint64_t run)
{
    if (plan->shards == 1)
        return 1;
    const uint64_t cells = dds_plan_cells(plan);
    const uint64_t place = run % plan->seeds * cells + run / plan->seeds;
    return place * plan->shards / (cells * plan->seeds) + 1;
}

uint64_t dds_plan_shard_runs(const dds_plan_t *plan)
{
    const uint64_t runs = dds_plan_cells(plan) * plan->seeds, shards = plan->shards;
    return (plan->shard * runs + shards - 1) / shards -
           ((plan->shard - 1) * runs + shards - 1) / shards;
}

/* Describing a cell. */

dds_overrides_t dds_plan_common(dds_arena_t *arena, const dds_plan_t *plan)
{
    dds_override_t *items = DDS_NEW(arena, dds_override_t, plan->overrides.count);
    size_t count = 0;
    for (size_t i = 0; i < plan->overrides.count; i++) {
        bool common = true;
        for (size_t axis = 0; axis < plan->axis_count; axis++)
            common = common && !inside(plan->overrides.items[i].key, plan->axes[axis].key);
        if (common)
            items[count++] = plan->overrides.items[i];
    }
    return (dds_overrides_t){count, items};
}

dds_overrides_t dds_plan_setting(dds_arena_t *arena, const dds_plan_t *plan, size_t axis,
                                 const char *value)
{
    const char *key = plan->axes[axis].key;
    const char *flag = plan->search && axis + 1 == plan->axis_count ? "--find" : "--vary";
    dds_override_t *items = DDS_NEW(arena, dds_override_t, 1 + plan->overrides.count);
    size_t count = 0;
    items[count++] = (dds_override_t){
        key, value, dds_arena_format(arena, "%s %s=%s", flag, DDS_SHOW(key), DDS_SHOW(value))};
    for (size_t i = 0; i < plan->overrides.count; i++)
        if (inside(plan->overrides.items[i].key, key))
            items[count++] = plan->overrides.items[i];
    return (dds_overrides_t){count, items};
}

dds_overrides_t dds_plan_overrides(dds_arena_t *arena, const dds_plan_t *plan, uint64_t cell)
{
    dds_overrides_t all = dds_plan_common(arena, plan);
    for (size_t i = 0; i < plan->axis_count; i++) {
        const dds_overrides_t more =
            dds_plan_setting(arena, plan, i, dds_plan_value(plan, cell, i));
        dds_override_t *items = DDS_NEW(arena, dds_override_t, all.count + more.count);
        memcpy(items, all.items, all.count * sizeof *items);
        memcpy(items + all.count, more.items, more.count * sizeof *items);
        all = (dds_overrides_t){all.count + more.count, items};
    }
    return all;
}

dds_status_t dds_plan_load(const dds_plan_t *plan, dds_overrides_t overrides,
                           dds_scenario_t **scenario, dds_warnings_t *warnings, dds_error_t *error)
{
    return dds_scenario_parse(plan->scenario, plan->source, plan->source_bytes, overrides, scenario,
                              warnings, error);
}

const char *dds_plan_label(dds_arena_t *arena, const dds_plan_t *plan, uint64_t cell,
                           size_t axis_count)
{
    const char *label = "";
    for (size_t i = 0; i < axis_count; i++)
        label =
            dds_arena_format(arena, "%s%s%s=%s", label, i > 0 ? ", " : "",
                             DDS_SHOW(plan->axes[i].key), DDS_SHOW(dds_plan_value(plan, cell, i)));
    return label;
}
