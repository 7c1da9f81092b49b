#include "coordinator/sweep/runner.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "coordinator/run/run.h"

/* True where `kept` was for other inputs, and is now empty for these. */
static bool renew(dds_kept_design_t *kept, uint64_t key)
{
    if (kept->filled && kept->key == key)
        return false;
    dds_arena_free(&kept->arena);
    *kept = (dds_kept_design_t){.key = key};
    return true;
}

static dds_status_t keep(dds_kept_design_t *kept, dds_status_t status)
{
    kept->unsolvable = status == DDS_UNSOLVABLE;
    kept->filled = status == DDS_OK || kept->unsolvable;
    return kept->filled ? DDS_OK : status;
}

static dds_status_t find_members(dds_runner_t *runner, const dds_model_t *model, dds_error_t *error)
{
    dds_kept_design_t *members = &runner->members;
    members->design.agents = dds_shelf_find(runner->shelf, members->key);
    if (members->design.agents)
        return DDS_OK;
    runner->syntheses++;
    DDS_TRY(dds_design_members(&members->arena, model, &members->design, error));
    dds_shelf_put(runner->shelf, members->key, model, members->design.agents);
    return DDS_OK;
}

static dds_status_t find_design(dds_runner_t *runner, const dds_batch_cell_t *cell,
                                const dds_model_t *model, dds_design_t *design,
                                dds_warnings_t *warnings, dds_error_t *error)
{
    dds_kept_design_t *observers = &runner->observers[cell->observers_class];
    if (renew(observers, dds_observers_key(model)))
        DDS_TRY(
            keep(observers, dds_observers_design(&observers->arena, model,
                                                 &observers->design.observers, warnings, error)));
    if (observers->unsolvable)
        return DDS_UNSOLVABLE;

    dds_kept_design_t *members = &runner->members;
    if (renew(members, dds_design_members_key(model))) {
        members->design.observers = observers->design.observers;
        DDS_TRY(keep(members, find_members(runner, model, error)));
    }
    *design = members->design;
    design->observers = observers->design.observers;
    return members->unsolvable ? DDS_UNSOLVABLE : DDS_OK;
}

static dds_status_t make_run(dds_runner_t *runner, dds_arena_t *arena, const dds_batch_cell_t *cell,
                             uint64_t seed, dds_row_t *row, dds_warnings_t *warnings,
                             dds_error_t *error)
{
    dds_model_t model;
    dds_design_t design;
    dds_outcome_t outcome;
    DDS_TRY(dds_scenario_build(cell->scenario, seed, arena, &model, error));
    DDS_TRY(find_design(runner, cell, &model, &design, warnings, error));
    DDS_TRY(dds_run_quietly(arena, &model, &design, &outcome, error));
    row->verdict = (dds_row_verdict_t)outcome.verdict;
    row->score = outcome.score;
    return DDS_OK;
}

dds_status_t dds_runner_run(dds_runner_t *runner, dds_task_t task, dds_row_t *row,
                            dds_warnings_t *warnings, dds_error_t *error)
{
    const dds_batch_t *batch = runner->batch;
    const dds_batch_cell_t *cell = &batch->cells[task.cell];
    if (!runner->observers)
        runner->observers = dds_alloc(batch->observers_classes, sizeof *runner->observers);

    *row = (dds_row_t){dds_batch_run_number(batch, task), DDS_ROW_UNSOLVABLE, {-1, NAN, NAN}};
    const uint64_t seed = dds_plan_seed(batch->plan, row->run);
    dds_arena_t arena = {0};
    error->status = DDS_OK;
    const dds_status_t status = make_run(runner, &arena, cell, seed, row, warnings, error);
    if (status != DDS_OK && error->status != DDS_OK) {
        const char *label =
            dds_plan_label(&arena, batch->plan, cell->number, batch->plan->axis_count);
        dds_error_prefix(error, "%s%sseed %" PRIu64 ": ", label, *label ? ", " : "", seed);
    }
    dds_arena_free(&arena);
    return status == DDS_UNSOLVABLE ? DDS_OK : status;
}

void dds_runner_free(dds_runner_t *runner)
{
    for (size_t i = 0; runner->observers && i < runner->batch->observers_classes; i++)
        dds_arena_free(&runner->observers[i].arena);
    free(runner->observers);
    dds_arena_free(&runner->members.arena);
    *runner = (dds_runner_t){.batch = runner->batch};
}
