/* Hints for the few loops that run for every agent or link at every step. */
#ifndef DDS_COMMON_SIMD_H
#define DDS_COMMON_SIMD_H

#include <stdint.h> /* brings in __GLIBC__ */

/* Builds a function for several instruction sets, of which the loader picks the best. All round
 * alike, since the build neither fuses nor reorders floating-point operations. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 && \
    !defined(__SANITIZE_ADDRESS__)
#define DDS_VECTORIZED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define DDS_VECTORIZED
#endif

/* A function whose callers pass constant dimensions, so that each gets its own unrolled copy. */
#define DDS_SPECIALIZED static inline __attribute__((always_inline))

/* The copy for any dimensions. Inlined, it would make the unrolled ones pay for its registers. */
#define DDS_GENERAL DDS_VECTORIZED __attribute__((noinline))

#if defined(__clang__) || defined(__SANITIZE_ADDRESS__)
#define DDS_UNROLL
#else
#define DDS_UNROLL _Pragma("GCC unroll 4")
#endif

#endif
