/* A process's publisher: its value at each step, gathered into as few messages as waits allow. */
#ifndef DDS_PROTO_PUBLISHER_H
#define DDS_PROTO_PUBLISHER_H

#include "proto/line.h"

typedef struct {
    void *socket;
    int32_t node;
    bool has_subscribers;
    uint32_t sequence;
    int32_t gathered; /* steps in `packer` */
    dds_packer_t packer;
} dds_publisher_t;

/* Binds `address`, and fills in its port. Close the publisher even if this fails. */
dds_status_t dds_publisher_open(dds_publisher_t *publisher, const dds_transport_t *transport,
                                dds_address_t *address, dds_error_t *error);
void dds_publisher_close(dds_publisher_t *publisher);

/* Waits until each of the setup's subscribers is there, so that none misses the first step. */
dds_status_t dds_publisher_await(dds_publisher_t *publisher, dds_line_t *line,
                                 const dds_setup_t *setup, dds_error_t *error);

/* Steps that are gathered must follow one another: flush before leaving one out. */
void dds_publisher_put(dds_publisher_t *publisher, int64_t step, const double *value, int width);
void dds_publisher_flush(dds_publisher_t *publisher);

/* Discards subscriptions that came later, as after a reconnection. */
void dds_publisher_tidy(dds_publisher_t *publisher);

#endif
