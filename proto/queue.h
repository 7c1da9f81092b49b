/* Received messages that wait their turn, oldest first, with no copy. */
#ifndef DDS_PROTO_QUEUE_H
#define DDS_PROTO_QUEUE_H

#include <zmq.h>

#include "proto/wire.h"

/* Zero-initialized is empty. */
typedef struct {
    struct dds_queued *first, *last, *spare;
    size_t count;
} dds_queue_t;

/* Takes the content of `frame`, which dds_message_open has accepted, and leaves it empty. */
void dds_queue_push(dds_queue_t *queue, zmq_msg_t *frame);

/* The oldest message, whose body lasts until it is popped. */
dds_message_t dds_queue_front(const dds_queue_t *queue);
void dds_queue_pop(dds_queue_t *queue);

void dds_queue_free(dds_queue_t *queue);

#endif
