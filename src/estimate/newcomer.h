/* The posterior of one new id's (effect, factors), given its partners' as a model has them. */
#ifndef MATCHMC_NEWCOMER_H
#define MATCHMC_NEWCOMER_H

#include "estimate/family/marginal.h"

/* Adds what columns give to a row of the side, and to its variances. */
void add_shift(const Model *model, int side, const Shift *shift, double *row, double *variances);
/* What dropped factors add to the variance of each of the row's pairs. */
double idle_variance(const Model *model, const Shift *shift);
/* The part of an effect's variance that comes from missing numbers, which the fit allowed for. */
double missing_variance(const Model *model, double of_shift, double whole);
/* Sets a row of zeros and its variances to the prior of an id with these attributes. Returns the
 * variance that each of its pairs has besides. */
double describe_id(const Model *model, int side, Reading *reading, double *row, double *variances,
                   Shift *shift);

/* An observation of a new id, whose score is stretch * (the model's mean + the effects + the
 * product). */
typedef struct {
    const double *theirs, *uncertainties; /* the partner's row and variances */
    double stretch, variance_factor;
    double level,
        staleness; /* at its time: what the score had more, and the variance of its drift since */
    double mean, weight;
} Meeting;

/* Works in units of the prior's standard deviations, so that no scale of reward can overflow. */
typedef struct {
    const Model *model;
    Marginaliser marginaliser;
    Matrix correlation;
    double *prior, *system, *sd, *along, *steps, *start;
} Newcomers;

/* For ids whose numbers have the correlations of this covariance. */
Newcomers newcomers_of(const Model *model, const Model *base, int side, Matrix covariance);
/* The row and its variances come in as the prior's, with this missing_variance(). */
void place_newcomer(Newcomers *newcomers, const Meeting *meetings, size_t count, double *row,
                    double *variances, double missing);

#endif
