#include "coordinator/report/curves.h"

#include "common/simd.h"

enum { MEDIAN_SAMPLE = 1024 };

static const char *const error_names[DDS_ERROR_KINDS] = {"tracking", "estimation"};

/* Long lists of numbers are made as text, which takes a fraction of an object per number. */

static void begin_item(dds_writer_t *list)
{
    dds_write_char(list, list->next ? ',' : '[');
}

static void free_text(json_object *value, void *text)
{
    (void)value;
    dds_free(text);
}

static json_object *end_list(dds_writer_t *list)
{
    dds_write_char(list, ']');
    json_object *value = json_object_new_array_ext(1);
    json_object_set_serializer(value, json_object_userdata_to_json_string, dds_writer_take(list),
                               free_text);
    return value;
}

static void add_level(dds_writer_t *list, dds_level_t level, dds_error_kind_t kind)
{
    const double per_decade = kind == DDS_ESTIMATION_SQUARED ? 50 : 100;
    begin_item(list);
    if (level == DDS_LEVEL_DOWN)
        dds_write_text(list, "null");
    else if (level == DDS_LEVEL_ZERO)
        dds_write_integer(list, DDS_CURVE_ZERO);
    else
        dds_write_integer(list, lrint(per_decade * log10(dds_level_value(level))));
}

static void add_output(dds_writer_t *list, double value)
{
    begin_item(list);
    if (isfinite(value))
        dds_write_format(list, "%.5g", value + 0.0); /* the sum turns -0 into 0 */
    else
        dds_write_text(list, "null");
}

/* Outputs. */

/* `count` samples from `begin` on, out of a ring of `size`. */
static json_object *output_list(const dds_series_t *series, const double *samples, int64_t begin,
                                int64_t count, int64_t size)
{
    dds_writer_t list = {0};
    for (int64_t i = begin; i < begin + count; i++)
        add_output(&list, samples[(size_t)(i % size) * series->sample_size]);
    return end_list(&list);
}

/* For each output: `steps` where every step is kept, and else the extremes of each column with the
 * first and the last stretch of steps. */
static json_object *output_track(const dds_series_t *series, int track)
{
    const int64_t steps = series->steps, columns = series->columns;
    const int64_t stretch = steps < DDS_STRETCH_STEPS ? steps : DDS_STRETCH_STEPS;
    json_object *outputs = json_object_new_array();
    for (int k = 0, at = track; k < series->outputs; k++, at += series->tracks) {
        json_object *item = json_object_new_object();
        json_object_array_add(outputs, item);
        if (steps == columns || steps == stretch) {
            const double *samples = steps == columns ? series->low : series->first;
            dds_json_put(item, "steps", output_list(series, samples + at, 0, steps, steps));
            continue;
        }
        dds_json_put(item, "low", output_list(series, series->low + at, 0, columns, columns));
        dds_json_put(item, "high", output_list(series, series->high + at, 0, columns, columns));
        dds_json_put(item, "first", output_list(series, series->first + at, 0, stretch, stretch));
        dds_json_put(item, "last",
                     output_list(series, series->last + at, steps - stretch, stretch, stretch));
    }
    return outputs;
}

/* Bands. */

/* The agents of one role. */
typedef struct {
    dds_level_t *mask; /* agents: all ones for a member */
    int32_t sample[MEDIAN_SAMPLE];
    int sample_count;
} role_t;

/* The sample is all members, or as many as fit from even strata. The offset inside each stratum
 * varies, so that it does not fall in step with the rows of a grid. */
static void find_role(role_t *role, const dds_model_t *model, bool leaders)
{
    int32_t members = 0;
    for (int32_t i = 0; i < model->wiring.agents; i++) {
        role->mask[i] = model->agents[i].leader == leaders ? UINT16_MAX : 0;
        members += model->agents[i].leader == leaders;
    }
    const int32_t stratum = (members + MEDIAN_SAMPLE - 1) / MEDIAN_SAMPLE;
    role->sample_count = 0;
    for (int32_t i = 0, member = 0; i < model->wiring.agents; i++) {
        const int32_t taken = role->sample_count;
        if (role->mask[i] && member++ == taken * stratum + taken * 7919 % stratum)
            role->sample[role->sample_count++] = i;
    }
}

