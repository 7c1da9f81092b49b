// The page of one run.

// Gives each agent the key that marks it, and each featured one the style of its curves.
function dress(run) {
    run.agents.forEach((agent, i) => {
        agent.key = `agent-${i}`;
    });
    run.agents.filter((agent) => agent.featured).forEach((agent, i) => {
        agent.style = { ...seriesStyle(i), name: agent.name, key: agent.key };
    });
}

function verdictSentence(run) {
    const { agents, unsettled, settled_at: settledAt, down_at_end: down } = run.fleet;
    const tolerance = figure(run.tolerance);
    const done = `${whole(run.steps)} of ${counted(run.planned_steps, 'step')}`;
    switch (run.verdict) {
        case 'synchronized':
            return `Every agent stays within ${tolerance} of the reference from step ${
                whole(settledAt)
            } on.` +
                (down ? ` Down at the end: ${counted(down, 'agent')}.` : '');
        case 'not_synchronized':
            if (!unsettled) return 'No agent was up in the last tenth of the run.';
            return `${whole(unsettled)} of ${counted(agents, 'agent')} did not stay within ` +
                `${tolerance} of the reference over the last tenth of the run.`;
        case 'diverged':
            return `Agent ${run.diverged_agent} grew past all bounds after ${done}.`;
        default:
            return `The run ended after ${done}.`;
    }
}

function runHeader(run) {
    const { fleet, network } = run, { title, tone } = VERDICTS[run.verdict];
    document.title = `${title}: ${run.scenario}`;
    return html(
        'header',
        { class: tone },
        html('h1', {}, title, html('small', {}, `${run.scenario}, seed ${run.seed}`)),
        html('p', {}, verdictSentence(run)),
        run.reasons.length > 0 &&
            html('ul', {}, run.reasons.map((reason) => html('li', {}, reasonText(reason)))),
        facts([
            ['agents', `${whole(fleet.agents)} (${counted(fleet.leaders, 'leader')})`],
            ['links', whole(network.links)],
            ['steps', whole(run.steps)],
            ['settled at', whole(fleet.settled_at)],
            ['final error', figure(fleet.max_error, 2)],
            ['peak error', figure(fleet.peak_error)],
            ['messages lost', percent(network.loss)],
            ['mean delay', figure(network.mean_delay)],
            ['observer', run.observer],
            ['compensation', run.compensation],
        ]),
    );
}

function runOutputs(run) {
    const lines = [
        ...run.agents.filter((agent) => agent.outputs).map(({ outputs, style }) => ({
            run,
            outputs,
            style,
        })),
        { run, outputs: run.reference, style: REFERENCE_STYLE },
    ];
    const views = outputViews([run]), range = run.lowest_output && run;
    return switchedSection(
        'outputs',
        'Outputs against the reference',
        'Show',
        views.map((view) => view.name),
        0,
        (choice) => outputPanels([run], { lines, range }, views[choice]),
    );
}

// Featured agents have curves of their own. Where there are others, a band holds them all, and any
// one is drawn while it is pointed at.
function runErrorPlot(run, role, kind, makePlot) {
    const members = run.agents.filter((agent) => agent.leader === role.leader);
    const featured = members.filter((agent) => agent.featured);
    const count = role.leader ? run.fleet.leaders : run.fleet.agents - run.fleet.leaders;
    const banded = count > featured.length, median = { name: 'median', color: SOFT, dash: '2 2' };
    const plot = makePlot([
        ...featured.map((agent) => agent.style),
        ...banded ? [median, { name: `all ${whole(count)}`, area: BAND }] : [],
    ]);
    const points = (curve, stride) => errorPoints(plot, run, curve, stride);
    if (banded) {
        const band = run.bands[role.field][kind.field];
        plot.band(points(band.low), points(band.high), BAND);
        plot.curve(points(band.median), median, describeError('median'));
    }
    featured.forEach((agent) =>
        plot.curve(points(agent[kind.field]), agent.style, describeError(agent.name))
    );
    plot.element.append(overlay((key) => {
        const agent = members.find((member) => member.key === key && !member.featured);
        return agent && plot.line(points(agent[kind.field], agent.stride), { color: INK, key });
    }));
    return plot;
}

