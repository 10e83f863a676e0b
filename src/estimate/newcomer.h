/* The posterior of one new id's (effect, factors), given its partners' as a model has them. */
#ifndef MATCHMC_NEWCOMER_H
#define MATCHMC_NEWCOMER_H

#include "data/model.h"

/* A pair with a known partner. */
typedef struct {
    uint32_t partner;
    double mean, weight;
} Meeting;

/* Works in units of the prior's standard deviations, so that no scale of reward can overflow. */
typedef struct {
    const Model *model;
    int side;
    double *sd, *along, *steps;
    Matrix prior_precision, system, rights;
} Newcomers;

/* For ids whose numbers have this covariance around their prior means. */
Newcomers newcomers_of(const Model *model, int side, Matrix covariance);
/* `row` comes in as the prior mean. `doubt` adds to the prior variance of the effect. */
void place_newcomer(Newcomers *newcomers, const Meeting *meetings, size_t count, double doubt,
                    double *row, double *variances);
/* Under a link, moves the row so that it gives expected rewards, not the link of expected scores.
 */
void allow_for_link(Newcomers *newcomers, double *row, const double *variances, double share);

/* On the inner scale: the noise variance of a pair's mean, where the model expects `mean`. */
double inner_noise(const Model *model, double mean, double weight);

#endif
