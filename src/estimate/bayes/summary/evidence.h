/*
 * Whether any worker suits any job. Half of the prior says that none does. The sampler explores the
 * other half, and the two are weighed by a Bayes factor from the score test of a variance component
 * (Lin 1997), whose terms are means over the draws.
 */
#ifndef MATCHMC_SUMMARY_EVIDENCE_H
#define MATCHMC_SUMMARY_EVIDENCE_H

#include "estimate/bayes/sampler.h"

/* Sums over the draws, of the part of a score that is neither the worker's nor the job's alone. */
typedef struct {
    uint32_t draws[2];
    float (*sums)[2]; /* by observation, for two sets of draws whose errors are independent */
    double squares;
    double gradient; /* of the log-likelihood, by the size of that part */
} Evidence;

void evidence_add(Evidence *evidence, const Sampler *sampler);

typedef struct {
    double chance;
    double mean_square; /* of that part, if it exists */
    double error;       /* of its size, as a share of the expected one */
} Interaction;

Interaction interaction_of(const Evidence *evidence, const Sampler *sampler);

#endif
