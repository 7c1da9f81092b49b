#include "coordinator/topology/spectrum.h"

#include <stdlib.h>

#include "common/interrupt.h"
#include "control/control.h"
#include "coordinator/topology/estimates.h"

/* A call of the dense solver costs about as much as this, on top of size^3. */
static const double call_cost = 200;

typedef struct {
    dds_spectrum_t *spectrum;
    double budget;
    double *lag; /* by agent */
} survey_t;

static void add_value(dds_spectrum_t *spectrum, double real, double imaginary)
{
    dds_eigenvalue_t *end = spectrum->values + spectrum->count;
    if (spectrum->count == 0 || end[-1].real != real || end[-1].imaginary != imaginary)
        spectrum->values[spectrum->count++] = (dds_eigenvalue_t){real, imaginary};
}

static double diagonal(const dds_block_t *block, int32_t agent)
{
    return block->degree[agent] / (1 + block->degree[agent]);
}

static dds_status_t solve_block(const dds_block_t *block, dds_spectrum_t *spectrum, double *slowest,
                                dds_error_t *error)
{
    const dds_wiring_t *wiring = block->wiring;
    const size_t size = (size_t)block->size;
    double *matrix = dds_alloc(size * (size + 2), sizeof *matrix);
    double *real = matrix + size * size, *imaginary = real + size;
    for (size_t i = 0; i < size; i++) {
        const int32_t agent = block->members[i];
        matrix[i * size + i] = diagonal(block, agent);
        for (int32_t link = wiring->first[agent]; link < wiring->first[agent + 1]; link++)
            if (dds_block_sender(block, link) >= 0)
                matrix[i * size + dds_block_sender(block, link)] =
                    -wiring->links[link].weight / (1 + block->degree[agent]);
    }
    const dds_status_t status = dds_eigenvalues(block->size, matrix, real, imaginary, error);
    *slowest = 1;
    for (size_t i = 0; status == DDS_OK && i < size; i++) {
        *slowest = fmin(*slowest, real[i]);
        if (imaginary[i] >= 0)
            add_value(spectrum, real[i], imaginary[i]);
    }
    dds_free(matrix);
    return status;
}

/* A block lags behind the weighted mean of what it hears by its slowest time constant. */
static void add_lag(survey_t *survey, const dds_block_t *block, double slowest)
{
    const dds_wiring_t *wiring = block->wiring;
    double sum = 0, weight = 0;
    for (int32_t i = 0; i < block->size; i++) {
        const int32_t agent = block->members[i];
        for (int32_t link = wiring->first[agent]; link < wiring->first[agent + 1]; link++)
            if (dds_block_sender(block, link) < 0) {
                sum += wiring->links[link].weight * survey->lag[wiring->links[link].from];
                weight += wiring->links[link].weight;
            }
    }
    const double lag = sum / weight + 1 / fmax(slowest, 1e-100);
    for (int32_t i = 0; i < block->size; i++)
        survey->lag[block->members[i]] = lag;
    survey->spectrum->lag = fmax(survey->spectrum->lag, lag);
}

static dds_status_t add_block(survey_t *survey, const dds_block_t *block, dds_error_t *error)
{
    const double size = block->size, cost = size * size * size + call_cost;
    double slowest = diagonal(block, block->members[0]);
    if (block->size == 1) {
        add_value(survey->spectrum, slowest, 0);
    } else if (cost <= survey->budget) {
        survey->budget -= cost;
        DDS_TRY(solve_block(block, survey->spectrum, &slowest, error));
    } else {
        double fastest;
        dds_estimate_ends(block, &slowest, &fastest);
        add_value(survey->spectrum, slowest, 0);
        add_value(survey->spectrum, fastest, 0);
        survey->spectrum->exact = false;
    }
    add_lag(survey, block, slowest);
    return block->size > 1 ? dds_interrupt_check(error) : DDS_OK;
}

static int by_real_part(const void *left, const void *right)
{
    const dds_eigenvalue_t *a = left, *b = right;
    if (a->real != b->real)
        return a->real < b->real ? -1 : 1;
    return (a->imaginary > b->imaginary) - (a->imaginary < b->imaginary);
}

static void sort_values(dds_spectrum_t *spectrum)
{
    const size_t count = spectrum->count;
    qsort(spectrum->values, count, sizeof *spectrum->values, by_real_part);
    spectrum->count = 0;
    for (size_t i = 0; i < count; i++)
        add_value(spectrum, spectrum->values[i].real, spectrum->values[i].imaginary);
}

dds_status_t dds_spectrum(dds_arena_t *arena, const dds_wiring_t *wiring, int32_t dense_size,
                          dds_spectrum_t *spectrum, dds_error_t *error)
{
    const int32_t agents = wiring->agents;
    const dds_components_t components = dds_components(arena, wiring);
    double *degree = DDS_NEW(arena, double, agents);
    int32_t *slot = DDS_NEW(arena, int32_t, agents);
    for (int32_t link = 0; link < wiring->link_count; link++)
        degree[wiring->links[link].to] += wiring->links[link].weight;
    for (int32_t i = 0; i < agents; i++)
        slot[components.members[i]] = i;

    *spectrum = (dds_spectrum_t){.values = DDS_NEW(arena, dds_eigenvalue_t, agents), .exact = true};
    survey_t survey = {.spectrum = spectrum,
                       .budget = (double)dense_size * dense_size * dense_size + call_cost,
                       .lag = DDS_NEW(arena, double, agents)};
    for (int32_t c = 0; c < components.count; c++) {
        const dds_block_t block = {.wiring = wiring,
                                   .degree = degree,
                                   .size = components.start[c + 1] - components.start[c],
                                   .members = components.members + components.start[c],
                                   .slot = slot,
                                   .offset = components.start[c]};
        if (!dds_is_leader(wiring, block.members[0]))
            DDS_TRY(add_block(&survey, &block, error));
    }
    sort_values(spectrum);
    return DDS_OK;
}

void dds_spectrum_thin(dds_spectrum_t *spectrum, size_t count)
{
    if (spectrum->count <= count)
        return;
    for (size_t i = 0; i < count; i++)
        spectrum->values[i] = spectrum->values[i * (spectrum->count - 1) / (count - 1)];
    spectrum->count = count;
    spectrum->exact = false;
}
