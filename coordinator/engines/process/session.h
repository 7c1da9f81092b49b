/* The state of the process engine, which its phases share. */
#ifndef DDS_COORDINATOR_ENGINES_PROCESS_SESSION_H
#define DDS_COORDINATOR_ENGINES_PROCESS_SESSION_H

#include "coordinator/engines/engine.h"
#include "coordinator/engines/process/hub.h"

typedef struct {
    dds_engine_t engine;
    const dds_model_t *model;
    const dds_exosystem_t *exosystem;
    const dds_engine_options_t *options;
    dds_arena_t arena;

    dds_channel_t *channel;
    bool faulty;             /* some link is */
    dds_setup_link_t *links; /* the wiring's, as their receivers are told of them */

    dds_address_t address;
    dds_transport_t transport;
    dds_children_t children;
    dds_roster_t roster;
    dds_hub_t *hub;
    dds_listener_t *collector; /* takes samples, while they are collected */
    dds_packer_t packer;
} dds_session_t;

/* Listens, and says where. */
dds_status_t dds_session_open(dds_session_t *session, dds_error_t *error);

/* Starts the local processes, waits until all have joined, and then until every subscription is
 * confirmed. */
dds_status_t dds_session_join(dds_session_t *session, dds_error_t *error);

/* As in dds_engine_t. */
dds_status_t dds_session_collect(dds_session_t *session, dds_sample_sink_t *sink,
                                 dds_error_t *error);
dds_status_t dds_session_step(dds_session_t *session, const dds_design_t *design,
                              dds_recorder_t *recorder, dds_error_t *error);

/* The links into a node are first to end - 1 of the wiring's. The exosystem has none. */
typedef struct {
    int32_t first, end;
} dds_link_range_t;

static inline dds_link_range_t dds_links_into(const dds_wiring_t *wiring, int32_t node)
{
    if (node == wiring->agents)
        return (dds_link_range_t){0, 0};
    return (dds_link_range_t){wiring->first[node], wiring->first[node + 1]};
}

#endif
