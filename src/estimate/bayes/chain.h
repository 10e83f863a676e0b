/* The one loop, for fits, pilots and policies. Lengths count work, never time, so that a seed fixes
 * the result. */
#ifndef MATCHMC_BAYES_CHAIN_H
#define MATCHMC_BAYES_CHAIN_H

#include "estimate/bayes/adapt.h"

/* Takes the sampler's draw, and returns whether that was the last. */
typedef bool (*Keep)(void *context, Sampler *sampler);

void run_chain(Sampler *sampler, WarmUp warm_up, Keep keep, void *context);

/* In sweeps of the sampler as it is: what one chain should take, and the cap on all of a fit. */
typedef struct {
    double usual, most;
} Budget;

Budget budget_of(const Sampler *sampler);

#endif
