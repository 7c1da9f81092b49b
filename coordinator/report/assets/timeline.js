// Plots over the steps of one run or of several: errors, outputs and outages.

const OUTAGE_SHADE = { name: 'outage', area: '#fdf2d0' };
const ERROR_KINDS = [
    { field: 'tracking', title: 'Tracking error', axis: 'largest entry of |y − y₀|' },
    { field: 'estimation', title: 'Estimation error', axis: '‖z − x₀‖' },
];
const ROLES = [{ field: 'leaders', leader: true }, { field: 'followers', leader: false }];
const CURVE_ZERO = -99999; // as in curves.h

// --- Outages ---

// The spans [from, to) of a schedule within some steps. Too many to draw become one, which is
// `dense`.
function outageSpans({ span, every, during }, first, end) {
    first = Math.max(first, during[0], span[0]);
    end = Math.min(end, during[1] ?? Infinity);
    const length = (span[1] ?? Infinity) - span[0];
    const repeats = every > 0 && length < every;
    if (repeats && (end - first) / every > 150) return [{ from: first, to: end, dense: true }];
    const starts = repeats
        ? multiples(every, first - span[0] - length, Math.max(first, end) - span[0])
            .map((offset) => span[0] + offset)
        : [span[0]];
    const lasting = every > 0 && !repeats ? Infinity : length;
    return starts.map((start) => ({
        from: Math.max(start, first),
        to: Math.min(start + lasting, end),
    }))
        .filter(({ from, to }) => to > from);
}

function spanBar(plot, { from, to, dense }, attributes) {
    const x = plot.across(from), width = Math.max(1, plot.across(to) - x);
    return svg('rect', { x, width, 'fill-opacity': dense ? 0.5 : null, ...attributes });
}

function outagesIn(runs, first, last) {
    return runs.flatMap((run) => run.outages).flatMap((outage) =>
        outageSpans(outage, first, last + 1)
    );
}

// A plot over the steps from `first` to `last`, with the outages of `runs` shaded.
function timePlot(runs, { first = 0, last, logarithmic, keys, ...options }) {
    const spans = outagesIn(runs, first, last);
    const plot = new Plot({
        x: logarithmic ? logStepScale(last) : linearScale(first, last + 1, { integral: true }),
        xLabel: 'step',
        right: Math.max(26, textWidth(whole(last + 1)) / 2 + 2),
        keys: spans.length ? [...keys, OUTAGE_SHADE] : keys,
        ...options,
    });
    const shade = { class: 'outage', y: plot.top, height: plot.height, fill: OUTAGE_SHADE.area };
    fill(plot.back, {}, spans.map((span) => spanBar(plot, span, shade)));
    return plot;
}

function outageName(outage, most) {
    const names = outage.named.slice(0, most).map((ends) => ends.join(' → '));
    const more = outage.count - names.length;
    return names.join(', ') + (more > 0 ? ` and ${whole(more)} more` : '');
}

// What is down when: a lane for each schedule.
function outageFigure(run, logarithmic) {
    const last = run.steps - 1;
    const lanes = run.outages.filter((outage) => outageSpans(outage, 0, run.steps).length)
        .reverse();
    if (!lanes.length) return null;
    const plot = timePlot([], {
        last,
        logarithmic,
        keys: [],
        yLabel: 'down',
        width: FULL_WIDTH,
        left: 220,
        height: Math.max(36, 18 * lanes.length),
        y: categoryScale(lanes.map((outage) => outageName(outage, 1)), lanes.length, 30),
    });
    lanes.forEach((outage, lane) => {
        const length = outage.span[1] - outage.span[0];
        for (const span of outageSpans(outage, 0, run.steps)) {
            const bar = spanBar(plot, span, {
                y: plot.down(lane) - 7,
                height: 14,
                fill: PALETTE[1],
            });
            const when = span.dense
                ? `for ${whole(length)} of every ${whole(outage.every)} steps`
                : `from step ${whole(span.from)} to ${whole(span.to)}`;
            plot.front.append(
                explain(bar, () => ({ text: `${outageName(outage, 3)}\ndown ${when}` })),
            );
            if (span.dense) {
                const [x, y] = [plot.across(span.from) + 6, plot.down(lane) + 4];
                plot.front.append(label(x, y, 'start', when, { 'font-size': 11 }));
            }
        }
    });
    return [
        captioned('Outages', plot.element),
        !run.all_outages && note(`Only the first ${run.outages.length} schedules are drawn.`),
    ];
}

