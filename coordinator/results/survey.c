#include "coordinator/results/survey.h"

#include <math.h>

#include "coordinator/topology/analysis.h"

static double distortion_at(const dds_link_t *link, int64_t step)
{
    double largest = 0;
    unsigned overridden = 0;
    for (const dds_fault_list_t *item = link->faults; item; item = item->earlier) {
        const dds_fault_rule_t *rule = item->rule;
        const unsigned sets = dds_span_holds(rule->during, step) ? rule->sets & ~overridden : 0;
        if (sets & DDS_SETS_NOISE)
            largest = fmax(largest, rule->noise);
        if (sets & DDS_SETS_QUANTIZE)
            largest = fmax(largest, rule->quantize);
        overridden |= sets;
    }
    return largest;
}

dds_survey_t dds_survey(dds_arena_t *arena, const dds_wiring_t *wiring,
                        const dds_outcome_t *outcome)
{
    bool *dead = DDS_NEW(arena, bool, wiring->link_count);
    int32_t *depth = DDS_NEW(arena, int32_t, wiring->agents);
    dds_survey_t survey = {.wiring = wiring, .dead = dead, .depth = depth};
    for (int32_t i = 0; i < wiring->link_count; i++) {
        const dds_link_outcome_t *traffic = &outcome->links[i];
        dead[i] = traffic->silent_at_end || traffic->mean_delay >= (double)outcome->steps;
        if (dds_link_is_idle(wiring, i))
            continue;
        survey.lossy |= traffic->dropped > 0 || traffic->sent < outcome->steps;
        survey.delayed |= traffic->mean_delay > 0;
        survey.distortion =
            fmax(survey.distortion, distortion_at(&wiring->links[i], outcome->steps - 1));
    }
    dds_depths(wiring, dead, NULL, depth);
    return survey;
}

void dds_survey_mark_downstream(const dds_survey_t *survey, dds_arena_t *arena, bool *marked)
{
    /* Each node's working out-links, as a list of link numbers plus one. */
    const dds_wiring_t *wiring = survey->wiring;
    int32_t *first = DDS_NEW(arena, int32_t, wiring->agents + 1);
    int32_t *next = DDS_NEW(arena, int32_t, wiring->link_count);
    for (int32_t i = 0; i < wiring->link_count; i++)
        if (!survey->dead[i] && !dds_link_is_idle(wiring, i)) {
            next[i] = first[wiring->links[i].from];
            first[wiring->links[i].from] = i + 1;
        }

    int32_t *pending = DDS_NEW(arena, int32_t, wiring->agents);
    int32_t count = 0;
    for (int32_t i = 0; i < wiring->agents; i++)
        if (marked[i])
            pending[count++] = i;
    while (count > 0)
        for (int32_t entry = first[pending[--count]]; entry > 0; entry = next[entry - 1]) {
            const int32_t receiver = wiring->links[entry - 1].to;
            if (!marked[receiver])
                pending[count++] = receiver;
            marked[receiver] = true;
        }
}
