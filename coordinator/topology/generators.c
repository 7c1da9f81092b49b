/* The kinds of graph, and the edges of each. None is a self-loop, and none is given twice. */
#include "common/limits.h"
#include "coordinator/topology/kinds.h"

static void join(dds_drawing_t *drawing, int32_t from, int32_t to)
{
    dds_edges_add(drawing->edges,
                  (dds_edge_t){.from = from, .to = to, .weight = 1, .two_way = drawing->two_way});
}

static size_t draw_below(dds_drawing_t *drawing, size_t bound)
{
    return (size_t)(dds_stream_uniform(&drawing->stream) * (double)bound);
}

static void draw_chain(dds_drawing_t *drawing)
{
    for (int32_t node = 1; node < drawing->nodes; node++)
        join(drawing, node - 1, node);
}

static void draw_star(dds_drawing_t *drawing)
{
    for (int32_t node = 1; node < drawing->nodes; node++)
        join(drawing, 0, node);
}

static void draw_tree(dds_drawing_t *drawing)
{
    const int32_t arity = (int32_t)drawing->values[0];
    for (int32_t node = 1; node < drawing->nodes; node++)
        join(drawing, (node - 1) / arity, node);
}

static void draw_ring(dds_drawing_t *drawing)
{
    const int32_t nodes = drawing->nodes;
    draw_chain(drawing);
    if (nodes > 2 || (nodes == 2 && drawing->directed))
        join(drawing, nodes - 1, 0);
}

static void draw_grid(dds_drawing_t *drawing)
{
    const int32_t columns = (int32_t)drawing->values[0];
    for (int32_t node = 1; node < drawing->nodes; node++) {
        if (node >= columns)
            join(drawing, node - columns, node);
        if (node % columns > 0)
            join(drawing, node - 1, node);
    }
}

static void draw_complete(dds_drawing_t *drawing)
{
    for (int32_t to = 1; to < drawing->nodes; to++)
        for (int32_t from = 0; from < to; from++)
            join(drawing, from, to);
}

/* Takes each pair with probability p, by drawing the geometric gaps between those that it takes. */
static void draw_pairs(dds_drawing_t *drawing, bool forward)
{
    const int32_t nodes = drawing->nodes;
    const double log_miss = log1p(-drawing->values[0]);
    int64_t earlier = -1;
    for (int32_t later = 1; log_miss < 0;) {
        const double gap = log1p(-dds_stream_uniform(&drawing->stream)) / log_miss;
        earlier += 1 + (int64_t)fmin(gap, (double)nodes * nodes);
        while (later < nodes && earlier >= later)
            earlier -= later++;
        if (later >= nodes)
            return;
        join(drawing, forward ? (int32_t)earlier : later, forward ? later : (int32_t)earlier);
    }
}

static void draw_random(dds_drawing_t *drawing)
{
    draw_pairs(drawing, true);
    if (drawing->directed)
        draw_pairs(drawing, false);
}

/* The unit square in cells no narrower than the radius. Each holds a list of the nodes in it. */
typedef struct {
    int32_t side;
    int32_t *start;   /* side^2 + 1 */
    int32_t *members; /* nodes */
    double *places;   /* nodes x 2, in the order of `members` */
} cells_t;

static int32_t cell_of(const cells_t *cells, const double *position)
{
    return (int32_t)(position[1] * cells->side) * cells->side +
           (int32_t)(position[0] * cells->side);
}

static cells_t sort_into_cells(dds_arena_t *arena, const dds_drawing_t *drawing)
{
    const int32_t nodes = drawing->nodes;
    cells_t cells = {.side = (int32_t)fmax(1, fmin(1 / drawing->values[0], sqrt(nodes)))};
    const int32_t count = cells.side * cells.side;
    cells.start = DDS_NEW(arena, int32_t, count + 1);
    cells.members = DDS_NEW(arena, int32_t, nodes);
    cells.places = DDS_NEW(arena, double, 2 * nodes);
    for (int32_t node = 0; node < nodes; node++)
        cells.start[cell_of(&cells, drawing->positions + 2 * node)]++;
    for (int32_t cell = 0; cell < count; cell++)
        cells.start[cell + 1] += cells.start[cell];
    for (int32_t node = nodes - 1; node >= 0; node--) {
        const double *position = drawing->positions + 2 * node;
        const int32_t slot = --cells.start[cell_of(&cells, position)];
        cells.members[slot] = node;
        cells.places[2 * slot] = position[0];
        cells.places[2 * slot + 1] = position[1];
    }
    return cells;
}

