/* sweep.csv */
#include <math.h>
#include <stdlib.h>

#include "coordinator/files/names.h"
#include "coordinator/files/table.h"
#include "coordinator/sweep/results.h"
#include "coordinator/sweep/search.h"

enum { SEED, VERDICT, SETTLED_AT, MAX_ERROR, PEAK_ERROR, FIXED_COLUMNS };

static const char *const fixed_columns[FIXED_COLUMNS] = {"seed", "verdict", "settled_at",
                                                         "max_error", "peak_error"};

static const char *column_name(const dds_plan_t *plan, size_t column)
{
    return column < plan->axis_count ? plan->axes[column].key
                                     : fixed_columns[column - plan->axis_count];
}

/* Writing. */

static void write_error(dds_writer_t *writer, double value)
{
    dds_write_char(writer, ',');
    if (!isnan(value))
        dds_write_double(writer, value);
}

static void write_row(dds_writer_t *writer, const dds_plan_t *plan, const dds_row_t *row)
{
    for (size_t i = 0; i < plan->axis_count; i++) {
        dds_write_cell(writer, dds_plan_value(plan, row->run / plan->seeds, i));
        dds_write_char(writer, ',');
    }
    dds_write_integer(writer, (int64_t)dds_plan_seed(plan, row->run));
    dds_write_char(writer, ',');
    dds_write_text(writer, dds_row_verdict_name(row->verdict));
    dds_write_char(writer, ',');
    if (row->score.settled_at >= 0)
        dds_write_integer(writer, row->score.settled_at);
    write_error(writer, row->score.max_error);
    write_error(writer, row->score.peak_error);
    dds_write_char(writer, '\n');
}

dds_status_t dds_sweep_write_table(dds_folder_t *folder, const dds_plan_t *plan,
                                   const dds_rows_t *rows, dds_error_t *error)
{
    dds_writer_t writer;
    DDS_TRY(dds_folder_create(folder, DDS_SWEEP_TABLE, &writer, error));
    const size_t columns = plan->axis_count + FIXED_COLUMNS;
    for (size_t i = 0; i < columns; i++) {
        dds_write_cell(&writer, column_name(plan, i));
        dds_write_char(&writer, i + 1 < columns ? ',' : '\n');
    }
    for (size_t i = 0; i < rows->count; i++)
        write_row(&writer, plan, &rows->items[i]);
    return dds_writer_close(&writer, error);
}

/* Reading. */

typedef struct {
    const dds_plan_t *plan;
    dds_table_t table;
    dds_names_t *values; /* of each axis */
    size_t column; /* the last one that was looked at, where a line that fails stops making sense */
} reader_t;

static const char *look_at(reader_t *reader, size_t column)
{
    reader->column = column;
    return dds_table_cell(&reader->table, column)->text;
}

static bool read_header(reader_t *reader)
{
    for (size_t i = 0; i < reader->plan->axis_count + FIXED_COLUMNS; i++)
        if (strcmp(dds_csv_name(look_at(reader, i)), column_name(reader->plan, i)) != 0)
            return false;
    return true;
}

static bool read_run(reader_t *reader, uint64_t *run)
{
    const dds_plan_t *plan = reader->plan;
    uint64_t cell = 0;
    for (size_t i = 0; i < plan->axis_count; i++) {
        const char *value = dds_csv_name(look_at(reader, i));
        const int32_t position = dds_names_find(&reader->values[i], value, strlen(value));
        if (position < 0)
            return false;
        cell = cell * plan->axes[i].count + (uint64_t)position;
    }
    const char *seed = look_at(reader, plan->axis_count + SEED);
    char *end;
    const uint64_t offset = strtoull(seed, &end, 10) - dds_plan_seed(plan, cell * plan->seeds);
    *run = cell * plan->seeds + offset;
    return end > seed && !*end && offset < plan->seeds &&
           dds_plan_shard_of(plan, *run) == plan->shard;
}

