/* The messages in flight between agents that share one process. */
#ifndef DDS_COORDINATOR_ENGINES_INLINE_MAIL_H
#define DDS_COORDINATOR_ENGINES_INLINE_MAIL_H

#include "agents/estimators.h"
#include "network/rules.h"

typedef struct {
    dds_delivery_t delivery; /* of the present step; `outbox` has the exosystem's entry too */
    int32_t oldest;          /* no age is greater */

    int stride;
    struct dds_ring *outboxes; /* a node each: the cells of its last messages, by stamp */
    uint32_t *outbox, *cell;
    int32_t *age;
    const dds_wiring_t *wiring;
    const dds_network_t *network;
    bool hold;
    struct dds_routes *routes; /* NULL on a perfect network */
    struct dds_copy *copies;   /* of the links that distort or hold; the exosystem's come first */
    int32_t copy_count, exosystem_copy_count;
    double *noise;
} dds_mail_t;

/* Fails where the delays need more cells than can be had. */
dds_status_t dds_mail_init(dds_mail_t *mail, dds_arena_t *arena, const dds_wiring_t *wiring,
                           const dds_network_t *network, const dds_observer_gains_t *law,
                           int64_t steps, dds_error_t *error);

static inline double *dds_mail_cell(const dds_mail_t *mail, uint32_t cell)
{
    return mail->delivery.cells + (size_t)cell * (size_t)mail->stride;
}

/* Takes the fates of this step's messages, and delivers each link's fresh one. */
void dds_mail_sort(dds_mail_t *mail, int64_t step, const dds_fate_t *fates);

/* Once their senders have written: distorts the fresh messages, of `width` numbers, from the
 * exosystem or else from the agents. Under `hold`, a stale message is then delivered at age 1. */
void dds_mail_open(dds_mail_t *mail, int64_t step, bool from_exosystem, int width);

#endif
