/*
 * Under exp, a product of large effects grows without end, but real rewards may level off. The
 * rows with the highest means show whether they do, and where.
 */
#ifndef MATCHMC_NOISE_PLATEAU_H
#define MATCHMC_NOISE_PLATEAU_H

#include "estimate/bayes/likelihood.h"

/* By the highest height that a row's mean passes: sums of the weight, and of the weight times the
 * reward and times its quasi-likelihood. */
typedef struct {
    double weights[PLATEAU_HEIGHTS], rewards[PLATEAU_HEIGHTS], fits[PLATEAU_HEIGHTS];
} PlateauTally;

void add_plateau_evidence(PlateauTally *tally, Polynomial variance, const Residuals *batch);
/* Moves the evidence this share of the way. */
void learn_plateau(Noise *noise, const PlateauTally *tally, double share);
/* Bounds the model's estimates, if its rewards level off. */
void set_plateau(Model *model, const Likelihood *likelihood);

#endif
