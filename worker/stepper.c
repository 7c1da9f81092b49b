#include "worker/stepper.h"

#include "worker/inbox.h"

typedef struct {
    dds_node_t *node;
    void *subscriber;
    dds_inbox_t inbox;
    dds_partition_t partition;
    bool real_time, down;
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

/* Parts 1 and 2 of the step. A leader's plant feels the true y0, whatever its link does to it. */
static dds_status_t send_and_publish(stepper_t *stepper, int64_t step, dds_error_t *error)
{
    dds_node_t *node = stepper->node;
    const double *y0 = NULL;
    if (node->setup.role == DDS_ROLE_LEADER) {
        const dds_inlink_t *link = &stepper->inbox.links[0];
        if (link->received <= step)
            DDS_TRY(await(stepper, link, step, step, error));
        y0 = dds_inlink_sent(link, step);
    }
    dds_partition_send(&stepper->partition, y0, stepper->down ? &stepper->down : NULL);

    const dds_mailbox_t *mailbox = &stepper->partition.signals.messages;
    if (!stepper->down)
        dds_publisher_put(&node->publisher, step, dds_mailbox_cell(mailbox, mailbox->outbox[0]),
                          mailbox->width);
    if (stepper->down || stepper->real_time)
        dds_node_flush(node, step + 1);
    return DDS_OK;
}

/* In real time the neighbours get half a period, and whatever has come by then counts. */
static dds_status_t listen_by_clock(stepper_t *stepper, int64_t step, dds_error_t *error)
{
    dds_node_t *node = stepper->node;
    if (!stepper->down)
        dds_node_expect_before(node, step, 0.5);
    DDS_TRY(dds_node_sleep(node, step, 0.5, error));
    DDS_TRY(receive_all(stepper, error));
    dds_inbox_admit(&stepper->inbox, &stepper->partition.signals.messages, stepper->down);
    if (!stepper->down)
        dds_node_expect_before(node, step, 1);
    return DDS_OK;
}

/* Waits for just the messages that are due at a follower, and puts them into their cells. */
static dds_status_t fetch(stepper_t *stepper, int64_t step, dds_error_t *error)
{
    const dds_mailbox_t *mailbox = &stepper->partition.signals.messages;
    for (int32_t i = 0; i < stepper->inbox.count; i++) {
        const dds_inlink_t *link = &stepper->inbox.links[i];
        const int32_t age = mailbox->age ? mailbox->age[i] : 0;
        if (age < 0)
            continue;
        if (link->received <= step - age)
            DDS_TRY(await(stepper, link, step - age, step + 1, error));
        double *cell = dds_mailbox_cell(mailbox, mailbox->cell[i]);
        for (int k = 0; k < link->width; k++)
            cell[k] = dds_inlink_sent(link, step - age)[k];
    }
    return DDS_OK;
}

static void report(dds_node_t *node, const dds_frame_t *frame)
{
    const dds_sizes_t shape = node->start.gains.shape;
    dds_packer_t *rows = &node->line.packer;
    dds_pack_doubles(rows, frame->down ? NULL : frame->y, shape.p);
    dds_pack_doubles(rows, frame->down ? NULL : frame->z, shape.n0);
    if (frame->x) {
        dds_pack_doubles(rows, frame->down ? NULL : frame->x[0], shape.n);
        dds_pack_doubles(rows, frame->down ? NULL : frame->u[0], shape.m);
    }
    if (frame->diverged >= 0 && node->report.diverged == DDS_NONE)
        node->report.diverged = (int32_t)(frame->step - node->report.first);
}

static dds_status_t take_step(stepper_t *stepper, int64_t step, dds_error_t *error)
{
    dds_node_t *node = stepper->node;
    if (!dds_inbox_begin_step(&stepper->inbox, step, &node->grant.steps, &stepper->down))
        return dds_line_reject(&(dds_message_t){.type = DDS_GRANT}, error);
    if (step % DDS_STEPS_PER_HEARTBEAT == 0)
        DDS_TRY(dds_node_heartbeat(node, step, error));
    if (stepper->real_time)
        DDS_TRY(dds_node_sleep(node, step, 0, error));

    DDS_TRY(send_and_publish(stepper, step, error));
    if (stepper->real_time)
        DDS_TRY(listen_by_clock(stepper, step, error));
    dds_partition_route(&stepper->partition);
    if (node->setup.role != DDS_ROLE_LEADER)
        DDS_TRY(fetch(stepper, step, error));
    dds_partition_act(&stepper->partition, node->start.full);
    report(node, &stepper->partition.frame);
    return DDS_OK;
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

dds_status_t dds_agent_step_all(dds_node_t *node, void *subscriber, dds_error_t *error)
{
    stepper_t stepper = {
        .node = node,
        .subscriber = subscriber,
        .inbox = dds_inbox_new(&node->arena, &node->setup, &node->start),
        .real_time = node->start.period_s > 0,
    };
    DDS_TRY(dds_inbox_partition(&stepper.inbox, &node->arena, &node->setup, &node->start,
                                &stepper.partition, error));
    zmq_msg_init(&stepper.frame);
    dds_socket_set(subscriber, ZMQ_RCVTIMEO, dds_milliseconds(DDS_SERVICE_S));
    dds_status_t status = DDS_OK;
    while (status == DDS_OK)
        status = step_window(&stepper, error);
    zmq_msg_close(&stepper.frame);
    dds_inbox_free(&stepper.inbox);
    return status;
}
