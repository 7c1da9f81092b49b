/* Finds a data file's header, and which of its columns hold which signals. */
#ifndef DDS_COORDINATOR_FILES_LOG_COLUMNS_H
#define DDS_COORDINATOR_FILES_LOG_COLUMNS_H

#include "common/arena.h"
#include "coordinator/files/table.h"

#define DDS_NO_COLUMN SIZE_MAX

/* One entry of a scenario's `columns:` map, such as {"x1", "Angle (rad)"}. */
typedef struct {
    const char *ours, *theirs;
} dds_column_alias_t;

/* What the scenario knows of a log. The numbers of states and inputs come from its header. */
typedef struct {
    bool leader;
    int p; /* or 0, to take that from the header too */
    size_t alias_count;
    const dds_column_alias_t *aliases;
} dds_log_layout_t;

typedef struct {
    size_t line, count; /* of the header, and of its cells up to the last that has a name */
    const char **names; /* count, as typed */
    int n, m, q, p;
    size_t signal_count;
    size_t *signals;       /* the column of each entry of [x, u, r, y] */
    size_t episode, clock; /* or DDS_NO_COLUMN; the clock is a time, a step or an index */
    size_t needed;         /* the cells that a row needs to reach every signal and the episode */
} dds_log_columns_t;

/* Takes a table that was just opened, and leaves it after the header. */
dds_status_t dds_log_find_columns(dds_arena_t *arena, dds_table_t *table,
                                  const dds_log_layout_t *layout, dds_log_columns_t *columns,
                                  dds_warnings_t *warnings, dds_error_t *error);

#endif
