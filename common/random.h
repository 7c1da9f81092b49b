/* Counter-based random numbers: a draw is a pure function of a key and a counter.
 *
 * A key is made from the seed, a purpose and the names involved, so that no draw depends on which
 * other agents or links exist. The generator is SplitMix64 (Steele, Lea and Flood, 2014), entered
 * at any position. Stored scenarios repeat only while these functions stay as they are. */
#ifndef DDS_COMMON_RANDOM_H
#define DDS_COMMON_RANDOM_H

#include <stdint.h>

/* No normal draw is larger in magnitude. */
#define DDS_NORMAL_LIMIT 8.6

static inline uint64_t dds_random_bits(uint64_t key, uint64_t counter)
{
    uint64_t bits = key + (counter + 1) * 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31);
}

/* Of dds_random_uniform, over 2^53. */
static inline uint64_t dds_random_numerator(uint64_t key, uint64_t counter)
{
    return dds_random_bits(key, counter) >> 11;
}

/* Uniform on [0, 1). */
static inline double dds_random_uniform(uint64_t key, uint64_t counter)
{
    return (double)(int64_t)dds_random_numerator(key, counter) * 0x1p-53;
}

/* Its last bits come from the C library's log and cos, which differ by processor: docs/hosts.md. */
double dds_random_normal(uint64_t key, uint64_t counter);

/* Derives a key from a seed or another key: dds_key(dds_key(seed, "x0"), name). */
uint64_t dds_key(uint64_t parent, const char *text);

/* Successive draws under one key: `dds_stream_t stream = {.key = ...};` */
typedef struct {
    uint64_t key, counter;
} dds_stream_t;

static inline double dds_stream_uniform(dds_stream_t *stream)
{
    return dds_random_uniform(stream->key, stream->counter++);
}

static inline double dds_stream_normal(dds_stream_t *stream)
{
    return dds_random_normal(stream->key, stream->counter++);
}

#endif
