/* The means and the variances of a side's numbers. */
#ifndef MATCHMC_TERMS_HYPERPARAMETERS_H
#define MATCHMC_TERMS_HYPERPARAMETERS_H

#include "estimate/bayes/terms/ids.h"

/* That of the effects, where there are none. */
#define PINNED_VARIANCE 1e-20

/* The mean square that a factor's product must have to stand out from the noise. */
static inline double detection_limit(const Likelihood *likelihood)
{
    const uint32_t *ids = likelihood->rewards.ids;
    return sqrt((double)ids[WORKERS] * ids[JOBS]) / likelihood->information;
}

/* A factor that is switched off stays off, whatever it could explain. With this variance on both
 * sides, it grows toward any direction that stands out from the noise. */
double prospector_variance(const Side *side, const Likelihood *likelihood);
bool factors_start_too_small(const Side *side, const Likelihood *likelihood);

/*
 * An id whose rewards vary far more than the others' is of another kind, and its effect may differ
 * in proportion. Without this, a risky job would be shrunk to the mean of the safe ones.
 */
void grant_leeway(Side *side, const Noise *noise, int at);
/* Draws the part of each effect that its leeway explains, and takes it out. The side must be drawn
 * next. */
void remove_leeway(Side *side, Random *random);

/* The sums of the ids' departures from their prior means, as sum_products() lays them out. */
double *departure_sums(const Side *side);
/*
 * No score changes if every partner's factors gain `shift` and each id's effect loses its factors .
 * shift. Drawing that shift lets the effects, which are easy to learn, inform the factors. `system`
 * comes in with what columns say of it. The side's mean and sums follow the shift, but not its
 * table.
 */
void draw_shift(Side *side, const Side *partner, double *sums, double *system, Random *random,
                double *shift);
void draw_priors(Side *side, const double *sums, const Likelihood *likelihood, bool effects,
                 Random *random);

#endif
