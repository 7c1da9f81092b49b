#include "coordinator/results/diagnosis.h"

#include <math.h>

#include "coordinator/files/text.h"
#include "coordinator/results/symptoms.h"
#include "coordinator/topology/analysis.h"

enum { MOST_REASONS = 16, MOST_NAMES = 5, SHORT_RUN_STEPS = 100 };

typedef struct {
    int32_t count;
    const char *names; /* "'a', 'b' and 3 more" */
} group_t;

#define SAY(facts, ...) \
    ((facts)->reasons[(facts)->reason_count++] = dds_arena_format((facts)->arena, __VA_ARGS__))

/* The unexplained agents that pass the test; with `explain`, they are so no more. */
static group_t gather(dds_case_t *facts, dds_symptom_t *test, bool explain)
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

/* Explains the agents that pass the test, and with them the followers that listen to them. */
static group_t gather_sources(dds_case_t *facts, dds_symptom_t *test, group_t *listeners)
{
    for (int32_t i = 0; i < facts->model->wiring.agents; i++)
        facts->disturbed[i] = facts->unexplained[i] && test(facts, i);
    const group_t sources = gather(facts, test, true);
    if (sources.count > 0)
        dds_survey_mark_downstream(&facts->links, facts->arena, facts->disturbed);
    *listeners = gather(facts, dds_is_disturbed, true);
    return sources;
}

static void blame_listening(dds_case_t *facts, group_t listeners)
{
    if (listeners.count > 0)
        SAY(facts, "%s %s downstream, and misled by the wrong estimates from there.",
            listeners.names, is(listeners));
}

static bool can_resonate(const dds_case_t *facts)
{
    return facts->links.delayed && facts->model->observer == DDS_OBSERVER_OUTPUT &&
           dds_followers_have_cycle(&facts->model->wiring);
}

static void blame_gains(dds_case_t *facts)
{
    group_t group = gather(facts, dds_has_foreign_gains, true);
    if (group.count > 0)
        SAY(facts,
            "The network is not the cause for %s: the gains from `data` do not fit `plant`. Check "
            "that the log comes from that plant, in the same units and at the same sample time, "
            "and with enough digits.",
            group.names);
    group = gather(facts, dds_has_rough_gains, true);
    if (group.count > 0)
        SAY(facts,
            "The network is not the cause for %s: gains from noisy or rounded data are only "
            "approximate. Collect more or cleaner samples, or raise `tolerance`.",
            group.names);
}

static void blame_growth(dds_case_t *facts, dds_symptom_t *test)
{
    if (!can_resonate(facts) || facts->model->compensation != DDS_PREDICT ||
        gather(facts, test, false).count == 0)
        return;
    gather(facts, dds_anyone, true);
    SAY(facts, "The error is growing: `predict` can resonate where delayed messages go round a "
               "cycle of followers. Set `observer: state` under `control`, which converges for any "
               "bounded delay, or give a smaller H.");
}

/* Why a dead link carried nothing, and what to do about it. */
static const char *cause_of_silence(const dds_case_t *facts, int32_t index)
{
    const dds_wiring_t *wiring = &facts->model->wiring;
    const dds_link_t *link = &wiring->links[index];
    const bool sender_down = link->from < wiring->agents && dds_is_down(facts, link->from);
    if (sender_down || dds_is_down(facts, link->to))
        return dds_arena_format(facts->arena,
                                "the way leads through %s, which is down. End its outage, or add "
                                "another path.",
                                DDS_QUOTE(wiring->names[sender_down ? link->from : link->to]));
    const char *ends =
        dds_arena_format(facts->arena, "%s -> %s", DDS_QUOTE(wiring->names[link->from]),
                         DDS_QUOTE(wiring->names[link->to]));
    const dds_link_outcome_t *traffic = &facts->outcome->links[index];
    if (!traffic->silent_at_end)
        return dds_arena_format(facts->arena,
                                "the delay on %s is longer than the run. Run more steps, or lower "
                                "the delay.",
                                ends);
    const bool ever = traffic->dropped < traffic->sent;
    return dds_arena_format(facts->arena,
                            "nothing got through %s in the last tenth of the run. End the outage, "
                            "lower the loss, or add another path.%s",
                            ends, ever ? " If the link comes back, more steps may be enough." : "");
}

