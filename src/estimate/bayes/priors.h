/* The draws of the priors of gibbs.h. */
#ifndef MATCHMC_PRIORS_H
#define MATCHMC_PRIORS_H

#include "estimate/bayes/sampler.h"

/* Draws a side's prior, and writes it as the sampler's precision and pull. */
void draw_prior(Sampler *sampler, int side);

/*
 * With attributes: lets the data stretch or shrink all the ids' departures from their means at
 * once, which draws of one id at a time do slowly. Returns the change in the weighted squared
 * error.
 */
double rescale_departures(Sampler *sampler, int side);

typedef struct {
    double squares; /* of the residuals, with every weight */
    double steadiness, log_steadiness;
} SideSums;

/* Draws the steadiness of a batch of ids from their squared errors, and adds to the sums. */
void draw_steadiness(Sampler *sampler, int side, uint32_t first, uint32_t count,
                     const double *errors, SideSums *sums);
void draw_likeness(Sampler *sampler, int side, const SideSums *sums);

#endif
