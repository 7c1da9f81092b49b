/* `faults`: each rule by itself. wiring.c finds the links that it names. */
#include <stdlib.h>

#include "common/limits.h"
#include "coordinator/scenario/contents.h"

/* --- Spans --- */

static const dds_map_key_t span_keys[] = {
    DDS_KEY(dds_span_t, from, STEP),
    DDS_KEY(dds_span_t, to, STEP),
    {0},
};

static const dds_map_key_t outage_keys[] = {
    {"from", DDS_AS_STEP, offsetof(dds_outage_t, span.from), NULL},
    {"to", DDS_AS_STEP, offsetof(dds_outage_t, span.to), NULL},
    DDS_KEY(dds_outage_t, every, COUNT),
    {0},
};

static dds_status_t check_span(const dds_field_t *field, dds_span_t span)
{
    if (span.to < span.from)
        return dds_refuse(field, "the span ends at %lld, before it begins at %lld: swap the two",
                          (long long)span.to, (long long)span.from);
    if (span.to == span.from)
        dds_warn(field->reading->warnings, "%s: the span is empty, since `to` is excluded",
                 dds_field_place(field).text);
    return DDS_OK;
}

static dds_status_t read_down(const dds_field_t *field, dds_fault_rule_t *rule)
{
    if (!field->node)
        return DDS_OK;
    const bool list = field->node->kind == DDS_NODE_LIST && field->node->count > 0 &&
                      field->node->items[0].kind != DDS_NODE_TEXT;
    const size_t count = list ? field->node->count : 1;
    dds_outage_t *outages = DDS_NEW(field->reading->arena, dds_outage_t, count);
    for (size_t i = 0; i < count; i++) {
        const dds_field_t item = list ? dds_field_child(field, i) : *field;
        dds_outage_t *outage = &outages[i];
        *outage = (dds_outage_t){.span.to = DDS_FOREVER, .during = rule->during};
        DDS_TRY(dds_read_map(&item, outage_keys, outage));
        DDS_TRY(check_span(&item, outage->span));
        if (outage->every > 0 && outage->every < outage->span.to - outage->span.from)
            return dds_refuse(&item, "the outage lasts longer than its period, and so never ends: "
                                     "make `every` at least `to` minus `from`");
    }
    rule->down = (dds_outages_t){count, outages};
    return DDS_OK;
}

/* --- Delays --- */

typedef struct {
    dds_field_t uniform, normal, pareto;
} delay_keys_t;

static const dds_map_key_t delay_keys[] = {
    DDS_KEY(delay_keys_t, uniform, FIELD),
    DDS_KEY(delay_keys_t, normal, FIELD),
    DDS_KEY(delay_keys_t, pareto, FIELD),
    {0},
};

const dds_map_key_t dds_normal_keys[] = {
    DDS_REQUIRED_KEY(dds_delay_t, mean, NONNEGATIVE, "3"),
    DDS_REQUIRED_KEY(dds_delay_t, sd, NONNEGATIVE, "1"),
    {0},
};

const dds_map_key_t dds_pareto_keys[] = {
    DDS_REQUIRED_KEY(dds_delay_t, min, POSITIVE, "1"),
    DDS_REQUIRED_KEY(dds_delay_t, shape, POSITIVE, "2"),
    DDS_REQUIRED_KEY(dds_delay_t, max, POSITIVE, "50"),
    {0},
};

static dds_status_t read_whole_delay(const dds_field_t *field, double *delay)
{
    int64_t steps = 0;
    DDS_TRY(dds_read_integer(field, 0, DDS_MAX_DELAY, &steps));
    *delay = (double)steps;
    return DDS_OK;
}

static dds_status_t read_uniform(const dds_field_t *field, dds_delay_t *delay)
{
    if (field->node->kind != DDS_NODE_LIST || field->node->count != 2)
        return dds_refuse_value(field, "the least and the most steps, like [0, 5]");
    const dds_field_t least = dds_field_child(field, 0), most = dds_field_child(field, 1);
    DDS_TRY(read_whole_delay(&least, &delay->min));
    return read_whole_delay(&most, &delay->max);
}

