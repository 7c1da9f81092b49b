/* `topology`: a list of edges, a kind or a file. */
#include "coordinator/scenario/contents.h"
#include "coordinator/topology/graph_file.h"

enum { COMMON_KEYS = 6, MOST_KINDS = 32 };

typedef struct {
    dds_field_t edges, kind, file, directed;
    bool unweighted, reverse;
    dds_field_t parameters[DDS_KIND_PARAMETERS];
} topology_keys_t;

static const dds_map_key_t topology_keys[COMMON_KEYS] = {
    DDS_KEY(topology_keys_t, edges, SECTION),   DDS_KEY(topology_keys_t, kind, FIELD),
    DDS_KEY(topology_keys_t, file, FIELD),      DDS_KEY(topology_keys_t, directed, FIELD),
    DDS_KEY(topology_keys_t, unweighted, FLAG), DDS_KEY(topology_keys_t, reverse, FLAG),
};

/* --- Kinds --- */

static dds_status_t read_kind(const dds_field_t *field, const dds_kind_t **kind)
{
    *kind = field->node->kind == DDS_NODE_TEXT ? dds_kind_find(field->node->text) : NULL;
    if (*kind)
        return DDS_OK;
    const char *names[MOST_KINDS + 1] = {0};
    for (size_t i = 0; i < dds_kind_count && i < MOST_KINDS; i++)
        names[i] = dds_kinds[i].name;
    int choice = 0;
    DDS_TRY(dds_read_choice(field, names, &choice));
    *kind = &dds_kinds[choice];
    return DDS_OK;
}

/* The keys are the common ones and the parameters of the kind, if there is one. */
static dds_status_t read_keys(const dds_field_t *field, topology_keys_t *keys,
                              const dds_kind_t **kind)
{
    const dds_field_t named = dds_field_at(field, "kind");
    if (named.node && !dds_node_is_null(named.node))
        DDS_TRY(read_kind(&named, kind));
    dds_map_key_t table[COMMON_KEYS + DDS_KIND_PARAMETERS + 1] = {{0}};
    memcpy(table, topology_keys, sizeof topology_keys);
    for (size_t i = 0; *kind && i < DDS_KIND_PARAMETERS; i++)
        table[COMMON_KEYS + i] =
            (dds_map_key_t){(*kind)->parameters[i].name, DDS_AS_FIELD,
                            offsetof(topology_keys_t, parameters) + i * sizeof(dds_field_t), NULL};
    DDS_TRY(dds_read_map(field, table, keys));
    return dds_one_of((const dds_field_t *[]){&keys->edges, &keys->kind, &keys->file, NULL},
                      field->node && field->node->count > 0 && !dds_node_get(field->node, "edges"));
}

static dds_status_t read_recipe(dds_scenario_t *scenario, const topology_keys_t *keys,
                                const dds_kind_t *kind)
{
    dds_recipe_t *recipe = &scenario->topology.recipe;
    *recipe = dds_recipe(kind, scenario->names.count);
    recipe->direction = scenario->topology.options.direction;
    const dds_field_t *given = &keys->kind;
    for (size_t i = 0; i < DDS_KIND_PARAMETERS; i++) {
        DDS_TRY(dds_read_number(&keys->parameters[i], DDS_AS_NONNEGATIVE, &recipe->values[i]));
        if (keys->parameters[i].node)
            given = given == &keys->kind ? &keys->parameters[i] : keys->kind.parent;
    }
    if (dds_recipe_check(recipe, scenario->reading.error) == DDS_OK)
        return DDS_OK;
    dds_field_locate(given, scenario->reading.error);
    return DDS_INVALID;
}

/* --- Edges --- */

/* The agent for a node of the graph, which is a new one where `others` stands for it. */
static dds_status_t find_or_add(dds_scenario_t *scenario, const dds_field_t *field,
                                const char *name, int32_t *agent)
{
    *agent = dds_names_find(&scenario->names, name, strlen(name));
    if (*agent >= 0 && *agent < scenario->topology.listed)
        scenario->topology.is_node[*agent] = true;
    if (*agent >= 0)
        return DDS_OK;
    if (strcmp(name, DDS_EXOSYSTEM_NAME) == 0)
        return dds_refuse(field, "the exosystem's edges are not listed: give each agent that "
                                 "measures it `role: leader`");
    if (!scenario->others)
        return dds_refuse(field, "no agent is named %s: %s", DDS_QUOTE(name),
                          dds_did_you_mean(name, scenario->names.names,
                                           (size_t)scenario->names.count,
                                           "list it under `agents`, or add `others: {plant: ...}` "
                                           "for all nodes that are not listed")
                              .text);
    *agent = scenario->names.count;
    scenario->others->size++;
    return dds_add_agent(scenario, field, name);
}

static dds_status_t read_edge(dds_scenario_t *scenario, const dds_field_t *field, dds_edge_t *edge)
{
    const dds_node_t *node = field->node;
    if (node->kind != DDS_NODE_LIST || node->count < 2 || node->count > 3)
        return dds_refuse_value(field, "an edge [from, to] or [from, to, weight]");
    *edge = (dds_edge_t){.weight = 1, .line = node->origin == 0 ? node->line : 0};
    for (size_t i = 0; i < 2; i++) {
        const dds_field_t end = dds_field_child(field, i);
        const char *name = "";
        DDS_TRY(dds_read_name(&end, &name));
        DDS_TRY(find_or_add(scenario, &end, name, i == 0 ? &edge->from : &edge->to));
    }
    if (node->count == 2)
        return DDS_OK;
    const dds_field_t weight = dds_field_child(field, 2);
    return dds_read_number(&weight, DDS_AS_NONNEGATIVE, &edge->weight) == DDS_OK
               ? DDS_OK
               : dds_refuse_value(&weight, "a finite weight that is not negative, such as 0.5");
}

