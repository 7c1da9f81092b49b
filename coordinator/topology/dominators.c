/* Weak spots. Agent a dominates b where every path from the exosystem to b passes through a. The
 * tree of that relation is found by Lengauer and Tarjan's method, with path compression.
 *
 * Reachable nodes go by their number in a depth-first search: the exosystem is 1, and 0 is none. */
#include "coordinator/topology/analysis.h"

enum { ROOT = 1 };

typedef struct {
    const dds_wiring_t *wiring;
    dds_arena_t arena;
    int32_t count;
    int32_t *number; /* by node; all the rest are by number */
    int32_t *node, *parent;
    int32_t *semi, *dominator;
    int32_t *ancestor, *best, *trail; /* the forest of finished nodes */
    int32_t *size, *place;            /* a subtree takes `size` places from `place` on */
} tree_t;

static int32_t *new_column(tree_t *self)
{
    return DDS_NEW(&self->arena, int32_t, self->wiring->agents + 2);
}

static void number_nodes(tree_t *self)
{
    const dds_outgoing_t outgoing = dds_outgoing(&self->arena, self->wiring, NULL);
    int32_t *followed = new_column(self);
    self->number = new_column(self);
    self->node = new_column(self);
    self->parent = new_column(self);
    self->count = self->number[self->wiring->agents] = ROOT;
    self->node[ROOT] = self->wiring->agents;
    for (int32_t v = ROOT; v != 0;) {
        const int32_t k = outgoing.first[self->node[v]] + followed[v]++;
        if (k == outgoing.first[self->node[v] + 1]) {
            v = self->parent[v];
        } else if (self->number[outgoing.to[k]] == 0) {
            self->number[outgoing.to[k]] = ++self->count;
            self->node[self->count] = outgoing.to[k];
            self->parent[self->count] = v;
            v = self->count;
        }
    }
}

/* The node of least semidominator on the forest's path from `v` up to, but not at, its root. */
static int32_t evaluate(tree_t *self, int32_t v)
{
    int32_t length = 0;
    for (int32_t u = v; self->ancestor[self->ancestor[u]] != 0; u = self->ancestor[u])
        self->trail[length++] = u;
    while (length > 0) {
        const int32_t u = self->trail[--length], above = self->ancestor[u];
        if (self->semi[self->best[above]] < self->semi[self->best[u]])
            self->best[u] = self->best[above];
        self->ancestor[u] = self->ancestor[above];
    }
    return self->best[v];
}

static int32_t semidominator(tree_t *self, int32_t w)
{
    const dds_wiring_t *wiring = self->wiring;
    int32_t least = self->parent[w];
    for (int32_t k = wiring->first[self->node[w]]; k < wiring->first[self->node[w] + 1]; k++) {
        const int32_t v = self->number[wiring->links[k].from];
        const int32_t candidate = v != 0 ? self->semi[evaluate(self, v)] : least;
        if (candidate < least)
            least = candidate;
    }
    return least;
}

static void find_dominators(tree_t *self)
{
    int32_t *bucket = new_column(self), *next_in_bucket = new_column(self);
    self->semi = new_column(self);
    self->dominator = new_column(self);
    self->ancestor = new_column(self);
    self->best = new_column(self);
    self->trail = new_column(self);
    for (int32_t v = ROOT; v <= self->count; v++)
        self->semi[v] = self->best[v] = v;

    for (int32_t w = self->count; w > ROOT; w--) {
        const int32_t parent = self->parent[w];
        self->semi[w] = semidominator(self, w);
        next_in_bucket[w] = bucket[self->semi[w]];
        bucket[self->semi[w]] = w;
        self->ancestor[w] = parent;
        for (int32_t v = bucket[parent]; v != 0; v = next_in_bucket[v]) {
            const int32_t u = evaluate(self, v);
            self->dominator[v] = self->semi[u] < self->semi[v] ? u : parent;
        }
        bucket[parent] = 0;
    }
    for (int32_t w = ROOT + 1; w <= self->count; w++)
        if (self->dominator[w] != self->semi[w])
            self->dominator[w] = self->dominator[self->dominator[w]];
}

/* A dominator has a smaller number than all that it dominates, so two passes lay out the tree. */
static void lay_out(tree_t *self)
{
    int32_t *taken = new_column(self);
    self->size = new_column(self);
    self->place = new_column(self);
    for (int32_t v = self->count; v >= ROOT; v--)
        self->size[self->dominator[v]] += ++self->size[v];
    for (int32_t v = ROOT + 1; v <= self->count; v++) {
        const int32_t above = self->dominator[v];
        self->place[v] = self->place[above] + 1 + taken[above];
        taken[above] += self->size[v];
    }
}

static bool dominates(const tree_t *self, int32_t v, int32_t w)
{
    return self->place[w] >= self->place[v] && self->place[w] < self->place[v] + self->size[v];
}

/* A follower's only link from an agent that is reached without it, or -1 where it has several. */
static int32_t sole_supply(const tree_t *self, int32_t agent)
{
    const dds_wiring_t *wiring = self->wiring;
    int32_t supply = -1;
    for (int32_t link = wiring->first[agent]; link < wiring->first[agent + 1]; link++) {
        const int32_t sender = self->number[wiring->links[link].from];
        if (sender == 0 || dominates(self, self->number[agent], sender))
            continue;
        if (supply >= 0)
            return -1;
        supply = link;
    }
    return supply;
}

static void find_weak_spots(dds_arena_t *arena, const dds_wiring_t *wiring,
                            dds_analysis_t *analysis)
{
    tree_t tree = {.wiring = wiring};
    number_nodes(&tree);
    find_dominators(&tree);
    lay_out(&tree);

    int32_t *cut_by_link = DDS_NEW(arena, int32_t, wiring->link_count);
    int32_t *cut_by_agent = DDS_NEW(arena, int32_t, wiring->agents);
    for (int32_t v = ROOT + 1; v <= tree.count; v++) {
        const int32_t agent = tree.node[v];
        const int32_t link = dds_is_leader(wiring, agent) ? -1 : sole_supply(&tree, agent);
        cut_by_agent[agent] = tree.size[v] - 1;
        analysis->critical_agents += tree.size[v] > 1;
        if (link >= 0) {
            cut_by_link[link] = tree.size[v];
            analysis->critical_links++;
        }
    }
    analysis->cut_by_link = cut_by_link;
    analysis->cut_by_agent = cut_by_agent;
    dds_arena_free(&tree.arena);
}

dds_analysis_t dds_analyze(dds_arena_t *arena, const dds_wiring_t *wiring)
{
    int32_t *depth = DDS_NEW(arena, int32_t, wiring->agents);
    dds_analysis_t analysis = {.depth = depth,
                               .unreachable = dds_depths(wiring, NULL, NULL, depth)};
    for (int32_t agent = 0; agent < wiring->agents; agent++) {
        if (depth[agent] > analysis.max_depth)
            analysis.max_depth = depth[agent];
        if (depth[agent] == 0) {
            analysis.leaders++;
            analysis.idle_links += wiring->first[agent + 1] - wiring->first[agent] - 1;
        }
    }
    find_weak_spots(arena, wiring, &analysis);
    return analysis;
}