// --- Errors ---

// Points [step, log10 of the error, first step, last step] from a curve with a value for each
// `stride` columns. Values too close to tell apart on `plot` become their peak, and not a blot.
function errorPoints(plot, run, curve, stride = 1) {
    const points = [];
    curve.forEach((value, i) => {
        const from = run.edges[i * stride], before = points[points.length - 1];
        const to = run.edges[Math.min((i + 1) * stride, run.edges.length - 1)] - 1;
        const decades = value == null ? null : value === CURVE_ZERO ? -Infinity : value / 100;
        if (
            decades != null && before?.[1] != null &&
            plot.across(from) - plot.across(before[2]) < 1.7
        ) {
            points[points.length - 1] = [
                (before[2] + to) / 2,
                Math.max(before[1], decades),
                before[2],
                to,
            ];
        } else {
            points.push([(from + to) / 2, decades, from, to]);
        }
    });
    return points;
}

function describeError(name) {
    return ([, decades, from, to]) => {
        const when = from === to
            ? `step ${whole(from)}`
            : `peak of steps ${whole(from)} to ${whole(to)}`;
        return `${name}\n${when}: ${figure(10 ** decades, 2)}`;
    };
}

// One scale for both roles of all runs. It stops a little below the rounding of doubles.
function errorScale(runs, kind) {
    const values = runs.flatMap((run) => Object.values(run.bands))
        .flatMap((bands) => [...bands[kind.field].low, ...bands[kind.field].high])
        .filter((value) => value != null && value !== CURVE_ZERO).map((value) => value / 100);
    const tolerances = runs.map((run) => Math.log10(run.tolerance));
    const [low, high] = extent(kind.field === 'tracking' ? [...values, ...tolerances] : values);
    return decadeScale(Math.min(high, Math.max(low, Math.min(-17, ...tolerances))), high);
}

function lastStep(runs) {
    return Math.max(...runs.map((run) => run.steps)) - 1;
}

// The paper's four panels. `draw(role, kind, makePlot)` returns one, made by `makePlot(keys)`.
function errorPanels(runs, logarithmic, draw) {
    const roles = ROLES.filter((role) => runs.some((run) => run.bands[role.field]));
    const tolerances = new Set(
        runs.map((run) => run.tolerance).filter((tolerance) => tolerance > 0),
    );
    return columns(ERROR_KINDS.map((kind) =>
        roles.map((role) => {
            const plot = draw(role, kind, (keys) =>
                timePlot(runs, {
                    last: lastStep(runs),
                    logarithmic,
                    keys,
                    y: errorScale(runs, kind),
                    yLabel: kind.axis,
                }));
            if (kind.field === 'tracking') {
                tolerances.forEach((tolerance) => plot.level(Math.log10(tolerance), 'tolerance'));
            }
            return captioned(`${kind.title}, ${role.field}`, plot.element);
        })
    ));
}

// A logarithmic axis comes first where the transient would be a sliver on a linear one.
function errorSection(runs, draw) {
    const early = runs.some((run) => (run.fleet.settled_at ?? Infinity) < lastStep(runs) / 25);
    return switchedSection(
        'errors',
        'Errors',
        'Time axis',
        ['linear', 'logarithmic'],
        early && lastStep(runs) > 1000 ? 1 : 0,
        (choice) => draw(choice === 1),
    );
}

// --- Outputs ---

