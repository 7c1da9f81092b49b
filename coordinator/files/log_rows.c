/* The rows below a data file's header. */
#include <ctype.h>
#include <math.h>

#include "coordinator/files/log_reader.h"

#define REFUSE(reader, ...) dds_table_fail(&(reader)->table, (reader)->error, __VA_ARGS__)

static const dds_cell_t *cell_at(const dds_log_reader_t *reader, size_t column)
{
    return dds_table_cell(&reader->table, column + reader->offset);
}

static bool is_one_of(const dds_cell_t *cell, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strcasecmp(cell->text, words[i]) == 0)
            return true;
    return false;
}

/* How loggers, R, pandas, spreadsheets and Windows' printf write "no value". */
static bool is_missing(const dds_cell_t *cell)
{
    static const char *const words[] = {"",        "na",  "n/a", "n.a.",     "<na>",     "null",
                                        "none",    "-",   "--",  "\u2013",   "\u2014",   "?",
                                        "missing", "nan", "ovf", "nan(ind)", "-nan(ind)"};
    return is_one_of(cell, words, sizeof words / sizeof *words) || cell->text[0] == '#' ||
           strstr(cell->text, "1.#");
}

static bool is_number(const dds_cell_t *cell, double *value)
{
    return dds_parse_number(cell->text, cell->length, '.', value) ||
           dds_parse_number(cell->text, cell->length, ',', value);
}

/* Values. */

/* One file has one decimal mark: beside "0,5", a "1.250" is likely a thousand and more. */
static dds_status_t note_mark(dds_log_reader_t *reader, const dds_cell_t *cell, char mark)
{
    dds_first_use_t *same = mark == '.' ? &reader->point : &reader->comma;
    const dds_first_use_t *other = mark == '.' ? &reader->comma : &reader->point;
    if (same->line > 0 || !memchr(cell->text, mark, cell->length))
        return DDS_OK;
    *same = (dds_first_use_t){reader->table.line, dds_quote(cell->text, cell->length)};
    if (other->line == 0)
        return DDS_OK;
    return REFUSE(reader,
                  "%s has a %s where %s on line %zu has a %s; use one decimal mark, and no "
                  "thousands separator",
                  same->cell.text, mark == '.' ? "point" : "comma", other->cell.text, other->line,
                  mark == '.' ? "comma" : "point");
}

static dds_status_t read_value(dds_log_reader_t *reader, size_t column, double *value)
{
    const dds_cell_t *cell = cell_at(reader, column);
    if (dds_parse_number(cell->text, cell->length, '.', value))
        return note_mark(reader, cell, '.');
    if (dds_parse_number(cell->text, cell->length, ',', value)) {
        reader->comma_is_decimal = reader->comma_is_decimal || !dds_comma_may_group(cell);
        return note_mark(reader, cell, ',');
    }
    *value = NAN;
    if (is_missing(cell))
        return DDS_OK;
    return REFUSE(reader,
                  "%s in the column %s is not a number; write it plainly, like -1234.5, with no "
                  "unit or thousands separator, or leave the cell empty",
                  DDS_QUOTE(cell->text), DDS_QUOTE(reader->columns.names[column]));
}

dds_status_t dds_log_check_commas(const dds_log_reader_t *reader)
{
    if (reader->comma.line == 0 || reader->comma_is_decimal || reader->table.delimiter == ';')
        return DDS_OK;
    return dds_fail_at(reader->error, reader->table.text->name, reader->comma.line,
                       "the comma in %s may be a decimal mark or a thousands separator; "
                       "save the file with decimal points and no separator",
                       reader->comma.cell.text);
}

/* A number, or the seconds since midnight of a time such as "2024-05-01 12:00:00.25"; else NaN. */
static double read_clock(const dds_cell_t *cell)
{
    double hours, minutes, seconds;
    if (is_number(cell, &seconds))
        return seconds;
    const char *colon = strchr(cell->text, ':');
    if (!colon || colon == cell->text || strlen(colon) < 6 || colon[3] != ':')
        return NAN;
    const size_t digits = colon - cell->text > 1 && isdigit((unsigned char)colon[-2]) ? 2 : 1;
    const char *rest = colon + 4;
    if (!dds_parse_number(colon - digits, digits, '.', &hours) ||
        !dds_parse_number(colon + 1, 2, '.', &minutes) ||
        !dds_scan_number(rest, strlen(rest), strchr(rest, ',') ? ',' : '.', &seconds))
        return NAN;
    return 3600 * hours + 60 * minutes + seconds;
}

static void note_gap(dds_log_row_t *row, size_t column, const char *gap)
{
    if (!row->gap) {
        row->gap = gap;
        row->gap_column = column;
    }
}

/* The row stands for a step, of which nothing can be trusted. */
static void discard(dds_log_row_t *row, const char *why)
{
    row->gap = why;
    row->gap_column = DDS_NO_COLUMN;
    row->has_state = false;
}

static dds_status_t read_values(dds_log_reader_t *reader, dds_log_row_t *row)
{
    const dds_log_columns_t *columns = &reader->columns;
    for (size_t i = 0; i < columns->signal_count; i++) {
        const size_t column = columns->signals[i];
        DDS_TRY(read_value(reader, column, &row->values[i]));
        if (isfinite(row->values[i]))
            continue;
        note_gap(row, column, cell_at(reader, column)->length ? "has no finite value" : "is empty");
        row->has_state = row->has_state && i >= (size_t)reader->samples.n;
    }
    if (columns->clock != DDS_NO_COLUMN)
        row->clock = read_clock(cell_at(reader, columns->clock));
    if (columns->episode == DDS_NO_COLUMN)
        return DDS_OK;
    const dds_cell_t *episode = cell_at(reader, columns->episode);
    if (episode->length > 0 && strcasecmp(episode->text, "nan") != 0) {
        row->episode = episode->text;
    } else {
        note_gap(row, columns->episode, "is empty");
        row->has_state = false;
    }
    return DDS_OK;
}

