/* A sweep's page. Cells and rows are lists, in the order that assets/sweep.js names. */
#include <stdlib.h>

#include "common/version.h"
#include "coordinator/files/json.h"
#include "coordinator/report/page.h"
#include "coordinator/report/report.h"
#include "coordinator/report/values.h"

enum { KEPT_ROWS = 20000, KEPT_ROWS_OF_A_CELL = 100 };

static json_object *key_item(const dds_report_key_t *key)
{
    json_object *item = json_object_new_object();
    dds_json_put(item, "name", json_object_new_string(key->name));
    dds_json_put(item, "values", dds_report_texts(key->values, key->count));
    dds_json_put(item, "flags", dds_report_texts(key->flags, key->count));
    return item;
}

static json_object *value_indices(const dds_report_sweep_t *sweep, const size_t *values)
{
    json_object *list = json_object_new_array();
    for (size_t i = 0; i < sweep->key_count; i++)
        json_object_array_add(list, json_object_new_uint64(values[i]));
    return list;
}

static json_object *row_item(const dds_report_row_t *row)
{
    json_object *item = json_object_new_array_ext(5);
    json_object_array_add(item, dds_report_seed(row->seed));
    json_object_array_add(item, json_object_new_string(row->verdict));
    json_object_array_add(item, dds_report_step(row->score.settled_at));
    json_object_array_add(item, dds_report_figure(row->score.max_error));
    json_object_array_add(item, dds_report_figure(row->score.peak_error));
    return item;
}

/* Where not all fit, the rows that failed come first: they are the ones to repeat. */
static json_object *kept_rows(const dds_report_cell_t *cell, size_t room)
{
    room = room < KEPT_ROWS_OF_A_CELL ? room : KEPT_ROWS_OF_A_CELL;
    json_object *list = json_object_new_array();
    for (int settled = 0; settled <= 1; settled++)
        for (size_t i = 0; i < cell->row_count && json_object_array_length(list) < room; i++)
            if ((cell->rows[i].score.settled_at >= 0) == settled)
                json_object_array_add(list, row_item(&cell->rows[i]));
    return list;
}

static json_object *cell_item(const dds_report_sweep_t *sweep, const dds_report_cell_t *cell,
                              size_t rows)
{
    const int64_t counts[] = {cell->synchronized, cell->not_synchronized, cell->diverged,
                              cell->unsolvable};
    json_object *item = json_object_new_array();
    json_object_array_add(item, value_indices(sweep, cell->values));
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++)
        json_object_array_add(item, json_object_new_int64(counts[i]));
    json_object_array_add(item, dds_report_figure(cell->share_low));
    json_object_array_add(item, dds_report_figure(cell->share_high));
    json_object_array_add(item, dds_json_number(cell->settled_median));
    json_object_array_add(item, dds_json_number(cell->settled_p95));
    json_object_array_add(item, kept_rows(cell, rows));
    return item;
}

static json_object *search(const dds_report_sweep_t *sweep)
{
    json_object *object = json_object_new_object(), *brackets = json_object_new_array();
    dds_json_put(object, "key", json_object_new_uint64(sweep->searched_key));
    dds_json_put(object, "level", dds_json_number(sweep->level));
    dds_json_put(object, "brackets", brackets);
    for (size_t i = 0; i < sweep->bracket_count; i++) {
        json_object *item = json_object_new_object();
        dds_json_put(item, "values", value_indices(sweep, sweep->brackets[i].values));
        dds_json_put(item, "holds", dds_json_number(sweep->brackets[i].holds));
        dds_json_put(item, "fails", dds_json_number(sweep->brackets[i].fails));
        json_object_array_add(brackets, item);
    }
    return object;
}

dds_status_t dds_report_write_sweep(dds_folder_t *folder, const dds_report_sweep_t *sweep,
                                    dds_error_t *error)
{
    dds_writer_t memory = {0};
    dds_json_stream_t json;
    dds_json_begin(&json, &memory);
    dds_json_field(&json, "kind", json_object_new_string("sweep"));
    dds_json_field(&json, "release", json_object_new_string(DDS_VERSION));
    dds_json_field(&json, "scenario", json_object_new_string(sweep->scenario));
    dds_json_field(&json, "command", json_object_new_string(sweep->command));
    if (sweep->incomplete)
        dds_json_field(&json, "incomplete", json_object_new_string(sweep->incomplete));
    if (sweep->bracket_count > 0)
        dds_json_field(&json, "search", search(sweep));
    dds_json_begin_list(&json, "keys");
    for (size_t i = 0; i < sweep->key_count; i++)
        dds_json_item(&json, key_item(&sweep->keys[i]));
    dds_json_end_list(&json);
    dds_json_begin_list(&json, "cells");
    for (size_t i = 0; i < sweep->cell_count; i++)
        dds_json_item(&json, cell_item(sweep, &sweep->cells[i], KEPT_ROWS / sweep->cell_count));
    dds_json_end_list(&json);
    dds_json_end(&json);

    char *data = dds_writer_take(&memory);
    const dds_status_t status = dds_page_write(folder, "report.html", data, error);
    dds_free(data);
    return status;
}