// One output's points from `first` to `last`. Where only columns cover them, a point is the `side`
// of its column, "low" or "high"; without a side the curve goes through both.
function outputPoints(run, track, { first, last }, side) {
    const end = Math.min(last + 1, run.steps);
    const stretch = [[track.steps, 0], [track.first, 0], [
        track.last,
        run.steps - track.last?.length,
    ]]
        .find(([values, start]) => values && start <= first && end <= start + values.length);
    if (stretch) {
        return upTo(Math.max(0, end - first)).map(
            (i) => [first + i, stretch[0][first + i - stretch[1]]],
        );
    }
    return track.low.flatMap((low, i) => {
        const step = (run.edges[i] + run.edges[i + 1] - 1) / 2, high = track.high[i];
        if (step < first || step > last) return [];
        return side ? [[step, track[side][i]]] : [[step, low], [step, high]];
    });
}

// How many steps the reference takes to swing up and down, or Infinity where it is slow or still.
function referencePeriod(run) {
    return Math.min(...run.reference.map((track) => {
        const values = (track.steps ?? track.first).slice(0, 256);
        const peaks = values.filter((value, i) => value > values[i - 1] && value >= values[i + 1]);
        return values.length / peaks.length;
    }));
}

// The ways to look at the outputs: [{name, windows}]. The whole run comes first where the reference
// can be told apart in it.
function outputViews(runs) {
    const last = lastStep(runs), period = referencePeriod(runs[0]);
    const length = Math.min(256, Math.max(40, 10 * Math.round(period * 0.6)), last + 1);
    const wholeRun = { name: 'whole run', windows: [{ first: 0, last, title: 'whole run' }] };
    if (length > last * 0.75) return [wholeRun];
    const ends = {
        name: 'start and end',
        windows: [
            { first: 0, last: length - 1, title: `first ${length} steps` },
            { first: last - length + 1, last, title: `last ${length} steps` },
        ],
    };
    return last <= 20 * period && last < 20000 ? [wholeRun, ends] : [ends, wholeRun];
}

const REFERENCE_STYLE = { name: 'reference', color: INK, dash: '5 3', width: 1.2 };

// `lines` are {run, outputs, style}, and `range` is a run whose whole fleet is shaded, or nothing.
function outputFigure(runs, { lines, range }, output, window, width) {
    const curves = lines.filter((line) => line.outputs[output]).map(
        ({ run, outputs, style }) => ({
            style,
            points: outputPoints(run, outputs[output], window),
        }),
    );
    const band = range
        ? [
            outputPoints(range, range.lowest_output[output], window, 'low'),
            outputPoints(range, range.highest_output[output], window, 'high'),
        ]
        : [];
    const values = [...curves.map((curve) => curve.points), ...band].flat().map((point) =>
        point[1]
    );
    const keys = curves.map((curve) => curve.style).filter((style) => style.name);
    const name = runs[0].fleet.outputs > 1 ? `output ${output + 1}` : 'output';
    const plot = timePlot(runs, {
        ...window,
        width,
        y: linearScale(...extent(values), { margin: 0.05 }),
        yLabel: name,
        keys: range ? [...keys, { name: 'all agents', area: BAND }] : keys,
    });
    if (range) plot.band(...band, BAND);
    for (const { points, style } of curves) {
        plot.curve(
            points,
            style,
            ([step, value]) =>
                `${style.name ?? REFERENCE_STYLE.name}\nstep ${whole(step)}: ${figure(value, 5)}`,
        );
    }
    return captioned(`${name[0].toUpperCase()}${name.slice(1)}, ${window.title}`, plot.element);
}

function outputPanels(runs, content, { windows }) {
    const drawn = runs[0].reference.length, outputs = runs[0].fleet.outputs;
    const figures = upTo(drawn).map((output) =>
        windows.map((window) =>
            outputFigure(
                runs,
                content,
                output,
                window,
                windows.length > 1 ? HALF_WIDTH : FULL_WIDTH,
            )
        )
    );
    return [
        windows.length > 1 ? columns(figures) : figures,
        outputs > drawn &&
        note(`These are the first ${drawn} of ${outputs} outputs. The errors cover all.`),
    ];
}