static dds_status_t read_delay(const dds_field_t *field, dds_delay_t *delay)
{
    if (field->node->kind == DDS_NODE_TEXT) {
        DDS_TRY(read_whole_delay(field, &delay->min));
        delay->max = delay->min;
        return DDS_OK;
    }
    delay_keys_t keys = {0};
    DDS_TRY(dds_read_map(field, delay_keys, &keys));
    DDS_TRY(
        dds_one_of((const dds_field_t *[]){&keys.uniform, &keys.normal, &keys.pareto, NULL}, true));
    if (keys.uniform.node) {
        delay->kind = DDS_DELAY_UNIFORM;
        DDS_TRY(read_uniform(&keys.uniform, delay));
    } else if (keys.normal.node) {
        delay->kind = DDS_DELAY_NORMAL;
        DDS_TRY(dds_read_map(&keys.normal, dds_normal_keys, delay));
    } else {
        delay->kind = DDS_DELAY_PARETO;
        DDS_TRY(dds_read_map(&keys.pareto, dds_pareto_keys, delay));
    }
    if (delay->min > delay->max)
        return dds_refuse(field, "the least delay, %g, is more than the most, %g: swap the two",
                          delay->min, delay->max);
    if (!(dds_delay_bound(delay) <= DDS_MAX_DELAY))
        return dds_refuse(field, "it can reach %g steps, past the limit of %d: make it shorter",
                          dds_delay_bound(delay), DDS_MAX_DELAY);
    return DDS_OK;
}

/* --- Drops --- */

typedef struct {
    dds_field_t burst, steps;
} drop_keys_t;

static const dds_map_key_t drop_keys[] = {
    DDS_KEY(drop_keys_t, burst, FIELD),
    DDS_KEY(drop_keys_t, steps, FIELD),
    {0},
};

const dds_map_key_t dds_burst_keys[] = {
    DDS_REQUIRED_KEY(dds_drop_t, p, PROBABILITY, "0.05"),
    DDS_REQUIRED_KEY(dds_drop_t, r, PROBABILITY, "0.3"),
    DDS_KEY(dds_drop_t, loss_bad, PROBABILITY),
    DDS_KEY(dds_drop_t, loss_good, PROBABILITY),
    {0},
};

static int compare_steps(const void *a, const void *b)
{
    const int64_t first = *(const int64_t *)a, second = *(const int64_t *)b;
    return (first > second) - (first < second);
}

static dds_status_t read_drop_steps(const dds_field_t *field, dds_drop_t *drop)
{
    if (field->node->kind != DDS_NODE_LIST)
        return dds_refuse_value(field, "a list of steps, like [3, 4, 9]");
    const size_t count = field->node->count;
    int64_t *steps = DDS_NEW(field->reading->arena, int64_t, count);
    for (size_t i = 0; i < count; i++) {
        const dds_field_t step = dds_field_child(field, i);
        DDS_TRY(dds_read_integer(&step, 0, DDS_MAX_STEPS, &steps[i]));
    }
    qsort(steps, count, sizeof *steps, compare_steps);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || steps[i] != steps[drop->step_count - 1])
            steps[drop->step_count++] = steps[i];
    drop->steps = steps;
    return DDS_OK;
}

static dds_status_t read_drop(const dds_field_t *field, dds_drop_t *drop)
{
    if (field->node->kind == DDS_NODE_TEXT)
        return dds_read_number(field, DDS_AS_PROBABILITY, &drop->probability);
    drop_keys_t keys = {0};
    DDS_TRY(dds_read_map(field, drop_keys, &keys));
    DDS_TRY(dds_one_of((const dds_field_t *[]){&keys.burst, &keys.steps, NULL}, true));
    drop->kind = keys.burst.node ? DDS_DROP_BURST : DDS_DROP_STEPS;
    drop->loss_bad = 1;
    return keys.burst.node ? dds_read_map(&keys.burst, dds_burst_keys, drop)
                           : read_drop_steps(&keys.steps, drop);
}

/* --- The links that a rule names --- */

