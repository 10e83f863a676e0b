/*
 * What a history's weights can be taken to mean. A weight of 3 is three observations, but a pairs
 * value cannot tell those from one row that is an average, or from one that merely matters more.
 */
#ifndef MATCHMC_WEIGHTS_H
#define MATCHMC_WEIGHTS_H

#include <math.h>

#include "data/pairs.h"

typedef struct {
    double whole;    /* the weight of a whole observation: 1, unless nearly all are lighter */
    double heaviest; /* the sampler counts no pair for more, so that one cannot swamp the rest */
    /* In whole observations: of the average pair, and of the pair of the average observation. */
    double mean, heavy;
    double often_reached; /* by more than a few pairs, to a power of two */
    bool equal;           /* all weights are the same */
    bool many_partial;    /* many pairs weigh less than a whole observation, as under time decay */
    bool repeats;         /* some pair weighs more than one */
    bool spreads_tell;    /* those pairs' rewards mostly differ, so their spreads show the noise */
} Weighting;

/* From here on, a weight with no spread is taken at its word, as repeats that agree. */
#define VOUCHING_WEIGHT 40.0

/* The history must have a pair. */
Weighting weighting_of(const Pairs *history);

/* In whole observations, and capped. */
static inline double counted_weight(const Weighting *weighting, double weight)
{
    return (weight < weighting->heaviest ? weight : weighting->heaviest) / weighting->whole;
}

/* Whether the rewards can be counts. The tolerance allows for a rate held in single precision. */
static inline bool has_whole_total(Summary pair)
{
    double total = pair.mean * pair.weight;
    return fabs(total - rint(total)) <= 1e-6 * fabs(total);
}

/* The history with capped weights; a pair keeps the variance of its rewards. */
const Pairs *with_capped_weights(const Pairs *history, const Weighting *weighting);

#endif
