/*
 * Runs the tasks of a loop on several threads. They start and end within run_tasks(), so none is
 * left when a call fails or is cancelled.
 */
#ifndef MATCHMC_THREADS_H
#define MATCHMC_THREADS_H

#include "base/runtime.h"

enum { MOST_THREADS = 64 };

/*
 * A task must not allocate, fail or warn, and its result must not depend on its thread, which is
 * below threads_for(). It should be short: beside other threads, check_cancel() does nothing.
 */
typedef void (*Task)(void *context, uint32_t task, uint32_t thread);

uint32_t threads_for(uint32_t tasks);
void run_tasks(Task run, void *context, uint32_t tasks);

/* The same for a loop over items that take nanoseconds each: first .. end - 1. */
typedef void (*OnRange)(void *context, uint32_t first, uint32_t end);

/* Fewer items are not worth a thread. A range starts at a multiple of this. */
enum { RANGE_ITEMS = 1 << 15 };

static inline uint32_t ranges_of(size_t items)
{
    return (uint32_t)((items + RANGE_ITEMS - 1) / RANGE_ITEMS);
}

void run_ranges(OnRange run, void *context, uint32_t items);

/* While this holds, the host must not be called. */
extern bool threads_are_running;

#endif