typedef struct {
    dds_field_t from, to;
} end_keys_t;

static const dds_map_key_t end_keys[] = {
    DDS_KEY(end_keys_t, from, NAME),
    DDS_KEY(end_keys_t, to, NAME),
    {0},
};

/* An agent, the exosystem, or where the field is absent any agent. */
static dds_status_t read_end(const dds_scenario_t *scenario, const dds_field_t *field,
                             int32_t *node)
{
    const dds_names_t *names = &scenario->names;
    const char *name = NULL;
    *node = DDS_ANY_AGENT;
    DDS_TRY(dds_read_name(field, &name));
    if (!name)
        return DDS_OK;
    *node = strcmp(name, DDS_EXOSYSTEM_NAME) == 0 ? names->count
                                                  : dds_names_find(names, name, strlen(name));
    if (*node >= 0)
        return DDS_OK;
    return dds_refuse(field, "no agent is named %s: %s", DDS_QUOTE(name),
                      dds_did_you_mean(name, names->names, (size_t)names->count,
                                       "list it under `agents`, or correct the name")
                          .text);
}

static dds_status_t read_pattern(const dds_scenario_t *scenario, const dds_field_t *field,
                                 dds_link_pattern_t *pattern)
{
    end_keys_t ends = {0};
    if (field->node->kind == DDS_NODE_MAP && field->node->count > 0)
        DDS_TRY(dds_read_map(field, end_keys, &ends));
    else if (field->node->kind == DDS_NODE_LIST && field->node->count == 2)
        ends = (end_keys_t){dds_field_child(field, 0), dds_field_child(field, 1)};
    else
        return dds_refuse_value(field, "all, a list of pairs like [[a, b]], {from: a} or {to: b}");
    DDS_TRY(read_end(scenario, &ends.from, &pattern->from));
    return read_end(scenario, &ends.to, &pattern->to);
}

static dds_status_t read_links(const dds_scenario_t *scenario, dds_rule_entry_t *entry)
{
    const dds_field_t *field = entry->field;
    const dds_node_t *node = field->node;
    entry->listed =
        node->kind == DDS_NODE_LIST && node->count > 0 && node->items[0].kind != DDS_NODE_TEXT;
    entry->pattern_count = entry->listed ? node->count : 1;
    entry->patterns = DDS_NEW(field->reading->arena, dds_link_pattern_t, entry->pattern_count);
    if (dds_node_is_word(node, "all")) {
        entry->patterns[0] = (dds_link_pattern_t){DDS_ANY_AGENT, DDS_ANY_AGENT};
        return DDS_OK;
    }
    for (size_t i = 0; i < entry->pattern_count; i++) {
        const dds_field_t item = entry->listed ? dds_field_child(field, i) : *field;
        DDS_TRY(read_pattern(scenario, &item, &entry->patterns[i]));
    }
    return DDS_OK;
}

/* --- Rules --- */

typedef struct {
    dds_field_t links, agent, replay;
    dds_field_t delay, drop, duplicate, noise, quantize, down, during;
} rule_keys_t;

static const dds_map_key_t rule_keys[] = {
    DDS_KEY(rule_keys_t, links, FIELD),
    DDS_KEY(rule_keys_t, agent, NAME),
    DDS_KEY(rule_keys_t, replay, FIELD),
    DDS_KEY(rule_keys_t, delay, FIELD),
    DDS_KEY(rule_keys_t, drop, FIELD),
    DDS_KEY(rule_keys_t, duplicate, FIELD),
    DDS_KEY(rule_keys_t, noise, FIELD),
    DDS_KEY(rule_keys_t, quantize, FIELD),
    DDS_KEY(rule_keys_t, down, FIELD),
    DDS_KEY(rule_keys_t, during, FIELD),
    {0},
};

