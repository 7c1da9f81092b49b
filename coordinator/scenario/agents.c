/* `agents` and `others`. */
#include "common/limits.h"
#include "common/number.h"
#include "coordinator/scenario/contents.h"
#include "coordinator/scenario/matrix.h"

typedef struct {
    dds_field_t name, count, role;
    dds_field_t plant, spread, data, columns, x0, z0, weights, K;
    bool external;
} agent_keys_t;

/* `others` takes all but the first three. */
enum { OWN_KEYS = 3 };
static const dds_map_key_t agent_keys[] = {
    DDS_REQUIRED_KEY(agent_keys_t, name, NAME, "a"),
    DDS_KEY(agent_keys_t, count, FIELD),
    DDS_KEY(agent_keys_t, role, FIELD),
    DDS_KEY(agent_keys_t, plant, NAME),
    DDS_KEY(agent_keys_t, spread, FIELD),
    DDS_KEY(agent_keys_t, data, FIELD),
    DDS_KEY(agent_keys_t, columns, SECTION),
    DDS_KEY(agent_keys_t, external, FLAG),
    DDS_KEY(agent_keys_t, x0, FIELD),
    DDS_KEY(agent_keys_t, z0, FIELD),
    DDS_KEY(agent_keys_t, weights, SECTION),
    DDS_KEY(agent_keys_t, K, FIELD),
    {0},
};

/* --- Names --- */

dds_status_t dds_add_agent(dds_scenario_t *scenario, const dds_field_t *field, const char *name)
{
    const size_t length = strlen(name);
    if (strcmp(name, DDS_EXOSYSTEM_NAME) == 0)
        return dds_refuse(field, "the name '%s' is reserved: rename this agent", name);
    if (length > DDS_MAX_NAME_BYTES)
        return dds_refuse(field, "the name %s is past the limit of %d bytes: shorten it",
                          DDS_QUOTE(name), DDS_MAX_NAME_BYTES);
    bool added = false;
    const int32_t index = dds_names_add(&scenario->names, name, length, &added);
    if (index >= DDS_MAX_AGENTS)
        return dds_refuse(field, "there are more agents than the limit of %d: use fewer",
                          DDS_MAX_AGENTS);
    if (added)
        return DDS_OK;
    size_t group = 0;
    for (int32_t end = scenario->groups[0].size; end <= index;)
        end += scenario->groups[++group].size;
    return dds_refuse(field, "the name %s is repeated (first in agents[%zu]): rename one of them",
                      DDS_QUOTE(name), group);
}

static dds_status_t read_names(dds_scenario_t *scenario, const agent_keys_t *keys,
                               dds_group_t *group)
{
    int64_t count = 1;
    DDS_TRY(dds_read_name(&keys->name, &group->name));
    DDS_TRY(dds_read_integer(&keys->count, 1, DDS_MAX_AGENTS, &count));
    group->size = (int32_t)count;
    group->numbered = keys->count.node != NULL;
    if (!group->numbered)
        return dds_add_agent(scenario, &keys->name, group->name);
    if (scenario->names.count + count > DDS_MAX_AGENTS)
        return dds_refuse(&keys->count, "this makes %d agents, past the limit of %d: use fewer",
                          scenario->names.count + group->size, DDS_MAX_AGENTS);

    char name[DDS_MAX_NAME_BYTES + DDS_NUMBER_BYTES];
    char *suffix = stpcpy(name, group->name);
    for (int64_t i = 1; i <= count; i++) {
        (void)dds_format_integer(suffix, i);
        DDS_TRY(dds_add_agent(scenario, &keys->name, name));
    }
    return DDS_OK;
}

/* --- Where an agent's samples come from --- */

static dds_status_t read_plant(dds_scenario_t *scenario, const dds_field_t *field,
                               dds_group_t *group)
{
    const dds_names_t *names = &scenario->plant_names;
    const char *name = "";
    DDS_TRY(dds_read_name(field, &name));
    const int32_t index = dds_names_find(names, name, strlen(name));
    if (index < 0)
        return dds_refuse(
            field, "no plant is named %s: %s", DDS_QUOTE(name),
            dds_did_you_mean(name, names->names, (size_t)names->count, "add it to `plants`").text);

    dds_plant_entry_t *entry = &scenario->plants[index];
    dds_exosystem_t *exosystem = &scenario->model.exosystem;
    exosystem->p = exosystem->p ? exosystem->p : entry->written.p;
    if (entry->written.p != exosystem->p) {
        const dds_field_t C = dds_field_at(&entry->field, "C");
        return dds_refuse(&C,
                          "this is %dx%d, but the exosystem's R is %dx%d: every plant needs as "
                          "many outputs as the reference, so make it %dx%d",
                          entry->written.p, entry->written.n, exosystem->p, exosystem->n0,
                          exosystem->p, entry->written.n);
    }
    entry->led |= group->leader;
    entry->followed |= !group->leader;
    group->plant = entry;
    return DDS_OK;
}

