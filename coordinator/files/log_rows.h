/* Reads the rows below a data file's header, each into the values [x, u, r, y]. */
#ifndef DDS_COORDINATOR_FILES_LOG_ROWS_H
#define DDS_COORDINATOR_FILES_LOG_ROWS_H

#include "coordinator/files/log_columns.h"

typedef enum {
    DDS_ROW_STEP,    /* one step, which may have gaps */
    DDS_ROW_IGNORED, /* a comment, or units below the header */
    DDS_ROW_HEADER   /* the header again: a new recording begins */
} dds_row_kind_t;

typedef struct {
    dds_row_kind_t kind;
    size_t line;
    double *values;           /* signal_count */
    double clock;             /* or NaN */
    const char *episode;      /* NULL where there is no such column, or a gap; lasts as cells do */
    bool has_state, complete; /* x has no gap; nothing has */
    const char *gap;          /* what the first gap is, to follow its column's name or "the row" */
    size_t gap_column;        /* or DDS_NO_COLUMN */
} dds_log_row_t;

/* Where a cell first had some spelling. */
typedef struct {
    size_t line; /* or 0 */
    dds_shown_t cell;
} dds_sighting_t;

/* Set `table` and `columns`, and leave the rest zero. */
typedef struct {
    const dds_table_t *table;
    const dds_log_columns_t *columns;
    size_t steps;
    size_t offset; /* 1 where rows begin with a label that the header leaves out, as in R */
    dds_sighting_t point, comma;
    bool comma_is_decimal;
} dds_row_reader_t;

/* Fills `row`, whose `values` the caller provides, from the table's current row. */
dds_status_t dds_log_read_row(dds_row_reader_t *reader, dds_log_row_t *row, dds_error_t *error);

/* After the last row: refuses a file whose commas could all be thousands separators. */
dds_status_t dds_log_check_commas(const dds_row_reader_t *reader, dds_error_t *error);

#endif
