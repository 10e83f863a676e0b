/*
 * Under a link, the expected reward is not the link of the expected score. A model holds scores
 * that allow for their own uncertainty, so that every estimate is still the link of its terms.
 */
#ifndef MATCHMC_FAMILY_MARGINAL_H
#define MATCHMC_FAMILY_MARGINAL_H

#include "data/model.h"

/* For scores of this centre and spread, each with this much uncertainty. */
Marginal marginal_of(Link link, double centre, double spread, double variance);

/* What one side's ids need to know of their partners. */
typedef struct {
    const Model *model;
    int side;
    double
        *squares; /* by number: the partners' mean square; and after those, their usual variances */
} Marginaliser;

Marginaliser marginaliser_of(const Model *model, int side);
/* The variance of an id's score with an average partner, by its own uncertainty. */
double own_variance(const Marginaliser *marginaliser, const double *variances);
/* For a row that allows for the usual uncertainty, and is to allow for its own instead: all but the
 * part of its effect's variance that is `allowed` for already. */
void marginalise_row(const Marginaliser *marginaliser, double *row, const double *variances,
                     double allowed);

/* For a model that holds expected scores. */
void marginalise(Model *model);

/*
 * An unknown id gets the average of the known ids' expected rewards. That is no function of low
 * rank, so each partner keeps what the newcomer's row misses, in a spare factor. This sets it for
 * these ids of `model`, from the ids of `base`; NULL is all.
 */
void set_newcomer_gaps(Model *model, const Model *base, int side, const uint32_t *ids,
                       uint32_t count);
/* For a model with spare factors, once it has its newcomers' rows. */
void level_newcomers(Model *model);

#endif
