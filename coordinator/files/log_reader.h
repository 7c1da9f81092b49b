/* What log.c shares with log_columns.c, which reads a data file's header, and with log_rows.c,
 * which reads each row below it into the values [x, u, r, y]. */
#ifndef DDS_COORDINATOR_FILES_LOG_READER_H
#define DDS_COORDINATOR_FILES_LOG_READER_H

#include "common/arena.h"
#include "common/samples.h"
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
    size_t signal_count;
    size_t *signals;       /* the column of each entry of [x, u, r, y] */
    size_t episode, clock; /* or DDS_NO_COLUMN; the clock is a time, a step or an index */
    size_t needed;         /* the cells that a row needs to reach every signal and the episode */
} dds_log_columns_t;

typedef enum {
    DDS_ROW_STEP,    /* one step, which may have gaps */
    DDS_ROW_IGNORED, /* a comment, or units below the header */
    DDS_ROW_HEADER   /* the header again: a new recording begins */
} dds_row_kind_t;

typedef struct {
    dds_row_kind_t kind;
    size_t line;
    double *values;      /* signal_count */
    double clock;        /* or NaN */
    const char *episode; /* NULL where there is no such column, or a gap; lasts as cells do */
    bool has_state;      /* x has no gap */
    const char *gap;     /* NULL, or the first, in words to follow a column's name or "the row" */
    size_t gap_column;   /* or DDS_NO_COLUMN */
} dds_log_row_t;

/* Where a cell first had some spelling. */
typedef struct {
    size_t line; /* or 0 */
    dds_shown_t cell;
} dds_first_use_t;

typedef struct {
    dds_arena_t scratch;
    dds_table_t table;
    const dds_log_layout_t *layout;
    dds_warnings_t *warnings;
    dds_error_t *error;

    dds_log_columns_t columns;
    dds_samples_t samples; /* on the heap while it grows */

    /* What the rows so far have shown. */
    size_t steps;
    size_t offset; /* 1 where rows begin with a label that the header leaves out, as in R */
    dds_first_use_t point, comma;
    bool comma_is_decimal;
} dds_log_reader_t;

/* Takes a table that was just opened, and leaves it at the header. Fills `columns`, and the
 * dimensions of `samples`. */
dds_status_t dds_log_find_columns(dds_log_reader_t *reader);

/* Fills `row`, whose `values` the caller provides, from the table's current row. */
dds_status_t dds_log_read_row(dds_log_reader_t *reader, dds_log_row_t *row);

/* After the last row: refuses a file whose commas could all be thousands separators. */
dds_status_t dds_log_check_commas(const dds_log_reader_t *reader);

#endif
