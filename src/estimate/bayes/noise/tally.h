/* What the residuals say of the noise, summed in one pass over the observations. */
#ifndef MATCHMC_NOISE_TALLY_H
#define MATCHMC_NOISE_TALLY_H

#include "estimate/bayes/noise/pair_variance.h"
#include "estimate/bayes/noise/plateau.h"
#include "estimate/bayes/noise/tails.h"

typedef struct {
    double count, sizes, squares, repeats, spreads;
} IdTally;

typedef struct {
    double weighted, expected, squared_weights; /* for the dispersion */
    double plain, cubes;
} Sizes;

typedef struct {
    Sizes sizes;
    double gradient, squared_gradient, gradient_by_size; /* by the logit of the quadratic share */
    double repeated, repeats, spreads,
        squared_spreads; /* each spread over the noise that is expected */
    PairTally pairs;
    PlateauTally plateau;
    IdTally *ids[SIDES]; /* NULL without variance factor, or if no id recurs */
    TailTally *tails;    /* NULL without tails */
} Tally;

Tally tally_residuals(const Likelihood *likelihood);

#endif
