/* A process's ZeroMQ context, and sockets set up as the protocol needs them. */
#ifndef DDS_PROTO_TRANSPORT_H
#define DDS_PROTO_TRANSPORT_H

#include <pthread.h>
#include <zmq.h>

#include "proto/address.h"
#include "proto/keys.h"
#include "proto/wire.h"

typedef struct {
    void *context;
    bool keyed;
    dds_keys_t keys;
    void *zap; /* the socket on which `zap_thread` authenticates clients; or NULL */
    pthread_t zap_thread;
} dds_transport_t;

/* `key_folder` is NULL for none. Close the transport even if this fails, after all its sockets. */
dds_status_t dds_transport_open(dds_transport_t *transport, const char *key_folder,
                                dds_key_holder_t holder, dds_error_t *error);
void dds_transport_close(dds_transport_t *transport);

/* The rule that anything but loopback needs keys or --insecure, for a resolved address. */
dds_status_t dds_transport_permit(const dds_address_t *address, const char *key_folder,
                                  bool insecure, dds_error_t *error);

/* `type` is ZMQ_ROUTER, ZMQ_DEALER, ZMQ_XPUB or ZMQ_SUB. A failure may leave `*socket` NULL,
 * which zmq_close turns down harmlessly. */
dds_status_t dds_socket_open(const dds_transport_t *transport, int type, void **socket,
                             dds_error_t *error);
void dds_socket_set(void *socket, int option, int value);

/* Both take a resolved address. Binding fills in the port that it got. */
dds_status_t dds_socket_bind(void *socket, dds_address_t *address, dds_error_t *error);
dds_status_t dds_socket_connect(void *socket, const dds_address_t *address, dds_error_t *error);

/* Never blocks. What cannot be sent shows at the other end, as a gap or as silence. */
void dds_socket_send(void *socket, const void *bytes, size_t length, int flags);

/* False after the socket's time-out, a signal, or nothing with ZMQ_DONTWAIT. A message of several
 * frames, which the protocol does not have, comes out empty. */
bool dds_socket_receive(void *socket, zmq_msg_t *frame, int flags);

/* Lifts the limit on open files as far as allowed, and returns it. */
long dds_raise_file_limit(void);

/* Starts a thread that takes no signals, which are for the main thread's waits. */
dds_status_t dds_thread_start(pthread_t *thread, void *(*run)(void *), void *argument,
                              dds_error_t *error);

#endif
