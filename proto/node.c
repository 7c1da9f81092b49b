#include "proto/node.h"

#include <unistd.h>

#include "common/interrupt.h"

#define RETRY_S 0.05

/* After a pause, ZeroMQ's thread gets this long to read what came meanwhile. */
#define PAUSE_S 0.05
#define CATCH_UP_S 0.002

static void sleep_s(double seconds)
{
    (void)nanosleep(&(struct timespec){.tv_nsec = (long)(1e9 * seconds)}, NULL);
}

/* Containers start in any order, so the name may take a while to exist. */
static dds_status_t find_coordinator(const dds_node_options_t *options, dds_address_t *coordinator,
                                     dds_error_t *error)
{
    const double timeout_s = options->timeout_s > 0 ? options->timeout_s : DDS_DEFAULT_TIMEOUT_S;
    const double until_s = dds_clock_s() + timeout_s;
    *coordinator = options->coordinator;
    while (!dds_address_resolve(coordinator)) {
        DDS_TRY(dds_interrupt_check(error));
        if (dds_clock_s() > until_s)
            return dds_fail(error, DDS_FAILED,
                            "the coordinator's host name '%s' did not resolve within %g s",
                            coordinator->host, timeout_s);
        sleep_s(RETRY_S);
    }
    if (dds_address_is_wildcard(coordinator))
        strcpy(coordinator->host, dds_address_is_ipv6(coordinator) ? "::1" : "127.0.0.1");
    return DDS_OK;
}

static dds_status_t face(const dds_address_t *coordinator, dds_address_t *own, dds_error_t *error)
{
    if (coordinator->ipc)
        strcpy(own->host, "127.0.0.1");
    else if (!dds_address_facing(coordinator, own))
        return dds_fail(error, DDS_FAILED, "this machine has no route to the coordinator at %s",
                        coordinator->host);
    return DDS_OK;
}

/* Binds the publisher, and gives the address that peers are to use. */
static dds_status_t open_publisher(dds_node_t *node, const dds_node_options_t *options,
                                   const dds_address_t *coordinator, dds_address_t *advertised,
                                   dds_error_t *error)
{
    dds_address_t own = options->bind;
    if (own.host[0]) {
        if (!dds_address_resolve(&own))
            return dds_fail(error, DDS_INVALID, "--bind: the host name '%s' does not resolve",
                            own.host);
    } else if (coordinator->ipc && !options->advertise.host[0])
        own = dds_socket_folder_place(coordinator);
    else
        DDS_TRY(face(coordinator, &own, error));
    DDS_TRY(dds_transport_permit(&own, options->keys, options->insecure, error));
    if (dds_publisher_open(&node->publisher, &node->transport, &own, error) != DDS_OK)
        return own.ipc ? dds_error_prefix(error, "no run waits at the coordinator's address: ")
                       : error->status;
    node->bound = own;

    *advertised = options->advertise.host[0] ? options->advertise : own;
    if (advertised->port <= DDS_ANY_PORT)
        advertised->port = own.port;
    if (!options->advertise.host[0] && dds_address_is_wildcard(&own))
        return face(coordinator, advertised, error);
    return DDS_OK;
}

dds_status_t dds_node_join(dds_node_t *node, const dds_node_options_t *options, dds_error_t *error)
{
    *node = (dds_node_t){.name = options->name, .overrun_step = -1};
    dds_address_t coordinator, advertised;
    DDS_TRY(dds_transport_open(&node->transport, options->keys, DDS_KEYS_PROCESS, error));
    DDS_TRY(find_coordinator(options, &coordinator, error));
    DDS_TRY(open_publisher(node, options, &coordinator, &advertised, error));
    DDS_TRY(dds_line_open(&node->line, &node->arena, &node->transport, &coordinator,
                          options->timeout_s, error));

    const dds_endpoint_t endpoint = dds_address_endpoint(&advertised);
    dds_join_t join = {node->name, endpoint.text,
                       isinf(options->timeout_s) ? 0 : options->timeout_s};
    dds_code_join(DDS_WRITE(&node->line.packer), &join);
    dds_line_send(&node->line);
    dds_message_t message;
    DDS_TRY(dds_line_next(&node->line, &message, error));
    if (message.type != DDS_SETUP ||
        !dds_code_setup(DDS_READ(message.body, &node->arena), &node->setup))
        return dds_line_reject(&message, error);
    return DDS_OK;
}

