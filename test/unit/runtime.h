/* Control over the libc runtime, for test programs. */
#ifndef MATCHMC_TEST_RUNTIME_H
#define MATCHMC_TEST_RUNTIME_H

#include "base/runtime.h"

typedef struct {
    double memory_limit;
    /* Countdowns: the allocation, or the check for a cancel, that reaches zero fails. */
    long allocations_left, checks_left;
    size_t bytes_in_use;
    uint32_t threads;
    int warnings;
    Fault fault; /* of the last failure */
    char message[512];
} TestRuntime;

extern TestRuntime test_runtime;

/* Runs the body in a scope of its own. False if it failed; either way its memory is freed. */
bool attempt(void (*body)(void *context), void *context);

#endif