static dds_status_t read_edges(dds_scenario_t *scenario, const dds_field_t *field)
{
    if (field->node->kind != DDS_NODE_LIST)
        return dds_refuse_value(field, "a list of edges, like [[a, b], [b, c, 0.5]]");
    scenario->topology.options.source = scenario->reading.origins[field->node->origin];
    for (size_t i = 0; i < field->node->count; i++) {
        const dds_field_t item = dds_field_child(field, i);
        dds_edge_t edge;
        DDS_TRY(read_edge(scenario, &item, &edge));
        dds_edges_add(&scenario->topology.edges, edge);
    }
    return DDS_OK;
}

/* Of `nodes`, one that is the same number as `name` or is spelled much like it; or else NULL. */
static const char *nearest_node(const char *name, const char *const *nodes, size_t count)
{
    double number, other;
    if (!dds_parse_number(name, strlen(name), '.', &number))
        return dds_suggest(name, nodes, count);
    for (size_t i = 0; i < count; i++)
        if (dds_parse_number(nodes[i], strlen(nodes[i]), '.', &other) && other == number)
            return nodes[i];
    return NULL;
}

/* Where `others` stands for some node, an agent that is no node is most often a slip in a name. */
static void note_absent_agent(dds_scenario_t *scenario, const dds_field_t *field)
{
    dds_topology_t *topology = &scenario->topology;
    const bool *absent = memchr(topology->is_node, false, (size_t)topology->listed);
    const size_t count = (size_t)(scenario->names.count - topology->listed);
    if (!absent || (count == 0 && !topology->file))
        return;
    const char *name = scenario->names.names[absent - topology->is_node];
    const char *const *unlisted = scenario->names.names + topology->listed;
    const char *near = nearest_node(name, unlisted, count);
    const char *remedy =
        near         ? dds_arena_format(&scenario->arena, "did you mean %s?", DDS_QUOTE(near))
        : count == 0 ? "add an edge for it"
                     : dds_arena_format(&scenario->arena,
                                        "name it by a node's id, such as %s, or add an edge for it",
                                        DDS_QUOTE(*unlisted));
    const char *message = dds_arena_format(
        &scenario->arena, "%s: the agent %s is no node of this graph, so it has no links: %s",
        dds_field_place(field).text, DDS_QUOTE(name), remedy);
    dds_warn(scenario->reading.warnings, "%s", message);
    topology->mismatch = count > 0 ? message : NULL;
}

static dds_status_t read_file(dds_scenario_t *scenario, const topology_keys_t *keys)
{
    dds_topology_t *topology = &scenario->topology;
    DDS_TRY(dds_inputs_open(&scenario->inputs, &keys->file, &topology->file));
    const dds_input_file_t *input = topology->file;
    topology->options.source = input->resolved;

    dds_arena_t scratch = {0};
    dds_graph_file_t file = {0};
    dds_status_t status = dds_graph_file_parse(&scratch, input->raw.bytes, input->raw.length,
                                               &topology->options, &scenario->names, &file,
                                               scenario->reading.warnings, scenario->reading.error);
    if (status != DDS_OK)
        dds_field_locate(&keys->file, scenario->reading.error);
    topology->edges = file.edges;

    int32_t *agents = DDS_NEW(&scratch, int32_t, file.nodes.count);
    for (int32_t i = 0; i < file.nodes.count && status == DDS_OK; i++)
        status = find_or_add(scenario, &keys->file, file.nodes.names[i], &agents[i]);
    if (status == DDS_OK)
        dds_edges_renumber(&file.edges, agents);
    dds_arena_free(&scratch);
    return status;
}

static dds_status_t read_graph(dds_scenario_t *scenario, const dds_field_t *field)
{
    topology_keys_t keys = {0};
    const dds_kind_t *kind = NULL;
    bool directed = false;
    DDS_TRY(read_keys(field, &keys, &kind));
    DDS_TRY(dds_read_flag(&keys.directed, &directed));
    scenario->topology.options =
        (dds_graph_options_t){.source = scenario->model.path,
                              .direction = !keys.directed.node ? DDS_AS_WRITTEN
                                           : directed          ? DDS_ONE_WAY
                                                               : DDS_TWO_WAY,
                              .unweighted = keys.unweighted,
                              .reverse = keys.reverse};
    if (kind)
        return read_recipe(scenario, &keys, kind);
    scenario->topology.listed = scenario->names.count;
    scenario->topology.is_node = DDS_NEW(&scenario->arena, bool, scenario->names.count);
    if (keys.file.node)
        DDS_TRY(read_file(scenario, &keys));
    else if (keys.edges.node)
        DDS_TRY(read_edges(scenario, &keys.edges));
    note_absent_agent(scenario, keys.file.node ? &keys.file : &keys.edges);
    return DDS_OK;
}

dds_status_t dds_read_topology(dds_scenario_t *scenario, const dds_field_t *field,
                               const dds_field_t *swapped)
{
    const dds_node_t *kind = dds_node_get(field->node, "kind");
    if (swapped->node && scenario->others && kind && !dds_node_is_null(kind)) {
        DDS_TRY(read_graph(scenario, swapped));
        dds_edges_free(&scenario->topology.edges);
        scenario->topology = (dds_topology_t){0};
    }
    return read_graph(scenario, field);
}
