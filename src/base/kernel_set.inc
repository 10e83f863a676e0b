/* One set of kernels, for the instruction set that the including file has described. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"

typedef double Vector_double __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));
typedef float Vector_float __attribute__((vector_size(VECTOR_BYTES), aligned(4), may_alias));

#define INLINE TARGET static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")
#define JOIN(name, type) name##_##type
#define WITH_TYPE(name, type) JOIN(name, type)
#define TYPED(name) WITH_TYPE(name, REAL)

#include "base/kernel_link.inc"
#include "base/kernel_scores.inc"
#include "base/kernel_search.inc"

#if VECTOR_BYTES >= 32
#include "base/kernel_narrow.inc"
#define HAS_NARROW_FORM
#endif

#define REAL float
#define PIVOT_JITTER (8 * FLT_EPSILON)
#include "base/kernel_ridge.inc"
#undef HAS_NARROW_FORM
#undef REAL
#undef PIVOT_JITTER

#define REAL double
#define PIVOT_JITTER 1e-12
#include "base/kernel_ridge.inc"

#include "base/kernel_features.inc"

const Kernels KERNEL_SET = {KERNEL_NAME,   score_tiles,      screen_tile,  tile_peaks,
                            dense_peaks,   reach_tile,       net_peak,     box_bounds,
                            rough_peaks,   apply_link,       ridge_float,  ridge_double,
                            ridge_systems, collapse_systems, feature_sums, feature_step};
