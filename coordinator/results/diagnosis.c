#include "coordinator/results/diagnosis.h"

#include <math.h>

#include "coordinator/files/text.h"
#include "coordinator/topology/analysis.h"

enum { MOST_REASONS = 12, MOST_NAMES = 5, LONG_RUN_STEPS = 1000 };

/* An error that shrinks or grows less than this from one tenth to the next is taken as steady. */
static const double steady_ratio = 0.9;

/* Each test below explains some of the failing agents, and leaves the rest to the later ones. */
typedef struct {
    dds_arena_t *arena;
    const dds_model_t *model;
    const dds_design_t *design;
    const dds_outcome_t *outcome;
    bool *unexplained;
    int32_t *depth;                 /* by messages that got through in the last tenth */
    bool lossy, delayed, distorted; /* on some link that an observer uses */
    const char **reasons;
    size_t reason_count;
} case_t;

typedef struct {
    int32_t count;
    const char *names; /* "'a', 'b' and 3 more" */
} group_t;

typedef bool test_t(const case_t *facts, int32_t agent);

#define SAY(facts, ...) \
    ((facts)->reasons[(facts)->reason_count++] = dds_arena_format((facts)->arena, __VA_ARGS__))

/* The unexplained agents that pass the test; with `explain`, they are so no more. */
static group_t gather(case_t *facts, test_t *test, bool explain)
{
    int32_t named[MOST_NAMES] = {0};
    group_t group = {.names = ""};
    for (int32_t i = 0; i < facts->model->wiring.agents; i++)
        if (facts->unexplained[i] && test(facts, i)) {
            if (group.count < MOST_NAMES)
                named[group.count] = i;
            group.count++;
            facts->unexplained[i] = !explain;
        }
    for (int32_t i = 0; i < group.count && i < MOST_NAMES; i++) {
        const char *joint = i == group.count - 1 ? " and " : ", ";
        group.names = dds_arena_format(facts->arena, "%s%s%s", group.names, i > 0 ? joint : "",
                                       DDS_QUOTE(facts->model->agents[named[i]].name));
    }
    if (group.count > MOST_NAMES)
        group.names =
            dds_arena_format(facts->arena, "%s and %d more", group.names, group.count - MOST_NAMES);
    return group;
}

static const char *is(group_t group)
{
    return group.count == 1 ? "is" : "are";
}

static bool anyone(const case_t *facts, int32_t agent)
{
    (void)facts;
    (void)agent;
    return true;
}

static bool is_down(const case_t *facts, int32_t agent)
{
    return facts->outcome->agents[agent].down_at_end;
}

static bool is_cut_off(const case_t *facts, int32_t agent)
{
    return facts->depth[agent] == DDS_UNREACHABLE;
}

static bool is_growing(const case_t *facts, int32_t agent)
{
    const dds_agent_outcome_t *outcome = &facts->outcome->agents[agent];
    return outcome->score.max_error == outcome->score.peak_error &&
           outcome->score.max_error * steady_ratio > outcome->earlier_error;
}

static bool is_falling(const case_t *facts, int32_t agent)
{
    const dds_agent_outcome_t *outcome = &facts->outcome->agents[agent];
    return outcome->score.max_error < outcome->earlier_error * steady_ratio;
}

/* Its estimate of the reference is good beside its error, so the network is not the cause. */
static bool knows_the_reference(const case_t *facts, int32_t agent)
{
    const dds_agent_outcome_t *outcome = &facts->outcome->agents[agent];
    return outcome->observer_error < 1e-6 * outcome->score.max_error;
}

static bool has_foreign_gains(const case_t *facts, int32_t agent)
{
    return facts->model->agents[agent].data && knows_the_reference(facts, agent) &&
           !is_falling(facts, agent);
}

static bool has_rough_gains(const case_t *facts, int32_t agent)
{
    return facts->design->agents[agent].evidence.least_squares &&
           knows_the_reference(facts, agent) && !is_falling(facts, agent);
}

static bool is_at_rounding_level(const case_t *facts, int32_t agent)
{
    const dds_score_t *score = &facts->outcome->agents[agent].score;
    return score->max_error < 1e-11 * score->peak_error;
}

static bool is_past_its_transient(const case_t *facts, int32_t agent)
{
    const dds_score_t *score = &facts->outcome->agents[agent].score;
    return score->max_error < 0.1 * score->peak_error || facts->outcome->steps > LONG_RUN_STEPS;
}