void dds_node_close(dds_node_t *node)
{
    dds_publisher_close(&node->publisher);
    dds_line_close(&node->line);
    dds_transport_close(&node->transport);
    if (node->bound.ipc)
        (void)unlink(node->bound.host);
    dds_arena_free(&node->arena);
}

dds_status_t dds_node_ready(dds_node_t *node, dds_error_t *error)
{
    DDS_TRY(dds_publisher_await(&node->publisher, &node->line, &node->setup, error));
    dds_pack_begin(&node->line.packer, DDS_READY);
    dds_line_send(&node->line);
    return DDS_OK;
}

dds_status_t dds_node_start(dds_node_t *node, const dds_message_t *message, dds_error_t *error)
{
    node->start.observer.exosystem = node->setup.exosystem;
    if (message->type != DDS_START ||
        !dds_code_start(DDS_READ(message->body, &node->arena), &node->start))
        return dds_line_reject(message, error);
    return DDS_OK;
}

dds_status_t dds_node_begin_window(dds_node_t *node, dds_error_t *error)
{
    const int64_t step = node->grant.first + node->grant.count;
    dds_message_t message;
    DDS_TRY(dds_line_next(&node->line, &message, error));
    if (message.type != DDS_GRANT || !dds_code_grant(DDS_READ(message.body, NULL), &node->grant) ||
        node->grant.first != step || node->grant.count > node->start.lookahead)
        return dds_line_reject(&message, error);
    node->report = (dds_report_t){.first = step, .count = node->grant.count, .diverged = DDS_NONE};
    dds_pack_report_head(&node->line.packer, &node->report);
    return DDS_OK;
}

void dds_node_end_window(dds_node_t *node, const dds_arrival_t *arrivals, int32_t arrival_count)
{
    dds_node_flush(node, node->grant.first + node->grant.count);
    node->report.arrival_count = arrival_count;
    dds_pack_report_tail(&node->line.packer, &node->report, arrivals);
    dds_line_send(&node->line);
}

void dds_node_flush(dds_node_t *node, int64_t step)
{
    dds_publisher_flush(&node->publisher);
    node->line.standing.step = step;
}

dds_status_t dds_node_heartbeat(dds_node_t *node, int64_t step, dds_error_t *error)
{
    const double clock_s = dds_clock_s();
    if (clock_s - node->serviced_s < DDS_SERVICE_S)
        return DDS_OK;
    node->serviced_s = clock_s;
    dds_node_flush(node, step);
    dds_publisher_tidy(&node->publisher);
    return dds_line_service(&node->line, error);
}

static double time_of(const dds_node_t *node, int64_t step, double part)
{
    return node->grant.epoch_s + ((double)step + part) * node->start.period_s;
}

dds_status_t dds_node_sleep(dds_node_t *node, int64_t step, double part, dds_error_t *error)
{
    /* ZeroMQ waits in whole milliseconds, so the last one is slept apart. */
    const double until_s = time_of(node, step, part);
    bool slept = false;
    for (double left_s; (left_s = until_s - dds_clock_s()) > 0; slept = true)
        if (left_s > 0.002)
            DDS_TRY(dds_line_wait(&node->line, NULL, left_s - 0.001, error));
        else
            sleep_s(left_s);
    if (slept && dds_clock_s() - until_s > PAUSE_S)
        sleep_s(CATCH_UP_S);
    return DDS_OK;
}

void dds_node_expect_before(dds_node_t *node, int64_t step, double part)
{
    if (step != node->overrun_step && dds_clock_s() > time_of(node, step, part)) {
        node->overrun_step = step;
        node->report.overruns++;
    }
}
