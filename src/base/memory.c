#include "base/memory.h"

#include <string.h>

enum { STEP_BYTES = 1 << 22, CACHE_LINE = 64 };

void copy_bytes(void *target, const void *source, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += STEP_BYTES) {
        if (done > 0)
            check_cancel();
        memcpy((char *)target + done, (const char *)source + done,
               LESSER(bytes - done, (size_t)STEP_BYTES));
    }
}

void zero_bytes(void *target, size_t bytes)
{
    for (size_t done = 0; done < bytes; done += STEP_BYTES) {
        if (done > 0)
            check_cancel();
        memset((char *)target + done, 0, LESSER(bytes - done, (size_t)STEP_BYTES));
    }
}

void *allocate_zeroed(size_t count, size_t size)
{
    void *block = allocate(count, size);
    zero_bytes(block, count * size);
    return block;
}

void *allocate_aligned(size_t count, size_t size)
{
    char *block = allocate_zeroed(count + CACHE_LINE / size + 1, size);
    return block + (CACHE_LINE - (uintptr_t)block % CACHE_LINE) % CACHE_LINE;
}

void *clone_block(const void *source, size_t count, size_t size)
{
    void *block = allocate(count, size);
    copy_bytes(block, source, count * size);
    return block;
}

void add_doubles(void *sums, const void *more, size_t bytes)
{
    for (size_t at = 0; at < bytes / sizeof(double); at++) {
        ((double *)sums)[at] += ((const double *)more)[at];
        check_cancel_at(at);
    }
}
