#include "proto/transport.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "common/limits.h"
#include "proto/guard.h"
#include "proto/messages.h"

enum {
    /* The lookahead bounds what is queued. ZeroMQ counts a queue as up to half a mark longer than
     * it is, so this never drops anything for a reader that keeps to the protocol. */
    HIGH_WATER_MARK = 2 * DDS_MAX_LOOKAHEAD + 1024,
    FIRST_RETRY_MS = 5,
    LONGEST_RETRY_MS = 200
};

/* The frames of a ZAP request (ZeroMQ RFC 27). */
enum { ZAP_REQUEST_ID = 1, ZAP_MECHANISM = 5, ZAP_KEY = 6, ZAP_FRAMES = 7, ZAP_FRAME_BYTES = 64 };

static bool answer_zap_request(const dds_transport_t *transport)
{
    uint8_t frames[ZAP_FRAMES + 1][ZAP_FRAME_BYTES];
    int sizes[ZAP_FRAMES + 1] = {0};
    for (int count = 0, more = 1; more; count += count < ZAP_FRAMES) {
        size_t size = sizeof more;
        while ((sizes[count] = zmq_recv(transport->zap, frames[count], ZAP_FRAME_BYTES, 0)) < 0)
            if (errno != EINTR)
                return false;
        zmq_getsockopt(transport->zap, ZMQ_RCVMORE, &more, &size);
    }
    const bool admitted =
        sizes[ZAP_MECHANISM] == 5 && memcmp(frames[ZAP_MECHANISM], "CURVE", 5) == 0 &&
        sizes[ZAP_KEY] == DDS_KEY_BYTES &&
        memcmp(frames[ZAP_KEY], transport->keys.process_public, DDS_KEY_BYTES) == 0;
    const int id_size = sizes[ZAP_REQUEST_ID] < ZAP_FRAME_BYTES ? sizes[ZAP_REQUEST_ID] : 0;

    /* Version, request id, status code, status text, user id and metadata. */
    dds_socket_send(transport->zap, "1.0", 3, ZMQ_SNDMORE);
    dds_socket_send(transport->zap, frames[ZAP_REQUEST_ID], (size_t)id_size, ZMQ_SNDMORE);
    dds_socket_send(transport->zap, admitted ? "200" : "400", 3, ZMQ_SNDMORE);
    dds_socket_send(transport->zap, "", 0, ZMQ_SNDMORE);
    dds_socket_send(transport->zap, "", 0, ZMQ_SNDMORE);
    dds_socket_send(transport->zap, "", 0, 0);
    return true;
}

static void *handle_zap(void *argument)
{
    const dds_transport_t *transport = argument;
    while (answer_zap_request(transport))
        continue;
    zmq_close(transport->zap);
    return NULL;
}

static dds_status_t fail_to_start(dds_error_t *error)
{
    return dds_fail(error, DDS_FAILED, "cannot start ZeroMQ: %s%s", zmq_strerror(errno),
                    errno == EMFILE ? ". Raise the limit on open files (ulimit -n)" : "");
}

/* The ZAP handler starts before any other socket: without one, CURVE admits every client. */
static dds_status_t start_zap_handler(dds_transport_t *transport, dds_error_t *error)
{
    if (!(transport->zap = dds_guarded_socket(transport->context, ZMQ_REP)))
        return fail_to_start(error);
    dds_socket_set(transport->zap, ZMQ_LINGER, 0);
    const dds_status_t status =
        zmq_bind(transport->zap, "inproc://zeromq.zap.01") == 0
            ? dds_thread_start(&transport->zap_thread, handle_zap, transport, error)
            : fail_to_start(error);
    if (status != DDS_OK) {
        zmq_close(transport->zap);
        transport->zap = NULL;
    }
    return status;
}

dds_status_t dds_transport_open(dds_transport_t *transport, const char *key_folder,
                                dds_key_holder_t holder, dds_error_t *error)
{
    *transport = (dds_transport_t){.keyed = key_folder != NULL};
    if (key_folder)
        DDS_TRY(dds_keys_load(key_folder, holder, &transport->keys, error));
    if (!(transport->context = zmq_ctx_new()))
        return fail_to_start(error);
    zmq_ctx_set(transport->context, ZMQ_MAX_SOCKETS, 8);
    return key_folder ? start_zap_handler(transport, error) : DDS_OK;
}

void dds_transport_close(dds_transport_t *transport)
{
    while (transport->context && zmq_ctx_term(transport->context) != 0 && errno == EINTR)
        continue;
    if (transport->zap)
        pthread_join(transport->zap_thread, NULL);
    explicit_bzero(transport, sizeof *transport);
}

dds_status_t dds_transport_permit(const dds_address_t *address, const char *key_folder,
                                  bool insecure, dds_error_t *error)
{
    if (key_folder && insecure)
        return dds_fail(error, DDS_INVALID, "--keys and --insecure exclude each other: give one");
    if (key_folder || insecure || dds_address_is_loopback(address))
        return DDS_OK;
    return dds_fail(error, DDS_INVALID,
                    "listening on %s lets other machines in. Give --keys DIR, with a folder from "
                    "`ddsync keygen DIR`, or --insecure on a network that you trust",
                    address->host);
}

static bool set_key(void *socket, int option, const uint8_t *key)
{
    return zmq_setsockopt(socket, option, key, DDS_KEY_BYTES) == 0;
}

