#include "coordinator/report/series.h"

#include <stdlib.h>

#include "common/simd.h"
#include "coordinator/topology/analysis.h"

enum {
    LEVEL_BYTES = 4 << 20, /* for all agents, unless that leaves fewer than FEWEST_COLUMNS */
    FEWEST_COLUMNS = 64,   /* more than there are doublings of time in DDS_MAX_STEPS */
    MOST_COLUMNS = 1024
};

/* Setting up. */

int dds_series_track(const dds_series_t *series, int32_t agent)
{
    for (int i = 0; i < series->watched_count; i++)
        if (series->watched[i] == agent)
            return DDS_TRACK_WATCHED + i;
    return -1;
}

/* Outputs are kept for agents chosen before the run: in a large fleet, one at the leaders' depth,
 * one half-way out and one at the far end. */
static void choose_watched(dds_series_t *series, const dds_wiring_t *wiring)
{
    if (wiring->agents <= DDS_SMALL_FLEET) {
        for (int32_t i = 0; i < wiring->agents; i++)
            series->watched[series->watched_count++] = i;
        return;
    }
    int32_t *depth = dds_alloc((size_t)wiring->agents, sizeof *depth), deepest = 0;
    dds_depths(wiring, NULL, NULL, depth);
    for (int32_t i = 0; i < wiring->agents; i++)
        deepest = depth[i] > deepest ? depth[i] : deepest;
    for (int half = 0; half <= 2; half++) {
        int32_t agent = wiring->agents - 1;
        while (agent > 0 && depth[agent] != deepest * half / 2)
            agent--;
        if (dds_series_track(series, agent) < 0)
            series->watched[series->watched_count++] = agent;
    }
    dds_free(depth);
}

static int column_capacity(const dds_model_t *model)
{
    const size_t column_bytes = DDS_ERROR_KINDS * sizeof(dds_level_t) * model->wiring.agents;
    int64_t capacity = (int64_t)(LEVEL_BYTES / column_bytes);
    capacity = capacity < FEWEST_COLUMNS ? FEWEST_COLUMNS : capacity;
    capacity = capacity > MOST_COLUMNS ? MOST_COLUMNS : capacity;
    return (int)(capacity > model->steps ? model->steps : capacity);
}

dds_series_t *dds_series_new(dds_arena_t *arena, const dds_model_t *model)
{
    dds_series_t *series = DDS_NEW(arena, dds_series_t, 1);
    const size_t capacity = (size_t)column_capacity(model);
    series->agents = model->wiring.agents;
    series->capacity = (int)capacity;
    series->widest = series->density = 1;
    while (series->density * 8 <= series->capacity)
        series->density *= 2;
    series->starts = DDS_NEW(arena, int64_t, capacity);
    series->levels = DDS_NEW(arena, dds_level_t, capacity * DDS_ERROR_KINDS * series->agents);

    choose_watched(series, &model->wiring);
    series->outputs =
        model->exosystem.p < DDS_DRAWN_OUTPUTS ? model->exosystem.p : DDS_DRAWN_OUTPUTS;
    series->tracks = DDS_TRACK_WATCHED + series->watched_count;
    series->sample_size = (size_t)series->outputs * (size_t)series->tracks;
    series->low = DDS_NEW(arena, double, series->sample_size *capacity);
    series->high = DDS_NEW(arena, double, series->sample_size *capacity);
    series->first = DDS_NEW(arena, double, series->sample_size *DDS_STRETCH_STEPS);
    series->last = DDS_NEW(arena, double, series->sample_size *DDS_STRETCH_STEPS);
    return series;
}

/* The grid of columns. */

static int64_t width_at(const dds_series_t *series, int64_t step)
{
    int64_t width = 1;
    while (width < series->widest && 2 * width * series->density <= step)
        width *= 2;
    return width;
}

static bool is_edge(const dds_series_t *series, int64_t step)
{
    return step % width_at(series, step) == 0;
}

/* A NaN leaves the range as it is. */
DDS_VECTORIZED static void widen(const dds_series_t *series, int column, const double *low,
                                 const double *high)
{
    const size_t size = series->sample_size;
    double *least = series->low + column * size, *most = series->high + column * size;
#pragma omp simd
    for (size_t i = 0; i < size; i++) {
        least[i] = low[i] < least[i] ? low[i] : least[i];
        most[i] = high[i] > most[i] ? high[i] : most[i];
    }
}

static void open_column(dds_series_t *series, int64_t step)
{
    const int column = series->columns++;
    series->starts[column] = step;
    memset(dds_series_levels(series, column, DDS_TRACKING), DDS_LEVEL_DOWN,
           DDS_ERROR_KINDS * sizeof(dds_level_t) * series->agents);
    for (size_t i = column * series->sample_size; i < (column + 1) * series->sample_size; i++) {
        series->low[i] = INFINITY;
        series->high[i] = -INFINITY;
    }
}

DDS_VECTORIZED static void merge_column(const dds_series_t *series, int into, int from)
{
    dds_level_t *restrict kept = dds_series_levels(series, into, DDS_TRACKING);
    const dds_level_t *merged = dds_series_levels(series, from, DDS_TRACKING);
    const int32_t count = DDS_ERROR_KINDS * series->agents;
#pragma omp simd
    for (int32_t i = 0; i < count; i++)
        kept[i] = merged[i] > kept[i] ? merged[i] : kept[i];
    widen(series, into, series->low + from * series->sample_size,
          series->high + from * series->sample_size);
}