DDS_VECTORIZED static void find_extremes(const dds_level_t *levels, const dds_level_t *mask,
                                         int32_t agents, dds_level_t *low, dds_level_t *high)
{
    /* Less one, DDS_LEVEL_DOWN wraps round to the top, and so is the least only where all are. */
    dds_level_t least = UINT16_MAX, most = DDS_LEVEL_DOWN;
#pragma omp simd reduction(min : least) reduction(max : most)
    for (int32_t i = 0; i < agents; i++) {
        const dds_level_t level = levels[i] & mask[i], less_one = (dds_level_t)(level - 1);
        least = less_one < least ? less_one : least;
        most = level > most ? level : most;
    }
    *low = (dds_level_t)(least + 1);
    *high = most;
}

/* The upper median of those that are up, found bit by bit. */
DDS_VECTORIZED static dds_level_t find_median(const dds_level_t *levels, const role_t *role)
{
    dds_level_t sample[MEDIAN_SAMPLE], median = DDS_LEVEL_DOWN;
    int count = 0;
    for (int i = 0; i < role->sample_count; i++)
        if (levels[role->sample[i]] != DDS_LEVEL_DOWN)
            sample[count++] = levels[role->sample[i]];
    for (unsigned bit = 1U << 15; bit && count > 0; bit >>= 1) {
        const dds_level_t trial = (dds_level_t)(median | bit);
        uint16_t below = 0;
#pragma omp simd reduction(+ : below)
        for (int i = 0; i < count; i++)
            below += sample[i] < trial;
        median = below <= count / 2 ? trial : median;
    }
    return median;
}

static json_object *band(const dds_series_t *series, const role_t *role, dds_error_kind_t kind)
{
    dds_writer_t lows = {0}, medians = {0}, highs = {0};
    for (int column = 0; column < series->columns; column++) {
        const dds_level_t *levels = dds_series_levels(series, column, kind);
        dds_level_t low, high;
        find_extremes(levels, role->mask, series->agents, &low, &high);
        add_level(&lows, low, kind);
        add_level(&medians, find_median(levels, role), kind);
        add_level(&highs, high, kind);
    }
    json_object *object = json_object_new_object();
    dds_json_put(object, "low", end_list(&lows));
    dds_json_put(object, "median", end_list(&medians));
    dds_json_put(object, "high", end_list(&highs));
    return object;
}

static json_object *bands(const dds_series_t *series, const dds_model_t *model)
{
    json_object *object = json_object_new_object();
    role_t role = {.mask = dds_alloc((size_t)series->agents, sizeof *role.mask)};
    for (int leaders = 1; leaders >= 0; leaders--) {
        find_role(&role, model, leaders);
        if (role.sample_count == 0)
            continue;
        json_object *item = json_object_new_object();
        for (dds_error_kind_t kind = 0; kind < DDS_ERROR_KINDS; kind++)
            dds_json_put(item, error_names[kind], band(series, &role, kind));
        dds_json_put(object, leaders ? "leaders" : "followers", item);
    }
    dds_free(role.mask);
    return object;
}

void dds_curves_write_fleet(dds_json_stream_t *json, const dds_series_t *series,
                            const dds_model_t *model)
{
    dds_writer_t edges = {0};
    for (int column = 0; column <= series->columns; column++) {
        begin_item(&edges);
        dds_write_integer(&edges,
                          column < series->columns ? series->starts[column] : series->steps);
    }
    dds_json_field(json, "edges", end_list(&edges));
    dds_json_field(json, "bands", bands(series, model));
    dds_json_field(json, "reference", output_track(series, DDS_TRACK_REFERENCE));
    if (series->watched_count < series->agents) {
        dds_json_field(json, "lowest_output", output_track(series, DDS_TRACK_FLEET_LOW));
        dds_json_field(json, "highest_output", output_track(series, DDS_TRACK_FLEET_HIGH));
    }
}

void dds_curves_put_agent(json_object *item, const dds_series_t *series, int32_t agent, int stride)
{
    dds_json_put(item, "stride", json_object_new_int(stride));
    for (dds_error_kind_t kind = 0; kind < DDS_ERROR_KINDS; kind++) {
        dds_writer_t list = {0};
        for (int begin = 0; begin < series->columns; begin += stride) {
            dds_level_t largest = DDS_LEVEL_DOWN;
            for (int column = begin; column < begin + stride && column < series->columns;
                 column++) {
                const dds_level_t level = dds_series_levels(series, column, kind)[agent];
                largest = level > largest ? level : largest;
            }
            add_level(&list, largest, kind);
        }
        dds_json_put(item, error_names[kind], end_list(&list));
    }
    if (dds_series_track(series, agent) >= 0)
        dds_json_put(item, "outputs", output_track(series, dds_series_track(series, agent)));
}
