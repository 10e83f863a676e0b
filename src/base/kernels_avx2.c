/* The kernels for AVX2 with FMA. */
#include "base/kernels.h"

#ifdef __x86_64__
#include <immintrin.h>

#define KERNEL_SET AVX2_KERNELS
#define KERNEL_NAME "avx2"
#define TARGET __attribute__((target("avx2,fma")))
#define VECTOR_BYTES 32
#define GRAM_ROWS 11
#define PEAK_ROWS 1
#define ROUGH_COLUMNS 4
#define LANES_AT_LEAST(a, b) _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GE_OQ))
#define FMA_double(a, b, c) _mm256_fmadd_pd(a, b, c)
#define FMA_float(a, b, c) _mm256_fmadd_ps(a, b, c)
#define SQRT_double(a) _mm256_sqrt_pd(a)
#define SQRT_float(a) _mm256_sqrt_ps(a)
#define MAX_double(a, b) _mm256_max_pd(a, b)
#define MAX_float(a, b) _mm256_max_ps(a, b)
#define MIN_float(a, b) _mm256_min_ps(a, b)
#define MIN_double(a, b) _mm256_min_pd(a, b)
#define LARGEST_LANE(a) largest_lane(a)
#define WIDEN(codes) _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(codes)))

TARGET static inline double largest_lane(__m256d lanes)
{
    __m128d half = _mm_max_pd(_mm256_castpd256_pd128(lanes), _mm256_extractf128_pd(lanes, 1));
    return _mm_cvtsd_f64(_mm_max_sd(half, _mm_unpackhi_pd(half, half)));
}

#include "base/kernel_set.inc"
#endif