/* The first dead link that leads out of the part that the exosystem reaches, or -1. */
static int32_t first_break(const dds_case_t *facts)
{
    const dds_wiring_t *wiring = &facts->model->wiring;
    for (int32_t i = 0; i < wiring->link_count; i++) {
        const dds_link_t *link = &wiring->links[i];
        const bool from_reached =
            link->from == wiring->agents || !dds_is_cut_off(facts, link->from);
        if (facts->links.dead[i] && from_reached && dds_is_cut_off(facts, link->to) &&
            !dds_link_is_idle(wiring, i))
            return i;
    }
    return -1;
}

static void blame_silence(dds_case_t *facts)
{
    const int32_t link = first_break(facts);
    if (link < 0)
        return;
    group_t listeners;
    const group_t group = gather_sources(facts, dds_is_adrift, &listeners);
    if (group.count > 0)
        SAY(facts, "%s %s cut off from the exosystem: %s", group.names, is(group),
            cause_of_silence(facts, link));
    blame_listening(facts, listeners);
}

static void blame_compensation(dds_case_t *facts)
{
    const dds_compensation_t compensation = facts->model->compensation;
    const dds_exosystem_t *exosystem = &facts->model->exosystem;
    const bool constant = exosystem->n0 == 1 && exosystem->S[0] > 0; /* old values stay right */
    if (constant || gather(facts, dds_anyone, false).count == 0)
        return;
    const char *also = can_resonate(facts) ? " and, for the cycles, `observer: state`" : "";
    if (compensation == DDS_HOLD && (facts->links.lossy || facts->links.delayed))
        SAY(facts,
            "`hold` takes old messages for new ones while the reference moves on, so loss "
            "or delay leaves a lasting error. Set `compensation: predict`%s under `control`.",
            also);
    else if (compensation == DDS_SKIP && facts->links.delayed)
        SAY(facts,
            "`skip` takes late messages for current ones, so delay leaves a lasting error. "
            "Set `compensation: predict`%s under `control`.",
            also);
    else
        return;
    gather(facts, dds_anyone, true);
}

static void blame_distortion(dds_case_t *facts)
{
    if (DDS_MOST_AMPLIFICATION * facts->links.distortion < facts->model->tolerance ||
        gather(facts, dds_anyone, false).count == 0)
        return;
    SAY(facts, "Links with noise or quantization leave an error in proportion to them. Raise "
               "`tolerance` above it, or lower them.");
    gather(facts, dds_is_at_noise_level, true);
}

/* Twice what the slowest agent's present rate of decay asks for, with a last tenth after it. */
static double steps_needed(const dds_case_t *facts)
{
    const int64_t steps = facts->outcome->steps;
    double tenths = 0;
    for (int32_t i = 0; i < facts->model->wiring.agents; i++) {
        const dds_agent_outcome_t *agent = &facts->outcome->agents[i];
        if (facts->unexplained[i] && dds_is_falling(facts, i))
            tenths = fmax(tenths, log(agent->score.max_error / facts->model->tolerance) /
                                      log(agent->earlier_error / agent->score.max_error));
    }
    return ((double)steps + 2 * tenths * (double)(steps - dds_last_tenth(steps))) / 0.9;
}

/* Where no rate shows yet: ten times this run, or twice what the observers need without faults. */
static double steps_guessed(const dds_case_t *facts)
{
    const dds_observers_t *observers = &facts->design->observers;
    const double radius = fmax(observers->follower_radius, observers->leader_radius);
    const double graph =
        observers->crossing_steps + dds_steps_to_tolerance(radius, facts->model->tolerance);
    return fmax(fmax(10 * (double)facts->outcome->steps, SHORT_RUN_STEPS),
                isfinite(graph) ? 2 * graph : 0);
}

