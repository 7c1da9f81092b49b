#include "coordinator/scenario/scenario.h"

#include <stdlib.h>

#include "common/version.h"
#include "coordinator/scenario/contents.h"
#include "coordinator/scenario/override.h"

typedef struct {
    dds_field_t version, seed, schema;
    int64_t steps;
    double tolerance;
    dds_field_t exosystem, plants, agents, others, topology, collection, control, faults;
} scenario_keys_t;

static const dds_map_key_t scenario_keys[] = {
    DDS_KEY(scenario_keys_t, version, FIELD),
    DDS_KEY(scenario_keys_t, seed, FIELD),
    DDS_REQUIRED_KEY(scenario_keys_t, steps, COUNT, "200"),
    DDS_KEY(scenario_keys_t, tolerance, POSITIVE),
    DDS_REQUIRED_KEY(scenario_keys_t, exosystem, SECTION, "{signal: {frequencies: [0.2]}}"),
    DDS_KEY(scenario_keys_t, plants, SECTION),
    DDS_REQUIRED_KEY(scenario_keys_t, agents, SECTION, "[{name: a, role: leader, plant: cart}]"),
    DDS_KEY(scenario_keys_t, others, SECTION),
    DDS_KEY(scenario_keys_t, topology, SECTION),
    DDS_KEY(scenario_keys_t, collection, SECTION),
    DDS_KEY(scenario_keys_t, control, SECTION),
    DDS_KEY(scenario_keys_t, faults, SECTION),
    {"$schema", DDS_AS_FIELD, offsetof(scenario_keys_t, schema), NULL}, /* for editors of JSON */
    {0},
};

/* Before all else, since a newer file may well have keys that are unknown here. */
static dds_status_t check_version(const dds_field_t *root)
{
    const dds_field_t field = dds_field_at(root, "version");
    double version = DDS_FORMAT_VERSION;
    if (dds_read_number(&field, DDS_AS_POSITIVE, &version) != DDS_OK || version < 1)
        return dds_refuse_value(&field, "the format's number, which is 1");
    if (version > DDS_FORMAT_VERSION)
        return dds_refuse(
            &field, "format %g is newer than format %d, which ddsync %s reads: upgrade ddsync",
            version, DDS_FORMAT_VERSION, DDS_VERSION);
    return DDS_OK;
}

/* Keys that people look for at the top: how to write each there, and on the command line. */
static const char *const strays[][3] = {
    {"drop", "faults: [{links: all, drop: 0.1}]", "drop"},
    {"delay", "faults: [{links: all, delay: 2}]", "delay"},
    {"observer", "control: {observer: state}", "control.observer"},
    {"compensation", "control: {compensation: skip}", "control.compensation"},
    {"samples", "collection: {samples: 6}", "collection.samples"},
    {"edges", "topology: {edges: [[a, b]]}", "topology.edges"},
};

static dds_status_t check_strays(const dds_field_t *root)
{
    const size_t count = sizeof strays / sizeof *strays;
    for (size_t i = 0; i < root->node->count; i++) {
        const dds_field_t field = dds_field_child(root, i);
        dds_suggestion_t nearest = {.word = field.key};
        for (const dds_map_key_t *key = scenario_keys; key->name; key++)
            dds_suggestion_offer(&nearest, key->name);
        for (size_t k = 0; k < count; k++)
            dds_suggestion_offer(&nearest, strays[k][0]);
        for (size_t k = 0; k < count; k++)
            if (nearest.best == strays[k][0])
                return dds_refuse(&field, "unknown key: did you mean '%s'?",
                                  strays[k][field.node->origin == 0 ? 1 : 2]);
        if (!nearest.best)
            break; /* which dds_read_map refuses */
    }
    return DDS_OK;
}

static dds_status_t read_sections(dds_scenario_t *scenario, const dds_field_t *root,
                                  const dds_field_t *swapped)
{
    scenario_keys_t keys = {.tolerance = 1e-6};
    int64_t seed = 1;
    DDS_TRY(check_version(root));
    DDS_TRY(check_strays(root));
    DDS_TRY(dds_read_map(root, scenario_keys, &keys));
    DDS_TRY(dds_read_integer(&keys.seed, 0, INT64_MAX, &seed));
    scenario->model.seed = (uint64_t)seed;
    scenario->model.steps = keys.steps;
    scenario->model.tolerance = keys.tolerance;

    DDS_TRY(dds_read_exosystem(scenario, &keys.exosystem));
    DDS_TRY(dds_read_plants(scenario, &keys.plants));
    DDS_TRY(dds_read_collection(scenario, &keys.collection));
    DDS_TRY(dds_read_control(scenario, &keys.control));
    DDS_TRY(dds_read_agents(scenario, &keys.agents));
    DDS_TRY(dds_read_others(scenario, &keys.others));
    dds_warn_of_plants(scenario);
    if (scenario->signal.given)
        dds_realize_signal(scenario);
    DDS_TRY(dds_read_observer_gains(scenario, &keys.control));
    DDS_TRY(dds_read_topology(scenario, &keys.topology, swapped));
    if (scenario->others && scenario->others->size == 0)
        dds_warn(scenario->reading.warnings,
                 "%s: it stands for no agent, since `agents` lists every node of the graph",
                 dds_field_place(&keys.others).text);
    DDS_TRY(dds_read_faults(scenario, &keys.faults));
    return dds_wire(scenario, &scenario->arena, &scenario->model, scenario->reading.warnings,
                    scenario->reading.error);
}

