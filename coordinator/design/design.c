#include "coordinator/design/design.h"

#include "common/random.h"
#include "coordinator/engines/worker.h"
#include "coordinator/files/text.h"

dds_status_t dds_design_member(dds_arena_t *arena, dds_engine_t *engine, const dds_model_t *model,
                               int32_t agent, const dds_exosystem_t *exosystem,
                               const dds_samples_t *samples, dds_member_design_t *design,
                               dds_error_t *error)
{
    const dds_member_t *member = &model->agents[agent];
    const dds_settings_t settings = {
        .state_weight = member->tuning->state_weight,
        .input_weight = member->tuning->input_weight,
        .K = member->tuning->K,
        .certify = model->noise_bound >= 0,
        .noise_bound = model->noise_bound >= 0 ? model->noise_bound : 0,
    };
    const ptrdiff_t n = samples->n, m = samples->m, n0 = exosystem->n0;
    double *K = DDS_NEW(arena, double, m *n + (n + m) * n0);
    double *Pi = K + m * n, *Gamma = Pi + n * n0;
    design->gains = (dds_gains_t){samples->n, samples->m, K, Pi, Gamma};
    const dds_synthesis_t job = {samples, exosystem, &settings, K, Pi, Gamma};
    dds_answer_t answer;
    DDS_TRY(dds_synthesize_attended(engine, &job, &answer, error));
    if (answer.status != DDS_OK) {
        *error = answer.error;
        return dds_error_prefix(error, "%s %s: ", member->leader ? "leader" : "follower",
                                DDS_QUOTE(member->name));
    }
    design->evidence = answer.evidence;

    /* Noisy samples that are too few to contradict each other fit exactly, and are as wrong. */
    design->evidence.least_squares |= model->collection.noise > 0 && !member->data;
    return DDS_OK;
}

typedef struct {
    dds_sample_sink_t sink;
    dds_arena_t *arena;
    const dds_model_t *model;
    dds_design_t *design;
} designer_t;

static dds_status_t take(dds_sample_sink_t *sink, int32_t agent, const dds_samples_t *samples,
                         dds_error_t *error)
{
    const designer_t *self = (designer_t *)sink;
    return dds_design_member(self->arena, NULL, self->model, agent,
                             &self->design->observers.gains.exosystem, samples,
                             &self->design->agents[agent], error);
}

dds_status_t dds_design_members(dds_arena_t *arena, const dds_model_t *model, dds_design_t *design,
                                dds_error_t *error)
{
    designer_t designer = {{take}, arena, model, design};
    design->agents = DDS_NEW(arena, dds_member_design_t, model->wiring.agents);
    return dds_inline_collect(model, &design->observers.gains.exosystem, &designer.sink, error);
}

static uint64_t with_numbers(uint64_t key, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        key = dds_random_bits(key, bits);
    }
    return key;
}

static uint64_t with_matrix(uint64_t key, dds_matrix_t matrix)
{
    key = dds_random_bits(dds_random_bits(key, (uint64_t)matrix.rows), (uint64_t)matrix.columns);
    return with_numbers(key, matrix.data,
                        matrix.data ? (size_t)matrix.rows * (size_t)matrix.columns : 0);
}

static uint64_t with_experiment(uint64_t key, const dds_model_t *model, const dds_member_t *agent)
{
    const dds_plant_t *plant = agent->plant;
    const dds_matrix_t matrices[] = {
        {plant->n, plant->n, plant->A}, {plant->n, plant->m, plant->B},
        {plant->n, plant->p, plant->E}, {plant->p, plant->n, plant->C},
        {plant->p, plant->m, plant->D}, {plant->p, plant->p, plant->F},
    };
    for (size_t i = 0; i < sizeof matrices / sizeof *matrices; i++)
        key = with_matrix(key, matrices[i]);
    const double collection[] = {(double)model->collection.samples, model->collection.restarts,
                                 model->collection.noise};
    return with_numbers(dds_random_bits(key, model->seed), collection, 3);
}

uint64_t dds_design_members_key(const dds_model_t *model)
{
    const dds_exosystem_t *exosystem = &model->exosystem;
    uint64_t key = with_numbers(0, &model->noise_bound, 1);
    key = with_matrix(key, (dds_matrix_t){exosystem->n0, exosystem->n0, exosystem->S});
    key = with_matrix(key, (dds_matrix_t){exosystem->p, exosystem->n0, exosystem->R});
    for (int32_t i = 0; i < model->wiring.agents; i++) {
        const dds_member_t *agent = &model->agents[i];
        key = dds_random_bits(dds_key(key, agent->name), agent->leader);
        key = with_matrix(key, agent->tuning->state_weight);
        key = with_matrix(key, agent->tuning->input_weight);
        key = with_matrix(key, agent->tuning->K);
        if (agent->data)
            key = with_numbers(dds_random_bits(key, (uint64_t)agent->data->n), agent->data->rows,
                               agent->data->count * dds_sample_width(agent->data));
        else if (agent->plant)
            key = with_experiment(key, model, agent);
    }
    return key;
}