static dds_status_t read_columns(const dds_field_t *field, dds_log_layout_t *layout)
{
    if (!field->node)
        return DDS_OK;
    if (field->node->kind != DDS_NODE_MAP)
        return dds_refuse_value(field,
                                "a map to the file's own names, like {x1: angle, u1: volts}");
    dds_column_alias_t *aliases =
        DDS_NEW(field->reading->arena, dds_column_alias_t, field->node->count);
    for (size_t i = 0; i < field->node->count; i++) {
        const dds_field_t column = dds_field_child(field, i);
        aliases[i].ours = column.key;
        DDS_TRY(dds_read_name(&column, &aliases[i].theirs));
    }
    layout->aliases = aliases;
    layout->alias_count = field->node->count;
    return DDS_OK;
}

static dds_status_t read_data(dds_scenario_t *scenario, const agent_keys_t *keys,
                              dds_group_t *group)
{
    dds_error_t *error = scenario->reading.error;
    dds_recording_t *recording = DDS_NEW(&scenario->arena, dds_recording_t, 1);
    recording->layout =
        (dds_log_layout_t){.leader = group->leader, .p = scenario->model.exosystem.p};
    DDS_TRY(read_columns(&keys->columns, &recording->layout));
    DDS_TRY(dds_inputs_open(&scenario->inputs, &keys->data, &recording->file));

    dds_text_t text = {0};
    dds_status_t status = dds_input_decode(recording->file, &text, error);
    if (status == DDS_OK)
        status = dds_log_parse(&scenario->arena, &text, &recording->layout, &recording->samples,
                               scenario->reading.warnings, error);
    dds_text_free(&text);
    if (status != DDS_OK) {
        dds_field_locate(&keys->data, error);
        return status;
    }

    const dds_samples_t *samples = &recording->samples;
    const dds_plant_t *plant = group->plant ? &group->plant->written : NULL;
    if (plant && (plant->n != samples->n || plant->m != samples->m))
        return dds_refuse(&keys->data,
                          "the data have %d states and %d inputs, but the plant %s has %d and %d: "
                          "name the plant that they were recorded from",
                          samples->n, samples->m, DDS_QUOTE(group->plant->field.key), plant->n,
                          plant->m);
    scenario->model.exosystem.p = samples->p;
    group->recording = recording;
    return DDS_OK;
}

static dds_status_t read_source(dds_scenario_t *scenario, const agent_keys_t *keys,
                                dds_group_t *group)
{
    if (!keys->plant.node && !keys->data.node && !keys->external)
        return dds_refuse(&keys->plant, "this key is missing: give the agent a `plant`, recorded "
                                        "`data` or `external: true`");
    if (keys->plant.node && keys->external)
        return dds_refuse(&keys->plant, "an external agent has its own plant: remove this key");
    if (keys->columns.node && !keys->data.node)
        return dds_refuse(&keys->columns, "this needs `data`: add that, or remove this key");
    const dds_field_t *simulated = keys->spread.node ? &keys->spread : &keys->x0;
    if (simulated->node && !keys->plant.node)
        return dds_refuse(simulated, "this needs a `plant` to act on: remove this key");

    group->external = keys->external;
    if (keys->plant.node)
        DDS_TRY(read_plant(scenario, &keys->plant, group));
    if (keys->data.node)
        DDS_TRY(read_data(scenario, keys, group));
    DDS_TRY(dds_read_number(&keys->spread, DDS_AS_NONNEGATIVE, &group->spread));
    return group->spread <= 1
               ? DDS_OK
               : dds_refuse_value(&keys->spread, "a share from 0 to 1, such as 0.05 or 5%");
}

/* --- What must fit the agent's shape --- */

