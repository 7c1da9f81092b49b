#include "coordinator/sweep/runner.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "coordinator/run/trials.h"

/* Runs go side by side only while together they are this small, and so still quick. */
enum { MOST_AGENTS_AT_ONCE = 128, MOST_STEPS_AT_ONCE = 100000 };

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

static dds_status_t find_gains(dds_runner_t *runner, const dds_model_t *model, dds_error_t *error)
{
    dds_kept_design_t *gains = &runner->gains;
    gains->design.agents = dds_cache_find(runner->cache, gains->key);
    if (gains->design.agents)
        return DDS_OK;
    runner->syntheses++;
    DDS_TRY(dds_design_members(&gains->arena, model, &gains->design, error));
    dds_cache_put(runner->cache, gains->key, model, gains->design.agents);
    return DDS_OK;
}

static dds_status_t find_design(dds_runner_t *runner, const dds_batch_cell_t *cell,
                                const dds_model_t *model, dds_design_t *design,
                                dds_warnings_t *warnings, dds_error_t *error)
{
    dds_kept_design_t *observers = &runner->observers[cell->observers_class];
    if (renew(observers, dds_design_key(cell->observers, model->seed)))
        DDS_TRY(
            keep(observers, dds_observers_design(&observers->arena, model,
                                                 &observers->design.observers, warnings, error)));
    if (observers->unsolvable)
        return DDS_UNSOLVABLE;

    dds_kept_design_t *gains = &runner->gains;
    if (renew(gains, dds_design_key(cell->gains, model->seed))) {
        gains->design.observers = observers->design.observers;
        DDS_TRY(keep(gains, find_gains(runner, model, error)));
    }
    *design = gains->design;
    design->observers = observers->design.observers;
    return gains->unsolvable ? DDS_UNSOLVABLE : DDS_OK;
}

/* Builds the task's model, if it is one that has the runner's design and this key of its run. */
static bool build_if_alike(const dds_runner_t *runner, dds_arena_t *arena, dds_task_t task,
                           uint64_t run_key, dds_model_t *model)
{
    const dds_batch_t *batch = runner->batch;
    const dds_batch_cell_t *cell = &batch->cells[task.cell];
    const dds_kept_design_t *observers = &runner->observers[cell->observers_class];
    const uint64_t seed = dds_plan_seed(batch->plan, dds_batch_run_number(batch, task));
    dds_error_t left_for_its_turn;
    return dds_design_key(cell->gains, seed) == runner->gains.key &&
           dds_design_key(cell->observers, seed) == observers->key &&
           dds_design_key(cell->run, seed) == run_key &&
           dds_scenario_build(cell->scenario, seed, arena, model, &left_for_its_turn) == DDS_OK;
}

static dds_status_t make_runs(dds_runner_t *runner, dds_arena_t *arena, const dds_task_t *tasks,
                              size_t offered, size_t *count, dds_row_t *rows,
                              dds_warnings_t *warnings, dds_error_t *error)
{
    const dds_batch_t *batch = runner->batch;
    const dds_batch_cell_t *cell = &batch->cells[tasks->cell];
    dds_model_t models[DDS_MOST_RUNS_AT_ONCE];
    dds_design_t design;
    DDS_TRY(dds_scenario_build(cell->scenario, dds_plan_seed(batch->plan, rows->run), arena, models,
                               error));
    DDS_TRY(find_design(runner, cell, models, &design, warnings, error));

    /* The tasks that follow join the first for as long as they have its design. */
    while (*count < offered && *count < DDS_MOST_RUNS_AT_ONCE &&
           (*count + 1) * (size_t)models->wiring.agents <= MOST_AGENTS_AT_ONCE &&
           models->steps <= MOST_STEPS_AT_ONCE &&
           batch->cells[tasks[*count].cell].observers_class == cell->observers_class &&
           build_if_alike(runner, arena, tasks[*count], dds_design_key(cell->run, models->seed),
                          &models[*count]))
        ++*count;

    dds_result_t results[DDS_MOST_RUNS_AT_ONCE];
    DDS_TRY(dds_trials_run(models, *count, &design, results, error));
    for (size_t i = 0; i < *count; i++)
        rows[i] = (dds_row_t){dds_batch_run_number(batch, tasks[i]),
                              (dds_row_verdict_t)results[i].verdict, results[i].score};
    return DDS_OK;
}

dds_status_t dds_runner_run(dds_runner_t *runner, const dds_task_t *tasks, size_t *count,
                            dds_row_t *rows, dds_warnings_t *warnings, dds_error_t *error)
{
    const dds_batch_t *batch = runner->batch;
    const dds_batch_cell_t *cell = &batch->cells[tasks->cell];
    if (!runner->observers)
        runner->observers = dds_alloc(batch->observers_classes, sizeof *runner->observers);

    const size_t offered = *count;
    *count = 1;
    *rows = (dds_row_t){dds_batch_run_number(batch, *tasks), DDS_ROW_UNSOLVABLE, {-1, NAN, NAN}};
    const uint64_t seed = dds_plan_seed(batch->plan, rows->run);
    dds_arena_t arena = {0};
    error->status = DDS_OK;
    const dds_status_t status =
        make_runs(runner, &arena, tasks, offered, count, rows, warnings, error);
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
    dds_free(runner->observers);
    dds_arena_free(&runner->gains.arena);
    *runner = (dds_runner_t){.batch = runner->batch};
}
