/* Delimited text, row by row: CSV as RFC 4180 has it, and as spreadsheets and loggers write it.
 *
 *     dds_table_t table;
 *     dds_table_open(&table, &text, 0);
 *     while (dds_table_next(&table))
 *         ... table.cells[0] to table.cells[table.count - 1], from line table.line ...
 *     DDS_TRY(dds_table_close(&table, error));
 */
#ifndef DDS_COORDINATOR_FILES_TABLE_H
#define DDS_COORDINATOR_FILES_TABLE_H

#include "coordinator/files/text.h"

/* Without its quotes, or else trimmed. It ends in a NUL, and lasts until the next row is read. */
typedef struct {
    const char *text;
    size_t length;
    bool quoted;
} dds_cell_t;

typedef struct {
    char delimiter;     /* ',', ';', '\t', '|', or ' ' for any run of blanks */
    bool keep_comments; /* set it to get comment lines as rows, without their mark */

    /* The current row. */
    size_t line, count;
    dds_cell_t *cells;
    bool comment;
    bool after_blank; /* a blank row came just before it */

    /* The reader's own. */
    const dds_text_t *text;
    const char *next, *fault;
    size_t next_line, cell_capacity, store_capacity;
    char *store;
} dds_table_t;

/* With a `delimiter` of 0 it is the one in Excel's "sep=" line, or else the one that splits the
 * rows most evenly. `text` is not changed, and must outlive the table. */
void dds_table_open(dds_table_t *table, const dds_text_t *text, char delimiter);

/* Reads the next row, passing over lines that begin with '#' or '%' and rows whose cells are all
 * empty. False at the end, and at a row that is malformed. */
bool dds_table_next(dds_table_t *table);

/* A cell of the current row. One past the row's end is empty. */
static inline const dds_cell_t *dds_table_cell(const dds_table_t *table, size_t column)
{
    static const dds_cell_t empty = {.text = ""};
    return column < table->count ? &table->cells[column] : &empty;
}

/* dds_fail_at the current row. */
#define dds_table_fail(table, error, ...) \
    dds_fail_at(error, (table)->text->name, (table)->line, __VA_ARGS__)

/* Frees the table. DDS_INVALID, with the file, line and cause, if a malformed row has stopped it;
 * `error` is untouched otherwise. */
dds_status_t dds_table_close(dds_table_t *table, dds_error_t *error);

/* A cell as a number, with a decimal point or a decimal comma. In a table that commas delimit,
 * "1,234" could be either a thousand or one, and is not a number. */
bool dds_table_number(const dds_table_t *table, const dds_cell_t *cell, double *value);

/* True for such as "1,234" and "-12,500", whose comma may be a thousands separator. */
bool dds_comma_may_group(const dds_cell_t *cell);

#endif
