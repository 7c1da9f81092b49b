/* The messages of PROTOCOL.md, field for field.
 *
 * dds_pack_X starts the message and writes it. dds_unpack_X returns false for a malformed one; what
 * it accepts has every count, index and size within its limits. */
#ifndef DDS_PROTO_MESSAGES_H
#define DDS_PROTO_MESSAGES_H

#include "agents/experiment.h"
#include "agents/law.h"
#include "agents/observer.h"
#include "proto/wire.h"

enum {
    DDS_NONE = -1, /* in place of a node or a row */
    DDS_MAX_WINDOW = 4096,
    DDS_MAX_LOOKAHEAD = 1 << 17
};

typedef enum { DDS_ROLE_FOLLOWER, DDS_ROLE_LEADER, DDS_ROLE_EXOSYSTEM } dds_role_t;

typedef struct {
    char name[DDS_TEXT_BYTES], endpoint[DDS_TEXT_BYTES];
    double timeout_s;
} dds_join_t;

void dds_pack_join(dds_packer_t *packer, const char *name, const char *endpoint, double timeout_s);
bool dds_unpack_join(dds_unpacker_t body, dds_join_t *join);

typedef struct {
    double clock_s, timeout_s;
} dds_ping_t;

void dds_pack_ping(dds_packer_t *packer, const dds_ping_t *ping);
bool dds_unpack_ping(dds_unpacker_t body, dds_ping_t *ping);

/* How far a process has come, and what holds it up. */
typedef struct {
    int64_t step;
    int32_t awaited; /* a node, or DDS_NONE */
    int64_t stamp;
} dds_standing_t;

typedef struct {
    double echo_s, clock_s;
    dds_standing_t standing;
} dds_pong_t;

void dds_pack_pong(dds_packer_t *packer, const dds_pong_t *pong);
bool dds_unpack_pong(dds_unpacker_t body, int32_t nodes, dds_pong_t *pong);

typedef struct {
    int32_t sender;
    dds_link_traits_t traits;
    double weight;
    const char *endpoint;
} dds_setup_link_t;

typedef struct {
    int32_t node;
    dds_role_t role;
    dds_exosystem_t exosystem;
    const double *z0; /* NULL packs zeros */
    int32_t subscriber_count, link_count;
    const int32_t *subscribers;
    const dds_setup_link_t *links;
    dds_plant_t plant; /* linear; n and m are 0 where no plant follows */
    const double *x0;
} dds_setup_t;

void dds_pack_setup(dds_packer_t *packer, const dds_setup_t *setup);
bool dds_unpack_setup(dds_unpacker_t body, dds_arena_t *arena, dds_setup_t *setup);

typedef struct {
    dds_collection_t collection;
    uint64_t seed;
} dds_collect_t;

void dds_pack_collect(dds_packer_t *packer, const dds_collect_t *collect);
bool dds_unpack_collect(dds_unpacker_t body, dds_collect_t *collect);

/* Packs as many rows from `first` on as suit one message, and returns the next row. */
size_t dds_pack_samples(dds_packer_t *packer, const dds_samples_t *samples, size_t first);

/* Appends to `samples`, which begins as zeros but for p and q. The caller frees its rows. */
bool dds_unpack_samples(dds_unpacker_t body, dds_samples_t *samples, bool *more);

typedef struct {
    bool full;
    int32_t lookahead, max_lag;
    double period_s;
    dds_observer_gains_t observer; /* its exosystem is the setup's, and is not packed */
    dds_gains_t gains;             /* of one of dds_laws; zero-initialized for the exosystem */
} dds_start_t;

void dds_pack_start(dds_packer_t *packer, const dds_start_t *start);
bool dds_unpack_start(dds_unpacker_t body, dds_arena_t *arena, const dds_exosystem_t *exosystem,
                      dds_start_t *start);

typedef struct {
    int64_t first;
    int32_t count;
    double epoch_s;
    dds_unpacker_t steps; /* read by the receiver, which knows its links; not packed */
} dds_grant_t;

/* The caller goes on to pack the steps. */
void dds_pack_grant(dds_packer_t *packer, const dds_grant_t *grant);
bool dds_unpack_grant(dds_unpacker_t body, dds_grant_t *grant);

typedef struct {
    int32_t link, lag;
    int64_t stamp;
} dds_arrival_t;

enum { DDS_ARRIVAL_BYTES = 16 };

typedef struct {
    int64_t first;
    int32_t count, diverged, overruns, arrival_count;
    dds_unpacker_t rows, arrivals; /* not packed */
} dds_report_t;

/* A report is packed as its head, the rows, and its tail. */
void dds_pack_report_head(dds_packer_t *packer, const dds_report_t *report);
void dds_pack_report_tail(dds_packer_t *packer, const dds_report_t *report,
                          const dds_arrival_t *arrivals);
bool dds_unpack_report(dds_unpacker_t body, size_t row_width, dds_report_t *report);
bool dds_unpack_arrival(dds_unpacker_t *arrivals, int32_t links, int32_t max_lag,
                        dds_arrival_t *arrival);

typedef struct {
    int32_t peer; /* the node whose link failed, or DDS_NONE */
    char reason[DDS_TEXT_BYTES];
} dds_failure_t;

void dds_pack_failure(dds_packer_t *packer, int32_t peer, const char *reason);
bool dds_unpack_failure(dds_unpacker_t body, int32_t nodes, dds_failure_t *failure);

#endif
