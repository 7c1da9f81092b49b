/* Every gain of a model, with the evidence for it. */
#ifndef DDS_COORDINATOR_DESIGN_DESIGN_H
#define DDS_COORDINATOR_DESIGN_DESIGN_H

#include "control/ddsync.h"
#include "coordinator/topology/observers.h"
#include "sim/model.h"

typedef struct {
    dds_gains_t gains;
    dds_evidence_t evidence;
} dds_member_design_t;

typedef struct {
    dds_observers_t observers;   /* observers.gains is what all agents share */
    dds_member_design_t *agents; /* in the model's order */
} dds_design_t;

struct dds_engine;

/* Synthesis for one agent from `samples`; of the model it reads the agent's name, role and tuning,
 * never its plant. `exosystem` is the one in observers.gains. The gains live in `arena`. `engine`,
 * unless it is NULL, is attended to meanwhile. */
dds_status_t dds_design_member(dds_arena_t *arena, struct dds_engine *engine,
                               const dds_model_t *model, int32_t agent,
                               const dds_exosystem_t *exosystem, const dds_samples_t *samples,
                               dds_member_design_t *design, dds_error_t *error);

/* Runs every agent's experiment in this process, or takes its recorded data, and synthesizes.
 * Fills design->agents, given design->observers. */
dds_status_t dds_design_members(dds_arena_t *arena, const dds_model_t *model, dds_design_t *design,
                                dds_error_t *error);

/* Equal for two models where dds_design_members has the same inputs in both. */
uint64_t dds_design_members_key(const dds_model_t *model);

#endif
