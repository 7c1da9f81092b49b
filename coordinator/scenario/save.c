/* A scenario written out in full: the copy in a result folder, and the text behind a fingerprint.
 */
#include <stdlib.h>

#include "common/random.h"
#include "common/version.h"
#include "coordinator/files/folder.h"
#include "coordinator/scenario/contents.h"
#include "coordinator/scenario/emit.h"

/* --- Matrices and agents --- */

static void write_exosystem(dds_writer_t *out, const dds_scenario_t *scenario)
{
    const dds_exosystem_t *exosystem = &scenario->model.exosystem;
    const int n0 = exosystem->n0;
    dds_write_text(out, "\n\nexosystem:");
    if (scenario->signal.given) {
        const dds_matrix_t frequencies = scenario->signal.frequencies;
        dds_emit_integer(out, "\n  signal: {outputs: ", exosystem->p);
        dds_emit_vector(out, ", frequencies: ", frequencies.data, frequencies.rows);
        dds_emit_flag(out, ", constant: ", scenario->signal.constant);
        dds_write_char(out, '}');
    } else {
        dds_emit_matrix(out, "\n  S: ", (dds_matrix_t){n0, n0, exosystem->S});
        dds_emit_matrix(out, "\n  R: ", (dds_matrix_t){exosystem->p, n0, exosystem->R});
    }
    dds_emit_vector(out, "\n  x0: ", scenario->model.x0, n0);
}

static void write_plant(dds_writer_t *out, const dds_plant_entry_t *entry)
{
    const dds_plant_t *plant = &entry->written;
    const int n = plant->n, m = plant->m, p = plant->p;
    dds_emit_text(out, "\n  ", entry->field.key);
    dds_emit_matrix(out, ":\n    A: ", (dds_matrix_t){n, n, plant->A});
    dds_emit_matrix(out, "\n    B: ", (dds_matrix_t){n, m, plant->B});
    dds_emit_matrix(out, "\n    C: ", (dds_matrix_t){p, n, plant->C});
    dds_emit_matrix(out, "\n    D: ", (dds_matrix_t){p, m, plant->D});
    dds_emit_matrix(out, "\n    E: ", (dds_matrix_t){n, p, plant->E});
    dds_emit_matrix(out, "\n    F: ", (dds_matrix_t){p, p, plant->F});
    if (entry->sample_time > 0)
        dds_emit_number(out, "\n    sample_time: ", entry->sample_time);
}

/* Those that differ from `inherited`. */
static void write_weights(dds_writer_t *out, const char *before, const dds_tuning_t *tuning,
                          const dds_tuning_t *inherited)
{
    const dds_matrix_t weights[] = {tuning->state_weight, tuning->input_weight};
    const bool own[] = {weights[0].data != inherited->state_weight.data,
                        weights[1].data != inherited->input_weight.data};
    if (!own[0] && !own[1])
        return;
    dds_write_text(out, before);
    for (int i = 0; i < 2; i++) {
        const char *key = i == 0 ? "{state: " : own[0] ? ", input: " : "{input: ";
        if (own[i] && weights[i].rows == 1)
            dds_emit_number(out, key, weights[i].data[0]);
        else if (own[i])
            dds_emit_matrix(out, key, weights[i]);
    }
    dds_write_char(out, '}');
}

static void write_recording(dds_writer_t *out, const char *before, const dds_recording_t *recording)
{
    dds_emit_text(out, before, recording->file->copy);
    for (size_t i = 0; i < recording->layout.alias_count; i++) {
        dds_emit_text(out, i == 0 ? ", columns: {" : ", ", recording->layout.aliases[i].ours);
        dds_emit_text(out, ": ", recording->layout.aliases[i].theirs);
    }
    dds_write_text(out, recording->layout.alias_count > 0 ? "}" : "");
}

