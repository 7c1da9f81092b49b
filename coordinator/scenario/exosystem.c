/* `exosystem`: S and R as given, or made from a `signal`. */
#include <math.h>

#include "common/limits.h"
#include "coordinator/scenario/contents.h"
#include "coordinator/scenario/matrix.h"

typedef struct {
    dds_field_t S, R, signal, x0;
} exosystem_keys_t;

static const dds_map_key_t exosystem_keys[] = {
    DDS_KEY(exosystem_keys_t, S, FIELD),
    DDS_KEY(exosystem_keys_t, R, FIELD),
    DDS_KEY(exosystem_keys_t, signal, FIELD),
    DDS_KEY(exosystem_keys_t, x0, FIELD),
    {0},
};

typedef struct {
    dds_field_t frequencies, outputs;
    bool constant;
} signal_keys_t;

static const dds_map_key_t signal_keys[] = {
    DDS_KEY(signal_keys_t, frequencies, FIELD),
    DDS_KEY(signal_keys_t, constant, FLAG),
    DDS_KEY(signal_keys_t, outputs, FIELD),
    {0},
};

static dds_status_t read_frequencies(const dds_field_t *field, dds_matrix_t *frequencies)
{
    if (field->node && field->node->kind == DDS_NODE_LIST && field->node->count == 0)
        return DDS_OK;
    DDS_TRY(dds_read_vector(field, (dds_shape_t){0}, frequencies));
    for (int i = 0; i < frequencies->rows; i++) {
        const double frequency = frequencies->data[i];
        if (frequency == 0)
            return dds_refuse(field, "a frequency is 0: write `constant: true` in its place");
        if (frequency < 0 || frequency >= M_PI)
            return dds_refuse(field,
                              "%g is not between 0 and pi: give radians per step, which is 2 pi "
                              "times the frequency in Hz times the sample time",
                              frequency);
        for (int k = 0; k < i; k++)
            if (frequencies->data[k] == frequency)
                return dds_refuse(field, "%g is repeated: give each frequency once", frequency);
    }
    return DDS_OK;
}

static dds_status_t read_signal(dds_scenario_t *scenario, const dds_field_t *field)
{
    signal_keys_t keys = {0};
    int64_t outputs = 0;
    DDS_TRY(dds_read_map(field, signal_keys, &keys));
    DDS_TRY(read_frequencies(&keys.frequencies, &scenario->signal.frequencies));
    DDS_TRY(dds_read_integer(&keys.outputs, 1, DDS_MAX_STATES, &outputs));
    const int n0 = 2 * scenario->signal.frequencies.rows + keys.constant;
    if (n0 == 0)
        return dds_refuse(field, "the signal is empty: give `frequencies` or `constant: true`");
    if (n0 > DDS_MAX_STATES)
        return dds_refuse(field, "it needs %d states, past the limit of %d: give fewer frequencies",
                          n0, DDS_MAX_STATES);
    scenario->signal.given = true;
    scenario->signal.constant = keys.constant;
    scenario->model.exosystem = (dds_exosystem_t){.n0 = n0, .p = (int)outputs};
    return DDS_OK;
}

static dds_status_t read_matrices(dds_scenario_t *scenario, const exosystem_keys_t *keys)
{
    if (!keys->R.node)
        return dds_refuse(&keys->R, "this key is missing: add one like `R: [[1, 0]]`");
    dds_matrix_t S = {0}, R = {0};
    DDS_TRY(dds_read_square(&keys->S, &S));
    DDS_TRY(dds_read_matrix(&keys->R, (dds_shape_t){0, S.rows, "S", S.rows, S.rows}, &R));
    scenario->model.exosystem = (dds_exosystem_t){S.rows, R.rows, S.data, R.data};
    return DDS_OK;
}

dds_status_t dds_read_exosystem(dds_scenario_t *scenario, const dds_field_t *field)
{
    exosystem_keys_t keys = {0};
    DDS_TRY(dds_read_map(field, exosystem_keys, &keys));
    DDS_TRY(dds_one_of((const dds_field_t *[]){&keys.S, &keys.signal, NULL}, true));
    DDS_TRY(dds_one_of((const dds_field_t *[]){&keys.R, &keys.signal, NULL}, false));
    DDS_TRY(keys.signal.node ? read_signal(scenario, &keys.signal)
                             : read_matrices(scenario, &keys));

    const int n0 = scenario->model.exosystem.n0;
    dds_matrix_t x0 = {0};
    DDS_TRY(dds_read_vector(&keys.x0, (dds_shape_t){n0, 1, "S", n0, n0}, &x0));
    scenario->model.x0 = x0.data;
    return DDS_OK;
}

/* A quarter turn gives 0, and not 6e-17. */
static double tidy(double value)
{
    return fabs(value) < 1e-15 ? 0 : value;
}

/* S has a rotation for each frequency, then a 1 for the constant. Output i has every mode at unit
 * amplitude, with frequency k shifted by pi i (k + 1) / p: the first output alone observes them
 * all, the outputs differ, and two outputs of one frequency draw a circle. */
void dds_realize_signal(dds_scenario_t *scenario)
{
    dds_exosystem_t *exosystem = &scenario->model.exosystem;
    const dds_matrix_t *frequencies = &scenario->signal.frequencies;
    exosystem->p = exosystem->p ? exosystem->p : 1;
    const int n0 = exosystem->n0, p = exosystem->p;
    double *S = DDS_NEW(&scenario->arena, double, n0 *n0);
    double *R = DDS_NEW(&scenario->arena, double, p *n0);
    for (int k = 0; k < frequencies->rows; k++) {
        double *block = &S[2 * k * (n0 + 1)];
        block[0] = block[n0 + 1] = cos(frequencies->data[k]);
        block[1] = sin(frequencies->data[k]);
        block[n0] = -block[1];
        for (int i = 0; i < p; i++) {
            const double shift = M_PI * (i * (k + 1) % (2 * p)) / p;
            R[i * n0 + 2 * k] = tidy(cos(shift));
            R[i * n0 + 2 * k + 1] = tidy(sin(shift));
        }
    }
    if (scenario->signal.constant) {
        S[n0 * n0 - 1] = 1;
        for (int i = 0; i < p; i++)
            R[i * n0 + n0 - 1] = 1;
    }
    exosystem->S = S;
    exosystem->R = R;
}
