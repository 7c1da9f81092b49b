#include "proto/queue.h"

#include <stdlib.h>

struct dds_queued {
    zmq_msg_t frame;
    struct dds_queued *next;
};

void dds_queue_push(dds_queue_t *queue, zmq_msg_t *frame)
{
    struct dds_queued *item = queue->spare ? queue->spare : dds_alloc(1, sizeof *item);
    queue->spare = item->next;
    item->next = NULL;
    zmq_msg_init(&item->frame);
    zmq_msg_move(&item->frame, frame);
    *(queue->count++ > 0 ? &queue->last->next : &queue->first) = item;
    queue->last = item;
}

dds_message_t dds_queue_front(const dds_queue_t *queue)
{
    zmq_msg_t *frame = &queue->first->frame;
    dds_message_t message = {0};
    dds_error_t unused;
    (void)dds_message_open(zmq_msg_data(frame), zmq_msg_size(frame), &message, &unused);
    return message;
}

void dds_queue_pop(dds_queue_t *queue)
{
    struct dds_queued *item = queue->first;
    zmq_msg_close(&item->frame);
    queue->first = item->next;
    queue->count--;
    item->next = queue->spare;
    queue->spare = item;
}

void dds_queue_free(dds_queue_t *queue)
{
    while (queue->count > 0)
        dds_queue_pop(queue);
    while (queue->spare) {
        struct dds_queued *next = queue->spare->next;
        dds_free(queue->spare);
        queue->spare = next;
    }
}
