#include "agents/agent.h"

#include <string.h>

#include "agents/estimators.h"
#include "agents/loops.h"

/* A fleet of one. Each link has a cell, and the cell after them is for the agent's own message. */
struct dds_agent {
    dds_arena_t arena;
    const dds_observer_gains_t *law;
    dds_listener_t listener;
    dds_loops_t *loop;
    dds_estimators_t *estimator;
    dds_delivery_t delivery;
    int32_t *ages;
    double *z;
    double *x, *u, *y, *acted_z; /* of the last dds_agent_act */
};

static size_t estimate_bytes(const dds_agent_t *agent)
{
    return (size_t)agent->law->exosystem.n0 * sizeof(double);
}

dds_agent_t *dds_agent_new(const dds_observer_gains_t *law, const dds_loop_t *loop,
                           const double *z0, const double *weights, int32_t link_count)
{
    dds_arena_t arena = {0};
    const dds_listener_t listener = {loop->leader, 0, loop->leader ? 1 : link_count};
    const size_t links = (size_t)listener.link_count;
    uint32_t *places = DDS_NEW(&arena, uint32_t, links + 1);
    for (uint32_t i = 0; i <= links; i++)
        places[i] = i;
    int32_t *ages = DDS_NEW(&arena, int32_t, links);
    double *cells = DDS_NEW(&arena, double, (links + 1) * (size_t)dds_cell_width(law));

    dds_agent_t *agent = DDS_NEW(&arena, dds_agent_t, 1);
    *agent = (dds_agent_t){
        .law = law,
        .listener = listener,
        .loop = dds_loops_new(&arena, &law->exosystem, loop, 1),
        .estimator = dds_estimators_new(&arena, law, &listener, 1, weights),
        .delivery = {.cells = cells, .outbox = places + links, .cell = places, .age = ages},
        .ages = ages,
        .z = DDS_NEW(&arena, double, law->exosystem.n0),
        .x = DDS_NEW(&arena, double, loop->plant->n),
        .u = DDS_NEW(&arena, double, loop->plant->m),
        .y = DDS_NEW(&arena, double, loop->plant->p),
        .acted_z = DDS_NEW(&arena, double, law->exosystem.n0),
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
    dds_estimators_destroy(agent->estimator);
    dds_arena_t arena = agent->arena;
    dds_arena_free(&arena);
}

static double *cell_of(const dds_agent_t *agent, int32_t place)
{
    return agent->delivery.cells + (ptrdiff_t)place * dds_cell_width(agent->law);
}

static void deliver(dds_agent_t *agent, int32_t link, const dds_heard_t *heard)
{
    const dds_observer_gains_t *law = agent->law;
    agent->ages[link] = -1;
    if (!heard->value || (!heard->fresh && law->compensation != DDS_HOLD))
        return;
    agent->ages[link] = heard->fresh ? (int32_t)heard->age : 1;
    if (agent->ages[link] > 0)
        dds_estimators_expect(agent->estimator, agent->ages[link]);
    const int width = agent->listener.leader ? law->exosystem.p : dds_message_width(law);
    memcpy(cell_of(agent, link), heard->value, (size_t)width * sizeof(double));
}

void dds_agent_speak(dds_agent_t *agent, const dds_heard_t *measurement, double *message)
{
    if (measurement)
        deliver(agent, 0, measurement);
    dds_estimators_speak(agent->estimator, agent->z, &agent->delivery);
    memcpy(message, cell_of(agent, agent->listener.link_count),
           (size_t)dds_message_width(agent->law) * sizeof *message);
}

dds_agent_step_t dds_agent_act(dds_agent_t *agent, const double *y0)
{
    const dds_signals_t signals = {
        .z = agent->z, .y0 = y0, .y = agent->y, .x = &agent->x, .u = &agent->u};
    const bool diverged = dds_loops_step(agent->loop, &signals) >= 0;
    memcpy(agent->acted_z, agent->z, estimate_bytes(agent));
    return (dds_agent_step_t){agent->x, agent->u, agent->y, agent->acted_z, diverged};
}

void dds_agent_observe(dds_agent_t *agent, const dds_heard_t *links)
{
    for (int32_t link = 0; link < agent->listener.link_count; link++)
        deliver(agent, link, &links[link]);
    dds_estimators_observe(agent->estimator, agent->z, &agent->delivery);
}

void dds_agent_rest(dds_agent_t *agent)
{
    memset(agent->z, 0, estimate_bytes(agent));
}
