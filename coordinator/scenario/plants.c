/* `plants`, and what `sample_time` and `spread` make of one. */
#include "common/limits.h"
#include "common/random.h"
#include "control/ddsync.h"
#include "coordinator/scenario/contents.h"
#include "coordinator/scenario/matrix.h"

typedef struct {
    dds_field_t A, B, C, D, E, F;
    double sample_time;
} plant_keys_t;

static const dds_map_key_t plant_keys[] = {
    DDS_REQUIRED_KEY(plant_keys_t, A, FIELD, "[[1, 0.1], [0, 1]]"),
    DDS_REQUIRED_KEY(plant_keys_t, B, FIELD, "[[0], [0.1]]"),
    DDS_REQUIRED_KEY(plant_keys_t, C, FIELD, "[[1, 0]]"),
    DDS_KEY(plant_keys_t, D, FIELD),
    DDS_KEY(plant_keys_t, E, FIELD),
    DDS_KEY(plant_keys_t, F, FIELD),
    DDS_KEY(plant_keys_t, sample_time, POSITIVE),
    {0},
};

/* Holds u and y0 over each sample. */
static dds_status_t discretize(dds_arena_t *arena, dds_plant_t *plant, double sample_time,
                               dds_error_t *error)
{
    const size_t n = (size_t)plant->n, m = (size_t)plant->m, p = (size_t)plant->p;
    double *A = DDS_NEW(arena, double, n *n), *B = DDS_NEW(arena, double, n *m);
    double *E = DDS_NEW(arena, double, n *p);
    dds_arena_t scratch = {0};
    double *held = DDS_NEW(&scratch, double, n *(m + p));
    double *sampled = DDS_NEW(&scratch, double, n *(m + p));
    for (size_t i = 0; i < n; i++) {
        memcpy(held + i * (m + p), plant->B + i * m, m * sizeof *held);
        memcpy(held + i * (m + p) + m, plant->E + i * p, p * sizeof *held);
    }
    const dds_status_t status = dds_discretize(plant->n, plant->m + plant->p, plant->A, held,
                                               sample_time, A, sampled, error);
    for (size_t i = 0; i < n; i++) {
        memcpy(B + i * m, sampled + i * (m + p), m * sizeof *held);
        memcpy(E + i * p, sampled + i * (m + p) + m, p * sizeof *held);
    }
    dds_arena_free(&scratch);
    plant->A = A;
    plant->B = B;
    plant->E = E;
    return status;
}

static dds_status_t read_or_zero(const dds_field_t *field, dds_shape_t shape, const double **data)
{
    dds_matrix_t matrix = {0};
    DDS_TRY(dds_read_matrix(field, shape, &matrix));
    *data = matrix.data ? matrix.data
                        : DDS_NEW(field->reading->arena, double, shape.rows *shape.columns);
    return DDS_OK;
}

static dds_status_t read_plant(const dds_field_t *field, dds_plant_entry_t *entry)
{
    plant_keys_t keys = {0};
    dds_matrix_t A = {0}, B = {0}, C = {0};
    DDS_TRY(dds_read_map(field, plant_keys, &keys));
    DDS_TRY(dds_read_square(&keys.A, &A));
    const int n = A.rows;
    DDS_TRY(dds_read_matrix(&keys.B, (dds_shape_t){n, 0, "A", n, n}, &B));
    DDS_TRY(dds_read_matrix(&keys.C, (dds_shape_t){0, n, "A", n, n}, &C));
    const int m = B.columns, p = C.rows;
    dds_plant_t plant = {.n = n, .m = m, .p = p, .A = A.data, .B = B.data, .C = C.data};
    DDS_TRY(read_or_zero(&keys.D, (dds_shape_t){p, m, "the product C B", p, m}, &plant.D));
    DDS_TRY(read_or_zero(&keys.E, (dds_shape_t){n, p, "C", p, n}, &plant.E));
    DDS_TRY(read_or_zero(&keys.F, (dds_shape_t){p, p, "C", p, n}, &plant.F));

    *entry = (dds_plant_entry_t){*field, plant, plant, keys.sample_time, false, false};
    if (keys.sample_time > 0 && discretize(field->reading->arena, &entry->discrete,
                                           keys.sample_time, field->reading->error) != DDS_OK) {
        const dds_field_t key = dds_field_at(field, "sample_time");
        dds_field_locate(&key, field->reading->error);
        return field->reading->error->status;
    }
    return DDS_OK;
}

dds_status_t dds_read_plants(dds_scenario_t *scenario, const dds_field_t *field)
{
    if (!field->node)
        return DDS_OK;
    if (field->node->kind != DDS_NODE_MAP)
        return dds_refuse_value(field, "a map of names, like `cart: {A: ..., B: ..., C: ...}`");
    field = dds_field_keep(field);
    scenario->plants = DDS_NEW(&scenario->arena, dds_plant_entry_t, field->node->count);
    for (size_t i = 0; i < field->node->count; i++) {
        const dds_field_t plant = dds_field_child(field, i);
        if (!*plant.key || strlen(plant.key) > DDS_MAX_NAME_BYTES)
            return dds_refuse(&plant, "give the plant a name of 1 to %d bytes", DDS_MAX_NAME_BYTES);
        DDS_TRY(read_plant(&plant, &scenario->plants[i]));
        (void)dds_names_add(&scenario->plant_names, plant.key, strlen(plant.key), NULL);
    }
    return DDS_OK;
}

static bool is_zero(const double *entries, int count)
{
    for (int i = 0; i < count; i++)
        if (entries[i] != 0)
            return false;
    return true;
}

void dds_warn_of_plants(const dds_scenario_t *scenario)
{
    for (int32_t i = 0; i < scenario->plant_names.count; i++) {
        const dds_plant_entry_t *entry = &scenario->plants[i];
        const dds_plant_t *plant = &entry->written;
        if (entry->followed && !entry->led &&
            !(is_zero(plant->E, plant->n * plant->p) && is_zero(plant->F, plant->p * plant->p)))
            dds_warn(scenario->reading.warnings,
                     "%s: E and F act on leaders only, and only followers use this plant",
                     dds_field_place(&entry->field).text);
    }
}

/* Each matrix has a key of its own, and a zero stays a zero. */
static const double *vary(dds_arena_t *arena, const double *entries, int count, double spread,
                          uint64_t key)
{
    if (is_zero(entries, count))
        return entries;
    double *varied = DDS_NEW(arena, double, count);
    for (int i = 0; i < count; i++)
        varied[i] = entries[i] * (1 + spread * (2 * dds_random_uniform(key, (uint64_t)i) - 1));
    return varied;
}

dds_status_t dds_spread_plant(dds_arena_t *arena, const dds_plant_entry_t *entry, double spread,
                              uint64_t key, const dds_plant_t **varied, dds_error_t *error)
{
    dds_plant_t *plant = dds_arena_copy(arena, &entry->written, 1, sizeof *plant);
    const int n = plant->n, m = plant->m, p = plant->p;
    plant->A = vary(arena, plant->A, n * n, spread, dds_key(key, "A"));
    plant->B = vary(arena, plant->B, n * m, spread, dds_key(key, "B"));
    plant->C = vary(arena, plant->C, p * n, spread, dds_key(key, "C"));
    plant->D = vary(arena, plant->D, p * m, spread, dds_key(key, "D"));
    plant->E = vary(arena, plant->E, n * p, spread, dds_key(key, "E"));
    plant->F = vary(arena, plant->F, p * p, spread, dds_key(key, "F"));
    *varied = plant;
    return entry->sample_time > 0 ? discretize(arena, plant, entry->sample_time, error) : DDS_OK;
}
