/* Uses a value in every way that SQL can, and aborts on any result that is not sound. */
#ifndef MATCHMC_EXERCISE_H
#define MATCHMC_EXERCISE_H

#include "online/policy.h"

/* Each step may fail with an error; that is a sound result. `choice` picks among the options. */
void exercise_value(ValueKind kind, const void *value, uint64_t choice);
void exercise_market(const MarketTerms *terms, Scores first, Scores second, uint64_t choice);

/* Runs the body with little memory, and cancels it after a short while. */
bool attempt_briefly(void (*body)(void *context), void *context);

#endif