/* Rows that are not plain steps. */

/* Counts the signals' cells that hold numbers, and those that hold words. */
static size_t count_numbers(const dds_log_reader_t *reader, size_t *words)
{
    size_t numbers = 0;
    *words = 0;
    for (size_t i = 0; i < reader->columns.signal_count; i++) {
        const dds_cell_t *cell = cell_at(reader, reader->columns.signals[i]);
        double value;
        const bool number = is_number(cell, &value);
        numbers += number;
        *words += !number && !is_missing(cell);
    }
    return numbers;
}

/* A row that begins with a word, such as a spreadsheet's totals, may still be full of numbers. */
static bool is_summary(const dds_table_t *table)
{
    static const char *const words[] = {"total", "totals", "sum", "mean", "average", "grand total"};
    return (unsigned char)table->cells[0].text[0] > '9' &&
           is_one_of(&table->cells[0], words, sizeof words / sizeof *words);
}

static dds_status_t check_repeated_header(const dds_log_reader_t *reader)
{
    const dds_log_columns_t *columns = &reader->columns;
    for (size_t i = 0; i < columns->signal_count; i++) {
        const size_t column = columns->signals[i];
        if (column >= reader->table.count ||
            strcasecmp(reader->table.cells[column].text, columns->names[column]) != 0)
            return REFUSE(reader,
                          "this header differs from the one on line %zu; give every part of the "
                          "file the same columns",
                          columns->line);
    }
    return DDS_OK;
}

/* Whether half the signals' names or more are here, in any order. */
static bool is_header(const dds_log_reader_t *reader)
{
    const dds_log_columns_t *columns = &reader->columns;
    size_t found = 0;
    for (size_t i = 0; i < columns->signal_count; i++)
        for (size_t j = 0; j < reader->table.count; j++)
            if (!strcasecmp(reader->table.cells[j].text, columns->names[columns->signals[i]])) {
                found++;
                break;
            }
    return 2 * found > columns->signal_count && reader->table.count >= columns->needed;
}

/* For a comment, or a row that is not all numbers and gaps. False where it is a step after all. */
static bool classify(const dds_log_reader_t *reader, dds_log_row_t *row)
{
    size_t words;
    const size_t numbers = count_numbers(reader, &words);
    if (numbers == 0 && words > 0 && is_header(reader))
        row->kind = DDS_ROW_HEADER;
    else if (reader->table.comment && numbers > words &&
             reader->table.count >= reader->columns.needed)
        discard(row, "is commented out");
    else if (reader->table.comment || (numbers == 0 && words > 0 && reader->steps == 0))
        row->kind = DDS_ROW_IGNORED;
    else if (numbers == 0 && words > 0)
        discard(row, "holds no numbers");
    else
        return false;
    return true;
}

static dds_status_t check_length(dds_log_reader_t *reader)
{
    const dds_table_t *table = &reader->table;
    size_t count = table->count;
    while (table->cells[count - 1].length == 0)
        count--;
    if (count <= reader->columns.count + reader->offset)
        return DDS_OK;
    return REFUSE(reader, "this row has %zu cells, and the header on line %zu has %zu; %s", count,
                  reader->columns.line, reader->columns.count,
                  table->delimiter == ','
                      ? "name every column, and with decimal commas put semicolons between cells"
                      : "name every column");
}

/* In a short row nobody knows which cell is missing, unless it holds the state and no more. */
static void check_short_row(const dds_log_reader_t *reader, dds_log_row_t *row)
{
    const dds_log_columns_t *columns = &reader->columns;
    const dds_table_t *table = &reader->table;
    const size_t needed = table->delimiter == ' ' ? columns->count : columns->needed;
    if (table->count >= needed + reader->offset)
        return;
    bool state_alone = row->has_state;
    for (size_t i = (size_t)reader->samples.n; i < columns->signal_count; i++)
        state_alone = state_alone && isnan(row->values[i]);
    if (!state_alone)
        discard(row, "has fewer cells than the header");
}

dds_status_t dds_log_read_row(dds_log_reader_t *reader, dds_log_row_t *row)
{
    const dds_table_t *table = &reader->table;
    *row = (dds_log_row_t){.line = table->line, .values = row->values, .has_state = true};
    if (reader->steps == 0)
        reader->offset = table->cells[0].quoted && table->count == reader->columns.count + 1 &&
                         table->cells[table->count - 1].length > 0;

    /* Nearly every row is a plain step, so try that first. */
    const bool summary = is_summary(table) && reader->columns.episode != 0;
    const dds_status_t status = table->comment || summary ? DDS_INVALID : read_values(reader, row);
    if (summary) {
        discard(row, "is a summary");
    } else if (status == DDS_OK || !classify(reader, row)) {
        DDS_TRY(check_length(reader));
        DDS_TRY(status);
        check_short_row(reader, row);
    }
    reader->steps += row->kind == DDS_ROW_STEP;
    return row->kind == DDS_ROW_HEADER ? check_repeated_header(reader) : DDS_OK;
}