/* An empty cell is NaN. */
static bool read_figure(reader_t *reader, size_t fixed_column, double *value)
{
    *value = NAN;
    return !*look_at(reader, reader->plan->axis_count + fixed_column) ||
           dds_table_number(&reader->table, &reader->table.cells[reader->column], value);
}

static bool read_row(reader_t *reader, dds_row_t *row)
{
    double settled_at;
    reader->column = reader->table.count;
    if (reader->table.count < reader->plan->axis_count + FIXED_COLUMNS ||
        !read_run(reader, &row->run) || !read_figure(reader, SETTLED_AT, &settled_at) ||
        !read_figure(reader, MAX_ERROR, &row->score.max_error) ||
        !read_figure(reader, PEAK_ERROR, &row->score.peak_error))
        return false;
    row->score.settled_at = settled_at >= 0 && settled_at < 0x1p62 ? (int64_t)settled_at : -1;

    const char *verdict = look_at(reader, reader->plan->axis_count + VERDICT);
    for (row->verdict = 0; row->verdict < DDS_ROW_VERDICTS; row->verdict++)
        if (strcmp(verdict, dds_row_verdict_name(row->verdict)) == 0)
            return true;
    return false;
}

static dds_status_t read_rows(dds_arena_t *arena, const dds_text_t *text, const dds_plan_t *plan,
                              dds_rows_t *rows, dds_error_t *error)
{
    reader_t reader = {.plan = plan, .values = DDS_NEW(arena, dds_names_t, plan->axis_count)};
    for (size_t i = 0; i < plan->axis_count; i++) {
        reader.values[i].arena = arena;
        for (size_t j = 0; j < plan->axes[i].count; j++)
            dds_names_add(&reader.values[i], plan->axes[i].values[j],
                          strlen(plan->axes[i].values[j]), NULL);
    }

    dds_table_open(&reader.table, text, ',');
    bool fits = dds_table_next(&reader.table) && read_header(&reader);
    for (dds_row_t row; fits && dds_table_next(&reader.table);)
        if ((fits = read_row(&reader, &row)))
            dds_rows_add(rows, row);
    const size_t line = reader.table.line;
    DDS_TRY(dds_table_close(&reader.table, error));
    if (fits)
        return DDS_OK;
    return dds_fail_at(
        error, text->name, line > 0 ? line : 1,
        "column %zu, %s, is not as the sweep wrote it; restore the file, or run that sweep again",
        reader.column + 1, DDS_QUOTE(column_name(plan, reader.column)));
}

static bool is_complete(const dds_plan_t *plan, const dds_rows_t *rows)
{
    if (!plan->search)
        return rows->count == dds_plan_shard_runs(plan);
    for (uint64_t search = 0; search < dds_search_count(plan); search++)
        if (dds_search_bracket(plan, rows, search).state == DDS_SEARCH_OPEN)
            return false;
    return true;
}

dds_status_t dds_sweep_read_table(const char *folder, const dds_plan_t *plan, dds_rows_t *rows,
                                  dds_error_t *error)
{
    dds_arena_t arena = {0};
    dds_rows_t found = {0};
    dds_text_t text;
    const char *path = dds_arena_format(&arena, "%s/" DDS_SWEEP_TABLE, folder);
    dds_status_t status = dds_text_read(path, &text, error);
    if (status == DDS_OK)
        status = read_rows(&arena, &text, plan, &found, error);
    const bool repeated = dds_rows_sort(&found) > 0;
    if (status == DDS_OK && (repeated || !is_complete(plan, &found)))
        status = dds_fail(error, DDS_INVALID,
                          "%s: some runs %s; restore the file, or run that sweep again",
                          DDS_SHOW(path), repeated ? "are there twice" : "are missing");
    for (size_t i = 0; status == DDS_OK && i < found.count; i++)
        dds_rows_add(rows, found.items[i]);
    dds_free(found.items);
    dds_text_free(&text);
    dds_arena_free(&arena);
    return status;
}
