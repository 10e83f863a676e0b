/*
 * Noise that differs along columns, as a long job's minutes vary more than a short one's. Each
 * column is cut into bands, and a band has a variance factor of its own, as an id has.
 */
#ifndef MATCHMC_NOISE_BANDS_H
#define MATCHMC_NOISE_BANDS_H

#include "estimate/bayes/columns/sources.h"
#include "estimate/bayes/likelihood.h"

typedef struct Bands Bands;

/* Gives the noise its `row_precision_factor`. NULL without columns, or if the noise has no variance
 * factor. */
Bands *bands_new(const Learners *learners, Likelihood *likelihood);
/* From the residuals of one draw. See noise.h for the share. */
void learn_bands(Bands *bands, Likelihood *likelihood, double share);
/* What an id's attributes make of its variance factor. The bands may be NULL. */
double described_variance_factor(const Bands *bands, int side, uint32_t id);

/* Gives the contexts' encoding the columns along which the noise differs. */
void keep_noise_factors(const Bands *bands, Encoding *encoding);

#endif
