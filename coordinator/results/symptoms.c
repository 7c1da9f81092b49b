#include "coordinator/results/symptoms.h"

#include "coordinator/topology/analysis.h"

enum { LONG_RUN_STEPS = 1000 };

/* An error that shrinks or grows less than this from one tenth to the next is taken as steady. */
static const double steady_ratio = 0.9;

bool dds_anyone(const dds_case_t *facts, int32_t agent)
{
    (void)facts;
    (void)agent;
    return true;
}

bool dds_is_down(const dds_case_t *facts, int32_t agent)
{
    return facts->outcome->agents[agent].down_at_end;
}

bool dds_is_cut_off(const dds_case_t *facts, int32_t agent)
{
    return facts->links.depth[agent] == DDS_UNREACHABLE;
}

bool dds_is_disturbed(const dds_case_t *facts, int32_t agent)
{
    return facts->disturbed[agent];
}

bool dds_is_growing(const dds_case_t *facts, int32_t agent)
{
    const dds_agent_outcome_t *outcome = &facts->outcome->agents[agent];
    return outcome->score.max_error == outcome->score.peak_error &&
           outcome->score.max_error * steady_ratio > outcome->earlier_error;
}

bool dds_is_falling(const dds_case_t *facts, int32_t agent)
{
    const dds_agent_outcome_t *outcome = &facts->outcome->agents[agent];
    return outcome->score.max_error < outcome->earlier_error * steady_ratio;
}

/* Its estimate of the reference is good beside its error, so the network is not the cause. */
bool dds_knows_the_reference(const dds_case_t *facts, int32_t agent)
{
    const dds_agent_outcome_t *outcome = &facts->outcome->agents[agent];
    return outcome->observer_error < 1e-6 * outcome->score.max_error;
}

bool dds_has_foreign_gains(const dds_case_t *facts, int32_t agent)
{
    return facts->model->agents[agent].data && dds_knows_the_reference(facts, agent) &&
           !dds_is_falling(facts, agent);
}

bool dds_has_rough_gains(const dds_case_t *facts, int32_t agent)
{
    return facts->design->agents[agent].evidence.least_squares &&
           dds_knows_the_reference(facts, agent) && !dds_is_falling(facts, agent);
}

/* Rounding errors vary from one tenth to the next, but seldom halve. */
bool dds_is_at_rounding_level(const dds_case_t *facts, int32_t agent)
{
    const dds_agent_outcome_t *outcome = &facts->outcome->agents[agent];
    return outcome->score.max_error < 1e-11 * outcome->score.peak_error &&
           2 * outcome->score.max_error > outcome->earlier_error;
}

bool dds_is_at_noise_level(const dds_case_t *facts, int32_t agent)
{
    const dds_score_t *score = &facts->outcome->agents[agent].score;
    return score->max_error < DDS_MOST_AMPLIFICATION * facts->links.distortion &&
           (score->max_error < 0.1 * score->peak_error || facts->outcome->steps > LONG_RUN_STEPS ||
            score->max_error < 10 * facts->links.distortion);
}

bool dds_returned_late(const dds_case_t *facts, int32_t agent)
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

bool dds_keeps_returning(const dds_case_t *facts, int32_t agent)
{
    const dds_outages_t *down = facts->model->wiring.down;
    for (size_t i = 0; down && i < down[agent].count; i++)
        if (down[agent].items[i].every > 0 && down[agent].items[i].during.to == DDS_FOREVER)
            return dds_returned_late(facts, agent);
    return false;
}

/* An agent that had the reference before it was cut off keeps it. */
bool dds_is_adrift(const dds_case_t *facts, int32_t agent)
{
    return dds_is_cut_off(facts, agent) && !dds_knows_the_reference(facts, agent);
}
