#include "base/kernels.h"

#include "base/memory.h"

extern const Kernels PORTABLE_KERNELS, AVX2_KERNELS, AVX512_KERNELS;

static const Kernels *current;

const Kernels *kernels_supported(int place)
{
    const Kernels *supported[3];
    int count = 0;
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f"))
        supported[count++] = &AVX512_KERNELS;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        supported[count++] = &AVX2_KERNELS;
#endif
    supported[count++] = &PORTABLE_KERNELS;
    return place < count ? supported[place] : NULL;
}

const Kernels *kernels(void)
{
    if (!current)
        current = kernels_supported(0);
    return current;
}

void kernels_use(const Kernels *chosen)
{
    current = chosen;
}

void *ridge_workspace(uint32_t width)
{
    size_t side = round_up(width, 16) + 16;
    return allocate_aligned(side * side +
                                ((size_t)width * (width + 1) / 2 + 4 * (size_t)width) * RIDGE_BATCH,
                            sizeof(double));
}
