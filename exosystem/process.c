#include "exosystem/process.h"

#include "exosystem/generator.h"

static dds_status_t step_window(dds_node_t *node, dds_generator_t *generator, dds_error_t *error)
{
    const int n0 = generator->exosystem.n0, p = generator->exosystem.p;
    const bool real_time = node->start.period_s > 0;
    DDS_TRY(dds_node_begin_window(node, error));
    for (int64_t step = node->grant.first; step < node->grant.first + node->grant.count; step++) {
        if (step % DDS_STEPS_PER_HEARTBEAT == 0)
            DDS_TRY(dds_node_heartbeat(node, step, error));
        if (real_time)
            DDS_TRY(dds_node_sleep(node, step, 0, error));
        dds_publisher_put(&node->publisher, step, generator->y0, p);
        if (real_time)
            dds_node_flush(node, step + 1);
        dds_pack_doubles(&node->line.packer, generator->y0, p);
        dds_pack_doubles(&node->line.packer, generator->x0, n0);
        dds_generator_advance(generator);
    }
    dds_node_end_window(node, NULL, 0);
    return DDS_OK;
}

dds_status_t dds_exosystem_process(dds_node_t *node, dds_error_t *error)
{
    dds_message_t message;
    DDS_TRY(dds_node_ready(node, error));
    DDS_TRY(dds_line_next(&node->line, &message, error));
    DDS_TRY(dds_node_start(node, &message, error));
    dds_generator_t generator =
        dds_generator_new(&node->arena, &node->setup.exosystem, node->setup.z0);
    for (;;)
        DDS_TRY(step_window(node, &generator, error));
}
