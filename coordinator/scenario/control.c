/* `collection` and `control`, and the weights that an agent may have of its own. */
#include <math.h>

#include "common/limits.h"
#include "control/ddsync.h"
#include "coordinator/scenario/contents.h"
#include "coordinator/scenario/matrix.h"

/* In the order of dds_observer_kind_t and of dds_compensation_t. */
const char *const dds_observer_words[] = {"output", "state", NULL};
const char *const dds_compensation_words[] = {"predict", "skip", "hold", NULL};

static const dds_map_key_t collection_keys[] = {
    DDS_KEY(dds_collection_t, samples, COUNT),
    DDS_KEY(dds_collection_t, restarts, FLAG),
    DDS_KEY(dds_collection_t, noise, NONNEGATIVE),
    {0},
};

typedef struct {
    dds_field_t observer, compensation, weights, L, H;
    double noise_bound;
} control_keys_t;

static const dds_map_key_t control_keys[] = {
    DDS_KEY(control_keys_t, observer, FIELD),
    DDS_KEY(control_keys_t, compensation, FIELD),
    DDS_KEY(control_keys_t, weights, SECTION),
    DDS_KEY(control_keys_t, noise_bound, NONNEGATIVE),
    DDS_KEY(control_keys_t, L, FIELD),
    DDS_KEY(control_keys_t, H, FIELD),
    {0},
};

typedef struct {
    dds_field_t state, input;
} weight_keys_t;

static const dds_map_key_t weight_keys[] = {
    DDS_KEY(weight_keys_t, state, FIELD),
    DDS_KEY(weight_keys_t, input, FIELD),
    {0},
};

dds_status_t dds_read_collection(dds_scenario_t *scenario, const dds_field_t *field)
{
    scenario->model.collection.restarts = true;
    DDS_TRY(dds_read_map(field, collection_keys, &scenario->model.collection));
    const dds_field_t samples = dds_field_at(field, "samples");
    if (scenario->model.collection.samples > DDS_MAX_SAMPLES)
        return dds_refuse(&samples, "this is past the limit of %d samples: take fewer",
                          DDS_MAX_SAMPLES);
    return DDS_OK;
}

/* Slips get their line here. Synthesis draws the fine line between a slip and rounding. */
static bool is_clearly_wrong(const dds_matrix_t *weight, bool definite, dds_error_t *error)
{
    const int n = weight->rows;
    const double *W = weight->data;
    double slack = 0, real[DDS_MAX_STATES], imaginary[DDS_MAX_STATES];
    for (int i = 0; i < n * n; i++)
        slack = fmax(slack, 1e-3 * fabs(W[i]));
    for (int i = 0; i < n; i++)
        for (int k = 0; k <= i; k++)
            if (fabs(W[i * n + k] - W[k * n + i]) > slack || (definite && W[i * n + i] <= 0))
                return true;
    if (n == 1 || dds_eigenvalues(n, W, real, imaginary, error) != DDS_OK)
        return W[0] < -slack;
    for (int i = 0; i < n; i++)
        if (real[i] < -slack)
            return true;
    return false;
}

static dds_status_t read_weight(const dds_field_t *field, bool definite, dds_matrix_t *weight)
{
    if (!field->node)
        return DDS_OK;
    DDS_TRY(dds_read_matrix(field, (dds_shape_t){0}, weight));
    if (weight->rows != weight->columns)
        return dds_refuse(field,
                          "this is %dx%d: give one number or a square matrix, such as "
                          "[[10, 0], [0, 1]] for a weight on each of two",
                          weight->rows, weight->columns);
    if (is_clearly_wrong(weight, definite, field->reading->error))
        return dds_refuse(field, "a weight must be %s: correct its entries",
                          definite ? "positive, or a symmetric positive definite matrix"
                                   : "zero or more, or a symmetric positive semidefinite matrix");
    return DDS_OK;
}

dds_status_t dds_read_weights(const dds_field_t *field, dds_tuning_t *tuning)
{
    weight_keys_t keys = {0};
    DDS_TRY(dds_read_map(field, weight_keys, &keys));
    DDS_TRY(read_weight(&keys.state, false, &tuning->state_weight));
    return read_weight(&keys.input, true, &tuning->input_weight);
}

dds_status_t dds_read_control(dds_scenario_t *scenario, const dds_field_t *field)
{
    static const double one = 1;
    control_keys_t keys = {.noise_bound = -1};
    int observer = DDS_OBSERVER_OUTPUT, compensation = DDS_PREDICT;
    DDS_TRY(dds_read_map(field, control_keys, &keys));
    DDS_TRY(dds_read_choice(&keys.observer, dds_observer_words, &observer));
    DDS_TRY(dds_read_choice(&keys.compensation, dds_compensation_words, &compensation));
    scenario->model.observer = (dds_observer_kind_t)observer;
    scenario->model.compensation = (dds_compensation_t)compensation;
    scenario->model.noise_bound = keys.noise_bound;
    scenario->tuning.state_weight = scenario->tuning.input_weight = (dds_matrix_t){1, 1, &one};
    scenario->weights = dds_field_keep(&keys.weights);
    return dds_read_weights(&keys.weights, &scenario->tuning);
}

dds_status_t dds_read_observer_gains(dds_scenario_t *scenario, const dds_field_t *field)
{
    const int n0 = scenario->model.exosystem.n0, p = scenario->model.exosystem.p;
    const dds_shape_t shape = {n0, p, "R", p, n0};
    control_keys_t keys = {0};
    dds_matrix_t L = {0}, H = {0};
    DDS_TRY(dds_read_map(field, control_keys, &keys));
    DDS_TRY(dds_read_matrix(&keys.L, shape, &L));
    DDS_TRY(dds_read_matrix(&keys.H, shape, &H));
    scenario->model.L = L.data;
    scenario->model.H = H.data;
    return DDS_OK;
}
