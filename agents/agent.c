#include "agents/agent.h"

#include <string.h>

#include "agents/loops.h"
#include "agents/observer.h"

struct dds_agent {
    dds_arena_t arena;
    const dds_law_t *law;
    bool leader;
    dds_loops_t *loop;
    dds_observer_t observer;
    double *z, *acted_z, *sum, *next_z; /* n0 each */
    double *x, *u, *y;                  /* of the last dds_agent_act */
};

static size_t estimate_bytes(const dds_agent_t *agent)
{
    return (size_t)agent->law->exosystem.n0 * sizeof(double);
}

dds_agent_t *dds_agent_new(const dds_law_t *law, bool leader, const dds_plant_t *plant,
                           const dds_gains_t *gains, const double *x0, const double *z0)
{
    dds_arena_t arena = {0};
    const dds_loop_t loop = {.leader = leader, .plant = plant, .gains = gains, .x0 = x0};
    const int n0 = law->exosystem.n0;
    dds_agent_t *agent = DDS_NEW(&arena, dds_agent_t, 1);
    *agent = (dds_agent_t){
        .law = law,
        .leader = leader,
        .loop = dds_loops_new(&arena, &law->exosystem, &loop, 1),
        .observer = dds_observer_new(law, leader),
        .z = DDS_NEW(&arena, double, n0),
        .acted_z = DDS_NEW(&arena, double, n0),
        .sum = DDS_NEW(&arena, double, n0),
        .next_z = DDS_NEW(&arena, double, n0),
        .x = DDS_NEW(&arena, double, plant->n),
        .u = DDS_NEW(&arena, double, plant->m),
        .y = DDS_NEW(&arena, double, plant->p),
    };
    agent->arena = arena;
    if (z0)
        memcpy(agent->z, z0, estimate_bytes(agent));
    return agent;
}

void dds_agent_destroy(dds_agent_t *agent)
{
    if (!agent)
        return;
    dds_observer_destroy(&agent->observer);
    dds_arena_t arena = agent->arena;
    dds_arena_free(&arena);
}

void dds_agent_speak(dds_agent_t *agent, const dds_heard_t *measurement, double *message)
{
    const dds_law_t *law = agent->law;
    const bool current = measurement && measurement->fresh && measurement->age == 0;
    dds_observer_message(message, law->observer == DDS_OBSERVER_STATE, law->exosystem.R, agent->z,
                         current, current ? measurement->value : NULL, law->exosystem.n0,
                         dds_message_width(law));
}

dds_agent_step_t dds_agent_act(dds_agent_t *agent, const double *y0)
{
    const dds_signals_t signals = {
        .z = agent->z, .y0 = y0, .y = agent->y, .x = &agent->x, .u = &agent->u};
    const bool diverged = dds_loops_step(agent->loop, &signals) >= 0;
    memcpy(agent->acted_z, agent->z, estimate_bytes(agent));
    return (dds_agent_step_t){agent->x, agent->u, agent->y, agent->acted_z, diverged};
}

void dds_agent_observe(dds_agent_t *agent, const dds_heard_t *links, int count)
{
    const dds_law_t *law = agent->law;
    dds_observer_t *observer = &agent->observer;
    const int n0 = law->exosystem.n0;
    double degree = 0;
    memset(agent->sum, 0, estimate_bytes(agent));
    for (const dds_heard_t *link = links; link < links + count; link++) {
        degree += link->weight;
        if (!link->value || (!link->fresh && law->compensation != DDS_HOLD))
            continue;
        const int32_t age = law->compensation == DDS_PREDICT ? (int32_t)link->age : 0;
        if (age >= observer->ages)
            dds_observer_reach(observer, age);
        dds_observer_add(agent->sum, dds_observer_lag(observer->lags, age, n0, observer->width),
                         link->weight, link->value, agent->z, n0, observer->width);
    }
    dds_observer_update(agent->next_z, 1, law->exosystem.S, agent->z,
                        dds_observer_share(agent->leader, degree), agent->sum, n0);
    memcpy(agent->z, agent->next_z, estimate_bytes(agent));
}

void dds_agent_rest(dds_agent_t *agent)
{
    memset(agent->z, 0, estimate_bytes(agent));
}
