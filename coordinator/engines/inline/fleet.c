#include "coordinator/engines/inline/fleet.h"

#include <stdlib.h>

#include "agents/loops.h"
#include "agents/observer.h"
#include "common/interrupt.h"
#include "coordinator/engines/inline/mail.h"
#include "exosystem/generator.h"

/* N is the number of agents. */
typedef struct {
    dds_arena_t arena;
    const dds_wiring_t *wiring;
    const dds_law_t *law;
    dds_generator_t exosystem;
    dds_network_t *network;
    dds_fate_t *fates; /* NULL on a perfect network */
    dds_mail_t mail;
    dds_loops_t *loops;
    dds_signals_t signals;
    dds_observer_t leaders, followers;
    bool *leader, *down; /* N; `down` is NULL where nobody ever is */
    double *share;       /* N */
    double *weight;      /* a link each */
    double *z, *next_z;  /* n0 x N */
    double *own_z, *sum; /* n0, for the agent at hand */
} fleet_t;

/* The sizes that the loops below are specialized for. */
typedef struct {
    int n0, p, width;
    bool whole_state;
} sizes_t;

DDS_SPECIALIZED void load_estimate(double *own_z, const double *z, ptrdiff_t agents, int n0)
{
    DDS_UNROLL
    for (int k = 0; k < n0; k++)
        own_z[k] = z[k * agents];
}

DDS_SPECIALIZED void speak(const fleet_t *fleet, int64_t step, sizes_t sizes, double *own_z)
{
    const dds_mail_t mail = fleet->mail;
    const int32_t agents = fleet->wiring->agents;
    const double *R = fleet->law->exosystem.R;
    for (int32_t i = 0; i < agents; i++) {
        const int32_t *link = &fleet->wiring->first[i];
        const bool current = fleet->leader[i] && mail.age[*link] == 0;
        const double *measurement = current ? dds_mail_cell(&mail, mail.cell[*link]) : NULL;
        load_estimate(own_z, fleet->z + i, agents, sizes.n0);
        dds_observer_message(dds_mail_outbox(&mail, i, step), sizes.whole_state, R, own_z, current,
                             measurement, sizes.n0, sizes.width);
    }
}

/* A link on which nothing counts adds an exact zero, which is cheaper than a branch on chance. */
DDS_SPECIALIZED void hear(const dds_mail_t *mail, const double *weights, const double *lags,
                          int32_t link, bool perfect, int32_t age_mask, int n0, int width,
                          const double *own_z, double *sum)
{
    static const double counts[] = {1, 0};
    const int32_t age = perfect ? 0 : mail->age[link];
    const double weight = perfect ? weights[link] : weights[link] * counts[age < 0];
    dds_observer_add(sum, dds_observer_lag(lags, (age < 0 ? 0 : age) & age_mask, n0, width), weight,
                     dds_mail_cell(mail, mail->cell[link]), own_z, n0, width);
}

DDS_SPECIALIZED void observe(const fleet_t *fleet, bool perfect, sizes_t sizes, double *own_z,
                             double *sum)
{
    const dds_mail_t mail = fleet->mail;
    const int32_t agents = fleet->wiring->agents, *first = fleet->wiring->first;
    const int32_t age_mask = fleet->law->compensation == DDS_PREDICT ? -1 : 0;
    const double *S = fleet->law->exosystem.S, *weights = fleet->weight;
    const double *lags = fleet->followers.lags;
    for (int32_t i = 0; i < agents; i++) {
        load_estimate(own_z, fleet->z + i, agents, sizes.n0);
        DDS_UNROLL
        for (int k = 0; k < sizes.n0; k++)
            sum[k] = 0;
        if (__builtin_expect(fleet->leader[i], false))
            hear(&mail, weights, fleet->leaders.lags, first[i], perfect, age_mask, sizes.n0,
                 sizes.p, own_z, sum);
        else
            for (int32_t link = first[i]; link < first[i + 1]; link++)
                hear(&mail, weights, lags, link, perfect, age_mask, sizes.n0, sizes.width, own_z,
                     sum);
        dds_observer_update(fleet->next_z + i, agents, S, own_z, fleet->share[i], sum, sizes.n0);
    }
}

DDS_SPECIALIZED void exchange_sized(fleet_t *fleet, int64_t step, sizes_t sizes, double *own_z,
                                    double *sum)
{
    speak(fleet, step, sizes, own_z);
    if (fleet->fates) {
        dds_mail_open(&fleet->mail, step, false, sizes.width);
        observe(fleet, false, sizes, own_z, sum);
    } else
        observe(fleet, true, sizes, own_z, sum);
}