/* Joins the node in `slot` to each later one within the radius. */
static void join_neighbours(dds_drawing_t *drawing, const cells_t *cells, int32_t slot)
{
    const double radius = drawing->values[0], *here = cells->places + 2 * slot;
    const int32_t side = cells->side, cell = cell_of(cells, here);
    const int32_t left = cell % side > 0, right = cell % side + 1 < side;
    for (int32_t middle = cell; middle <= cell + side && middle < side * side; middle += side) {
        const int32_t begin = middle == cell ? slot + 1 : cells->start[middle - left];
        for (int32_t other = begin; other < cells->start[middle + right + 1]; other++) {
            const double dx = cells->places[2 * other] - here[0];
            const double dy = cells->places[2 * other + 1] - here[1];
            if (dx * dx + dy * dy <= radius * radius)
                join(drawing, cells->members[slot], cells->members[other]);
        }
    }
}

static void draw_geometric(dds_drawing_t *drawing)
{
    const int32_t nodes = drawing->nodes;
    for (int32_t i = 0; i < 2 * nodes; i++)
        drawing->positions[i] = dds_stream_uniform(&drawing->stream);
    const cells_t cells = sort_into_cells(&drawing->scratch, drawing);
    for (int32_t slot = 0; slot < nodes; slot++)
        join_neighbours(drawing, &cells, slot);
}

/* A set of unordered pairs, by open addressing. It never fills past a half. */
typedef struct {
    uint64_t *slots;
    size_t count;
} pairs_t;

static bool add_pair(pairs_t *pairs, int32_t a, int32_t b)
{
    const uint64_t pair = a < b ? (uint64_t)a << 32 | (uint32_t)b : (uint64_t)b << 32 | (uint32_t)a;
    size_t slot = dds_random_bits(pair, 0) % pairs->count;
    while (pairs->slots[slot] != 0 && pairs->slots[slot] != pair)
        slot = (slot + 1) % pairs->count;
    const bool added = pairs->slots[slot] == 0;
    pairs->slots[slot] = pair;
    return added;
}

/* A node beyond `reach` of `node` on the ring and not yet paired with it, or else `fallback`. */
static int32_t draw_shortcut(dds_drawing_t *drawing, pairs_t *shortcuts, int32_t node,
                             int32_t reach, int32_t fallback)
{
    enum { TRIES = 16 };
    const int32_t nodes = drawing->nodes;
    for (int i = 0; i < TRIES; i++) {
        const int32_t offset = reach + 1 + (int32_t)draw_below(drawing, nodes - 2 * reach - 1);
        if (add_pair(shortcuts, node, (node + offset) % nodes))
            return (node + offset) % nodes;
    }
    return fallback;
}

/* Watts and Strogatz. An edge keeps its receiver, so that a one-way graph leaves nobody deaf. */
static void draw_small_world(dds_drawing_t *drawing)
{
    const int32_t nodes = drawing->nodes, reach = (int32_t)drawing->values[0] / 2;
    if (2 * reach + 1 >= nodes) {
        draw_complete(drawing);
        return;
    }
    pairs_t shortcuts = {.count = 2 * (size_t)nodes * reach};
    shortcuts.slots = DDS_NEW(&drawing->scratch, uint64_t, shortcuts.count);
    for (int32_t to = 0; to < nodes; to++)
        for (int32_t distance = 1; distance <= reach; distance++) {
            int32_t from = (to - distance + nodes) % nodes;
            if (dds_stream_uniform(&drawing->stream) < drawing->values[1])
                from = draw_shortcut(drawing, &shortcuts, to, reach, from);
            join(drawing, from, to);
        }
}

/* Barabasi and Albert, from a star. A random end of a random edge is a node drawn by its degree. */
static void draw_scale_free(dds_drawing_t *drawing)
{
    const int32_t nodes = drawing->nodes, m = (int32_t)drawing->values[0];
    const dds_edges_t *edges = drawing->edges;
    for (int32_t node = 1; node <= m && node < nodes; node++)
        join(drawing, 0, node);

    int32_t *chosen_by = DDS_NEW(&drawing->scratch, int32_t, nodes);
    for (int32_t node = m + 1; node < nodes; node++) {
        const size_t ends = 2 * edges->count;
        for (int32_t joined = 0; joined < m;) {
            const size_t end = draw_below(drawing, ends);
            const dds_edge_t *edge = &edges->items[end / 2];
            const int32_t older = end % 2 ? edge->to : edge->from;
            if (chosen_by[older] == node)
                continue;
            chosen_by[older] = node;
            join(drawing, older, node);
            joined++;
        }
    }
}

