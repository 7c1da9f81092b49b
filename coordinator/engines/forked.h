/* Work in a forked process, which unlike a thread can be ended in the middle of a LAPACK call. */
#ifndef DDS_COORDINATOR_ENGINES_FORKED_H
#define DDS_COORDINATOR_ENGINES_FORKED_H

#include <sys/types.h>

#include "coordinator/engines/engine.h"

/* For a process that `parent` has just forked. From here on it leaves Ctrl-C to its parent, ends
 * with it, and keeps of its files only `pipe_end`, as standard output. */
void dds_become_worker(pid_t parent, int pipe_end);

/* dds_gains_new and dds_design_member. A synthesis that may take long runs in a forked process,
 * while `engine` is polled. */
dds_status_t dds_design_polling(dds_arena_t *arena, dds_engine_t *engine, const dds_model_t *model,
                                int32_t agent, const dds_exosystem_t *exosystem,
                                const dds_samples_t *samples, dds_member_design_t *design,
                                dds_error_t *error);

#endif
