#include "coordinator/engines/inline/fleet.h"

#include <stdlib.h>

#include "agents/loops.h"
#include "common/interrupt.h"
#include "coordinator/engines/inline/mail.h"
#include "exosystem/generator.h"

/* N is the number of agents. */
typedef struct {
    dds_arena_t arena;
    const dds_wiring_t *wiring;
    const dds_observer_gains_t *law;
    dds_generator_t exosystem;
    dds_network_t *network;
    dds_fate_t *fates; /* NULL on a perfect network */
    dds_mail_t mail;
    dds_loops_t *loops;
    dds_signals_t signals;
    dds_estimators_t *estimators;
    bool *down; /* N, or NULL where nobody ever is */
    double *z;  /* n0 x N */
} fleet_t;

/* Everyone publishes, then observes. */
static void exchange(fleet_t *fleet, int64_t step)
{
    dds_mail_t *mail = &fleet->mail;
    const int p = fleet->law->exosystem.p;
    if (fleet->fates)
        dds_mail_sort(mail, step, fleet->fates);
    double *reference = dds_mail_cell(mail, mail->outbox[fleet->wiring->agents]);
    for (int k = 0; k < p; k++)
        reference[k] = fleet->exosystem.y0[k];
    dds_mail_open(mail, step, true, p);
    dds_estimators_speak(fleet->estimators, fleet->z, &mail->delivery);
    dds_mail_open(mail, step, false, dds_message_width(fleet->law));
    dds_estimators_observe(fleet->estimators, fleet->z, &mail->delivery);
}

static void forget_while_down(const fleet_t *fleet)
{
    const ptrdiff_t agents = fleet->wiring->agents;
    for (ptrdiff_t i = 0; i < agents; i++)
        for (ptrdiff_t k = 0; fleet->down[i] && k < fleet->law->exosystem.n0; k++)
            fleet->z[k * agents + i] = 0;
}

/* Moves the plants on, and decides the step's messages, which completes its frame. That is recorded
 * before the observers run, while the fates are still in the cache. */
static dds_frame_t begin_step(fleet_t *fleet, int64_t step)
{
    const dds_wiring_t *wiring = fleet->wiring;
    for (int32_t i = 0; fleet->down && i < wiring->agents; i++)
        fleet->down[i] = dds_outages_hold(&wiring->down[i], step);
    fleet->signals.z = fleet->z;
    const int32_t diverged = dds_loops_step(fleet->loops, &fleet->signals);
    if (fleet->fates)
        dds_network_draw(fleet->network, step, fleet->fates);
    return (dds_frame_t){
        .step = step,
        .x0 = fleet->exosystem.x0,
        .y0 = fleet->exosystem.y0,
        .y = fleet->signals.y,
        .z = fleet->z,
        .x = (const double *const *)fleet->signals.x,
        .u = (const double *const *)fleet->signals.u,
        .down = fleet->down,
        .fates = fleet->fates,
        .diverged = diverged,
    };
}

static void build_loops(fleet_t *fleet, const dds_model_t *model, const dds_design_t *design,
                        dds_record_t record)
{
    dds_arena_t *arena = &fleet->arena;
    const int32_t agents = model->wiring.agents;
    fleet->signals = (dds_signals_t){
        .y0 = fleet->exosystem.y0,
        .down = fleet->down,
        .y = DDS_NEW(arena, double, (size_t)agents *(size_t)model->exosystem.p),
        .x = record == DDS_RECORD_FULL ? DDS_NEW(arena, double *, agents) : NULL,
        .u = record == DDS_RECORD_FULL ? DDS_NEW(arena, double *, agents) : NULL,
    };
    dds_loop_t *loops = dds_alloc((size_t)agents, sizeof *loops);
    for (int32_t i = 0; i < agents; i++) {
        const dds_member_t *agent = &model->agents[i];
        loops[i] = (dds_loop_t){agent->leader, agent->plant, &design->agents[i].gains, agent->x0};
        if (record == DDS_RECORD_FULL) {
            fleet->signals.x[i] = DDS_NEW(arena, double, agent->plant->n);
            fleet->signals.u[i] = DDS_NEW(arena, double, agent->plant->m);
        }
    }
    fleet->loops = dds_loops_new(arena, &fleet->law->exosystem, loops, agents);
    free(loops);
}

static void build_observers(fleet_t *fleet, const dds_model_t *model)
{
    dds_arena_t *arena = &fleet->arena;
    const dds_wiring_t *wiring = &model->wiring;
    const ptrdiff_t agents = wiring->agents, n0 = model->exosystem.n0;
    dds_listener_t *listeners = dds_alloc((size_t)agents, sizeof *listeners);
    double *weights = dds_alloc((size_t)wiring->link_count, sizeof *weights);
    for (int32_t link = 0; link < wiring->link_count; link++)
        weights[link] = wiring->links[link].weight;
    fleet->z = DDS_NEW(arena, double, n0 *agents);
    for (ptrdiff_t i = 0; i < agents; i++) {
        const dds_member_t *agent = &model->agents[i];
        const int32_t first = wiring->first[i];
        listeners[i] = (dds_listener_t){agent->leader, first,
                                        agent->leader ? 1 : wiring->first[i + 1] - first};
        for (ptrdiff_t k = 0; agent->z0 && k < n0; k++)
            fleet->z[k * agents + i] = agent->z0[k];
    }
    fleet->estimators = dds_estimators_new(arena, fleet->law, listeners, wiring->agents, weights);
    free(weights);
    free(listeners);
}

static dds_status_t run_steps(fleet_t *fleet, int64_t steps, dds_recorder_t *recorder,
                              dds_error_t *error)
{
    dds_estimators_expect(fleet->estimators, fleet->mail.oldest);
    dds_recorder_start(recorder);
    for (int64_t step = 0; step < steps; step++) {
        DDS_TRY(dds_interrupt_check(error));
        const dds_frame_t frame = begin_step(fleet, step);
        DDS_TRY(dds_recorder_step(recorder, &frame, error));
        if (frame.diverged >= 0)
            break;
        exchange(fleet, step);
        if (fleet->down)
            forget_while_down(fleet);
        dds_generator_advance(&fleet->exosystem);
    }
    return DDS_OK;
}

dds_status_t dds_fleet_run(const dds_model_t *model, const dds_design_t *design,
                           dds_record_t record, dds_recorder_t *recorder, dds_error_t *error)
{
    const dds_wiring_t *wiring = &model->wiring;
    fleet_t fleet = {.wiring = wiring, .law = &design->observers.gains};
    dds_arena_t *arena = &fleet.arena;
    fleet.exosystem = dds_generator_new(arena, &fleet.law->exosystem, model->x0);
    fleet.network = dds_network_new(arena, wiring, model->seed);
    if (!dds_network_is_perfect(fleet.network))
        fleet.fates = DDS_NEW(arena, dds_fate_t, wiring->link_count);
    if (wiring->down)
        fleet.down = DDS_NEW(arena, bool, wiring->agents);
    build_loops(&fleet, model, design, record);
    build_observers(&fleet, model);

    dds_status_t status =
        dds_mail_init(&fleet.mail, arena, wiring, fleet.network, fleet.law, model->steps, error);
    if (status == DDS_OK)
        status = run_steps(&fleet, model->steps, recorder, error);
    dds_estimators_destroy(fleet.estimators);
    dds_arena_free(arena);
    return status;
}
