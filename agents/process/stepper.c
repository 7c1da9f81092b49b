#include "agents/process/stepper.h"

#include "agents/process/inbox.h"

typedef struct {
    dds_node_t *node;
    void *subscriber;
    dds_agent_t *agent;
    dds_inbox_t inbox;
    bool leader, real_time;
    int width;          /* of the agent's message */
    size_t row_width;   /* of its report */
    double *message;    /* width */
    dds_heard_t *heard; /* a link each */
    zmq_msg_t frame;
} stepper_t;

static dds_status_t receive(stepper_t *stepper, int flags, bool *came, dds_error_t *error)
{
    zmq_msg_t *frame = &stepper->frame;
    if (!(*came = dds_socket_receive(stepper->subscriber, frame, flags)))
        return DDS_OK;
    int32_t sender;
    const dds_status_t status =
        dds_inbox_store(&stepper->inbox, zmq_msg_data(frame), zmq_msg_size(frame), &sender, error);
    if (status != DDS_OK)
        stepper->node->line.failed_peer = sender;
    return status;
}

static dds_status_t receive_all(stepper_t *stepper, dds_error_t *error)
{
    for (bool came = stepper->inbox.count > 0; came;)
        DDS_TRY(receive(stepper, ZMQ_DONTWAIT, &came, error));
    return DDS_OK;
}

/* Waits until `stamp` has come on `link`. The steps before `next` are published or gathered. */
static dds_status_t await(stepper_t *stepper, const dds_inlink_t *link, int64_t stamp, int64_t next,
                          dds_error_t *error)
{
    dds_node_t *node = stepper->node;

    /* A message from an earlier step is likely to be there, which lets the batch grow. */
    bool came = stamp < stepper->inbox.step || node->publisher.gathered > 1;
    while (came && link->received <= stamp)
        DDS_TRY(receive(stepper, ZMQ_DONTWAIT, &came, error));
    if (link->received > stamp)
        return DDS_OK;

    /* A plain receive is the cheapest wait. Only a long one goes on to watch both sockets. */
    dds_node_flush(node, next);
    node->line.standing.awaited = link->setup->sender;
    node->line.standing.stamp = stamp;
    for (came = true; link->received <= stamp;) {
        if (!came)
            DDS_TRY(dds_line_wait(&node->line, stepper->subscriber, INFINITY, error));
        DDS_TRY(receive(stepper, came ? 0 : ZMQ_DONTWAIT, &came, error));
        DDS_TRY(dds_node_heartbeat(node, next, error));
    }
    node->line.standing.awaited = DDS_NONE;
    return DDS_OK;
}

/* Publishes the step's message and moves the plant on. */
static dds_status_t speak_and_act(stepper_t *stepper, int64_t step, dds_error_t *error)
{
    dds_node_t *node = stepper->node;
    const double *y0 = NULL;
    if (stepper->leader) {
        dds_inlink_t *link = &stepper->inbox.links[0];
        if (link->received <= step)
            DDS_TRY(await(stepper, link, step, step, error));
        y0 = dds_inlink_sent(link, step);
        stepper->heard[0] = dds_inlink_hear(link, step);
    }
    dds_agent_speak(stepper->agent, stepper->leader ? stepper->heard : NULL, stepper->message);
    dds_publisher_put(&node->publisher, step, stepper->message, stepper->width);
    if (stepper->real_time) {
        dds_node_flush(node, step + 1);
        dds_node_expect_before(node, step, 0.5);
    }

    const dds_agent_step_t now = dds_agent_act(stepper->agent, y0);
    dds_packer_t *rows = &node->line.packer;
    dds_pack_doubles(rows, now.y, node->setup.exosystem.p);
    dds_pack_doubles(rows, now.z, node->setup.exosystem.n0);
    if (node->start.full) {
        dds_pack_doubles(rows, now.x, node->setup.n);
        dds_pack_doubles(rows, now.u, node->setup.m);
    }
    if (now.diverged && node->report.diverged == DDS_NONE)
        node->report.diverged = (int32_t)(step - node->report.first);
    return DDS_OK;
}

