#include "proto/publisher.h"

#include "common/limits.h"

enum { SUBSCRIBE = 1, FULL_BYTES = 1 << 20 };

dds_status_t dds_publisher_open(dds_publisher_t *publisher, const dds_transport_t *transport,
                                dds_address_t *address, dds_error_t *error)
{
    *publisher = (dds_publisher_t){0};
    DDS_TRY(dds_socket_open(transport, ZMQ_XPUB, &publisher->socket, error));
    dds_socket_set(publisher->socket, ZMQ_XPUB_VERBOSE, 1);
    return dds_socket_bind(publisher->socket, address, error);
}

void dds_publisher_close(dds_publisher_t *publisher)
{
    dds_packer_free(&publisher->packer);
    dds_socket_close(publisher->socket);
}

/* Marks in `present`, unless it is NULL, the nodes whose subscriptions have come. */
static void read_subscriptions(dds_publisher_t *publisher, bool *present)
{
    uint8_t bytes[1 + sizeof(uint32_t)];
    for (int size; (size = zmq_recv(publisher->socket, bytes, sizeof bytes, ZMQ_DONTWAIT)) >= 0;) {
        if (!present || size != sizeof bytes || bytes[0] != SUBSCRIBE)
            continue;
        const uint32_t node = dds_unpack_u32(&(dds_unpacker_t){bytes + 1, sizeof node, false});
        if (node <= DDS_MAX_PROCESS_AGENTS)
            present[node] = true;
    }
}

dds_status_t dds_publisher_await(dds_publisher_t *publisher, dds_line_t *line,
                                 const dds_setup_t *setup, dds_error_t *error)
{
    bool present[DDS_MAX_PROCESS_AGENTS + 1] = {0};
    publisher->node = setup->node;
    publisher->has_subscribers = setup->subscriber_count > 0;
    for (int32_t i = 0; i < setup->subscriber_count; i++) {
        line->standing.awaited = setup->subscribers[i];
        while (!present[setup->subscribers[i]]) {
            DDS_TRY(dds_line_wait(line, publisher->socket, INFINITY, error));
            read_subscriptions(publisher, present);
        }
    }
    line->standing.awaited = DDS_NONE;
    return DDS_OK;
}

void dds_publisher_put(dds_publisher_t *publisher, int64_t step, const double *value, int width)
{
    if (!publisher->has_subscribers)
        return;
    if (publisher->gathered++ == 0) {
        dds_pack_begin(&publisher->packer, DDS_VALUES);
        dds_pack_u32(&publisher->packer, publisher->node);
        dds_pack_u64(&publisher->packer, step);
    }
    dds_pack_doubles(&publisher->packer, value, width);
    if (publisher->packer.length >= FULL_BYTES)
        dds_publisher_flush(publisher);
}

void dds_publisher_flush(dds_publisher_t *publisher)
{
    if (publisher->gathered == 0)
        return;
    dds_pack_sequence(&publisher->packer, publisher->sequence++);
    dds_socket_send(publisher->socket, publisher->packer.bytes, publisher->packer.length, 0);
    publisher->gathered = 0;
}

void dds_publisher_tidy(dds_publisher_t *publisher)
{
    read_subscriptions(publisher, NULL);
}
