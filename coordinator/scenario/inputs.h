/* The files that a scenario refers to. Each is read once and kept as it was, so that the saved copy
 * is what the run used, even where the run replaces the original. */
#ifndef DDS_COORDINATOR_SCENARIO_INPUTS_H
#define DDS_COORDINATOR_SCENARIO_INPUTS_H

#include "coordinator/files/names.h"
#include "coordinator/scenario/field.h"

typedef struct {
    const char *copy; /* "inputs/g.csv": different for each file, whatever the letter case */
    dds_text_t raw;   /* named by the path that opened it */
} dds_input_file_t;

typedef struct dds_inputs {
    dds_names_t paths, copies; /* both in the scenario's arena */
    dds_input_file_t **files;  /* paths.count */
    size_t capacity;
} dds_inputs_t;

/* The file that `field` names, relative to the scenario. A path from the command line is relative
 * to the working folder where it exists there. */
dds_status_t dds_inputs_open(dds_inputs_t *inputs, const dds_field_t *field,
                             const dds_input_file_t **file);

/* Mixes the file's bytes into `hash`. */
uint64_t dds_input_hash(uint64_t hash, const dds_input_file_t *file);

/* The caller frees `text`. */
dds_status_t dds_input_decode(const dds_input_file_t *file, dds_text_t *text, dds_error_t *error);

void dds_inputs_free(dds_inputs_t *inputs);

#endif
