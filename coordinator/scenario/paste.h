/* What people paste into a scenario and libyaml would refuse or misread. */
#ifndef DDS_COORDINATOR_SCENARIO_PASTE_H
#define DDS_COORDINATOR_SCENARIO_PASTE_H

#include "coordinator/scenario/keys.h"

/* Returns `text` as YAML with every line where it was, or NULL where it needs no change. The caller
 * frees it.
 *
 * A matrix in MATLAB's or NumPy's notation becomes one quoted text, for matrix.h to read. It is
 * looked for after those of `keys` that take a matrix, and at the start where `key` (which may be
 * NULL) is such a key. Valid JSON that libyaml would refuse is respelled, and the no-break spaces
 * of a web page become plain ones where they indent or follow punctuation. */
char *dds_paste_repair(const char *text, const char *key, const dds_map_key_t *keys);

#endif
