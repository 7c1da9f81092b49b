/* Tarjan's strongly connected components. The search runs against the links, so that a component is
 * finished after all that it hears. */
#include "coordinator/topology/analysis.h"

enum { OPEN = -1 };

typedef struct {
    const dds_wiring_t *wiring;
    dds_components_t components;
    int32_t visited, waiting_count, depth;
    int32_t *number;  /* the order of the visit from 1, or 0 */
    int32_t *lowest;  /* the least number of a waiting agent that it is known to hear */
    int32_t *cursor;  /* its next link */
    int32_t *waiting; /* visited agents with no component yet */
    int32_t *path;
} search_t;

static void enter(search_t *self, int32_t agent)
{
    const dds_wiring_t *wiring = self->wiring;
    self->number[agent] = self->lowest[agent] = ++self->visited;
    self->cursor[agent] = wiring->first[dds_is_leader(wiring, agent) ? agent + 1 : agent];
    self->components.of[agent] = OPEN;
    self->waiting[self->waiting_count++] = agent;
    self->path[self->depth++] = agent;
}

static void close_component(search_t *self, int32_t root)
{
    dds_components_t *components = &self->components;
    const int32_t start = components->start[components->count];
    int32_t size = 0;
    while (components->of[root] == OPEN) {
        const int32_t agent = self->waiting[--self->waiting_count];
        components->of[agent] = components->count;
        components->members[start + size++] = agent;
    }
    components->start[++components->count] = start + size;
    if (size > components->largest)
        components->largest = size;
}

/* Follows the next link of the agent at the end of the path, or else leaves that agent. */
static void advance(search_t *self)
{
    const int32_t agent = self->path[self->depth - 1];
    if (self->cursor[agent] == self->wiring->first[agent + 1]) {
        self->depth--;
        if (self->lowest[agent] == self->number[agent])
            close_component(self, agent);
        return;
    }
    const int32_t sender = self->wiring->links[self->cursor[agent]].from;
    if (self->number[sender] == 0) {
        enter(self, sender); /* this link is looked at again on the way back */
        return;
    }
    if (self->components.of[sender] == OPEN && self->lowest[sender] < self->lowest[agent])
        self->lowest[agent] = self->lowest[sender];
    self->cursor[agent]++;
}

dds_components_t dds_components(dds_arena_t *arena, const dds_wiring_t *wiring)
{
    const int32_t agents = wiring->agents;
    dds_arena_t scratch = {0};
    search_t self = {.wiring = wiring,
                     .components = {.of = DDS_NEW(arena, int32_t, agents),
                                    .members = DDS_NEW(arena, int32_t, agents),
                                    .start = DDS_NEW(arena, int32_t, agents + 1)},
                     .number = DDS_NEW(&scratch, int32_t, agents),
                     .lowest = DDS_NEW(&scratch, int32_t, agents),
                     .cursor = DDS_NEW(&scratch, int32_t, agents),
                     .waiting = DDS_NEW(&scratch, int32_t, agents),
                     .path = DDS_NEW(&scratch, int32_t, agents)};
    for (int32_t agent = 0; agent < agents; agent++) {
        if (self.number[agent] == 0)
            enter(&self, agent);
        while (self.depth > 0)
            advance(&self);
    }
    dds_arena_free(&scratch);
    return self.components;
}

bool dds_followers_have_cycle(const dds_wiring_t *wiring)
{
    dds_arena_t scratch = {0};
    const bool cyclic = dds_components(&scratch, wiring).largest > 1;
    dds_arena_free(&scratch);
    return cyclic;
}