static void rest(stepper_t *stepper, int64_t step)
{
    dds_node_flush(stepper->node, step + 1);
    dds_agent_rest(stepper->agent);
    dds_pack_doubles(&stepper->node->line.packer, NULL, stepper->row_width);
}

static dds_status_t observe(stepper_t *stepper, int64_t step, dds_error_t *error)
{
    for (int32_t i = 0; i < stepper->inbox.count && !stepper->leader; i++) {
        dds_inlink_t *link = &stepper->inbox.links[i];
        const int64_t stamp = dds_inlink_fresh(link, step);
        if (stamp >= link->received)
            DDS_TRY(await(stepper, link, stamp, step + 1, error));
        stepper->heard[i] = dds_inlink_hear(link, step);
    }
    dds_agent_observe(stepper->agent, stepper->heard);
    return DDS_OK;
}

static dds_status_t take_step(stepper_t *stepper, int64_t step, dds_error_t *error)
{
    dds_node_t *node = stepper->node;
    bool down;
    if (!dds_inbox_begin_step(&stepper->inbox, step, &node->grant.steps, &down))
        return dds_line_reject(&(dds_message_t){.type = DDS_GRANT}, error);
    if (step % DDS_STEPS_PER_HEARTBEAT == 0)
        DDS_TRY(dds_node_heartbeat(node, step, error));

    if (stepper->real_time)
        DDS_TRY(dds_node_sleep(node, step, 0, error));
    if (down)
        rest(stepper, step);
    else
        DDS_TRY(speak_and_act(stepper, step, error));

    if (stepper->real_time) {
        DDS_TRY(dds_node_sleep(node, step, 0.5, error));
        DDS_TRY(receive_all(stepper, error));
        dds_inbox_admit(&stepper->inbox);
        if (!down)
            dds_node_expect_before(node, step, 1);
    }
    return down ? DDS_OK : observe(stepper, step, error);
}

static dds_status_t step_window(stepper_t *stepper, dds_error_t *error)
{
    dds_node_t *node = stepper->node;
    DDS_TRY(dds_node_begin_window(node, error));
    for (int32_t i = 0; i < node->grant.count; i++)
        DDS_TRY(take_step(stepper, node->grant.first + i, error));
    dds_node_end_window(node, stepper->inbox.arrivals, (int32_t)stepper->inbox.arrival_count);
    stepper->inbox.arrival_count = 0;

    /* What nobody waits for, as on a dead link or one into a leader, must not pile up. */
    return receive_all(stepper, error);
}

dds_status_t dds_agent_step_all(dds_node_t *node, void *subscriber, dds_agent_t *agent,
                                dds_error_t *error)
{
    const dds_setup_t *setup = &node->setup;
    const int n0 = setup->exosystem.n0, p = setup->exosystem.p;
    const int width = node->start.state_observer ? n0 : p;
    stepper_t stepper = {
        .node = node,
        .subscriber = subscriber,
        .agent = agent,
        .inbox = dds_inbox_new(&node->arena, setup, &node->start),
        .leader = setup->role == DDS_ROLE_LEADER,
        .real_time = node->start.period_s > 0,
        .width = width,
        .row_width = (size_t)p + n0 + (node->start.full ? setup->n + setup->m : 0),
        .message = DDS_NEW(&node->arena, double, width),
        .heard = DDS_NEW(&node->arena, dds_heard_t, setup->link_count),
    };
    zmq_msg_init(&stepper.frame);
    dds_socket_set(subscriber, ZMQ_RCVTIMEO, dds_milliseconds(DDS_SERVICE_S));
    dds_status_t status = DDS_OK;
    while (status == DDS_OK)
        status = step_window(&stepper, error);
    zmq_msg_close(&stepper.frame);
    dds_inbox_free(&stepper.inbox);
    return status;
}
