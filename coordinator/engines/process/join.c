/* The join phase: from the first socket to the last confirmed subscription. */
#include <errno.h>
#include <stdio.h>

#include "coordinator/engines/process/session.h"
#include "coordinator/files/text.h"
#include "network/rules.h"

enum { SPARE_FILES = 48, LISTED_NAMES = 50 };

static dds_status_t check_file_limit(int32_t processes, dds_error_t *error)
{
    const long limit = dds_raise_file_limit();
    if (limit >= processes + SPARE_FILES)
        return DDS_OK;
    return dds_fail(error, DDS_FAILED,
                    "%d processes need %d open files, and the hard limit is %ld. Raise it (ulimit "
                    "-n), or use --engine inline",
                    processes, processes + SPARE_FILES, limit);
}

static dds_status_t choose_address(const dds_engine_options_t *options, dds_address_t *address,
                                   dds_error_t *error)
{
    dds_address_t asked = {.ipc = true};
    if (options->listen &&
        (!dds_address_parse(options->listen, &asked) || asked.ipc || asked.port == DDS_NO_PORT))
        return dds_fail(error, DDS_INVALID,
                        "--listen: %s is no address. Write HOST:PORT, such as 0.0.0.0:5555; port 0 "
                        "picks a free one",
                        DDS_QUOTE(options->listen));
    if (!dds_address_resolve(&asked))
        return dds_fail(error, DDS_INVALID, "--listen: the host name %s does not resolve",
                        DDS_QUOTE(asked.host));
    DDS_TRY(dds_transport_permit(&asked, options->keys, options->insecure, error));
    *address = asked;
    if (asked.ipc && !dds_socket_folder_make(address))
        return dds_fail(error, DDS_FAILED,
                        "cannot make a folder for the run's sockets: %s. Set TMPDIR to a folder "
                        "that you may write to, or use --listen 127.0.0.1:0",
                        strerror(errno));
    return DDS_OK;
}

static void announce(const dds_session_t *session, int32_t awaited)
{
    const dds_roster_t *roster = &session->roster;
    if (awaited > 0 || session->options->listen)
        (void)fprintf(stderr, "listening on %s\n", dds_address_endpoint(&session->address).text);
    int32_t listed = 0;
    for (int32_t node = 0; node < roster->count && listed < LISTED_NAMES; node++)
        if (!roster->peers[node].spawned)
            (void)fprintf(stderr, "%s%s", listed++ > 0 ? ", " : "waiting for ",
                          DDS_SHOW(roster->wiring->names[node]));
    if (awaited > listed)
        (void)fprintf(stderr, " and %d more", awaited - listed);
    if (awaited > 0)
        (void)fputc('\n', stderr);
}

/* Children publish wherever the coordinator listens, so that whoever reaches it reaches them. */
static dds_status_t start_children(dds_session_t *session, dds_error_t *error)
{
    const dds_engine_options_t *options = session->options;
    const dds_endpoint_t coordinator = dds_address_endpoint(&session->address);
    dds_address_t host = session->address;
    host.port = DDS_ANY_PORT;
    const dds_endpoint_t bind = dds_address_endpoint(&host);

    const char *flags[DDS_CHILD_FLAGS] = {"--coordinator", coordinator.text};
    const char **flag = flags + 2;
    if (!host.ipc) {
        *flag++ = "--bind";
        *flag++ = bind.text;
        *flag++ = "--advertise";
        *flag++ = bind.text;
    }
    if (options->keys) {
        *flag++ = "--keys";
        *flag = options->keys;
    } else if (options->insecure)
        *flag = "--insecure";
    return dds_children_start(&session->children, &session->roster, flags, error);
}

dds_status_t dds_session_open(dds_session_t *session, dds_error_t *error)
{
    const dds_model_t *model = session->model;
    const dds_engine_options_t *options = session->options;
    dds_roster_t *roster = &session->roster;
    *roster =
        dds_roster_new(&session->arena, &model->wiring, options->timeout_s, options->period_s);
    int32_t spawned = 0;
    for (int32_t node = 0; node < roster->count && !options->no_spawn; node++)
        spawned += roster->peers[node].spawned =
            node == model->wiring.agents || !model->agents[node].external;

    DDS_TRY(check_file_limit(roster->count, error));
    dds_keys_t theirs; /* a bad key is told once, and not by every child */
    if (spawned > 0 && options->keys)
        DDS_TRY(dds_keys_load(options->keys, DDS_KEYS_PROCESS, &theirs, error));
    DDS_TRY(dds_transport_open(&session->transport, options->keys, DDS_KEYS_COORDINATOR, error));
    DDS_TRY(choose_address(options, &session->address, error));
    DDS_TRY(dds_hub_open(&session->arena, &session->transport, &session->address, roster,
                         &session->children, &session->hub, error));
    announce(session, roster->count - spawned);
    return DDS_OK;
}

/* The sender's endpoint, as this receiver can reach it. */
static const char *endpoint_for(dds_arena_t *arena, const dds_peer_t *sender,
                                const dds_peer_t *receiver)
{
    dds_address_t address = sender->endpoint;
    if (dds_address_is_wildcard(&address)) {
        dds_address_t remote = receiver->endpoint;
        if (remote.ipc || dds_address_is_wildcard(&remote) || !dds_address_resolve(&remote) ||
            !dds_address_facing(&remote, &address))
            strcpy(address.host, "127.0.0.1");
    }
    return dds_arena_format(arena, "%s", dds_address_endpoint(&address).text);
}

