#include "proto/line.h"

#include <errno.h>
#include <sys/random.h>

#include "common/interrupt.h"

/* How long a process that has given up still waits for its release after a signal. */
#define LINGER_S 0.25

/* A message that came while the owner was busy with an earlier one. */
struct dds_queued {
    struct dds_queued *next;
    dds_message_t message;
    uint8_t body[];
};

static void enqueue(dds_line_t *line, const dds_message_t *message)
{
    struct dds_queued *item = dds_alloc(1, sizeof *item + message->body.left);
    item->message = *message;
    item->message.body.next = memcpy(item->body, message->body.next, message->body.left);
    line->last->next = item;
    line->last = item;
    line->queued++;
}

static void drop_current(dds_line_t *line)
{
    struct dds_queued *next = line->current->next;
    dds_free(line->current);
    line->current = next;
}

/* The longest single wait. It bounds how late a time-out or a signal is noticed. */
static double slice_s(const dds_line_t *line)
{
    return isinf(line->timeout_s) ? 60 : fmin(fmax(line->timeout_s / 16, DDS_SERVICE_S), 0.5);
}

static void set_timeout(dds_line_t *line, double timeout_s)
{
    line->timeout_s = timeout_s;
    dds_socket_set(line->socket, ZMQ_RCVTIMEO, dds_milliseconds(slice_s(line)));
}

dds_status_t dds_line_open(dds_line_t *line, dds_arena_t *arena, const dds_transport_t *transport,
                           const dds_address_t *coordinator, double timeout_s, dds_error_t *error)
{
    *line = (dds_line_t){
        .standing.awaited = DDS_NONE,
        .failed_peer = DDS_NONE,
        .arena = arena,
        .coordinator = dds_address_endpoint(coordinator),
        .own_timeout = timeout_s > 0,
    };
    line->current = line->last = dds_alloc(1, sizeof *line->last); /* an empty one to begin with */
    DDS_TRY(dds_socket_open(transport, ZMQ_DEALER, &line->socket, error));
    set_timeout(line, line->own_timeout ? timeout_s : DDS_DEFAULT_TIMEOUT_S);
    uint8_t identity[16] = {1};
    if (getentropy(identity + 1, sizeof identity - 1) != 0)
        return dds_fail(error, DDS_FAILED, "cannot get random bytes: %s", strerror(errno));
    zmq_setsockopt(line->socket, ZMQ_ROUTING_ID, identity, sizeof identity);
    dds_watch_look(&line->watch, 0);
    return dds_socket_connect(line->socket, coordinator, error);
}

void dds_line_close(dds_line_t *line)
{
    while (line->current)
        drop_current(line);
    dds_packer_free(&line->packer);
    dds_packer_free(&line->pong);
    zmq_close(line->socket);
}

static void send_packed(dds_line_t *line, dds_packer_t *packer)
{
    dds_pack_sequence(packer, line->sent++);
    dds_socket_send(line->socket, packer->bytes, packer->length, 0);
}

void dds_line_send(dds_line_t *line)
{
    send_packed(line, &line->packer);
}

dds_status_t dds_line_reject(dds_message_type_t type, dds_error_t *error)
{
    return dds_fail(error, DDS_FAILED, "the coordinator sent a malformed or untimely %s",
                    dds_message_name(type));
}

static dds_status_t answer_ping(dds_line_t *line, const dds_message_t *message, dds_error_t *error)
{
    dds_ping_t ping;
    if (!dds_code_ping(DDS_READ(message->body, NULL), &ping))
        return dds_line_reject(message->type, error);
    if (!line->own_timeout && ping.timeout_s != line->timeout_s)
        set_timeout(line, ping.timeout_s);
    dds_code_pong(DDS_WRITE(&line->pong), 0,
                  &(dds_pong_t){ping.clock_s, dds_clock_s(), line->standing});
    send_packed(line, &line->pong);
    return DDS_OK;
}

