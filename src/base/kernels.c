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

RidgeWorkspace *ridge_workspace(uint32_t width)
{
    size_t pitch = ridge_pitch(width), triangle = (size_t)width * (width + 1) / 2, next = 0;
    RidgeWorkspace *work = NEW(RidgeWorkspace, 1);
    work->sums = allocate_aligned((width + 16) * pitch, sizeof(double));
    work->lanes = allocate_aligned((triangle + 3 * (size_t)width) * RIDGE_BATCH, sizeof(double));
    work->lane_source = NEW(uint32_t, triangle + width);
    for (uint32_t row = 0; row < width; row++) {
        for (uint32_t column = 0; column <= row; column++)
            work->lane_source[next++] = (uint32_t)(row * pitch + column);
        work->lane_source[triangle + row] = row;
    }
    return work;
}