/* A leader ignores what other agents send, so it is told nothing of those links' faults. */
static void describe_links(dds_session_t *session)
{
    const dds_model_t *model = session->model;
    const dds_wiring_t *wiring = &model->wiring;
    dds_channel_t *channel = session->channel =
        dds_rules_channel(&session->arena, wiring, model->seed);
    session->links = DDS_NEW(&session->arena, dds_setup_link_t, wiring->link_count);
    for (int32_t i = 0; i < wiring->link_count; i++) {
        const dds_link_traits_t traits = channel->describe(channel, i);
        session->links[i] = (dds_setup_link_t){
            .sender = wiring->links[i].from,
            .traits = dds_link_is_idle(wiring, i) ? (dds_link_traits_t){0} : traits,
            .weight = wiring->links[i].weight,
        };
        session->faulty |= traits.faulty;
    }
}

static dds_setup_t setup_of(const dds_session_t *session, int32_t node)
{
    const dds_model_t *model = session->model;
    dds_setup_t setup = {
        .node = node,
        .role = DDS_ROLE_EXOSYSTEM,
        .exosystem = *session->exosystem,
        .z0 = model->x0,
    };
    if (node == model->wiring.agents)
        return setup;
    const dds_member_t *agent = &model->agents[node];
    setup.role = agent->leader ? DDS_ROLE_LEADER : DDS_ROLE_FOLLOWER;
    setup.z0 = agent->z0;
    setup.x0 = agent->x0;
    if (agent->plant)
        setup.plant = *agent->plant;
    return setup;
}

/* The receivers of node i's links are `nodes` from first[i] to first[i + 1] - 1. */
typedef struct {
    int32_t *first, *nodes;
} subscribers_t;

static subscribers_t list_subscribers(dds_arena_t *arena, const dds_wiring_t *wiring)
{
    const subscribers_t list = {DDS_NEW(arena, int32_t, wiring->agents + 3),
                                DDS_NEW(arena, int32_t, wiring->link_count)};
    for (int32_t i = 0; i < wiring->link_count; i++)
        list.first[wiring->links[i].from + 2]++;
    for (int32_t node = 0; node <= wiring->agents; node++)
        list.first[node + 2] += list.first[node + 1];
    for (int32_t i = 0; i < wiring->link_count; i++)
        list.nodes[list.first[wiring->links[i].from + 1]++] = wiring->links[i].to;
    return list;
}

static void send_setups(dds_session_t *session)
{
    const dds_wiring_t *wiring = &session->model->wiring;
    const dds_peer_t *peers = session->roster.peers;
    const subscribers_t subscribers = list_subscribers(&session->arena, wiring);
    for (int32_t node = 0; node <= wiring->agents; node++) {
        const dds_link_range_t in = dds_links_into(wiring, node);
        dds_arena_t scratch = {0};
        dds_setup_link_t *links = dds_arena_copy(&scratch, session->links + in.first,
                                                 (size_t)(in.end - in.first), sizeof *links);
        dds_setup_t setup = setup_of(session, node);
        setup.subscribers = subscribers.nodes + subscribers.first[node];
        setup.subscriber_count = subscribers.first[node + 1] - subscribers.first[node];
        setup.links = links;
        setup.link_count = in.end - in.first;
        for (int32_t i = 0; i < setup.link_count; i++)
            links[i].endpoint = endpoint_for(&scratch, &peers[links[i].sender], &peers[node]);
        dds_code_setup(DDS_WRITE(&session->packer), &setup);
        dds_hub_send(session->hub, node, &session->packer);
        dds_arena_free(&scratch);
    }
}

/* A process holds a file for each link at either end. A child has the coordinator's limit. */
static dds_status_t check_degrees(dds_session_t *session, dds_error_t *error)
{
    const dds_wiring_t *wiring = &session->model->wiring;
    const long limit = dds_raise_file_limit();
    int32_t *degrees = DDS_NEW(&session->arena, int32_t, wiring->agents + 1);
    for (int32_t i = 0; i < wiring->link_count; i++) {
        degrees[wiring->links[i].from]++;
        degrees[wiring->links[i].to]++;
    }
    for (int32_t node = 0; node <= wiring->agents; node++)
        if (session->roster.peers[node].spawned && degrees[node] + SPARE_FILES > limit)
            return dds_fail(error, DDS_FAILED,
                            "the %d links of %s need %d open files, and the hard limit is %ld. "
                            "Raise it (ulimit -n), or use --engine inline",
                            degrees[node], DDS_QUOTE(wiring->names[node]),
                            degrees[node] + SPARE_FILES, limit);
    return DDS_OK;
}

dds_status_t dds_session_join(dds_session_t *session, dds_error_t *error)
{
    dds_roster_t *roster = &session->roster;
    DDS_TRY(check_degrees(session, error));
    DDS_TRY(start_children(session, error));
    describe_links(session);
    while (roster->joined < roster->count)
        DDS_TRY(dds_hub_poll(session->hub, NULL, true, error));

    dds_roster_enter(roster, DDS_PHASE_WIRE);
    send_setups(session);
    while (roster->ready < roster->count)
        DDS_TRY(dds_hub_poll(session->hub, NULL, true, error));

    /* With every connection made, nothing need stay on disk for a kill to leave behind. */
    dds_socket_folder_remove(&session->address);
    return DDS_OK;
}
