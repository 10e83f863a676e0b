/*
 * Whether a chain has run long enough, judged by its predictions for some random workers, jobs and
 * contexts. Their variances are pooled, since it is the estimates' overall error that counts.
 */
#ifndef MATCHMC_DIAGNOSTICS_H
#define MATCHMC_DIAGNOSTICS_H

#include "estimate/bayes/sampler.h"

enum { PROBES = 128, MOST_BATCHES = 16 };

/* All zeros is one with no draws. Neighbouring batches are merged whenever all are full. */
typedef struct {
    uint32_t sweeps, doublings;
    double squares, sums[MOST_BATCHES][PROBES];
} Trace;

typedef struct {
    double variance; /* of a prediction */
    double r_hat;    /* split: Gelman and others, Bayesian Data Analysis, 3rd edition, 11.4 */
    double ess;      /* by batch means: Flegal and Jones (2010) */
} Diagnosis;

/* Returns whether it has just filled an even number of batches, and so can be diagnosed. */
bool trace_add(Trace *trace, const Sampler *sampler);
Diagnosis diagnose(const Trace *trace);

#endif
