/* Work in a forked process, which unlike a thread can be ended in the middle of a LAPACK call. */
#ifndef DDS_COORDINATOR_ENGINES_WORKER_H
#define DDS_COORDINATOR_ENGINES_WORKER_H

#include <sys/types.h>

#include "coordinator/engines/engine.h"

/* For a process that `parent` has just forked. From here on it leaves Ctrl-C to its parent, ends
 * with it, and keeps of its files only `pipe_end`, as standard output. */
void dds_become_worker(pid_t parent, int pipe_end);

/* The arguments of dds_synthesize. K, Pi and Gamma follow one another in one array. */
typedef struct {
    const dds_samples_t *samples;
    const dds_exosystem_t *exosystem;
    const dds_settings_t *settings;
    double *K, *Pi, *Gamma;
} dds_synthesis_t;

/* And what it gives beside the gains. */
typedef struct {
    dds_status_t status;
    dds_evidence_t evidence;
    dds_error_t error;
} dds_answer_t;

/* A synthesis that may take long runs aside while `engine` is attended to. This fails only where
 * that does, and leaves no answer then. With a NULL `engine` nothing runs aside. */
dds_status_t dds_synthesize_attended(dds_engine_t *engine, const dds_synthesis_t *job,
                                     dds_answer_t *answer, dds_error_t *error);

#endif