static double two_digits_up(double number)
{
    const double unit = pow(10, floor(log10(number)) - 1);
    return ceil(number / unit) * unit;
}

/* Gives one number of steps for all agents. A rate is trusted only where every error falls. */
static void blame_time(dds_case_t *facts)
{
    group_t group = gather(facts, dds_is_at_rounding_level, true);
    if (group.count > 0)
        SAY(facts, "The error of %s is down to rounding, or nearly. Raise `tolerance`.",
            group.names);
    const double needed = steps_needed(facts);
    const int32_t falling = gather(facts, dds_is_falling, false).count;
    group = gather(facts, dds_anyone, true);
    if (group.count > 0 && falling == group.count)
        SAY(facts, "The error of %s is still falling: try --steps %.0f.", group.names,
            two_digits_up(needed));
    else if (group.count > 0)
        SAY(facts,
            "The error of %s has not had time to settle: try --steps %.0f. `ddsync check` tells "
            "how many the graph needs, and loss and delay add to them.",
            group.names, two_digits_up(steps_guessed(facts)));
}

static void blame_returns(dds_case_t *facts)
{
    group_t listeners;
    group_t group = gather_sources(facts, dds_keeps_returning, &listeners);
    if (group.count > 0)
        SAY(facts,
            "%s %s down again and again, and each return starts with no estimate of the "
            "reference, so more steps will not help. End the outages with `during`.",
            group.names, is(group));
    blame_listening(facts, listeners);
    group = gather_sources(facts, dds_returned_late, &listeners);
    if (group.count > 0)
        SAY(facts,
            "%s returned from an outage near the end, with no estimate of the reference. Run more "
            "steps after the last outage.",
            group.names);
    blame_listening(facts, listeners);
}

static void explain_divergence(dds_case_t *facts)
{
    const int32_t agent = facts->outcome->diverged;
    SAY(facts, "%s diverged first: a value passed 1e100 at step %lld.",
        DDS_QUOTE(facts->model->agents[agent].name), (long long)facts->outcome->steps);
    facts->unexplained[agent] = true;
    facts->links = dds_survey(facts->arena, &facts->model->wiring, facts->outcome);
    blame_gains(facts);
    blame_growth(facts, dds_anyone);
    if (facts->unexplained[agent] && facts->links.delayed &&
        facts->model->observer == DDS_OBSERVER_OUTPUT)
        SAY(facts, "Delay can make the observers unstable. Set `observer: state` and "
                   "`compensation: predict` under `control`.");
    else if (facts->unexplained[agent])
        SAY(facts, "Check the size of its initial state, of the reference and of any noise. If it "
                   "has a given or a least-squares gain, check that too.");
}

static void explain_errors(dds_case_t *facts)
{
    const dds_model_t *model = facts->model;
    for (int32_t i = 0; i < model->wiring.agents; i++)
        facts->unexplained[i] = facts->outcome->agents[i].score.max_error > model->tolerance;
    const group_t group = gather(facts, dds_anyone, false);
    if (group.count == 0)
        return;
    SAY(facts, "%s %s outside the tolerance of %g in the last tenth, by up to %.2g.", group.names,
        is(group), model->tolerance, facts->outcome->score.max_error);
    facts->links = dds_survey(facts->arena, &model->wiring, facts->outcome);
    facts->disturbed = DDS_NEW(facts->arena, bool, model->wiring.agents);
    blame_silence(facts);
    blame_gains(facts);
    blame_growth(facts, dds_is_growing);
    blame_compensation(facts);
    blame_distortion(facts);
    blame_returns(facts);
    blame_time(facts);
}

void dds_diagnose(dds_arena_t *arena, const dds_model_t *model, const dds_design_t *design,
                  dds_outcome_t *outcome)
{
    dds_case_t facts = {.arena = arena,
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
    const group_t down = gather(&facts, dds_is_down, true);
    if (down.count > 0)
        SAY(&facts, "%s %s down at the end. An agent does not count while it is down.", down.names,
            is(down));
    outcome->reasons = facts.reasons;
    outcome->reason_count = facts.reason_count;
}