/* An item of `agents`, or with no `name` the value of `others`. */
static void write_group(dds_writer_t *out, const dds_scenario_t *scenario, const dds_group_t *group,
                        const char *name)
{
    if (name) {
        dds_emit_text(out, "\n  - {name: ", name);
        if (group->numbered)
            dds_emit_integer(out, ", count: ", group->size);
        dds_write_text(out, group->leader ? ", role: leader, " : ", role: follower, ");
    } else {
        dds_write_text(out, "\nothers: {");
    }
    if (group->plant)
        dds_emit_text(out, "plant: ", group->plant->field.key);
    if (group->external)
        dds_write_text(out, "external: true");
    if (group->recording)
        write_recording(out,
                        group->plant || group->external ? ", data: " : "data: ", group->recording);
    if (group->spread > 0)
        dds_emit_number(out, ", spread: ", group->spread);
    if (group->plant)
        dds_emit_vector(out, ", x0: ", group->x0, group->plant->written.n);
    dds_emit_vector(out, ", z0: ", group->z0, scenario->model.exosystem.n0);
    write_weights(out, ", weights: ", group->tuning, &scenario->tuning);
    dds_emit_matrix(out, ", K: ", group->tuning->K);
    dds_write_char(out, '}');
}

static void write_agents(dds_writer_t *out, const dds_scenario_t *scenario)
{
    dds_write_text(out, "\n\nagents:");
    for (size_t i = 0; i < scenario->group_count; i++) {
        const dds_group_t *group = &scenario->groups[i];
        if (group != scenario->others || !scenario->topology.recipe.kind) {
            write_group(out, scenario, group, group->name);
            continue;
        }
        /* The graph that named these has been swapped for a kind, which names none. */
        for (int32_t k = scenario->names.count - group->size; k < scenario->names.count; k++)
            write_group(out, scenario, group, scenario->names.names[k]);
    }
}

static void write_topology(dds_writer_t *out, const dds_scenario_t *scenario)
{
    const dds_topology_t *topology = &scenario->topology;
    const dds_kind_t *kind = topology->recipe.kind;
    dds_write_text(out, "\n\ntopology:");
    if (kind) {
        dds_emit_text(out, "\n  kind: ", kind->name);
        for (size_t i = 0; i < DDS_KIND_PARAMETERS && kind->parameters[i].name; i++) {
            dds_write_format(out, "\n  %s", kind->parameters[i].name);
            dds_emit_number(out, ": ", topology->recipe.values[i]);
        }
    } else if (topology->file) {
        dds_emit_text(out, "\n  file: ", topology->file->copy);
    } else {
        dds_write_text(out, topology->edges.count > 0 ? "\n  edges:" : "\n  edges: []");
        for (size_t i = 0; i < topology->edges.count; i++) {
            const dds_edge_t *edge = &topology->edges.items[i];
            dds_emit_text(out, "\n    - [", scenario->names.names[edge->from]);
            dds_emit_text(out, ", ", scenario->names.names[edge->to]);
            dds_emit_number(out, ", ", edge->weight);
            dds_write_char(out, ']');
        }
    }
    if (topology->options.direction != DDS_AS_WRITTEN || (!kind && !topology->file))
        dds_emit_flag(out, "\n  directed: ", topology->options.direction != DDS_TWO_WAY);
    dds_emit_flag(out, "\n  unweighted: ", topology->options.unweighted);
    dds_emit_flag(out, "\n  reverse: ", topology->options.reverse);
}

static void write_control(dds_writer_t *out, const dds_scenario_t *scenario)
{
    const dds_model_t *model = &scenario->model;
    dds_write_text(out, "\n\ncollection:");
    if (model->collection.samples > 0)
        dds_emit_integer(out, "\n  samples: ", model->collection.samples);
    dds_emit_flag(out, "\n  restarts: ", model->collection.restarts);
    dds_emit_number(out, "\n  noise: ", model->collection.noise);

    dds_emit_text(out, "\n\ncontrol:\n  observer: ", dds_observer_words[model->observer]);
    dds_emit_text(out, "\n  compensation: ", dds_compensation_words[model->compensation]);
    write_weights(out, "\n  weights: ", &scenario->tuning, &(dds_tuning_t){0});
    if (model->noise_bound >= 0)
        dds_emit_number(out, "\n  noise_bound: ", model->noise_bound);
    const int n0 = model->exosystem.n0, p = model->exosystem.p;
    dds_emit_matrix(out, "\n  L: ", (dds_matrix_t){n0, p, model->L});
    dds_emit_matrix(out, "\n  H: ", (dds_matrix_t){n0, p, model->H});
}

