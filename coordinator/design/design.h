/* Every gain of a model, with the evidence for it. */
#ifndef DDS_COORDINATOR_DESIGN_DESIGN_H
#define DDS_COORDINATOR_DESIGN_DESIGN_H

#include "control/control.h"
#include "coordinator/topology/observers.h"
#include "sim/fleet.h"

typedef struct {
    dds_gains_t gains;
    dds_evidence_t evidence;
} dds_member_design_t;

typedef struct {
    dds_observers_t observers;   /* observers.gains is what all agents share */
    dds_member_design_t *agents; /* in the model's order */
} dds_design_t;

/* Takes one agent's samples, which last only for the call. */
typedef struct dds_sample_sink dds_sample_sink_t;
struct dds_sample_sink {
    dds_status_t (*take)(dds_sample_sink_t *sink, int32_t agent, const dds_samples_t *samples,
                         dds_error_t *error);
};

/* Passes on the samples of each agent, in the model's order: its `data` where it has some, or else
 * those of an experiment in this process. Stops at the sink's first error. */
dds_status_t dds_collect(const dds_model_t *model, const dds_exosystem_t *exosystem,
                         dds_sample_sink_t *sink, dds_error_t *error);

/* Room in `arena` for the gains of an agent's law. `exosystem` is the one in observers.gains. */
dds_gains_t dds_gains_new(dds_arena_t *arena, const dds_member_t *agent,
                          const dds_exosystem_t *exosystem, const dds_samples_t *samples);

/* Synthesis for one agent, into design->gains, which are from dds_gains_new. Of the model it reads
 * the agent's name, role and tuning, never its plant. */
dds_status_t dds_design_member(const dds_model_t *model, int32_t agent,
                               const dds_exosystem_t *exosystem, const dds_samples_t *samples,
                               dds_member_design_t *design, dds_error_t *error);

/* Runs every agent's experiment in this process, or takes its recorded data, and synthesizes.
 * Fills design->agents, given design->observers. */
dds_status_t dds_design_members(dds_arena_t *arena, const dds_model_t *model, dds_design_t *design,
                                dds_error_t *error);

/* DDS_INVALID where an agent has no plant, or where the engine cannot step it. */
dds_status_t dds_check_plants(const dds_model_t *model, bool inline_engine, dds_error_t *error);

/* dds_fleet_new with this design, which must outlive the fleet. */
dds_status_t dds_design_fleet(dds_arena_t *arena, const dds_model_t *model,
                              const dds_design_t *design, dds_fleet_t **fleet, dds_error_t *error);

#endif
