/* What the residuals say of the noise, summed in one pass over the observations. */
#ifndef MATCHMC_TALLY_H
#define MATCHMC_TALLY_H

#include "estimate/bayes/tails.h"
#include "estimate/bayes/terms/pair_effects.h"

typedef struct {
    double count, sizes, repeats, spreads;
} IdTally;

typedef struct {
    double sizes, expected, squared_weights; /* for the dispersion */
    double plain_sizes, squared_sizes, cubes;
    double pull, squared_pull, pull_by_size; /* by the logit of the quadratic share */
    double repeated, repeats, spreads,
        squared_spreads; /* each spread over the noise that is expected */
    PairTally pairs;
    IdTally *ids[SIDES]; /* NULL without scatter */
    TailTally *tails;    /* NULL without tails */
} Tally;

Tally tally_residuals(const Likelihood *likelihood);

#endif
