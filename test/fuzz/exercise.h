/* Uses a value in every way that SQL can, and aborts on any result that is not sound. */
#ifndef MATCHMC_EXERCISE_H
#define MATCHMC_EXERCISE_H

#include <stdio.h>
#include <stdlib.h>

#include "../unit/runtime.h"
#include "online/policy.h"
#include "online/value.h"

#define INSIST(condition) \
    ((condition)          \
         ? (void)0        \
         : (fprintf(stderr, "unsound: %s: %s\n", #condition, test_runtime.message), abort()))

/* Whatever is returned to SQL is stored, and must open again. */
void check_storable(ValueKind kind, const void *value);

/* Each step may fail with an error; that is a sound result. `choice` picks among the options. */
void exercise_value(ValueKind kind, const void *value, uint64_t choice);
void exercise_market(const MarketTerms *terms, Scores first, Scores second, uint64_t choice);

/* Runs the body with little memory, and cancels it after a short while. */
bool attempt_briefly(void (*body)(void *context), void *context);

#endif