static bool secure(void *socket, int type, const dds_keys_t *keys)
{
    const int yes = 1;
    if (type == ZMQ_ROUTER || type == ZMQ_XPUB)
        return zmq_setsockopt(socket, ZMQ_CURVE_SERVER, &yes, sizeof yes) == 0 &&
               zmq_setsockopt(socket, ZMQ_ZAP_DOMAIN, "ddsync", strlen("ddsync")) == 0 &&
               set_key(socket, ZMQ_CURVE_SECRETKEY, keys->secret);
    return set_key(socket, ZMQ_CURVE_SECRETKEY, keys->secret) &&
           set_key(socket, ZMQ_CURVE_PUBLICKEY, keys->process_public) &&
           set_key(socket, ZMQ_CURVE_SERVERKEY,
                   type == ZMQ_DEALER ? keys->coordinator_public : keys->process_public);
}

dds_status_t dds_socket_open(const dds_transport_t *transport, int type, void **socket,
                             dds_error_t *error)
{
    if (!(*socket = dds_guarded_socket(transport->context, type)))
        return fail_to_start(error);

    /* A publisher receives only subscriptions, and the handshake's few hundred bytes. */
    const int64_t limit = type == ZMQ_XPUB ? 4096 : DDS_MAX_MESSAGE_BYTES + 64 * transport->keyed;
    zmq_setsockopt(*socket, ZMQ_MAXMSGSIZE, &limit, sizeof limit);
    dds_socket_set(*socket, ZMQ_LINGER, 0);
    dds_socket_set(*socket, ZMQ_SNDHWM, HIGH_WATER_MARK);
    dds_socket_set(*socket, ZMQ_RCVHWM, HIGH_WATER_MARK);
    dds_socket_set(*socket, ZMQ_BACKLOG, 2 * DDS_MAX_PROCESS_AGENTS);
    dds_socket_set(*socket, ZMQ_RECONNECT_IVL, FIRST_RETRY_MS);
    dds_socket_set(*socket, ZMQ_RECONNECT_IVL_MAX, LONGEST_RETRY_MS);
    if (transport->keyed && !secure(*socket, type, &transport->keys))
        return dds_fail(error, DDS_FAILED, "cannot set the keys: %s", zmq_strerror(errno));
    return DDS_OK;
}

void dds_socket_set(void *socket, int option, int value)
{
    zmq_setsockopt(socket, option, &value, sizeof value);
}

static dds_status_t attach(void *socket, const dds_address_t *address,
                           int (*call)(void *, const char *), const char *verb, dds_error_t *error)
{
    dds_endpoint_t endpoint = dds_address_endpoint(address);
    dds_socket_set(socket, ZMQ_IPV6, dds_address_is_ipv6(address));
    while (call(socket, endpoint.text) != 0)
        if (errno != EINTR)
            return dds_fail(error, DDS_FAILED, "cannot %s %s: %s%s", verb,
                            dds_printable(endpoint.text), zmq_strerror(errno),
                            errno == EADDRINUSE ? ". Choose another port, or 0 for a free one"
                                                : "");
    return DDS_OK;
}

dds_status_t dds_socket_bind(void *socket, dds_address_t *address, dds_error_t *error)
{
    DDS_TRY(attach(socket, address, zmq_bind, "listen on", error));
    dds_endpoint_t endpoint;
    dds_address_t bound;
    size_t size = sizeof endpoint.text;
    if (zmq_getsockopt(socket, ZMQ_LAST_ENDPOINT, endpoint.text, &size) != 0 ||
        !dds_address_parse(endpoint.text, &bound))
        return dds_fail(error, DDS_FAILED, "cannot tell which port %s got", address->host);
    address->port = bound.port;
    return DDS_OK;
}

dds_status_t dds_socket_connect(void *socket, const dds_address_t *address, dds_error_t *error)
{
    return attach(socket, address, zmq_connect, "connect to", error);
}

void dds_socket_send(void *socket, const void *bytes, size_t length, int flags)
{
    while (zmq_send(socket, bytes, length, flags | ZMQ_DONTWAIT) < 0) {
        if (errno == ENOMEM)
            abort(); /* as ZeroMQ does elsewhere; see guard.h */
        if (errno != EINTR)
            return;
    }
}

bool dds_socket_receive(void *socket, zmq_msg_t *frame, int flags)
{
    if (zmq_msg_recv(frame, socket, flags) < 0)
        return false;
    if (zmq_msg_more(frame)) {
        while (zmq_msg_more(frame) && (zmq_msg_recv(frame, socket, 0) >= 0 || errno == EINTR))
            continue;
        zmq_msg_close(frame);
        zmq_msg_init(frame);
    }
    return true;
}

long dds_raise_file_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return LONG_MAX;
    const struct rlimit raised = {limit.rlim_max, limit.rlim_max};
    if (limit.rlim_cur < limit.rlim_max && setrlimit(RLIMIT_NOFILE, &raised) == 0)
        limit = raised;
    return limit.rlim_cur > LONG_MAX ? LONG_MAX : (long)limit.rlim_cur;
}

dds_status_t dds_thread_start(pthread_t *thread, void *(*run)(void *), void *argument,
                              dds_error_t *error)
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    const int code = pthread_create(thread, NULL, run, argument);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (code != 0)
        return dds_fail(error, DDS_FAILED, "cannot start a thread: %s", strerror(code));
    return DDS_OK;
}
