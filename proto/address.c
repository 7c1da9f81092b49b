#include "proto/address.h"

#include <arpa/inet.h>
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <netdb.h>
#include <stdalign.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#define FOLDER_PREFIX "/ddsync-"
#define FOLDER_PATTERN FOLDER_PREFIX "XXXXXX"
#define COORDINATOR_SOCKET "/coordinator"
#define DIGITS "0123456789"
#define HOST_CHARACTERS DIGITS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-_:%"

static bool skip(const char **text, const char *prefix)
{
    const bool found = strncmp(*text, prefix, strlen(prefix)) == 0;
    *text += found ? strlen(prefix) : 0;
    return found;
}

static bool parse_port(const char *text, int *port)
{
    *port = text[0] == '\0' ? DDS_NO_PORT : DDS_ANY_PORT;
    if (text[0] == '\0' || strcmp(text, ":*") == 0)
        return true;
    if (!skip(&text, ":") || text[0] == '\0' || text[strspn(text, DIGITS)] != '\0')
        return false;
    const long number = strtol(text, NULL, 10);
    *port = (int)number;
    return number <= UINT16_MAX;
}

bool dds_address_parse(const char *text, dds_address_t *address)
{
    *address = (dds_address_t){.ipc = skip(&text, "ipc://")};
    if (address->ipc) {
        const int length = snprintf(address->host, sizeof address->host, "%s", text);
        return text[0] == '/' && length <= DDS_IPC_PATH_LENGTH;
    }
    skip(&text, "tcp://");
    if (skip(&text, "*")) {
        strcpy(address->host, "0.0.0.0");
        return parse_port(text, &address->port);
    }
    const bool bracketed = skip(&text, "[");
    const size_t length = strcspn(text, bracketed ? "]" : ":");
    if (length == 0 || length >= sizeof address->host || strspn(text, HOST_CHARACTERS) < length)
        return false;
    memcpy(address->host, text, length);
    text += length;
    return (!bracketed || skip(&text, "]")) && parse_port(text, &address->port);
}

dds_endpoint_t dds_address_endpoint(const dds_address_t *address)
{
    dds_endpoint_t endpoint;
    if (address->ipc)
        (void)snprintf(endpoint.text, sizeof endpoint.text, "ipc://%s", address->host);
    else
        (void)snprintf(endpoint.text, sizeof endpoint.text,
                       dds_address_is_ipv6(address) ? "tcp://[%s]:%hu" : "tcp://%s:%hu",
                       address->host, (unsigned short)(address->port > 0 ? address->port : 0));
    return endpoint;
}

static bool set_host(dds_address_t *address, const struct sockaddr *number, socklen_t size)
{
    return getnameinfo(number, size, address->host, sizeof address->host, NULL, 0,
                       NI_NUMERICHOST) == 0;
}

bool dds_address_resolve(dds_address_t *address)
{
    if (address->ipc)
        return true;
    struct addrinfo *found = NULL;
    if (getaddrinfo(address->host, NULL, &(struct addrinfo){.ai_socktype = SOCK_STREAM}, &found))
        return false;
    const struct addrinfo *best = found;
    while (best->ai_family != AF_INET && best->ai_next)
        best = best->ai_next;
    if (best->ai_family != AF_INET)
        best = found;
    const bool done = set_host(address, best->ai_addr, best->ai_addrlen);
    freeaddrinfo(found);
    return done;
}

bool dds_address_is_loopback(const dds_address_t *address)
{
    return address->ipc || strncmp(address->host, "127.", 4) == 0 ||
           strcmp(address->host, "::1") == 0;
}

bool dds_address_is_wildcard(const dds_address_t *address)
{
    return strcmp(address->host, "0.0.0.0") == 0 || strcmp(address->host, "::") == 0;
}

bool dds_address_is_ipv6(const dds_address_t *address)
{
    return !address->ipc && strchr(address->host, ':');
}

/* Connecting a datagram socket only asks the kernel for the route. */
bool dds_address_facing(const dds_address_t *remote, dds_address_t *own)
{
    const struct addrinfo wanted = {.ai_socktype = SOCK_DGRAM, .ai_flags = AI_NUMERICHOST};
    struct addrinfo *found = NULL;
    if (getaddrinfo(remote->host, "9", &wanted, &found) != 0)
        return false;
    struct sockaddr_storage local;
    socklen_t size = sizeof local;
    const int probe = socket(found->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    const bool routed = probe >= 0 && connect(probe, found->ai_addr, found->ai_addrlen) == 0 &&
                        getsockname(probe, (struct sockaddr *)&local, &size) == 0;
    if (probe >= 0)
        (void)close(probe);
    freeaddrinfo(found);
    return routed && set_host(own, (struct sockaddr *)&local, size);
}

/* ZeroMQ gives some characters a meaning, and the address has to survive a line of output. */
static bool suits_sockets(const char *folder)
{
    for (const char *character = folder; *character; character++)
        if ((unsigned char)*character <= ' ' || strchr(";*", *character))
            return false;
    return strlen(folder) + strlen(FOLDER_PATTERN COORDINATOR_SOCKET) <= DDS_IPC_PATH_LENGTH;
}

bool dds_socket_folder_make(dds_address_t *coordinator)
{
    const char *const parents[] = {getenv("TMPDIR"), "/tmp", getenv("XDG_RUNTIME_DIR"), "/dev/shm"};
    *coordinator = (dds_address_t){.ipc = true};
    for (size_t i = 0; i < sizeof parents / sizeof *parents; i++) {
        char parent[PATH_MAX];
        if (!parents[i] || !realpath(parents[i], parent) || !suits_sockets(parent))
            continue;
        char *end = stpcpy(stpcpy(coordinator->host, parent), FOLDER_PATTERN);
        if (mkdtemp(coordinator->host)) {
            strcpy(end, COORDINATOR_SOCKET);
            return true;
        }
    }
    *coordinator = (dds_address_t){0};
    return false;
}

dds_address_t dds_socket_folder_place(const dds_address_t *coordinator)
{
    dds_address_t own = *coordinator;
    char *name = strrchr(own.host, '/') + 1;
    (void)snprintf(name, sizeof own.host - (size_t)(name - own.host), "%ld", (long)getpid());
    return own;
}

static void remove_sockets(int folder)
{
    alignas(struct dirent64) char entries[4096];
    for (ssize_t size; (size = syscall(SYS_getdents64, folder, entries, sizeof entries)) > 0;)
        for (ssize_t offset = 0; offset < size;) {
            const struct dirent64 *entry = (const void *)(entries + offset);
            if (entry->d_type == DT_SOCK || entry->d_type == DT_UNKNOWN)
                (void)unlinkat(folder, entry->d_name, 0);
            offset += entry->d_reclen;
        }
}

void dds_socket_folder_remove(const dds_address_t *coordinator)
{
    dds_address_t folder = *coordinator;
    const size_t length = strlen(folder.host);
    if (!folder.ipc || length < strlen(FOLDER_PATTERN COORDINATOR_SOCKET))
        return;
    char *end = folder.host + length - strlen(COORDINATOR_SOCKET);
    if (strcmp(end, COORDINATOR_SOCKET) != 0 ||
        strncmp(end - strlen(FOLDER_PATTERN), FOLDER_PREFIX, strlen(FOLDER_PREFIX)) != 0)
        return;
    *end = '\0';
    const int file = open(folder.host, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (file < 0)
        return;
    remove_sockets(file);
    (void)close(file);
    (void)rmdir(folder.host);
}
