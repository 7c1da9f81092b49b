#include "common/random.h"

#include <math.h>

/* Box and Muller's transform. The smallest argument of the logarithm is 2^-53. */
double dds_random_normal(uint64_t key, uint64_t counter)
{
    const double radius = sqrt(-2 * log(1 - dds_random_uniform(key, 2 * counter)));
    return radius * cos(2 * M_PI * dds_random_uniform(key, 2 * counter + 1));
}

uint64_t dds_key(uint64_t parent, const char *text)
{
    uint64_t key = dds_random_bits(parent, 0);
    for (; *text; text++)
        key = dds_random_bits(key, (unsigned char)*text);
    return key;
}