static bool returned_late(const case_t *facts, int32_t agent)
{
    const dds_outages_t *down = facts->model->wiring.down;
    const int64_t steps = facts->outcome->steps, tenth = steps - dds_last_tenth(steps);
    for (int64_t step = steps - 1; down && down[agent].count > 0 && step > steps - 2 * tenth;
         step--)
        if (step > 0 && !dds_outages_hold(&down[agent], step) &&
            dds_outages_hold(&down[agent], step - 1))
            return true;
    return false;
}

static void blame_gains(case_t *facts)
{
    group_t group = gather(facts, has_foreign_gains, true);
    if (group.count > 0)
        SAY(facts,
            "The network is not the cause for %s: the gains from `data` do not fit `plant`. Check "
            "that the log comes from that plant, in the same units and at the same sample time, "
            "and "
            "with enough digits.",
            group.names);
    group = gather(facts, has_rough_gains, true);
    if (group.count > 0)
        SAY(facts,
            "The network is not the cause for %s: gains from noisy or rounded data are only "
            "approximate. Collect more or cleaner samples, or raise `tolerance`.",
            group.names);
}

static void blame_growth(case_t *facts, test_t *test)
{
    const dds_model_t *model = facts->model;
    const bool resonant = facts->delayed && model->observer == DDS_OBSERVER_OUTPUT &&
                          dds_followers_have_cycle(&model->wiring);
    if (!resonant || model->compensation != DDS_PREDICT || gather(facts, test, false).count == 0)
        return;
    gather(facts, anyone, true);
    SAY(facts, "The error is growing: `predict` can resonate where delayed messages go round a "
               "cycle of followers. Set `observer: state` under `control`, which converges for any "
               "bounded delay, or give a smaller H.");
}

static void blame_silence(case_t *facts, const bool *dead)
{
    const dds_wiring_t *wiring = &facts->model->wiring;
    const group_t group = gather(facts, is_cut_off, true);
    for (int32_t i = 0; group.count > 0 && i < wiring->link_count; i++) {
        const dds_link_t *link = &wiring->links[i];
        const bool from_reached = link->from == wiring->agents || !is_cut_off(facts, link->from);
        if (dead[i] && from_reached && is_cut_off(facts, link->to) &&
            !dds_link_is_idle(wiring, i)) {
            SAY(facts,
                "%s %s cut off from the exosystem: nothing got through %s -> %s in the last tenth "
                "of the run. End the outage, lower the loss or delay, or add another path.",
                group.names, is(group), DDS_QUOTE(wiring->names[link->from]),
                DDS_QUOTE(wiring->names[link->to]));
            return;
        }
    }
}

static void blame_compensation(case_t *facts)
{
    const dds_compensation_t compensation = facts->model->compensation;
    if (gather(facts, anyone, false).count == 0)
        return;
    if (compensation == DDS_HOLD && (facts->lossy || facts->delayed))
        SAY(facts, "`hold` takes old messages for new ones while the reference moves on, so loss "
                   "or delay leaves a lasting error. Set `compensation: predict` under `control`.");
    else if (compensation == DDS_SKIP && facts->delayed)
        SAY(facts, "`skip` takes late messages for current ones, so delay leaves a lasting error. "
                   "Set `compensation: predict` under `control`.");
    else
        return;
    gather(facts, anyone, true);
}

static void blame_distortion(case_t *facts)
{
    if (!facts->distorted || gather(facts, anyone, false).count == 0)
        return;
    SAY(facts, "Links with noise or quantization leave an error in proportion to them. Raise "
               "`tolerance` above it, or lower them.");
    gather(facts, is_past_its_transient, true);
}

/* Twice what the slowest agent's present rate of decay asks for, with a last tenth after it. */
static double steps_needed(const case_t *facts)
{
    const int64_t steps = facts->outcome->steps;
    double tenths = 0;
    for (int32_t i = 0; i < facts->model->wiring.agents; i++) {
        const dds_agent_outcome_t *agent = &facts->outcome->agents[i];
        if (facts->unexplained[i] && is_falling(facts, i))
            tenths = fmax(tenths, log(agent->score.max_error / facts->model->tolerance) /
                                      log(agent->earlier_error / agent->score.max_error));
    }
    const double needed =
        ((double)steps + 2 * tenths * (double)(steps - dds_last_tenth(steps))) / 0.9;
    const double unit = pow(10, floor(log10(needed)) - 1);
    return ceil(needed / unit) * unit;
}

