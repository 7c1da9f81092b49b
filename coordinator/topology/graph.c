#include "coordinator/topology/graph.h"

#include "common/limits.h"
#include "coordinator/files/text.h"

/* Edges that are left out for one reason. */
typedef struct {
    size_t count;
    const dds_edge_t *first;
} tally_t;

/* An arc is one direction of an edge: twice the edge's index, plus 1 for the way back. */
typedef struct {
    const dds_edges_t *edges;
    dds_wiring_t *wiring;
    const dds_graph_options_t *options;
    tally_t loops, zeros, repeats;
    size_t arc_count;
    uint32_t *arcs, *spare;
    dds_arena_t scratch;
} builder_t;

static void tally(tally_t *reason, const dds_edge_t *edge)
{
    if (reason->count++ == 0 || edge < reason->first)
        reason->first = edge;
}

static bool is_two_way(const builder_t *self, const dds_edge_t *edge)
{
    const dds_direction_t direction = self->options->direction;
    return direction == DDS_AS_WRITTEN ? edge->two_way : direction == DDS_TWO_WAY;
}

static const dds_edge_t *edge_of(const builder_t *self, uint32_t arc)
{
    return &self->edges->items[arc / 2];
}

static dds_link_t link_of(const builder_t *self, uint32_t arc)
{
    const dds_edge_t *edge = edge_of(self, arc);
    const bool turned = (arc % 2 == 1) != self->options->reverse;
    return (dds_link_t){.from = turned ? edge->to : edge->from,
                        .to = turned ? edge->from : edge->to,
                        .weight = self->options->unweighted ? 1 : edge->weight};
}

/* "file:line: the edge from 'a' to 'b'" */
static const char *describe(builder_t *self, const dds_edge_t *edge)
{
    dds_arena_t *arena = &self->scratch;
    const char *line = edge->line > 0 ? dds_arena_format(arena, ":%u", edge->line) : "";
    return dds_arena_format(arena, "%s%s: the edge from %s to %s", DDS_SHOW(self->options->source),
                            line, DDS_QUOTE(self->wiring->names[edge->from]),
                            DDS_QUOTE(self->wiring->names[edge->to]));
}

static dds_status_t refuse_weight(builder_t *self, const dds_edge_t *edge, dds_error_t *error)
{
    static const char remedy[] = "ignore all weights with 'unweighted: true' under topology";
    if (edge->weight < 0)
        return dds_fail(error, DDS_INVALID,
                        "%s has the negative weight %g: make it positive, or %s",
                        describe(self, edge), edge->weight, remedy);
    return dds_fail(error, DDS_INVALID, "%s has the weight %g: give a number from 0 to %g, or %s",
                    describe(self, edge), edge->weight, DDS_DIVERGENCE_BOUND, remedy);
}

static dds_status_t list_arcs(builder_t *self, dds_error_t *error)
{
    const bool weighted = !self->options->unweighted;
    for (uint32_t i = 0; i < self->edges->count; i++) {
        const dds_edge_t *edge = &self->edges->items[i];
        if (weighted && !(edge->weight >= 0 && edge->weight <= DDS_DIVERGENCE_BOUND))
            return refuse_weight(self, edge, error);
        if (edge->from == edge->to) {
            tally(&self->loops, edge);
        } else if (weighted && edge->weight == 0) {
            tally(&self->zeros, edge);
        } else {
            self->arcs[self->arc_count++] = 2 * i;
            if (is_two_way(self, edge))
                self->arcs[self->arc_count++] = 2 * i + 1;
        }
    }
    if (self->arc_count > DDS_MAX_LINKS)
        return dds_fail(error, DDS_INVALID,
                        "%s: the graph has %zu links, and the limit is %d: use a sparser one",
                        DDS_SHOW(self->options->source), self->arc_count, DDS_MAX_LINKS);
    return DDS_OK;
}

