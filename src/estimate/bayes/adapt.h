/* The warm-up. Every heuristic lives here, and none runs once draws are kept. */
#ifndef MATCHMC_BAYES_ADAPT_H
#define MATCHMC_BAYES_ADAPT_H

#include "estimate/bayes/sampler.h"

enum { WINDOW = 10 }; /* sweeps between two looks */

typedef struct {
    uint32_t least, most; /* sweeps; between them, it lasts while the fit changes */
    bool searches;        /* for faint factors, interactions, projections and inducing points */
} WarmUp;

typedef struct {
    WarmUp plan;
    uint32_t sweeps, until, prospect_until, finds, next_turn;
    double signal, deviance; /* the best of any window so far */
} Adaptation;

Adaptation adaptation_begin(Sampler *sampler, WarmUp plan);
/* After each of its sweeps. Returns whether it goes on. */
bool adapt(Sampler *sampler, Adaptation *adaptation);

/* Prepares another chain, if the last is stuck; see columns/restart.h. */
bool restart_if_stuck(Sampler *sampler);

#endif
