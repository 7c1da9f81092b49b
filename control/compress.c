#include "control/compress.h"

#include <math.h>

/* Samples go through the factorization in batches of at least this many, which stay in cache. */
enum { BATCH = 256 };

/* A smaller sample counts as zero: the square of its weight would overflow. */
static const double negligible = 1e-145;

static double sample_size(const double *sample, int width)
{
    double size = 0;
    for (int j = 0; j < width; j++)
        size = fabs(sample[j]) > size ? fabs(sample[j]) : size;
    return size;
}

/* Stores a sample as a row of the stack, with r moved to the front. */
static void place(dds_dense_t stack, int row, const dds_samples_t *samples, const double *sample,
                  double weight)
{
    const int q = samples->q, own = samples->n + samples->m;
    for (int j = 0; j < stack.columns; j++)
        AT(stack, row, j < own ? q + j : j < own + q ? j - own : j) = weight * sample[j];
}

dds_compressed_t dds_compress(dds_arena_t *arena, const dds_samples_t *samples, double floor)
{
    const int width = (int)dds_sample_width(samples);
    const size_t most = (size_t)width + (size_t)(3 * width > BATCH ? 3 * width : BATCH);
    const int capacity = (int)(samples->count < most ? samples->count : most);
    const dds_dense_t stack = dds_zeros(arena, capacity > width ? capacity : width, width);
    double *work = DDS_ALIGNED(arena, double, width + dds_workspace_length(width));
    dds_compressed_t data = {.samples = samples, .triangle = dds_rows(stack, 0, width)};

    int filled = 0;
    for (size_t t = 0; t < samples->count; t++) {
        const double *sample = samples->rows + t * (size_t)width;
        const double size = sample_size(sample, width);
        if (size < negligible)
            continue;
        if (filled == stack.rows) {
            dds_triangularize(stack, work);
            filled = width;
        }
        /* A power of two, so that weighting rounds nothing. */
        const double weight = ldexp(1, -ilogb(size > floor ? size : floor));
        place(stack, filled++, samples, sample, weight);
        data.count++;
        data.largest = size > data.largest ? size : data.largest;
        data.weight_energy += weight * weight;
    }
    dds_triangularize(dds_rows(stack, 0, filled), work);
    return data;
}

/* --- Choosing the floor --- */

static int regressors(const dds_compressed_t *data)
{
    return data->samples->n + data->samples->m + data->samples->q;
}

static double residual(const dds_compressed_t *data, int column)
{
    const int first = regressors(data);
    return dds_norm(dds_block(data->triangle, first, column, data->triangle.rows - first, 1));
}

static double relative_residual(const dds_compressed_t *data, int column)
{
    const double norm = dds_norm(dds_columns(data->triangle, column, 1));
    return norm > 0 ? residual(data, column) / norm : 0;
}

/* Minus the restricted log-likelihood of errors of size 1 / w, summed over the columns that are
 * inexact in `relative`, up to a constant. */
static double misfit(const dds_compressed_t *data, double floor, const dds_compressed_t *relative)
{
    const int width = data->triangle.columns;
    double shared = 0;
    for (size_t t = 0; t < data->samples->count; t++) {
        const double size = sample_size(data->samples->rows + t * (size_t)width, width);
        if (size >= negligible)
            shared += log(2) * ilogb(size > floor ? size : floor);
    }
    for (int j = 0; j < regressors(data); j++) {
        const double norm = dds_norm(dds_columns(data->triangle, j, 1));
        if (norm > 0)
            shared += log(fmax(fabs(AT(data->triangle, j, j)), 1e-15 * norm));
    }
    double sum = 0;
    for (int j = regressors(data); j < width; j++)
        if (relative_residual(relative, j) > DDS_EXACT_RESIDUAL)
            sum += shared + (data->count - regressors(data)) * log(residual(data, j));
    return sum;
}

dds_compressed_t dds_compress_for_noise(dds_arena_t *arena, const dds_samples_t *samples)
{
    const dds_compressed_t relative = dds_compress(arena, samples, 0);
    double worst = 0;
    for (int j = regressors(&relative); j < relative.triangle.columns; j++)
        worst = fmax(worst, relative_residual(&relative, j));
    if (worst <= DDS_EXACT_RESIDUAL)
        return relative;

    /* Scaling up a sample near rest scales up its noise. If that has a fixed size, the smallest
     * samples show it. Floors stop at 1e7 times that size, which bounds the conditioning. */
    const double noise = worst * sqrt(relative.count / relative.weight_energy);
    static const double multiples[] = {1e3, 1e7};
    dds_compressed_t best = relative;
    double least = misfit(&relative, 0, &relative), floor = 0;
    for (size_t i = 0; i < sizeof multiples / sizeof *multiples && floor < relative.largest; i++) {
        floor = fmin(multiples[i] * noise, relative.largest);
        const dds_compressed_t candidate = dds_compress(arena, samples, floor);
        const double score = misfit(&candidate, floor, &relative);
        if (score < least) {
            least = score;
            best = candidate;
        }
    }
    return best;
}
