/* The inline engine: the agents' own code, called in the coordinator's process. */
#include "coordinator/engines/engine.h"

#include <stdlib.h>

#include "common/interrupt.h"
#include "coordinator/engines/inline/fleet.h"
#include "coordinator/files/text.h"

typedef struct {
    dds_engine_t engine;
    const dds_model_t *model;
    const dds_exosystem_t *exosystem;
    dds_record_t record;
} inline_engine_t;

dds_status_t dds_inline_collect(const dds_model_t *model, const dds_exosystem_t *exosystem,
                                dds_sample_sink_t *sink, dds_error_t *error)
{
    for (int32_t i = 0; i < model->wiring.agents; i++) {
        const dds_member_t *agent = &model->agents[i];
        DDS_TRY(dds_interrupt_check(error));
        if (!agent->data && !agent->plant)
            return dds_fail(error, DDS_INVALID,
                            "%s: agent %s is external, so it needs real processes: use `ddsync "
                            "run` with --engine process",
                            DDS_SHOW(model->path), DDS_QUOTE(agent->name));
        dds_arena_t scratch = {0};
        const dds_samples_t samples =
            agent->data ? *agent->data
                        : dds_experiment_run(&scratch, agent->plant, agent->leader, exosystem,
                                             &model->collection, model->seed, agent->name);
        const dds_status_t status = sink->take(sink, i, &samples, error);
        dds_arena_free(&scratch);
        DDS_TRY(status);
    }
    return DDS_OK;
}

static dds_status_t collect(dds_engine_t *engine, dds_sample_sink_t *sink, dds_error_t *error)
{
    const inline_engine_t *self = (inline_engine_t *)engine;
    return dds_inline_collect(self->model, self->exosystem, sink, error);
}

static dds_status_t attend(dds_engine_t *engine, dds_error_t *error)
{
    (void)engine;
    return dds_interrupt_check(error);
}

static dds_status_t step(dds_engine_t *engine, const dds_design_t *design, dds_recorder_t *recorder,
                         dds_error_t *error)
{
    const inline_engine_t *self = (inline_engine_t *)engine;
    return dds_fleet_run(self->model, design, self->record, recorder, error);
}

static void destroy(dds_engine_t *engine, dds_status_t status)
{
    (void)status;
    free(engine);
}

dds_status_t dds_inline_engine_new(const dds_model_t *model, const dds_exosystem_t *exosystem,
                                   const dds_engine_options_t *options, dds_engine_t **engine,
                                   dds_error_t *error)
{
    (void)error;
    inline_engine_t *self = dds_alloc(1, sizeof *self);
    *self = (inline_engine_t){{collect, attend, step, destroy}, model, exosystem, options->record};
    *engine = &self->engine;
    return DDS_OK;
}