/* Thins whichever part has more columns: the one of equal widths, or the one before it. */
static void coarsen(dds_series_t *series)
{
    const int columns = series->columns;
    const int64_t equal_columns = series->steps / series->widest - series->density;
    if (2 * equal_columns >= columns || series->density == 1)
        series->widest *= 2;
    else
        series->density /= 2;

    /* A column whose start is still an edge opens a new column, and the others merge into it. The
     * columns only move towards the front, so this works in place. */
    series->columns = 0;
    for (int old = 0; old < columns; old++) {
        const bool stays = is_edge(series, series->starts[old]);
        if (stays && series->columns == old) {
            series->columns++;
            continue;
        }
        if (stays)
            open_column(series, series->starts[old]);
        merge_column(series, series->columns - 1, old);
    }
}

static void cross_edge(dds_series_t *series)
{
    const int64_t step = series->steps;
    while (series->columns == series->capacity)
        coarsen(series);
    const int64_t width = width_at(series, step);
    if (step % width == 0)
        open_column(series, step);
    series->next_edge = step - step % width + width;
}

/* One step. */

/* With no branch, so that it becomes vector code. An agent that is down has an error of 0, and so
 * stays at DDS_LEVEL_DOWN; any other rises to DDS_LEVEL_ZERO at least. */
DDS_SPECIALIZED void raise_levels(dds_level_t *restrict levels, const double *errors,
                                  const unsigned char *down, int32_t count)
{
#pragma omp simd
    for (int32_t i = 0; i < count; i++) {
        const union {
            double value;
            uint64_t bits;
        } error = {errors[i]};
        const dds_level_t least = down ? (dds_level_t)(DDS_LEVEL_ZERO - down[i]) : DDS_LEVEL_ZERO;
        const dds_level_t now = (dds_level_t)(error.bits >> DDS_LEVEL_SHIFT);
        const dds_level_t before = levels[i] > least ? levels[i] : least;
        levels[i] = now > before ? now : before;
    }
}

DDS_VECTORIZED static void add_errors(dds_level_t *levels, const double *errors, const bool *down,
                                      int32_t count)
{
    if (down)
        raise_levels(levels, errors, (const unsigned char *)down, count);
    else
        raise_levels(levels, errors, NULL, count);
}

/* Widens the range in `tracks` to hold `values`. It takes both halves at once, which halves the
 * chain of comparisons that wait for each other. */
DDS_VECTORIZED static void add_range(double *tracks, const double *values, int32_t count)
{
    const double *upper = values + count / 2;
    const int32_t half = count - count / 2;
    double low = tracks[DDS_TRACK_FLEET_LOW], high = tracks[DDS_TRACK_FLEET_HIGH];
#pragma omp simd reduction(min : low) reduction(max : high)
    for (int32_t i = 0; i < half; i++) {
        const double less = values[i] < upper[i] ? values[i] : upper[i];
        const double more = values[i] > upper[i] ? values[i] : upper[i];
        low = low < less ? low : less;
        high = high > more ? high : more;
    }
    tracks[DDS_TRACK_FLEET_LOW] = low;
    tracks[DDS_TRACK_FLEET_HIGH] = high;
}

static void find_fleet_range(double *tracks, const double *y, const bool *down, int32_t agents)
{
    tracks[DDS_TRACK_FLEET_LOW] = INFINITY;
    tracks[DDS_TRACK_FLEET_HIGH] = -INFINITY;

    /* Stretch by stretch between the agents that are down, so that the inner loop tests nothing. */
    for (int32_t begin = 0; begin < agents;) {
        const bool *next_down = down ? memchr(down + begin, true, (size_t)(agents - begin)) : NULL;
        const int32_t end = next_down ? (int32_t)(next_down - down) : agents;
        if (end > begin)
            add_range(tracks, y + begin, end - begin);
        begin = end + 1;
    }
    if (tracks[DDS_TRACK_FLEET_LOW] > tracks[DDS_TRACK_FLEET_HIGH])
        tracks[DDS_TRACK_FLEET_LOW] = tracks[DDS_TRACK_FLEET_HIGH] = NAN;
}

static void take_sample(const dds_series_t *series, const dds_frame_t *frame, double *tracks)
{
    for (int k = 0; k < series->outputs; k++, tracks += series->tracks) {
        const double *y = frame->y + (size_t)k * (size_t)series->agents;
        tracks[DDS_TRACK_REFERENCE] = frame->y0[k];
        if (series->watched_count < series->agents)
            find_fleet_range(tracks, y, frame->down, series->agents);
        for (int i = 0; i < series->watched_count; i++) {
            const int32_t agent = series->watched[i];
            tracks[DDS_TRACK_WATCHED + i] = frame->down && frame->down[agent] ? NAN : y[agent];
        }
    }
}

void dds_series_add(dds_series_t *series, const dds_frame_t *frame,
                    const dds_frame_errors_t *errors)
{
    if (series->steps == series->next_edge)
        cross_edge(series);
    const int column = series->columns - 1;
    add_errors(dds_series_levels(series, column, DDS_TRACKING), errors->tracking, frame->down,
               series->agents);
    add_errors(dds_series_levels(series, column, DDS_ESTIMATION_SQUARED),
               errors->estimation_squared, frame->down, series->agents);

    const size_t slot = (size_t)(series->steps % DDS_STRETCH_STEPS) * series->sample_size;
    take_sample(series, frame, series->last + slot);
    widen(series, column, series->last + slot, series->last + slot);
    if (series->steps < DDS_STRETCH_STEPS)
        memcpy(series->first + slot, series->last + slot, series->sample_size * sizeof(double));
    series->steps++;
}
