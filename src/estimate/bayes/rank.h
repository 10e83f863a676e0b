/* During the warm-up: lining the factors up by strength, and adding more. */
#ifndef MATCHMC_BAYES_RANK_H
#define MATCHMC_BAYES_RANK_H

#include "estimate/bayes/sampler.h"

typedef enum { RANK_SUFFICES, RANK_UNDECIDED, RANK_RAISED } RankVerdict;

/* Adds more factors if all are in use. It first lines them up, then or on request. */
RankVerdict adapt_rank(Sampler *sampler, bool lines_up);

#endif
