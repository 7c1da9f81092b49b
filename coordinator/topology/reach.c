/* Who is reached, how soon, and what would reach the rest. */
#include "coordinator/topology/analysis.h"

static bool carries(const dds_wiring_t *wiring, const bool *dead_links, int32_t link)
{
    return !(dead_links && dead_links[link]) && !dds_link_is_idle(wiring, link);
}

dds_outgoing_t dds_outgoing(dds_arena_t *arena, const dds_wiring_t *wiring, const bool *dead_links)
{
    const dds_outgoing_t outgoing = {.first = DDS_NEW(arena, int32_t, wiring->agents + 2),
                                     .to = DDS_NEW(arena, int32_t, wiring->link_count)};
    for (int32_t link = 0; link < wiring->link_count; link++)
        outgoing.first[wiring->links[link].from] += carries(wiring, dead_links, link);
    for (int32_t node = 0; node <= wiring->agents; node++)
        outgoing.first[node + 1] += outgoing.first[node];
    for (int32_t link = wiring->link_count - 1; link >= 0; link--)
        if (carries(wiring, dead_links, link))
            outgoing.to[--outgoing.first[wiring->links[link].from]] = wiring->links[link].to;
    return outgoing;
}

int32_t dds_depths(const dds_wiring_t *wiring, const bool *dead_links, const bool *dead_agents,
                   int32_t *depth)
{
    dds_arena_t scratch = {0};
    const dds_outgoing_t outgoing = dds_outgoing(&scratch, wiring, dead_links);
    for (int32_t agent = 0; agent < wiring->agents; agent++)
        depth[agent] = DDS_UNREACHABLE;

    int32_t *queue = DDS_NEW(&scratch, int32_t, wiring->agents + 1), reached = 1;
    queue[0] = wiring->agents;
    for (int32_t next = 0; next < reached; next++) {
        const int32_t node = queue[next];
        for (int32_t k = outgoing.first[node]; k < outgoing.first[node + 1]; k++) {
            const int32_t agent = outgoing.to[k];
            if (depth[agent] != DDS_UNREACHABLE || (dead_agents && dead_agents[agent]))
                continue;
            depth[agent] = next == 0 ? 0 : depth[node] + 1;
            queue[reached++] = agent;
        }
    }
    dds_arena_free(&scratch);
    return wiring->agents + 1 - reached;
}

dds_mend_t dds_mend(dds_arena_t *arena, const dds_wiring_t *wiring, const int32_t *depth)
{
    /* Each component that hears no other needs one link, and those are enough. */
    dds_arena_t scratch = {0};
    const dds_components_t components = dds_components(&scratch, wiring);
    bool *fed = DDS_NEW(&scratch, bool, components.count);
    for (int32_t k = 0; k < wiring->link_count; k++) {
        const dds_link_t *link = &wiring->links[k];
        if (link->from == wiring->agents || components.of[link->from] != components.of[link->to])
            fed[components.of[link->to]] = true;
    }

    int32_t *to = DDS_NEW(arena, int32_t, components.count);
    dds_mend_t mend = {.from = wiring->agents, .to = to};
    for (int32_t agent = 0; agent < wiring->agents; agent++) {
        if (depth[agent] == 0 && agent < mend.from)
            mend.from = agent;
        if (!fed[components.of[agent]])
            to[mend.count++] = agent;
        fed[components.of[agent]] = true;
    }
    dds_arena_free(&scratch);
    return mend;
}
