/* The kernels for any CPU, on the compiler's generic 16-byte vectors. */
#include <math.h>

#include "base/kernels.h"
#include "base/memory.h"

#define KERNEL_SET PORTABLE_KERNELS
#define KERNEL_NAME "portable"
#define TARGET
#define VECTOR_BYTES 16
#define GRAM_ROWS 11
#define PEAK_ROWS 1
#define ROUGH_COLUMNS 4
#define LANES_AT_LEAST(a, b) (((a)[0] >= (b)[0]) | ((a)[1] >= (b)[1]) << 1)
#define FMA_double(a, b, c) ((a) * (b) + (c))
#define FMA_float FMA_double
#define SQRT_double(a) ((Vector_double){sqrt((a)[0]), sqrt((a)[1])})
#define SQRT_float(a) ((Vector_float){sqrtf((a)[0]), sqrtf((a)[1]), sqrtf((a)[2]), sqrtf((a)[3])})
#define PICK(mask, a, b) \
    ((__typeof__(a))(((mask) & (__typeof__(mask))(a)) | (~(mask) & (__typeof__(mask))(b))))
#define MAX_double(a, b) PICK((a) > (b), a, b)
#define MAX_float MAX_double
#define MIN_double(a, b) PICK((a) < (b), a, b)
#define MIN_float MIN_double
#define LARGEST_LANE(a) GREATER((a)[0], (a)[1])
#define WIDEN(codes) ((Bits){(codes)[0], (codes)[1], (codes)[2], (codes)[3]})

#include "base/kernel_set.inc"