static dds_status_t take(dds_line_t *line, zmq_msg_t *frame, dds_error_t *error)
{
    dds_message_t message;
    if (dds_message_open(zmq_msg_data(frame), zmq_msg_size(frame), &message, error) != DDS_OK)
        return dds_error_prefix(error, "the coordinator sent ");
    line->answered = true;
    line->heard_s = line->watch.now_s;

    /* These two end everything, so they count even after a gap. */
    if (message.type == DDS_REFUSE) {
        line->state = DDS_LINE_REFUSED;
        return dds_fail(error, DDS_FAILED, "the coordinator refused this process: %s",
                        dds_printable(dds_unpack_text(&message.body, line->arena)));
    }
    if (message.type == DDS_FINISH) {
        line->run_status = dds_unpack_within(&message.body, 0, UINT8_MAX);
        if (!dds_unpack_done(&message.body))
            return dds_line_reject(message.type, error);
        line->state = DDS_LINE_RELEASED;
        return dds_fail(error, DDS_FAILED, "the run is over");
    }

    if (message.sequence != line->received++)
        return dds_fail(error, DDS_FAILED,
                        "its connection to the coordinator broke, and messages were lost");
    if (message.type == DDS_PING)
        return answer_ping(line, &message, error);
    if (line->queued > DDS_MAX_LOOKAHEAD + 1)
        return dds_line_reject(message.type, error);
    enqueue(line, &message);
    return DDS_OK;
}

static dds_status_t check_silence(dds_line_t *line, dds_error_t *error)
{
    if (line->watch.now_s - line->heard_s <= line->timeout_s)
        return DDS_OK;
    line->state = DDS_LINE_LOST;
    if (line->answered)
        return dds_fail(error, DDS_FAILED,
                        "the coordinator at %s has been silent for %g s: it has died, or the "
                        "network to it is down",
                        line->coordinator.text, line->timeout_s);
    return dds_fail(error, DDS_FAILED,
                    "no answer from a coordinator at %s within %g s. Check that `ddsync run` "
                    "listens there, and that both sides have the same --keys or none; --timeout "
                    "waits longer",
                    line->coordinator.text, line->timeout_s);
}

/* Takes one message, if one comes. */
static dds_status_t receive(dds_line_t *line, int flags, bool *came, dds_error_t *error)
{
    zmq_msg_t frame;
    zmq_msg_init(&frame);
    *came = dds_socket_receive(line->socket, &frame, flags);
    dds_watch_look(&line->watch, slice_s(line));
    const dds_status_t status = *came ? take(line, &frame, error) : check_silence(line, error);
    zmq_msg_close(&frame);
    return status;
}

dds_status_t dds_line_next(dds_line_t *line, dds_message_t *message, dds_error_t *error)
{
    for (bool came; line->queued == 0;) {
        DDS_TRY(dds_interrupt_check(error));
        DDS_TRY(receive(line, 0, &came, error));
    }
    drop_current(line);
    line->queued--;
    *message = line->current->message;
    return DDS_OK;
}

dds_status_t dds_line_service(dds_line_t *line, dds_error_t *error)
{
    for (bool came = true; came;)
        DDS_TRY(receive(line, ZMQ_DONTWAIT, &came, error));
    return dds_interrupt_check(error);
}

dds_status_t dds_line_wait(dds_line_t *line, void *other, double limit_s, dds_error_t *error)
{
    zmq_pollitem_t items[] = {{.socket = line->socket, .events = ZMQ_POLLIN},
                              {.socket = other, .events = ZMQ_POLLIN}};
    (void)zmq_poll(items, other ? 2 : 1, dds_milliseconds(fmin(limit_s, slice_s(line))));
    return dds_line_service(line, error);
}

void dds_line_give_up(dds_line_t *line, const dds_error_t *failure)
{
    dds_code_failure(DDS_WRITE(&line->packer), 0,
                     &(dds_failure_t){line->failed_peer, failure->message});
    dds_line_send(line);
    double until_s = INFINITY;
    dds_error_t unused;
    for (bool came; line->state == DDS_LINE_OPEN && dds_clock_s() < until_s;) {
        if (isinf(until_s) && dds_interrupt_check(&unused) != DDS_OK) {
            until_s = dds_clock_s() + LINGER_S;
            dds_socket_set(line->socket, ZMQ_RCVTIMEO, dds_milliseconds(LINGER_S / 4));
        }
        (void)receive(line, 0, &came, &unused);
    }
}
