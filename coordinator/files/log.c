/* Pairs a data file's rows into samples, and writes samples as rows. */
#include "coordinator/files/log.h"

#include <math.h>
#include <stdlib.h>

#include "common/interrupt.h"
#include "control/misfit.h"

/* Where a sample came from. */
typedef struct {
    double elapsed; /* on the clock between its two rows, or NaN */
    size_t line;    /* of its second row */
    bool spans_blank;
} origin_t;

/* Samples that one cause has touched, and the first of them. */
typedef struct {
    size_t count, line;
} tally_t;

typedef struct {
    dds_log_reader_t reader;
    const char *file;
    origin_t *origins;
    size_t sample_capacity, origin_capacity;
    const char *episode; /* the label of the current one, or NULL */
    tally_t gaps, jumps, blanks;
    const char *first_gap;
} collector_t;

static void tally(tally_t *tally, size_t line)
{
    if (tally->count++ == 0)
        tally->line = line;
}

/* Pairing. */

/* Labels are the same as text or as numbers. A row with no label is a gap in its episode. */
static bool begins_episode(collector_t *collector, const char *label)
{
    const char *current = collector->episode;
    if (!label || (current && strcmp(current, label) == 0))
        return false;
    collector->episode = dds_arena_text(&collector->reader.scratch, label, strlen(label));
    double number, current_number;
    return !(current && dds_parse_number(label, strlen(label), '.', &number) &&
             dds_parse_number(current, strlen(current), '.', &current_number) &&
             number == current_number && fabs(number) < 0x1p53);
}

static void add_sample(collector_t *collector, const dds_log_row_t *now, const dds_log_row_t *next,
                       bool spans_blank)
{
    dds_samples_t *samples = &collector->reader.samples;
    const size_t width = dds_sample_width(samples), count = ++samples->count;
    const size_t n = (size_t)samples->n, causes = n + (size_t)samples->m + (size_t)samples->q;
    samples->rows =
        dds_grow(samples->rows, &collector->sample_capacity, count, width * sizeof(double));
    collector->origins =
        dds_grow(collector->origins, &collector->origin_capacity, count, sizeof(origin_t));

    double *sample = samples->rows + (count - 1) * width;
    memcpy(sample, now->values, causes * sizeof(double));
    memcpy(sample + causes, next->values, n * sizeof(double));
    memcpy(sample + causes + n, now->values + causes, (size_t)samples->p * sizeof(double));
    collector->origins[count - 1] = (origin_t){next->clock - now->clock, next->line, spans_blank};
}

static void lose_sample(collector_t *collector, const dds_log_row_t *row)
{
    if (collector->gaps.count == 0)
        collector->first_gap =
            dds_arena_format(&collector->reader.scratch, "%s %s",
                             row->gap_column == DDS_NO_COLUMN
                                 ? "the row"
                                 : DDS_QUOTE(collector->reader.columns.names[row->gap_column]),
                             row->gap);
    tally(&collector->gaps, row->line);
}

static dds_status_t pair_rows(collector_t *collector)
{
    dds_log_reader_t *reader = &collector->reader;
    dds_log_row_t rows[2], *now = &rows[0], *next = &rows[1];
    for (int i = 0; i < 2; i++)
        rows[i].values = DDS_NEW(&reader->scratch, double, reader->columns.signal_count);

    bool in_episode = false, blank = false;
    while (dds_table_next(&reader->table)) {
        DDS_TRY(dds_interrupt_check(reader->error));
        DDS_TRY(dds_log_read_row(reader, next));
        blank = blank || reader->table.after_blank;
        in_episode = in_episode && next->kind != DDS_ROW_HEADER;
        if (next->kind != DDS_ROW_STEP)
            continue;
        if (!begins_episode(collector, next->episode) && in_episode) {
            if (!now->gap && next->has_state)
                add_sample(collector, now, next, blank);
            else
                lose_sample(collector, now->gap ? now : next);
        }
        dds_log_row_t *spare = now;
        now = next;
        next = spare;
        in_episode = true;
        blank = false;
    }
    return dds_log_check_commas(reader);
}

/* The clock. */