static dds_status_t check_weight(const dds_scenario_t *scenario, const agent_keys_t *keys,
                                 const char *key, dds_matrix_t weight, int size)
{
    if (size == 0 || weight.rows == 1 || weight.rows == size)
        return DDS_OK;
    dds_field_t field = dds_field_at(&keys->weights, key);
    if (!field.node)
        field = dds_field_at(scenario->weights, key);
    return dds_refuse(&field,
                      "this is %dx%d, but %s needs %dx%d: give one number, or give that agent "
                      "`weights` of that size",
                      weight.rows, weight.rows,
                      keys->name.node ? DDS_QUOTE(keys->name.node->text) : "`others`", size, size);
}

static dds_status_t read_tuning(dds_scenario_t *scenario, const agent_keys_t *keys, int n, int m,
                                dds_group_t *group)
{
    group->tuning = &scenario->tuning;
    if (keys->weights.node || keys->K.node) {
        dds_tuning_t *own = dds_arena_copy(&scenario->arena, group->tuning, 1, sizeof *own);
        DDS_TRY(dds_read_weights(&keys->weights, own));
        DDS_TRY(dds_read_matrix(&keys->K, (dds_shape_t){m, n, "the agent's B", n, m}, &own->K));
        group->tuning = own;
    }
    if (keys->weights.node && keys->K.node)
        dds_warn(scenario->reading.warnings, "%s: these have no effect, since K is given",
                 dds_field_place(&keys->weights).text);
    DDS_TRY(check_weight(scenario, keys, "state", group->tuning->state_weight, n));
    return check_weight(scenario, keys, "input", group->tuning->input_weight, m);
}

static dds_status_t read_group(dds_scenario_t *scenario, agent_keys_t *keys, dds_group_t *group)
{
    /* `plant: null` is no plant, unless one has that name. */
    const dds_node_t *plant = keys->plant.node;
    if (plant && dds_node_is_null(plant) &&
        dds_names_find(&scenario->plant_names, plant->text, plant->count) < 0)
        keys->plant.node = NULL;
    DDS_TRY(read_source(scenario, keys, group));
    const dds_samples_t *data = group->recording ? &group->recording->samples : NULL;
    const int n = group->plant ? group->plant->written.n : data ? data->n : 0;
    const int m = group->plant ? group->plant->written.m : data ? data->m : 0;
    const int n0 = scenario->model.exosystem.n0;
    dds_matrix_t x0 = {0}, z0 = {0};
    DDS_TRY(dds_read_vector(&keys->x0, (dds_shape_t){n, 1, "the plant's A", n, n}, &x0));
    DDS_TRY(dds_read_vector(&keys->z0, (dds_shape_t){n0, 1, "S", n0, n0}, &z0));
    group->x0 = x0.data;
    group->z0 = z0.data;
    return read_tuning(scenario, keys, n, m, group);
}

dds_status_t dds_read_agents(dds_scenario_t *scenario, const dds_field_t *field)
{
    static const char *const roles[] = {"follower", "leader", NULL};
    if (field->node->kind != DDS_NODE_LIST || field->node->count == 0)
        return dds_refuse_value(field, "a list with items like `- {name: a, plant: cart}`");
    if (field->node->count > DDS_MAX_AGENTS)
        return dds_refuse(field, "there are %zu agents, past the limit of %d: use fewer",
                          field->node->count, DDS_MAX_AGENTS);
    dds_names_reserve(&scenario->names, field->node->count);
    scenario->groups = DDS_NEW(&scenario->arena, dds_group_t, field->node->count + 1);
    for (size_t i = 0; i < field->node->count; i++) {
        const dds_field_t agent = dds_field_child(field, i);
        dds_group_t *group = &scenario->groups[scenario->group_count++];
        agent_keys_t keys = {0};
        int role = 0;
        DDS_TRY(dds_read_map(&agent, agent_keys, &keys));
        DDS_TRY(dds_read_choice(&keys.role, roles, &role));
        group->leader = role == 1;
        DDS_TRY(read_names(scenario, &keys, group));
        DDS_TRY(read_group(scenario, &keys, group));
    }
    return DDS_OK;
}

dds_status_t dds_read_others(dds_scenario_t *scenario, const dds_field_t *field)
{
    if (!field->node)
        return DDS_OK;
    agent_keys_t keys = {0};
    DDS_TRY(dds_read_map(field, agent_keys + OWN_KEYS, &keys));
    scenario->others = &scenario->groups[scenario->group_count++];
    return read_group(scenario, &keys, scenario->others);
}