/* --- Faults --- */

/* {kind: {key: number, ...}} */
static void write_numbers(dds_writer_t *out, const char *kind, const dds_map_key_t *keys,
                          const void *source)
{
    dds_write_format(out, "{%s: {", kind);
    for (const dds_map_key_t *key = keys; key->name; key++) {
        dds_write_format(out, "%s%s", key == keys ? "" : ", ", key->name);
        dds_emit_number(out, ": ", *(const double *)((const char *)source + key->offset));
    }
    dds_write_text(out, "}}");
}

static void write_delay(dds_writer_t *out, const dds_delay_t *delay)
{
    dds_write_text(out, "\n    delay: ");
    if (delay->kind == DDS_DELAY_CONSTANT)
        dds_write_integer(out, (int64_t)delay->min);
    else if (delay->kind == DDS_DELAY_UNIFORM)
        dds_write_format(out, "{uniform: [%d, %d]}", (int)delay->min, (int)delay->max);
    else if (delay->kind == DDS_DELAY_NORMAL)
        write_numbers(out, "normal", dds_normal_keys, delay);
    else
        write_numbers(out, "pareto", dds_pareto_keys, delay);
}

static void write_drop(dds_writer_t *out, const dds_drop_t *drop)
{
    dds_write_text(out, "\n    drop: ");
    if (drop->kind == DDS_DROP_INDEPENDENT) {
        dds_emit_number(out, "", drop->probability);
    } else if (drop->kind == DDS_DROP_BURST) {
        write_numbers(out, "burst", dds_burst_keys, drop);
    } else {
        dds_write_text(out, "{steps: [");
        for (size_t i = 0; i < drop->step_count; i++)
            dds_emit_integer(out, i == 0 ? "" : ", ", drop->steps[i]);
        dds_write_text(out, "]}");
    }
}

static void write_span(dds_writer_t *out, const char *before, dds_span_t span, int64_t every)
{
    dds_write_text(out, before);
    dds_emit_integer(out, "{from: ", span.from);
    if (span.to != DDS_FOREVER)
        dds_emit_integer(out, ", to: ", span.to);
    if (every > 0)
        dds_emit_integer(out, ", every: ", every);
    dds_write_char(out, '}');
}

static void write_pattern(dds_writer_t *out, const char *const *names, dds_link_pattern_t pattern)
{
    const bool from = pattern.from != DDS_ANY_AGENT, to = pattern.to != DDS_ANY_AGENT;
    if (from)
        dds_emit_text(out, to ? "[" : "{from: ", names[pattern.from]);
    if (to)
        dds_emit_text(out, from ? ", " : "{to: ", names[pattern.to]);
    dds_write_text(out, from && to ? "]" : from || to ? "}" : "all");
}

static void write_subject(dds_writer_t *out, const char *const *names,
                          const dds_rule_entry_t *entry)
{
    if (entry->replay) {
        dds_emit_text(out, "\n  - replay: ", entry->replay->copy);
    } else if (entry->agent >= 0) {
        dds_emit_text(out, "\n  - agent: ", names[entry->agent]);
    } else {
        const dds_link_pattern_t first = entry->patterns[0];
        const bool list = entry->listed || (first.from >= 0 && first.to >= 0);
        dds_write_text(out, list ? "\n  - links: [" : "\n  - links: ");
        for (size_t i = 0; i < entry->pattern_count; i++) {
            dds_write_text(out, i == 0 ? "" : ", ");
            write_pattern(out, names, entry->patterns[i]);
        }
        dds_write_text(out, list ? "]" : "");
    }
}

