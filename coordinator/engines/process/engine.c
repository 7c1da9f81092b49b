#include <stdlib.h>

#include "common/limits.h"
#include "coordinator/engines/process/session.h"
#include "coordinator/files/text.h"

/* How long a released child may take to exit. */
#define EXIT_GRACE_S 2.0

/* A failure to join is reported from here, so that the processes that did join are released only
 * once the result folder tells of it. */
static dds_status_t collect(dds_engine_t *engine, dds_sample_sink_t *sink, dds_error_t *error)
{
    dds_session_t *session = (dds_session_t *)engine;
    DDS_TRY(dds_session_join(session, error));
    return dds_session_collect(session, sink, error);
}

static dds_status_t attend(dds_engine_t *engine, dds_error_t *error)
{
    const dds_session_t *session = (dds_session_t *)engine;
    return dds_hub_poll(session->hub, session->collector, false, error);
}

static dds_status_t step(dds_engine_t *engine, const dds_design_t *design, dds_recorder_t *recorder,
                         dds_error_t *error)
{
    return dds_session_step((dds_session_t *)engine, design, recorder, error);
}

static void destroy(dds_engine_t *engine, dds_status_t status)
{
    dds_session_t *session = (dds_session_t *)engine;
    dds_hub_release(session->hub, status);
    dds_children_end(&session->children, status <= DDS_NOT_SYNCHRONIZED ? EXIT_GRACE_S : 0);
    dds_hub_close(session->hub);
    dds_transport_close(&session->transport);
    dds_socket_folder_remove(&session->address);
    dds_packer_free(&session->packer);
    dds_arena_free(&session->arena);
    dds_free(session);
}

dds_status_t dds_process_engine_new(const dds_model_t *model, const dds_exosystem_t *exosystem,
                                    const dds_engine_options_t *options, dds_engine_t **engine,
                                    dds_error_t *error)
{
    if (model->wiring.agents > DDS_MAX_PROCESS_AGENTS)
        return dds_fail(error, DDS_INVALID,
                        "%s: %d agents are past the limit of %d as processes. Use --engine inline",
                        DDS_SHOW(model->path), model->wiring.agents, DDS_MAX_PROCESS_AGENTS);
    dds_session_t *session = dds_alloc(1, sizeof *session);
    *session = (dds_session_t){
        .engine = {.collect = collect, .attend = attend, .step = step, .destroy = destroy},
        .model = model,
        .exosystem = exosystem,
        .options = options,
    };
    const dds_status_t status = dds_session_open(session, error);
    if (status == DDS_OK)
        *engine = &session->engine;
    else
        destroy(&session->engine, status);
    return status;
}
