/* One varied key and its values. */
#ifndef DDS_COORDINATOR_SWEEP_AXIS_H
#define DDS_COORDINATOR_SWEEP_AXIS_H

#include <stdbool.h>

#include "common/arena.h"

typedef struct {
    const char *key;
    size_t count;
    const char **values; /* YAML: as typed in a list, or the clean decimals of a range */
} dds_axis_t;

/* Includes `from`, and `to` where a step lands on it. */
typedef struct {
    double from, to;
    double step; /* NaN where none was given */
} dds_range_t;

/* True where `text` is one finite number, such as "3e2" or "10%". */
bool dds_axis_number(const char *text, double *value);

/* True where `text` is FROM:TO or FROM:TO:STEP. */
bool dds_range_parse(const char *text, dds_range_t *range);

/* The shortest text for `value` once the rounding error of sums as large as `scale` is taken off:
 * "0.3" for 0.1 + 0.2. */
const char *dds_clean_decimal(dds_arena_t *arena, double value, double scale);

/* Reads values and ranges that commas part; a comma inside brackets, braces or quotes is part of
 * its value. A range without a step counts in ones. The axis lives in `arena` and points to `key`.
 * Failures are DDS_INVALID, and the caller says which flag they are about. */
dds_status_t dds_axis_parse(dds_arena_t *arena, const char *key, const char *text, dds_axis_t *axis,
                            dds_error_t *error);

#endif
