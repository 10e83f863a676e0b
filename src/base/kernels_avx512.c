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

#include "base/kernel_set.inc"
#endif