static const char *const *name_origins(dds_arena_t *arena, const char *path,
                                       dds_overrides_t overrides)
{
    const char **origins = DDS_NEW(arena, const char *, overrides.count + 1);
    origins[0] = dds_arena_text(arena, path, strlen(path));
    for (size_t i = 0; i < overrides.count; i++) {
        const dds_override_t *item = &overrides.items[i];
        origins[i + 1] = item->flag
                             ? dds_arena_text(arena, item->flag, strlen(item->flag))
                             : dds_arena_format(arena, "--set %s=%s", item->key, item->value);
    }
    return origins;
}

static dds_status_t read_text(dds_scenario_t *scenario, dds_text_t *text, dds_overrides_t overrides)
{
    const dds_reading_t *reading = &scenario->reading;
    dds_node_t *tree = DDS_NEW(&scenario->arena, dds_node_t, 1);
    const dds_field_t root = {.reading = reading, .node = tree};
    DDS_TRY(dds_parse_origin(reading, 0, NULL, text->bytes, tree));
    dds_text_free(text);
    if (tree->kind != DDS_NODE_MAP)
        return dds_refuse_value(&root, "a scenario, with lines of `key: value` (`ddsync init` "
                                       "writes one to start from)");
    if (overrides.count > UINT16_MAX)
        return dds_refuse(&root, "there are more than %d overrides: edit the file", UINT16_MAX);

    dds_field_t swapped = {.reading = reading, .parent = &root, .key = "topology"};
    for (size_t i = 0; i < overrides.count; i++)
        DDS_TRY(dds_override_apply(reading, (uint16_t)(i + 1), &overrides.items[i], tree,
                                   &swapped.node));
    return read_sections(scenario, &root, &swapped);
}

/* Takes `text` over. */
static dds_status_t load_text(dds_text_t *text, dds_overrides_t overrides, dds_scenario_t **result,
                              dds_warnings_t *warnings, dds_error_t *error)
{
    dds_scenario_t *scenario = dds_alloc(1, sizeof *scenario);
    dds_arena_t *arena = &scenario->arena;
    scenario->names.arena = scenario->plant_names.arena = arena;
    scenario->inputs.paths.arena = scenario->inputs.copies.arena = arena;
    scenario->reading =
        (dds_reading_t){arena, name_origins(arena, text->name, overrides), warnings, error};
    scenario->model.path = scenario->reading.origins[0];

    const dds_status_t status = read_text(scenario, text, overrides);
    dds_text_free(text);
    scenario->reading.warnings = NULL;
    scenario->reading.error = NULL;
    if (status == DDS_OK)
        *result = scenario;
    else
        dds_scenario_destroy(scenario);
    return status;
}

dds_status_t dds_scenario_load(const char *path, dds_overrides_t overrides,
                               dds_scenario_t **scenario, dds_warnings_t *warnings,
                               dds_error_t *error)
{
    *scenario = NULL;
    dds_text_t text;
    DDS_TRY(dds_text_read(path, &text, error));
    return load_text(&text, overrides, scenario, warnings, error);
}

dds_status_t dds_scenario_parse(const char *path, const void *bytes, size_t size,
                                dds_overrides_t overrides, dds_scenario_t **scenario,
                                dds_warnings_t *warnings, dds_error_t *error)
{
    *scenario = NULL;
    dds_text_t text;
    DDS_TRY(dds_text_decode(path, bytes, size, &text, error));
    return load_text(&text, overrides, scenario, warnings, error);
}

void dds_scenario_destroy(dds_scenario_t *scenario)
{
    if (!scenario)
        return;
    dds_inputs_free(&scenario->inputs);
    dds_edges_free(&scenario->topology.edges);
    dds_arena_free(&scenario->arena);
    free(scenario);
}

uint64_t dds_scenario_seed(const dds_scenario_t *scenario)
{
    return scenario->model.seed;
}

size_t dds_scenario_input_count(const dds_scenario_t *scenario)
{
    return (size_t)scenario->inputs.paths.count;
}

dds_input_t dds_scenario_input(const dds_scenario_t *scenario, size_t index)
{
    const dds_input_file_t *file = scenario->inputs.files[index];
    return (dds_input_t){file->written, file->resolved};
}