static void blame_time(case_t *facts)
{
    group_t group = gather(facts, is_at_rounding_level, true);
    if (group.count > 0)
        SAY(facts, "The error of %s is down to rounding, or nearly. Raise `tolerance`.",
            group.names);
    const double needed = steps_needed(facts);
    group = gather(facts, is_falling, true);
    if (group.count > 0)
        SAY(facts, "The error of %s is still falling: try --steps %.0f.", group.names, needed);
    group = gather(facts, anyone, true);
    if (group.count > 0)
        SAY(facts,
            "The error of %s has not begun to fall, or falls slowly. Try ten times the steps: "
            "`ddsync check` tells how many the graph needs, and loss and delay add to them.",
            group.names);
}

static void blame_returns(case_t *facts)
{
    const group_t group = gather(facts, returned_late, false);
    if (group.count == 0)
        return;
    SAY(facts,
        "%s returned from an outage near the end, with no estimate of the reference, which also "
        "disturbs the agents downstream. Run more steps after the last outage.",
        group.names);
    gather(facts, anyone, true);
}

/* Returns the links that carried nothing at the end. */
static const bool *survey_links(case_t *facts)
{
    const dds_wiring_t *wiring = &facts->model->wiring;
    bool *dead = DDS_NEW(facts->arena, bool, wiring->link_count);
    for (int32_t i = 0; i < wiring->link_count; i++) {
        const dds_link_t *link = &wiring->links[i];
        const dds_link_outcome_t *traffic = &facts->outcome->links[i];
        dead[i] = traffic->silent_at_end || traffic->mean_delay >= (double)facts->outcome->steps;
        if (dds_link_is_idle(wiring, i))
            continue;
        facts->lossy |= traffic->dropped > 0 || traffic->sent < facts->outcome->steps;
        facts->delayed |= traffic->mean_delay > 0;
        facts->distorted |= dds_link_distorts(link);
    }
    return dead;
}

static void explain_divergence(case_t *facts)
{
    const int32_t agent = facts->outcome->diverged;
    SAY(facts, "%s diverged first: a value passed 1e100 at step %lld.",
        DDS_QUOTE(facts->model->agents[agent].name), (long long)facts->outcome->steps);
    facts->unexplained[agent] = true;
    survey_links(facts);
    blame_gains(facts);
    blame_growth(facts, anyone);
    if (facts->unexplained[agent] && facts->delayed &&
        facts->model->observer == DDS_OBSERVER_OUTPUT)
        SAY(facts, "Delay can make the observers unstable. Set `observer: state` and "
                   "`compensation: predict` under `control`.");
    else if (facts->unexplained[agent])
        SAY(facts, "Check the size of its initial state, of the reference and of any noise. If it "
                   "has a given or a least-squares gain, check that too.");
}

static void explain_errors(case_t *facts)
{
    const dds_model_t *model = facts->model;
    for (int32_t i = 0; i < model->wiring.agents; i++)
        facts->unexplained[i] = facts->outcome->agents[i].score.max_error > model->tolerance;
    const group_t group = gather(facts, anyone, false);
    if (group.count == 0)
        return;
    SAY(facts, "%s %s outside the tolerance of %g in the last tenth, by up to %.2g.", group.names,
        is(group), model->tolerance, facts->outcome->score.max_error);
    const bool *dead = survey_links(facts);
    facts->depth = DDS_NEW(facts->arena, int32_t, model->wiring.agents);
    dds_depths(&model->wiring, dead, NULL, facts->depth);
    blame_silence(facts, dead);
    blame_gains(facts);
    blame_growth(facts, is_growing);
    blame_compensation(facts);
    blame_distortion(facts);
    blame_returns(facts);
    blame_time(facts);
}

void dds_diagnose(dds_arena_t *arena, const dds_model_t *model, const dds_design_t *design,
                  dds_outcome_t *outcome)
{
    case_t facts = {.arena = arena,
                    .model = model,
                    .design = design,
                    .outcome = outcome,
                    .unexplained = DDS_NEW(arena, bool, model->wiring.agents),
                    .reasons = DDS_NEW(arena, const char *, MOST_REASONS)};
    if (outcome->verdict == DDS_VERDICT_DIVERGED)
        explain_divergence(&facts);
    if (outcome->verdict == DDS_VERDICT_NOT_SYNCHRONIZED)
        explain_errors(&facts);

    for (int32_t i = 0; i < model->wiring.agents; i++)
        facts.unexplained[i] = true;
    const group_t down = gather(&facts, is_down, true);
    if (down.count > 0)
        SAY(&facts, "%s %s down at the end. An agent does not count while it is down.", down.names,
            is(down));
    outcome->reasons = facts.reasons;
    outcome->reason_count = facts.reason_count;
}