/* Defaults. Those of random and geometric graphs lie a little past the size-dependent threshold of
 * connectivity, so that most draws are connected at any size. */

/* Rounds up to two digits, for a value that people read and that every machine agrees on. */
static double two_digits(double value)
{
    double scale = 10;
    while (value * scale < 10)
        scale *= 10;
    return ceil(value * scale) / scale;
}

static double square_columns(int32_t nodes)
{
    return ceil(sqrt(nodes));
}

static double connecting_probability(int32_t nodes)
{
    const double count = nodes;
    return fmin(1, two_digits((log(count) + 2) / count));
}

static double connecting_radius(int32_t nodes)
{
    const double count = nodes;
    return two_digits(sqrt((log(count) + 4) / (M_PI * count)));
}

/* Expected numbers of edges, or close bounds on them. */

static double all_pairs(double nodes, const double *values)
{
    (void)values;
    return nodes * (nodes - 1) / 2;
}

static double random_pairs(double nodes, const double *values)
{
    return values[0] * all_pairs(nodes, values);
}

static double near_pairs(double nodes, const double *values)
{
    const double r = values[0];
    return (r < 1 ? r * r * (M_PI - 8 * r / 3 + r * r / 2) : 1) * all_pairs(nodes, values);
}

static double lattice_pairs(double nodes, const double *values)
{
    return fmin(nodes * values[0] / 2, all_pairs(nodes, values));
}

static double attached_pairs(double nodes, const double *values)
{
    return fmax(nodes, values[0] * (nodes - values[0]));
}

const dds_kind_t dds_kinds[] = {
    {.name = "chain", /* each agent sends to the next */
     .generate = draw_chain},
    {.name = "star", /* the first agent sends to all others */
     .generate = draw_star},
    {.name = "tree", /* each agent sends to its children, level by level */
     .parameters = {{"arity", "children of each agent", 1, DDS_MAX_AGENTS, true, .fixed = 2}},
     .generate = draw_tree},
    {.name = "ring", /* a chain whose last agent is joined to the first */
     .two_way = true,
     .generate = draw_ring},
    {.name = "grid", /* rows and columns, with up to four neighbours each */
     .two_way = true,
     .parameters = {{"columns", "agents in a row", 1, DDS_MAX_AGENTS, true,
                     .by_size = square_columns}},
     .generate = draw_grid},
    {.name = "complete", /* every pair is joined */
     .two_way = true,
     .expected_edges = all_pairs,
     .generate = draw_complete},
    {.name = "random", /* each pair is joined by chance */
     .two_way = true,
     .seeded = true,
     .parameters = {{"p", "probability of each edge", 0, 1, false,
                     .by_size = connecting_probability}},
     .expected_edges = random_pairs,
     .generate = draw_random},
    {.name = "geometric", /* agents at random places in the unit square hear those nearby */
     .two_way = true,
     .seeded = true,
     .placed = true,
     .parameters = {{"radius", "range of a link", 0, INFINITY, false,
                     .by_size = connecting_radius}},
     .expected_edges = near_pairs,
     .generate = draw_geometric},
    {.name = "small-world", /* a ring of near neighbours with some edges moved at random */
     .two_way = true,
     .seeded = true,
     .parameters = {{"k", "neighbours on the ring, an even number", 2, DDS_MAX_AGENTS, true,
                     .even = true, .fixed = 4},
                    {"p", "probability that an edge is moved", 0, 1, false, .fixed = 0.1}},
     .expected_edges = lattice_pairs,
     .generate = draw_small_world},
    {.name = "scale-free", /* each agent joins earlier ones, and prefers the well connected */
     .two_way = true,
     .seeded = true,
     .parameters = {{"m", "edges that each agent brings", 1, DDS_MAX_AGENTS, true, .fixed = 2}},
     .expected_edges = attached_pairs,
     .generate = draw_scale_free},
};
const size_t dds_kind_count = sizeof dds_kinds / sizeof *dds_kinds;
