/* The paper's law: u = K (x - Pi z) + Gamma z. It needs no message of the present step. */
#include "agents/law.h"

typedef struct {
    dds_lanes_t *z, *gap, *u; /* n0, n and m: one block's values */
} work_t;

typedef struct {
    const dds_lanes_t *gains;
    work_t work;
} feedforward_t;

static dds_gain_list_t list_gains(dds_sizes_t shape)
{
    return (dds_gain_list_t){.count = 3,
                             .items = {{"K", shape.m, shape.n, NULL},
                                       {"Pi", shape.n, shape.n0, NULL},
                                       {"Gamma", shape.m, shape.n0, NULL}}};
}

static void *create(dds_arena_t *arena, const dds_agent_group_t *group, const dds_lanes_t *gains)
{
    const dds_sizes_t shape = group->shape;
    feedforward_t *self = DDS_NEW(arena, feedforward_t, 1);
    dds_lanes_t *work = dds_lanes_new(arena, (size_t)shape.n0 + shape.n + shape.m);
    *self = (feedforward_t){gains, {work, work + shape.n0, work + shape.n0 + shape.n}};
    return self;
}

DDS_SPECIALIZED void control_shaped(const dds_lanes_t *K, const dds_agent_group_t *group,
                                    const dds_signals_t *signals, ptrdiff_t n, ptrdiff_t m,
                                    ptrdiff_t n0, work_t work)
{
    const ptrdiff_t stride = signals->wiring->agents;
    const uint32_t *agents = group->agents, *end = agents + (ptrdiff_t)group->blocks * DDS_LANES;
    const double *z = signals->z;
    for (dds_lanes_t *x = group->x, *u = group->u; agents < end; agents += DDS_LANES) {
        const dds_lanes_t *Pi = K + m * n, *Gamma = Pi + n * n0;
        dds_lanes_load(work.z, (int)n0, z, stride, agents);

        /* Pi z is the state that would track the estimated reference, so K acts on the gap. */
        dds_lanes_apply(work.gap, false, Pi, work.z, n, n0);
        DDS_UNROLL
        for (ptrdiff_t i = 0; i < n; i++)
            work.gap[i] = x[i] - work.gap[i];
        dds_lanes_apply(work.u, false, K, work.gap, m, n);

        /* Gamma z is the input that keeps the plant on that state. */
        dds_lanes_apply(work.u, true, Gamma, work.z, m, n0);
        dds_lanes_copy(u, work.u, m);
        K = Gamma + m * n0;
        x += n;
        u += m;
    }
}

DDS_GENERAL static void control_any(const feedforward_t *self, const dds_agent_group_t *group,
                                    const dds_signals_t *signals)
{
    const dds_sizes_t shape = group->shape;
    control_shaped(self->gains, group, signals, shape.n, shape.m, shape.n0, self->work);
}

DDS_VECTORIZED static void control(void *state, const dds_agent_group_t *group,
                                   const dds_signals_t *signals)
{
    const feedforward_t *self = state;
    const dds_sizes_t shape = group->shape;
    dds_lanes_t z[2], gap[DDS_SMALL_STATES], u[DDS_SMALL_INPUTS];
#define TRY(states, inputs)                                                                  \
    if (shape.n0 == 2 && shape.n == (states) && shape.m == (inputs))                         \
        control_shaped(self->gains, group, signals, states, inputs, 2, (work_t){z, gap, u}); \
    else
    DDS_SMALL_SHAPES(TRY)
    control_any(self, group, signals);
}

const dds_law_t dds_feedforward_law = {
    .name = "feedforward", .list_gains = list_gains, .create = create, .control = control};