static dds_status_t read_effects(const rule_keys_t *keys, dds_fault_rule_t *rule)
{
    rule->sets = (keys->delay.node ? DDS_SETS_DELAY : 0) | (keys->drop.node ? DDS_SETS_DROP : 0) |
                 (keys->duplicate.node ? DDS_SETS_DUPLICATE : 0) |
                 (keys->noise.node ? DDS_SETS_NOISE : 0) |
                 (keys->quantize.node ? DDS_SETS_QUANTIZE : 0);
    if (keys->delay.node)
        DDS_TRY(read_delay(&keys->delay, &rule->delay));
    if (keys->drop.node)
        DDS_TRY(read_drop(&keys->drop, &rule->drop));
    DDS_TRY(dds_read_number(&keys->duplicate, DDS_AS_PROBABILITY, &rule->duplicate));
    DDS_TRY(dds_read_number(&keys->noise, DDS_AS_NONNEGATIVE, &rule->noise));
    DDS_TRY(dds_read_number(&keys->quantize, DDS_AS_NONNEGATIVE, &rule->quantize));
    rule->during = (dds_span_t){0, DDS_FOREVER};
    DDS_TRY(dds_read_map(&keys->during, span_keys, &rule->during));
    DDS_TRY(check_span(&keys->during, rule->during));
    return read_down(&keys->down, rule);
}

/* An agent's rule takes only `down` and `during`, and a replay no other key at all. */
static dds_status_t refuse_link_keys(const rule_keys_t *keys, const dds_field_t *subject)
{
    const dds_field_t *const fields[] = {&keys->delay, &keys->drop,     &keys->duplicate,
                                         &keys->noise, &keys->quantize, &keys->down,
                                         &keys->during};
    for (size_t i = 0; i < (subject == &keys->agent ? 5 : 7); i++)
        if (fields[i]->node)
            return dds_refuse(fields[i], "this does not go with `%s`: put it in a rule for `links`",
                              subject->key);
    return DDS_OK;
}

static dds_status_t read_rule(dds_scenario_t *scenario, const dds_field_t *field,
                              dds_rule_entry_t *entry)
{
    rule_keys_t keys = {0};
    DDS_TRY(dds_read_map(field, rule_keys, &keys));
    if (!keys.links.node && !keys.agent.node && !keys.replay.node)
        return dds_refuse(&keys.links, "this key is missing: add `links: all`, some links like "
                                       "`links: [[a, b]]`, or `agent: a`");
    DDS_TRY(
        dds_one_of((const dds_field_t *[]){&keys.links, &keys.agent, &keys.replay, NULL}, true));
    const dds_field_t *subject = keys.links.node   ? &keys.links
                                 : keys.agent.node ? &keys.agent
                                                   : &keys.replay;
    if (!keys.links.node)
        DDS_TRY(refuse_link_keys(&keys, subject));
    entry->field = dds_field_keep(subject);
    entry->agent = -1;
    DDS_TRY(read_effects(&keys, &entry->rule));

    if (keys.replay.node)
        return dds_inputs_open(&scenario->inputs, subject, &entry->replay);
    if (!entry->rule.sets && !keys.down.node)
        return dds_refuse(field, "this rule does nothing: add %s`down`",
                          keys.links.node ? "`delay`, `drop`, `duplicate`, `noise`, `quantize` or "
                                          : "");
    if (keys.links.node)
        return read_links(scenario, entry);
    DDS_TRY(read_end(scenario, subject, &entry->agent));
    if (entry->agent == scenario->names.count)
        return dds_refuse(subject, "the exosystem never stops: take its links down, with "
                                   "`links: {from: exosystem}`");
    return DDS_OK;
}

dds_status_t dds_read_faults(dds_scenario_t *scenario, const dds_field_t *field)
{
    if (!field->node)
        return DDS_OK;
    if (field->node->kind != DDS_NODE_LIST)
        return dds_refuse_value(field, "a list of rules like `- {links: all, drop: 0.1}`");
    scenario->rule_count = field->node->count;
    scenario->rules = DDS_NEW(&scenario->arena, dds_rule_entry_t, scenario->rule_count);
    for (size_t i = 0; i < scenario->rule_count; i++) {
        const dds_field_t rule = dds_field_child(field, i);
        DDS_TRY(read_rule(scenario, &rule, &scenario->rules[i]));
    }
    return DDS_OK;
}
