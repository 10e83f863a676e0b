/*
 * What is particular to a pair. The sampler integrates it out, as a variance that no weight
 * reduces. That variance is what a pair's rows have in common; where no pair repeats, it counts as
 * noise.
 */
#ifndef MATCHMC_NOISE_PAIR_VARIANCE_H
#define MATCHMC_NOISE_PAIR_VARIANCE_H

#include "estimate/bayes/likelihood.h"

/* The weighted regression of y on x, through the origin. */
typedef struct {
    double xx, xy, xxxx, xxxy, xxyy;
} Slope;

void slope_add(Slope *slope, double x, double y);
/* The slope as a pair variance, times the chance that there is one; and its relative uncertainty.
 */
double believed_variance(Slope slope, double *uncertainty);

/* Of squared residuals on the pair variance's part and on the noise's. */
typedef struct {
    Slope beyond_noise;
    double ee, en, nn, ey, ny, yy, count;
} PairTally;

/* What the rows within pairs say of the dispersion, and how many residuals that is worth. */
typedef struct {
    double dispersion, count;
    double belief; /* the chance that pairs have effects */
} WithinPairs;

void add_pair_evidence(PairTally *tally, const Likelihood *likelihood, const Residuals *batch);
/* `within` comes in from the spreads. */
void learn_pair_variance(Likelihood *likelihood, const PairTally *tally, WithinPairs *within);

#endif