function runErrors(run) {
    const thinned = run.edges.length - 1 < run.steps || run.steps > 200;
    const chosen = run.agents.some((agent) => !agent.featured);
    return errorSection([run], (logarithmic) => [
        errorPanels(
            [run],
            logarithmic,
            (role, kind, makePlot) => runErrorPlot(run, role, kind, makePlot),
        ),
        (thinned || chosen) && note(
            thinned && 'Each point is the largest error in its stretch of steps. ',
            chosen &&
                'The named agents are the worst few, and those whose outputs are drawn above.',
        ),
        outageFigure(run, logarithmic),
    ]);
}

function designWord({ least_squares: leastSquares, certified }) {
    const certificate = certified == null ? '' : certified ? ', certified' : ', not certified';
    return (leastSquares ? 'least squares' : 'exact') + certificate;
}

function agentFields(run) {
    const figures = (title, value) => ({ title, value, show: (number) => figure(number, 2) });
    const results = [
        {
            title: 'agent',
            text: true,
            value: (agent) => agent.name,
            show: (name, agent) => [swatch(agent.style?.color), name],
        },
        {
            title: 'role',
            text: true,
            value: (agent) =>
                (agent.leader ? 'leader' : 'follower') + (agent.down_at_end ? ', down' : ''),
        },
        { title: 'depth', value: (agent) => agent.depth, show: whole },
        { title: 'settled at', value: (agent) => agent.settled_at, show: whole },
        figures('final error', (agent) => agent.max_error),
        figures('peak error', (agent) => agent.peak_error),
    ];
    return !run.design ? results : [
        ...results,
        {
            title: 'design',
            text: true,
            value: (agent) => designWord(agent.evidence),
        },
        { title: 'samples', value: (agent) => agent.evidence.samples, show: whole },
        {
            title: 'data rank',
            value: (agent) => agent.evidence.data_rank,
            show: (rank, agent) => `${rank} of ${agent.evidence.full_rank}`,
        },
        figures('condition', (agent) => agent.evidence.condition),
        figures('fit residual', (agent) => agent.evidence.fit_residual),
        figures('Riccati residual', (agent) => agent.evidence.riccati_residual),
        figures('regulator residual', (agent) => agent.evidence.regulator_residual),
        {
            title: 'spectral radius',
            value: (agent) => agent.evidence.spectral_radius,
            show: radius,
        },
    ];
}

function designSentence({ design, fleet }) {
    if (!design) return 'The run ended before its gains were known.';
    const followers = `, and ${design.exact ? '' : 'an estimated '}${
        radius(design.follower_radius)
    } for followers`;
    return [
        `The largest spectral radius of any agent's closed loop is ${
            radius(design.spectral_radius)
        }, and the`,
        `largest regulator residual ${
            figure(design.regulator_residual, 2)
        }. Without faults the observers' radius`,
        `is ${radius(design.leader_radius)} for leaders${
            fleet.agents > fleet.leaders ? followers : ''
        }.`,
        design.least_squares > 0 &&
        `Noisy or rounded data: ${counted(design.least_squares, 'agent')}.`,
        design.uncertified > 0 && `Not certified: ${counted(design.uncertified, 'agent')}.`,
    ].filter(Boolean).join(' ');
}

function agentSection(run) {
    const partial = run.agents.length < run.fleet.agents;
    const worstFirst = (one, other) =>
        compareValues(other.settled_at, one.settled_at) || other.max_error - one.max_error;
    const agents = run.agents.every((agent) => agent.featured)
        ? run.agents
        : [...run.agents].sort(worstFirst);
    return section(
        'agents',
        'Agents and the evidence for their gains',
        null,
        table(agentFields(run), agents, (agent) => ({ 'data-mark': agent.key })),
        note(
            partial &&
                `These are the worst of ${
                        whole(run.fleet.agents)
                    } agents, and those drawn above; ` +
                    'summary.json and gains.json have all. ',
            designSentence(run),
        ),
    );
}

function runPage(run) {
    dress(run);
    return [
        runHeader(run),
        run.edges && [runOutputs(run), runErrors(run)],
        networkSection(run),
        agentSection(run),
    ];
}
