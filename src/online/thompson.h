/* Posterior sampling on the low-rank model, with a chain that is carried from round to round. */
#ifndef MATCHMC_THOMPSON_H
#define MATCHMC_THOMPSON_H

#include "estimate/bayes/likelihood.h"
#include "online/settings.h"

typedef struct {
    Chain chain;                       /* over the history's ids */
    double centre, scale, mean_weight; /* the units that the chain is in */
    double burnt_weight;               /* the history's total weight at the last burn-in */
    Link link;
    double ratio, quadratic; /* of the noise */
    Tails tails;
} Thompson;

/*
 * Advances the chain to the new history, and returns the scores to match on next. The state is NULL
 * before the first step; both it and the result stay NULL until the rewards differ.
 */
const Model *thompson_step(const Thompson **state, const Ids old_ids[SIDES], const Pairs *history,
                           const PolicySettings *settings, uint32_t round, Random random);

void thompson_write(Writer *writer, const Thompson *state);
const Thompson *thompson_read(Reader *reader, const Ids ids[SIDES]);

#endif