static void write_effects(dds_writer_t *out, const dds_fault_rule_t *rule)
{
    if (rule->sets & DDS_SETS_DELAY)
        write_delay(out, &rule->delay);
    if (rule->sets & DDS_SETS_DROP)
        write_drop(out, &rule->drop);
    if (rule->sets & DDS_SETS_DUPLICATE)
        dds_emit_number(out, "\n    duplicate: ", rule->duplicate);
    if (rule->sets & DDS_SETS_NOISE)
        dds_emit_number(out, "\n    noise: ", rule->noise);
    if (rule->sets & DDS_SETS_QUANTIZE)
        dds_emit_number(out, "\n    quantize: ", rule->quantize);
    dds_write_text(out, rule->down.count > 0 ? "\n    down:" : "");
    for (size_t i = 0; i < rule->down.count; i++)
        write_span(out, rule->down.count > 1 ? "\n      - " : " ", rule->down.items[i].span,
                   rule->down.items[i].every);
    if (rule->during.from > 0 || rule->during.to != DDS_FOREVER)
        write_span(out, "\n    during: ", rule->during, 0);
}

/* --- The whole --- */

static void write_scenario(dds_writer_t *out, const dds_scenario_t *scenario,
                           dds_save_options_t options)
{
    const dds_model_t *model = &scenario->model;
    dds_write_text(out, "# The scenario of these results, in full. `ddsync run` repeats them.");
    dds_emit_integer(out, "\nversion: ", DDS_FORMAT_VERSION);
    dds_emit_integer(out, "\nseed: ", (int64_t)model->seed);
    dds_emit_integer(out, "\nsteps: ", options.steps > 0 ? options.steps : model->steps);
    dds_emit_number(out, "\ntolerance: ", model->tolerance);
    write_exosystem(out, scenario);
    dds_write_text(out, scenario->plant_names.count > 0 ? "\n\nplants:" : "");
    for (int32_t i = 0; i < scenario->plant_names.count; i++)
        write_plant(out, &scenario->plants[i]);
    write_agents(out, scenario);
    write_topology(out, scenario);
    write_control(out, scenario);
    dds_write_text(out,
                   scenario->rule_count > 0 || options.replay ? "\n\nfaults:" : "\n\nfaults: []");
    for (size_t i = 0; i < scenario->rule_count; i++) {
        write_subject(out, model->wiring.names, &scenario->rules[i]);
        write_effects(out, &scenario->rules[i].rule);
    }
    dds_write_text(out, options.replay ? "\n  - replay: messages.csv\n" : "\n");
}

char *dds_scenario_text(const dds_scenario_t *scenario)
{
    dds_writer_t out = {0};
    write_scenario(&out, scenario, (dds_save_options_t){0});
    return dds_writer_take(&out);
}

dds_status_t dds_scenario_save(const dds_scenario_t *scenario, struct dds_folder *folder,
                               dds_save_options_t options, dds_error_t *error)
{
    dds_writer_t out = {0};
    for (int32_t i = 0; i < scenario->inputs.paths.count; i++) {
        const dds_input_file_t *file = scenario->inputs.files[i];
        DDS_TRY(dds_folder_create(folder, file->copy, &out, error));
        dds_write(&out, file->raw.bytes, file->raw.length);
        DDS_TRY(dds_writer_close(&out, error));
    }
    DDS_TRY(dds_folder_create(folder, "scenario.yaml", &out, error));
    write_scenario(&out, scenario, options);
    return dds_writer_close(&out, error);
}

uint64_t dds_scenario_fingerprint(const dds_scenario_t *scenario)
{
    char *text = dds_scenario_text(scenario);
    uint64_t hash = dds_key(0, text);
    free(text);
    for (int32_t i = 0; i < scenario->inputs.paths.count; i++) {
        const dds_text_t *raw = &scenario->inputs.files[i]->raw;
        hash = dds_random_bits(hash, raw->length);
        for (size_t k = 0; k < raw->length; k++)
            hash = dds_random_bits(hash, (unsigned char)raw->bytes[k]);
    }
    return hash;
}
