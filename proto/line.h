/* A process's line to the coordinator. Every wait goes through it, so that pings are answered and
 * no wait outlasts the run: each function fails once the process is released, refused, interrupted
 * or left alone for its time-out. */
#ifndef DDS_PROTO_LINE_H
#define DDS_PROTO_LINE_H

#include "proto/messages.h"
#include "proto/transport.h"
#include "proto/watch.h"

#define DDS_DEFAULT_TIMEOUT_S 30.0

/* A busy process calls dds_line_service about this often. */
#define DDS_SERVICE_S 0.05

typedef struct {
    dds_standing_t standing; /* for the owner to keep true; pongs carry it */
    int32_t failed_peer;     /* for the owner to set where a neighbour's link has failed */
    dds_packer_t packer;     /* for the owner's next message */

    enum { DDS_LINE_OPEN, DDS_LINE_RELEASED, DDS_LINE_REFUSED, DDS_LINE_LOST } state;
    int run_status; /* once released */
    double timeout_s;
    dds_watch_t watch;

    /* Private. */
    dds_arena_t *arena;
    void *socket;
    dds_endpoint_t coordinator;
    dds_packer_t pong;
    struct dds_queued *current, *last; /* the owner's message, and the newest behind it */
    size_t queued;                     /* behind the owner's */
    uint32_t sent, received;
    bool own_timeout, answered;
    double heard_s;
} dds_line_t;

/* A `timeout_s` of 0 follows the coordinator's. Close the line even if this fails. */
dds_status_t dds_line_open(dds_line_t *line, dds_arena_t *arena, const dds_transport_t *transport,
                           const dds_address_t *coordinator, double timeout_s, dds_error_t *error);
void dds_line_close(dds_line_t *line);

/* Sends what is in line->packer. */
void dds_line_send(dds_line_t *line);

/* Waits for the next message that is not a ping. It lasts until the next call. */
dds_status_t dds_line_next(dds_line_t *line, dds_message_t *message, dds_error_t *error);

/* Takes what has come, without waiting. */
dds_status_t dds_line_service(dds_line_t *line, dds_error_t *error);

/* Waits until `other` (a socket, or NULL) is readable, or for `limit_s`. May return sooner. */
dds_status_t dds_line_wait(dds_line_t *line, void *other, double limit_s, dds_error_t *error);

/* Fails with the words for a message that is malformed or out of turn. */
dds_status_t dds_line_reject(dds_message_type_t type, dds_error_t *error);

/* Tells the coordinator of `failure`, and stays until released: under compose, the first process
 * that exits stops all others. After a signal it stays only for a moment. */
void dds_line_give_up(dds_line_t *line, const dds_error_t *failure);

#endif
