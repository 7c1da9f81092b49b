/* Where a socket is: a TCP host and port, or the path of a local socket in a run's own folder. */
#ifndef DDS_PROTO_ADDRESS_H
#define DDS_PROTO_ADDRESS_H

#include <stdbool.h>

enum {
    DDS_HOST_BYTES = 256,
    DDS_ENDPOINT_BYTES = DDS_HOST_BYTES + 16,
    DDS_IPC_PATH_LENGTH = 107,
    DDS_ANY_PORT = 0,
    DDS_NO_PORT = -1
};

typedef struct {
    bool ipc;
    char host[DDS_HOST_BYTES]; /* or the path */
    int port;
} dds_address_t;

typedef struct {
    char text[DDS_ENDPOINT_BYTES];
} dds_endpoint_t;

/* Reads ipc://PATH or [tcp://]HOST[:PORT], with an IPv6 host in brackets. A `*` is any host or
 * any port. */
bool dds_address_parse(const char *text, dds_address_t *address);

/* As ZeroMQ writes it. */
dds_endpoint_t dds_address_endpoint(const dds_address_t *address);

/* Turns a host name into a number, IPv4 if it has one. False while the name does not resolve. */
bool dds_address_resolve(dds_address_t *address);

/* These take resolved addresses. An ipc path counts as loopback. */
bool dds_address_is_loopback(const dds_address_t *address);
bool dds_address_is_wildcard(const dds_address_t *address);
bool dds_address_is_ipv6(const dds_address_t *address);

/* Sets the host of `own` to this machine's address on the route to `remote`. Sends nothing. */
bool dds_address_facing(const dds_address_t *remote, dds_address_t *own);

/* Makes a private folder for a run's sockets, in $TMPDIR or else another temporary folder whose
 * path is short enough, and gives the coordinator's address in it. False with errno set. */
bool dds_socket_folder_make(dds_address_t *coordinator);

/* This process's own socket beside the coordinator's. */
dds_address_t dds_socket_folder_place(const dds_address_t *coordinator);

/* Removes that folder with its sockets; connections stay. It leaves alone an address that
 * dds_socket_folder_make did not give, and is safe in a signal handler. */
void dds_socket_folder_remove(const dds_address_t *coordinator);

#endif
