/*
 * Runs the pieces of a loop on several threads. They start and end within run_pieces(), so none is
 * left when a call fails or is cancelled.
 */
#ifndef MATCHMC_THREADS_H
#define MATCHMC_THREADS_H

#include "base/runtime.h"

enum { MOST_THREADS = 64 };

/*
 * A piece must not allocate, fail or warn, and its result must not depend on its thread, which is
 * below threads_for(). It should be short: beside other threads, check_cancel() does nothing.
 */
typedef void (*Piece)(void *context, uint32_t piece, uint32_t thread);

uint32_t threads_for(uint32_t pieces);
void run_pieces(Piece run, void *context, uint32_t pieces);

/* The same for a loop over items that take nanoseconds each: first .. end - 1. */
typedef void (*OnStretch)(void *context, uint32_t first, uint32_t end);

/* Fewer items are not worth a thread. A stretch starts at a multiple of this. */
enum { STRETCH_ITEMS = 1 << 15 };

static inline uint32_t stretches_of(size_t items)
{
    return (uint32_t)((items + STRETCH_ITEMS - 1) / STRETCH_ITEMS);
}

void run_stretches(OnStretch run, void *context, uint32_t items);

/* While this holds, the host must not be called. */
extern bool threads_are_running;

#endif