/* Everyone publishes, then observes into next_z. One sinusoid, the usual case, is unrolled. */
DDS_VECTORIZED static void exchange(fleet_t *fleet, int64_t step)
{
    const dds_law_t *law = fleet->law;
    const sizes_t sizes = {law->exosystem.n0, law->exosystem.p, dds_message_width(law),
                           law->observer == DDS_OBSERVER_STATE};
    double own_z[2], sum[2];
    if (sizes.n0 != 2 || sizes.p != 1)
        exchange_sized(fleet, step, sizes, fleet->own_z, fleet->sum);
    else if (sizes.whole_state)
        exchange_sized(fleet, step, (sizes_t){2, 1, 2, true}, own_z, sum);
    else
        exchange_sized(fleet, step, (sizes_t){2, 1, 1, false}, own_z, sum);
}

static void forget_while_down(const fleet_t *fleet)
{
    const ptrdiff_t agents = fleet->wiring->agents;
    for (ptrdiff_t i = 0; i < agents; i++)
        for (ptrdiff_t k = 0; fleet->down[i] && k < fleet->law->exosystem.n0; k++)
            fleet->next_z[k * agents + i] = 0;
}

/* Takes one step up to the point where its frame is complete, with the next z standing by. */
static dds_frame_t take_step(fleet_t *fleet, int64_t step)
{
    const dds_wiring_t *wiring = fleet->wiring;
    const int p = fleet->law->exosystem.p;
    double *reference = dds_mail_outbox(&fleet->mail, wiring->agents, step);
    for (int k = 0; k < p; k++)
        reference[k] = fleet->exosystem.y0[k];
    if (fleet->fates) {
        dds_network_draw(fleet->network, step, fleet->fates);
        dds_mail_sort(&fleet->mail, step, fleet->fates);
        dds_mail_open(&fleet->mail, step, true, p);
    }
    exchange(fleet, step);
    if (fleet->down) {
        for (int32_t i = 0; i < wiring->agents; i++)
            fleet->down[i] = dds_outages_hold(&wiring->down[i], step);
        forget_while_down(fleet);
    }
    fleet->signals.z = fleet->z;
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
        .diverged = dds_loops_step(fleet->loops, &fleet->signals),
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
    fleet->leaders = dds_observer_new(fleet->law, true);
    fleet->followers = dds_observer_new(fleet->law, false);
    fleet->leader = DDS_NEW(arena, bool, agents);
    fleet->share = DDS_NEW(arena, double, agents);
    fleet->weight = DDS_NEW(arena, double, wiring->link_count);
    fleet->z = DDS_NEW(arena, double, n0 *agents);
    fleet->next_z = DDS_NEW(arena, double, n0 *agents);
    fleet->own_z = DDS_NEW(arena, double, n0);
    fleet->sum = DDS_NEW(arena, double, n0);
    for (ptrdiff_t i = 0; i < agents; i++) {
        const dds_member_t *agent = &model->agents[i];
        double degree = 0;
        for (int32_t link = wiring->first[i]; link < wiring->first[i + 1]; link++)
            degree += fleet->weight[link] = wiring->links[link].weight;
        fleet->leader[i] = agent->leader;
        fleet->share[i] = dds_observer_share(agent->leader, degree);
        for (ptrdiff_t k = 0; agent->z0 && k < n0; k++)
            fleet->z[k * agents + i] = agent->z0[k];
    }
}

static dds_status_t run_steps(fleet_t *fleet, int64_t steps, dds_recorder_t *recorder,
                              dds_error_t *error)
{
    if (fleet->law->compensation == DDS_PREDICT) {
        dds_observer_reach(&fleet->leaders, fleet->mail.oldest);
        dds_observer_reach(&fleet->followers, fleet->mail.oldest);
    }
    dds_recorder_start(recorder);
    for (int64_t step = 0; step < steps; step++) {
        DDS_TRY(dds_interrupt_check(error));
        const dds_frame_t frame = take_step(fleet, step);
        DDS_TRY(dds_recorder_step(recorder, &frame, error));
        if (frame.diverged >= 0)
            break;
        double *spare = fleet->z;
        fleet->z = fleet->next_z;
        fleet->next_z = spare;
        dds_generator_advance(&fleet->exosystem);
    }
    return DDS_OK;
}

dds_status_t dds_fleet_run(const dds_model_t *model, const dds_design_t *design,
                           dds_record_t record, dds_recorder_t *recorder, dds_error_t *error)
{
    const dds_wiring_t *wiring = &model->wiring;
    fleet_t fleet = {.wiring = wiring, .law = &design->observers.law};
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
    dds_observer_destroy(&fleet.leaders);
    dds_observer_destroy(&fleet.followers);
    dds_arena_free(arena);
    return status;
}
