/* What a loaded scenario holds, and the readers of its sections. For this folder only. */
#ifndef DDS_COORDINATOR_SCENARIO_CONTENTS_H
#define DDS_COORDINATOR_SCENARIO_CONTENTS_H

#include "coordinator/files/log.h"
#include "coordinator/scenario/inputs.h"
#include "coordinator/scenario/scenario.h"
#include "coordinator/topology/kinds.h"

enum { DDS_MAX_SAMPLES = 10000000, DDS_MAX_RULE_CELLS = 50000000 };

typedef struct {
    dds_field_t field; /* its key is the name */
    dds_plant_t written, discrete;
    double sample_time; /* 0 where it is written in discrete time */
    bool led, followed; /* some leader, some follower has it */
} dds_plant_entry_t;

typedef struct {
    const dds_input_file_t *file;
    dds_log_layout_t layout;
    dds_samples_t samples;
} dds_recording_t;

/* An item of `agents`, or `others`: it stands for the next `size` agents. */
typedef struct {
    const char *name; /* NULL for `others` */
    int32_t size;
    bool numbered; /* by `count` */
    bool leader, external;
    const dds_plant_entry_t *plant;   /* or NULL */
    const dds_recording_t *recording; /* or NULL */
    double spread;
    const double *x0, *z0; /* or NULL */
    const dds_tuning_t *tuning;
} dds_group_t;

typedef struct {
    dds_graph_options_t options;
    dds_recipe_t recipe;          /* where recipe.kind is set */
    const dds_input_file_t *file; /* or NULL */
    dds_edges_t edges;            /* of `edges` or `file`, between agents */
    int32_t listed;               /* the agents before `others` adds any */
    bool *is_node;                /* listed */
    const char *mismatch;         /* for the model */
} dds_topology_t;

/* Each end is a node of the wiring, or any agent, which is never the exosystem. */
enum { DDS_ANY_AGENT = -1 };
typedef struct {
    int32_t from, to;
} dds_link_pattern_t;

/* An item of `faults`: for links, for an agent, or a replay. */
typedef struct {
    const dds_field_t *field; /* `links`, `agent` or `replay` */
    dds_fault_rule_t rule;
    size_t pattern_count;
    dds_link_pattern_t *patterns;
    bool listed;                    /* each pattern is an item of `field` */
    int32_t agent;                  /* or -1 */
    const dds_input_file_t *replay; /* or NULL */
} dds_rule_entry_t;

struct dds_scenario {
    dds_arena_t arena;
    dds_reading_t reading;
    dds_inputs_t inputs;

    /* For the scenario's own seed, without `agents`; x0 is NULL where it is to be drawn. */
    dds_model_t model;
    struct {
        bool given, constant;
        dds_matrix_t frequencies; /* a column */
    } signal;

    dds_tuning_t tuning;        /* of the agents that have none of their own */
    const dds_field_t *weights; /* where that comes from */

    dds_names_t plant_names;
    dds_plant_entry_t *plants;

    dds_names_t names; /* of all agents */
    size_t group_count;
    dds_group_t *groups;
    dds_group_t *others; /* the last group, or NULL */

    dds_topology_t topology;
    size_t rule_count;
    dds_rule_entry_t *rules;
};

/* --- The sections, in the order in which they are read --- */

/* With a `signal` it leaves S and R NULL, and p 0 until `outputs` or an agent tells it. */
dds_status_t dds_read_exosystem(dds_scenario_t *scenario, const dds_field_t *field);
dds_status_t dds_read_plants(dds_scenario_t *scenario, const dds_field_t *field);
dds_status_t dds_read_collection(dds_scenario_t *scenario, const dds_field_t *field);
dds_status_t dds_read_control(dds_scenario_t *scenario, const dds_field_t *field);
dds_status_t dds_read_agents(dds_scenario_t *scenario, const dds_field_t *field);
dds_status_t dds_read_others(dds_scenario_t *scenario, const dds_field_t *field);
void dds_warn_of_plants(const dds_scenario_t *scenario);
void dds_realize_signal(dds_scenario_t *scenario);

/* L and H of `control`, which need p. */
dds_status_t dds_read_observer_gains(dds_scenario_t *scenario, const dds_field_t *field);

/* `swapped` is a former `topology` whose nodes stay agents; it may be absent. */
dds_status_t dds_read_topology(dds_scenario_t *scenario, const dds_field_t *field,
                               const dds_field_t *swapped);
dds_status_t dds_read_faults(dds_scenario_t *scenario, const dds_field_t *field);

/* Fills model->wiring and model->positions for model->seed. */
dds_status_t dds_wire(const dds_scenario_t *scenario, dds_arena_t *arena, dds_model_t *model,
                      dds_warnings_t *warnings, dds_error_t *error);

/* --- What sections share --- */

extern const char *const dds_observer_words[], *const dds_compensation_words[];

/* Tables of numbers only, over dds_delay_t, dds_delay_t and dds_drop_t. */
extern const dds_map_key_t dds_normal_keys[], dds_pareto_keys[], dds_burst_keys[];

/* Changes the weights that `field` gives. */
dds_status_t dds_read_weights(const dds_field_t *field, dds_tuning_t *tuning);

/* Gives a new name the next number. `field` is where it comes from. */
dds_status_t dds_add_agent(dds_scenario_t *scenario, const dds_field_t *field, const char *name);

/* The plant with each entry as written multiplied by a uniform draw from 1 -+ spread. */
dds_status_t dds_spread_plant(dds_arena_t *arena, const dds_plant_entry_t *entry, double spread,
                              uint64_t key, const dds_plant_t **varied, dds_error_t *error);

#endif
