/*
 * What is particular to a pair. The sampler integrates it out, as a variance that no weight
 * reduces. That variance is what a pair's rows have in common; where no pair repeats, it counts as
 * noise.
 */
#ifndef MATCHMC_PAIR_EFFECTS_H
#define MATCHMC_PAIR_EFFECTS_H

#include "estimate/bayes/likelihood.h"

/* The weighted regression of y on x, through the origin. */
typedef struct {
    double xx, xy, xxxx, xxxy, xxyy;
} Slope;

void slope_add(Slope *slope, double x, double y);
/* The slope as a pair variance, times the chance that there is one; and its relative doubt. */
double believed_variance(Slope slope, double *doubt);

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

/* A pair whose own rewards count for less is not listed. */
#define LEAST_OWN_SHARE 0.08

/* A pair's estimate leans toward its own mean by the share that its weight earns. */
typedef struct {
    double score, variance, std_error; /* the first two on the inner scale */
} OwnScore;

/*
 * The formula's doubt is kept factor by factor, which overstates it for a pair that is seen more
 * often than its ids' others. This is the share of that error which the pair's own rows leave, if
 * they show the formula with this much noise. Both are variances.
 */
static inline double left_by_own_rows(double doubt, double noise)
{
    return 1 / sqrt(hypot(1, doubt / noise));
}

/* False if the pair's own rows change too little to store. */
bool own_score_of(const Model *model, uint32_t worker, uint32_t job, Summary pair, OwnScore *own);
/* For the pairs of a history, whose ids are the model's. With random numbers, the scores are drawn
 * with this share of their variance. */
const Pairs *own_scores_of(const Model *model, const Pairs *history, Random *random, double doubt);

#endif
