/* Matrices that people paste into a scenario and libyaml would refuse or misread. */
#ifndef DDS_COORDINATOR_SCENARIO_PASTE_H
#define DDS_COORDINATOR_SCENARIO_PASTE_H

#include "coordinator/scenario/keys.h"

/* dds_respell, which also makes a matrix in MATLAB's or NumPy's notation one quoted text, for
 * matrix.h to read. It is looked for after those of `keys` that take a matrix, and at the start
 * where `key` (which may be NULL) is such a key. */
char *dds_paste_repair(const char *text, const char *key, const dds_map_key_t *keys);

#endif
