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

#define Vector TYPED(Vector)
#define LANES ((uint32_t)(VECTOR_BYTES / sizeof(REAL)))
#define SPLAT(value) ((REAL)(value) - (Vector){0})
#define LOWER(row, column) ((row) * ((row) + 1) / 2 + (column))

#define REAL float
#include "base/kernel_gram.inc"

#include "base/kernel_features.inc"
#include "base/kernel_paths.inc"
#undef HAS_NARROW_FORM
#undef REAL

#define REAL double
#include "base/kernel_gram.inc"
#include "base/kernel_ridge.inc"

const Kernels KERNEL_SET = {
    KERNEL_NAME,        score_tiles,       screen_tile,         tile_peaks,    dense_peaks,
    reach_tile,         net_peak,          box_bounds,          curved_bounds, rough_peaks,
    apply_link,         ridge_double,      add_system,          draw_paths,    weigh_paths,
    add_feature_system, take_feature_step, add_feature_outputs, multiply_maps, dot_floats};
