// Places for the nodes of a graph. Each layout returns an [x, y] per node, in any unit, with y
// pointing down. Nothing here is random, so a graph always looks the same.

function neighbourLists(count, links) {
    const sets = upTo(count).map(() => new Set());
    for (const { from, to } of links) {
        sets[from].add(to);
        sets[to].add(from);
    }
    return sets.map((set) => [...set].sort((one, other) => one - other));
}

// Breadth first from `root`: the nodes in the order found, and the hops to each (-1 for none).
function explore(neighbours, root) {
    const hops = new Int16Array(neighbours.length).fill(-1), order = [root];
    hops[root] = 0;
    for (const node of order) {
        for (const next of neighbours[node]) {
            if (hops[next] >= 0) continue;
            hops[next] = hops[node] + 1;
            order.push(next);
        }
    }
    return { order, hops };
}

// A chain winds to and fro in rows.
function windingLayout(order, aspect) {
    const perRow = order.length <= 12 ? order.length : Math.ceil(Math.sqrt(order.length * aspect));
    const places = [];
    order.forEach((node, i) => {
        const row = Math.floor(i / perRow), column = i % perRow;
        places[node] = [row % 2 ? perRow - 1 - column : column, row];
    });
    return places;
}

// Leaves are evenly spread and a parent is amid its children: downwards, or in circles where the
// leaves are many.
function treeLayout(neighbours, root, aspect) {
    const { order, hops } = explore(neighbours, root);
    const children = (node) => neighbours[node].filter((next) => hops[next] > hops[node]);
    const slots = [];
    let leaves = 0;
    for (const stack = [root]; stack.length;) {
        const node = stack.pop(), below = children(node);
        if (!below.length) slots[node] = leaves++;
        stack.push(...below.reverse());
    }
    if (leaves > 24 && neighbours[root].length === 1) {
        return treeLayout(neighbours, order[1], aspect);
    }
    for (const node of [...order].reverse()) {
        const below = children(node);
        if (below.length) slots[node] = (slots[below[0]] + slots[below[below.length - 1]]) / 2;
    }
    const depth = hops[order[order.length - 1]];
    return slots.map((slot, node) => {
        if (leaves <= 24) return [slot, hops[node] * leaves / aspect / depth];
        const angle = 2 * Math.PI * (slot + 0.5) / leaves;
        return [hops[node] * Math.sin(angle), -hops[node] * Math.cos(angle)];
    });
}

// The hops between all pairs. Parts that are not connected are put a little past the farthest.
function allHops(neighbours) {
    const rows = neighbours.map((_, node) => explore(neighbours, node).hops);
    const apart = extent(rows.map((row) => extent(row)[1]))[1] / 2 + 2;
    return rows.map((row) => row.map((hops) => (hops < 0 ? apart : hops)));
}

// A first guess that has no folds: each coordinate is how much nearer a node is to one far-off
// pivot than to the one opposite.
function pivotGuess(hops, root) {
    const nodes = upTo(hops.length);
    const best = (score) => nodes.reduce((one, other) => (score(other) > score(one) ? other : one));
    const east = best((node) => hops[root][node]), west = best((node) => hops[east][node]);
    const between = (node) => Math.min(hops[east][node], hops[west][node]);
    const north = best((node) => between(node) + hops[root][node] / hops.length);
    const south = best((node) => hops[north][node] + between(node));
    return nodes.map(
        (node) => [
            (hops[west][node] - hops[east][node]) / 2 + Math.sin(node * 2.4) / 3,
            (hops[north][node] - hops[south][node]) / 2 + Math.cos(node * 2.4) / 3,
        ],
    );
}

// Stress majorization: moves each node in turn so that distances come near to hops.
function stressLayout(neighbours, root) {
    const hops = allHops(neighbours), count = hops.length, guess = pivotGuess(hops, root);
    const xs = Float64Array.from(guess, (place) => place[0]),
        ys = Float64Array.from(guess, (place) => place[1]);
    const rounds = Math.min(300, Math.ceil(3e7 / count ** 2));

    // Equal weights settle the outline quickly; weights that favour near pairs then tidy it.
    for (let round = 0; round < rounds; round++) {
        const outline = round < rounds / 2;
        for (let i = 0; i < count; i++) {
            const row = hops[i];
            let x = 0, y = 0, total = 0;
            for (let j = 0; j < count; j++) {
                if (j === i) continue;
                const dx = xs[i] - xs[j], dy = ys[i] - ys[j];
                const weight = outline ? 1 : 1 / (row[j] * row[j]);
                const stretch = row[j] / (Math.sqrt(dx * dx + dy * dy) || 1);
                x += weight * (xs[j] + stretch * dx);
                y += weight * (ys[j] + stretch * dy);
                total += weight;
            }
            [xs[i], ys[i]] = [x / total, y / total];
        }
    }
    return upTo(count).map((node) => [xs[node], ys[node]]);
}

// Turns a layout so that a grid's links are level and any other lies along its length, with `root`
// to the left and above.
function straightened(places, links, root) {
    const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
    const centre = [0, 1].map((axis) => mean(places.map((place) => place[axis])));
    const centred = places.map(([x, y]) => [x - centre[0], y - centre[1]]);
    const slopes = links.map(({ from, to }) =>
        4 * Math.atan2(places[to][1] - places[from][1], places[to][0] - places[from][0])
    );
    const [cosine, sine] = [mean(slopes.map(Math.cos)), mean(slopes.map(Math.sin))];
    const skew = mean(centred.map(([x, y]) => 2 * x * y));
    const stretch = mean(centred.map(([x, y]) => x * x - y * y));
    const round = Math.hypot(skew, stretch) < 0.05 * mean(centred.map(([x, y]) => x * x + y * y));
    let angle = round
        ? Math.atan2(centred[root][1], centred[root][0])
        : Math.atan2(skew, stretch) / 2;
    if (Math.hypot(cosine, sine) > 0.7) {
        const level = Math.atan2(sine, cosine) / 4, quarter = Math.PI / 2;
        angle = level + quarter * Math.round((angle - level) / quarter);
    }
    const turned = centred.map((
        [x, y],
    ) => [x * Math.cos(angle) + y * Math.sin(angle), y * Math.cos(angle) - x * Math.sin(angle)]);
    const signs = turned[root].map((value) => (value > 0 ? -1 : 1));
    return turned.map(([x, y]) => [x * signs[0], y * signs[1]]);
}

// `aspect` is the width of the room over its height.
function layOut(count, links, root, aspect) {
    const neighbours = neighbourLists(count, links);
    const pairs = neighbours.reduce((sum, list) => sum + list.length, 0) / 2;
    const { order } = explore(neighbours, root);
    if (order.length < count || pairs >= count) {
        return straightened(stressLayout(neighbours, root), links, root);
    }
    if (neighbours.some((list) => list.length > 2)) return treeLayout(neighbours, root, aspect);
    return windingLayout(explore(neighbours, order[count - 1]).order.reverse(), aspect);
}