/* A counting sort, which keeps the order of equals. */
static void sort_arcs(builder_t *self, bool by_receiver)
{
    uint32_t *place = DDS_NEW(&self->scratch, uint32_t, self->wiring->agents + 1);
    uint32_t *sorted = self->spare;
    for (size_t k = 0; k < self->arc_count; k++) {
        const dds_link_t link = link_of(self, self->arcs[k]);
        place[(by_receiver ? link.to : link.from) + 1]++;
    }
    for (int32_t node = 0; node < self->wiring->agents; node++)
        place[node + 1] += place[node];
    for (size_t k = 0; k < self->arc_count; k++) {
        const dds_link_t link = link_of(self, self->arcs[k]);
        sorted[place[by_receiver ? link.to : link.from]++] = self->arcs[k];
    }
    self->spare = self->arcs;
    self->arcs = sorted;
}

/* Whether dropping `arc`, which runs where `kept` does, counts as dropping a repeated edge. */
static bool is_repeat(const builder_t *self, uint32_t kept, uint32_t arc)
{
    /* A two-way repeat is met twice, and counts on its way out. */
    if (arc % 2 == 1)
        return !is_two_way(self, edge_of(self, kept));
    /* A list that gives both directions alike repeats nothing when it is made two-way. */
    return kept % 2 == 0 || edge_of(self, arc)->two_way ||
           link_of(self, kept).weight != link_of(self, arc).weight;
}

static void collect_links(dds_arena_t *arena, builder_t *self, const bool *leaders)
{
    const int32_t agents = self->wiring->agents;
    size_t room = self->arc_count;
    for (int32_t node = 0; leaders && node < agents; node++)
        room += leaders[node];
    int32_t *first = DDS_NEW(arena, int32_t, agents + 1), count = 0;
    dds_link_t *links = DDS_NEW(arena, dds_link_t, room);

    size_t k = 0;
    for (int32_t node = 0; node < agents; node++) {
        if (leaders && leaders[node])
            links[count++] = (dds_link_t){.from = agents, .to = node, .weight = 1};
        int32_t sender = -1;
        for (uint32_t kept = 0; k < self->arc_count; k++) {
            const dds_link_t link = link_of(self, self->arcs[k]);
            if (link.to != node)
                break;
            if (link.from != sender) {
                links[count++] = link;
                sender = link.from;
                kept = self->arcs[k];
            } else if (is_repeat(self, kept, self->arcs[k])) {
                tally(&self->repeats, edge_of(self, self->arcs[k]));
            }
        }
        first[node + 1] = count;
    }
    self->wiring->link_count = count;
    self->wiring->first = first;
    self->wiring->links = links;
}

static void warn(builder_t *self, tally_t reason, const char *what, dds_warnings_t *warnings)
{
    if (reason.count == 1)
        dds_warn(warnings, "%s %s", describe(self, reason.first), what);
    else if (reason.count > 1)
        dds_warn(warnings, "%s %s (and %zu more like it)", describe(self, reason.first), what,
                 reason.count - 1);
}

dds_status_t dds_graph_build(dds_arena_t *arena, const dds_edges_t *edges, const bool *leaders,
                             const dds_graph_options_t *options, dds_wiring_t *wiring,
                             dds_warnings_t *warnings, dds_error_t *error)
{
    builder_t self = {.edges = edges, .wiring = wiring, .options = options};
    self.arcs = DDS_NEW(&self.scratch, uint32_t, 2 * edges->count);
    self.spare = DDS_NEW(&self.scratch, uint32_t, 2 * edges->count);
    const dds_status_t status = list_arcs(&self, error);
    if (status == DDS_OK) {
        sort_arcs(&self, false);
        sort_arcs(&self, true);
        collect_links(arena, &self, leaders);
        warn(&self, self.loops, "is a self-loop, and is left out", warnings);
        warn(&self, self.zeros, "has weight zero, and is left out", warnings);
        warn(&self, self.repeats, "is repeated, and counts once, with its first weight", warnings);
    }
    dds_arena_free(&self.scratch);
    return status;
}