static int compare_doubles(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The usual time between rows, or NaN where the clock is too uneven to tell of missing rows. */
static double find_period(const collector_t *collector)
{
    enum { PROBES = 1001 };
    const size_t count = collector->reader.samples.count, probes = count < PROBES ? count : PROBES;
    double elapsed[PROBES];
    size_t known = 0, regular = 0;
    for (size_t i = 0; i < probes; i++) {
        elapsed[known] = collector->origins[i * count / probes].elapsed;
        known += isfinite(elapsed[known]) != 0;
    }
    if (known == 0)
        return NAN;
    qsort(elapsed, known, sizeof *elapsed, compare_doubles);
    const double median = elapsed[(known - 1) / 2];
    for (size_t i = 0; i < known; i++)
        regular += fabs(elapsed[i] - median) < 0.25 * fabs(median);
    return 4 * regular >= 3 * probes ? median : NAN;
}

/* Leaves out the samples whose two rows are not one period apart. */
static dds_status_t follow_clock(collector_t *collector, dds_error_t *error)
{
    const double period = find_period(collector);
    if (period < 0)
        return dds_fail_at(error, collector->file, collector->origins[0].line,
                           "column %zu counts down, so the rows seem to run backwards in "
                           "time; put the oldest first, or rename or remove that column",
                           collector->reader.columns.clock + 1);
    dds_samples_t *samples = &collector->reader.samples;
    const size_t width = dds_sample_width(samples);
    size_t kept = 0;
    for (size_t i = 0; i < samples->count; i++) {
        const origin_t *origin = &collector->origins[i];
        const double deviation = fabs(origin->elapsed - period);
        if (deviation > 0.75 * period) {
            tally(&collector->jumps, origin->line);
            continue;
        }
        if (origin->spans_blank && isnan(deviation))
            tally(&collector->blanks, origin->line);
        collector->origins[kept] = *origin;
        if (kept++ < i)
            memcpy(samples->rows + (kept - 1) * width, samples->rows + i * width,
                   width * sizeof(double));
    }
    samples->count = kept;
    return DDS_OK;
}

/* Telling what was left out. */

static dds_status_t refuse_empty(const collector_t *collector, dds_error_t *error)
{
    if (collector->gaps.count > 0)
        return dds_fail_at(error, collector->file, collector->gaps.line,
                           "%s, and every other sample touches a gap too; a sample needs a "
                           "whole row, and the states of the next",
                           collector->first_gap);
    return dds_fail_at(error, collector->file, collector->reader.columns.line,
                       "%s; a sample is two successive rows of one episode",
                       collector->reader.steps == 0   ? "there are no rows below the header"
                       : collector->reader.steps == 1 ? "there is only one row below the header"
                                                      : "the episode changes on every row");
}

static void warn_of_losses(const collector_t *collector, dds_warnings_t *warnings)
{
    const dds_shown_t file = dds_show(collector->file);
    const size_t kept = collector->reader.samples.count;
    const size_t all = kept + collector->gaps.count + collector->jumps.count;
    if (collector->gaps.count > 0)
        dds_warn(warnings, "%s:%zu: %s; gaps cost %zu of %zu samples", file.text,
                 collector->gaps.line, collector->first_gap, collector->gaps.count, all);
    if (collector->jumps.count > 0)
        dds_warn(warnings,
                 "%s:%zu: the time or index in column %zu jumps, as if rows were missing; such "
                 "gaps cost %zu of %zu samples",
                 file.text, collector->jumps.line, collector->reader.columns.clock + 1,
                 collector->jumps.count, all);

    /* A file that is double-spaced throughout means nothing by it. */
    if (collector->blanks.count > 0 && collector->blanks.count < kept)
        dds_warn(warnings,
                 "%s:%zu: the blank row above is passed over; if a step is missing or a new "
                 "experiment begins there, write NaN in it",
                 file.text, collector->blanks.line);
}

/* These samples are kept, since only the user knows whether they are wrong. */
static void warn_of_misfit(const collector_t *collector, dds_misfit_t misfit,
                           dds_warnings_t *warnings)
{
    const dds_shown_t file = dds_show(collector->file);
    if (misfit.outliers > 0)
        dds_warn(warnings,
                 "%s:%zu: the step to this row fits far worse than the rest (%zu such in all), "
                 "which skews the gains; if a value is wrong, a row is missing or a new experiment "
                 "begins there, write NaN in it",
                 file.text, collector->origins[misfit.first_outlier].line, misfit.outliers);
    if (misfit.offset)
        dds_warn(warnings,
                 "%s: the signals have a constant offset, which skews the gains; subtract from "
                 "each column its value at an equilibrium",
                 file.text);
    if (misfit.idle_input > 0)
        dds_warn(warnings,
                 "%s: the log does not show what input u%d does, so its gains may be zero or "
                 "wrong; move it more, and independently of the other signals",
                 file.text, misfit.idle_input);
}

static dds_status_t collect(collector_t *collector, dds_error_t *error)
{
    dds_log_reader_t *reader = &collector->reader;
    dds_status_t status = dds_log_find_columns(reader);
    if (status == DDS_OK)
        status = pair_rows(collector);
    DDS_TRY(dds_table_close(&reader->table, error));
    DDS_TRY(status);
    if (reader->samples.count == 0)
        return refuse_empty(collector, error);
    DDS_TRY(follow_clock(collector, error));

    dds_misfit_t misfit = {0};
    DDS_TRY(dds_misfit(&reader->samples, &misfit, error));
    warn_of_losses(collector, reader->warnings);
    warn_of_misfit(collector, misfit, reader->warnings);
    return DDS_OK;
}

dds_status_t dds_log_parse(dds_arena_t *arena, const dds_text_t *text,
                           const dds_log_layout_t *layout, dds_samples_t *samples,
                           dds_warnings_t *warnings, dds_error_t *error)
{
    collector_t collector = {{.layout = layout, .warnings = warnings, .error = error},
                             .file = text->name};
    dds_table_open(&collector.reader.table, text, 0);
    const dds_status_t status = collect(&collector, error);
    if (status == DDS_OK) {
        *samples = collector.reader.samples;
        samples->rows = dds_arena_copy(arena, samples->rows, samples->count,
                                       dds_sample_width(samples) * sizeof(double));
    }
    dds_free(collector.origins);
    dds_free(collector.reader.samples.rows);
    dds_arena_free(&collector.reader.scratch);
    return status;
}

/* Writing. */

/* With no `values` the cells are empty. */
static void write_cells(dds_writer_t *writer, const double *values, int count)
{
    for (int i = 0; i < count; i++) {
        dds_write_char(writer, ',');
        if (values)
            dds_write_double(writer, values[i]);
    }
}

/* With no `sample` the row holds the state alone, and ends its episode. */
static void write_row(dds_writer_t *writer, const dds_samples_t *shape, int64_t episode,
                      const double *x, const double *sample)
{
    const int n = shape->n, m = shape->m, q = shape->q;
    dds_write_integer(writer, episode);
    write_cells(writer, sample ? sample + n : NULL, m);
    write_cells(writer, x, n);
    write_cells(writer, sample ? sample + n + m + q + n : NULL, shape->p);
    write_cells(writer, sample ? sample + n + m : NULL, q);
    dds_write_char(writer, '\n');
}

void dds_log_write(dds_writer_t *writer, const dds_samples_t *samples)
{
    const int counts[] = {samples->m, samples->n, samples->p, samples->q};
    dds_write_text(writer, "episode");
    for (int kind = 0; kind < 4; kind++)
        for (int i = 1; i <= counts[kind]; i++)
            dds_write_format(writer, ",%c%d", "uxyr"[kind], i);
    dds_write_char(writer, '\n');

    const size_t width = dds_sample_width(samples),
                 state_bytes = (size_t)samples->n * sizeof(double);
    int64_t episode = 1;
    for (size_t i = 0; i < samples->count; i++) {
        const double *sample = samples->rows + i * width;
        const double *next_x = sample + samples->n + samples->m + samples->q;
        write_row(writer, samples, episode, sample, sample);
        if (i + 1 == samples->count || memcmp(next_x, sample + width, state_bytes) != 0)
            write_row(writer, samples, episode++, next_x, NULL);
    }
}
