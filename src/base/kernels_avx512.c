/* The kernels for AVX-512. */
#include "base/kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#define KERNEL_SET AVX512_KERNELS
#define KERNEL_NAME "avx512"
#define TARGET __attribute__((target("avx512f,avx2,fma")))
#define VECTOR_BYTES 64
#define GRAM_ROWS 15
#define PEAK_ROWS 4
#define ROUGH_COLUMNS 8
#define LANES_AT_LEAST(a, b) _mm512_cmp_pd_mask(a, b, _CMP_GE_OQ)
#define FMA_double(a, b, c) _mm512_fmadd_pd(a, b, c)
#define FMA_float(a, b, c) _mm512_fmadd_ps(a, b, c)
#define SQRT_double(a) _mm512_sqrt_pd(a)
#define SQRT_float(a) _mm512_sqrt_ps(a)
#define MAX_double(a, b) _mm512_max_pd(a, b)
#define MAX_float(a, b) _mm512_max_ps(a, b)
#define MIN_float(a, b) _mm512_min_ps(a, b)
#define MIN_double(a, b) _mm512_min_pd(a, b)
#define LARGEST_LANE(a) _mm512_reduce_max_pd(a)
#define WIDEN(codes) _mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)(codes)))
#define LOOK_UP(table, codes) look_up(table, WIDEN(codes))

/* In a table of 256 numbers. On many CPUs, a gather takes several times as long. */
TARGET static inline __attribute__((always_inline)) __m512 look_up(const float *table,
                                                                   __m512i codes)
{
    __m512 found[8];
#pragma GCC unroll 8
    for (size_t at = 0; at < 8; at++)
        found[at] = _mm512_permutex2var_ps(_mm512_loadu_ps(table + 32 * at), codes,
                                           _mm512_loadu_ps(table + 32 * at + 16));
#pragma GCC unroll 3
    for (int half = 4; half > 0; half /= 2) {
        __mmask16 upper = _mm512_test_epi32_mask(codes, _mm512_set1_epi32(32 * half));
#pragma GCC unroll 4
        for (int at = 0; at < half; at++)
            found[at] = _mm512_mask_blend_ps(upper, found[at], found[at + half]);
    }
    return found[0];
}

#include "base/kernel_set.inc"
#endif
