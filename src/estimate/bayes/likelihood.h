/*
 * The one likelihood. An observation of weight w with the mean m has the variance
 *   variance factors * dispersion * V(m) / w + pair variance * slope(m)^2
 * The variance factors are the worker's, the job's and those of bands.h. They go to the second part
 * if the noise is given. The terms see none of this: each observation stands for them as a Gaussian
 * target with a precision, which match the slope and the curvature of its quasi-likelihood,
 * averaged over recent draws.
 */
#ifndef MATCHMC_LIKELIHOOD_H
#define MATCHMC_LIKELIHOOD_H

#include "base/random.h"
#include "estimate/bayes/priors.h"
#include "estimate/bayes/rewards.h"
#include "estimate/options.h"

enum { PLATEAU_HEIGHTS = 48 };

/* What is learned about the noise. */
typedef struct {
    double dispersion, pair_variance, pair_variance_error;
    Polynomial variance;
    double heaviness; /* of the tails: 1 / Student's degrees of freedom */
    double likeness[SIDES];
    /* By id: 1 / variance factor; and the chance that its far rewards are as often high as low. */
    float *precision_factor[SIDES], *evenness[SIDES];
    struct Bands *bands;                      /* NULL unless it may differ along columns */
    float *row_precision_factor;              /* NULL, or by observation: see bands.h */
    double plateau_evidence[PLATEAU_HEIGHTS]; /* see plateau.h */
    bool weights_count; /* the noise falls with the weight as it would for counts */
} Noise;

typedef struct {
    const Family *family;
    Standardisation standard;
    Rewards rewards;
    Noise noise;
    bool recurs[SIDES]; /* if no id of a side does, their noise is all alike */
    bool pair_effects, varies_by_id, has_tails, noise_is_given;
    double given_sd;
    float *scores; /* the terms' sum, which the caller sets */
    float *targets, *precisions, *recent_scores;
    const float *tempering; /* NULL, or by observation: the share of its likelihood that counts */
    double information;     /* the sum of the precisions */
} Likelihood;

/* Less noise than this is beyond single precision. */
#define LEAST_NOISE 1e-6

static inline double held_dispersion(double dispersion)
{
    return clamp(dispersion, LEAST_NOISE * LEAST_NOISE, 1 / LEAST_NOISE);
}

/* What a size is worth beside a Gaussian one, whose variance is 2 at the mean 1. */
static inline double worth_of_size(double variance)
{
    return 2 / fmax(variance, 2);
}

/* Then the targets are the rewards themselves, and only wait for the noise to change. */
static inline bool likelihood_is_gaussian(const Likelihood *likelihood)
{
    return likelihood->family->link == LINK_IDENTITY && likelihood->noise.heaviness == 0;
}

float *ones(uint32_t count);
Likelihood likelihood_new(const Pairs *history, Standardisation standard,
                          const FitOptions *options);
/* Moves the targets and precisions this share of the way to what the scores give. */
void likelihood_linearise(Likelihood *likelihood, double share);
/* Minus twice the log density of the rewards, less a constant, as a Gaussian would have it. */
double deviance_of(const Likelihood *likelihood);
/* Adds 1 / density of each standard reward, under tails that no far reward can swamp. */
void add_inverse_densities(const Likelihood *likelihood, double *inverses);

enum { FIT_BATCH = 256 };

/* Some observations under the current scores and noise, a batch at a time. */
typedef struct {
    uint32_t first, count, end;
    double mean[FIT_BATCH], slope[FIT_BATCH], residual[FIT_BATCH];
    double precision[FIT_BATCH], size[FIT_BATCH]; /* size is residual^2 * precision */
    double share[FIT_BATCH];                      /* of the variance that is noise */
    double heaviness[FIT_BATCH]; /* of its tails: the noise's, times its ids' evenness */
    double trust[FIT_BATCH];     /* the weight that a wild reward keeps */
} Residuals;

/* Before the batches of the observations first .. end - 1. */
static inline void open_residuals(Residuals *batch, uint32_t first, uint32_t end)
{
    batch->first = first;
    batch->count = 0;
    batch->end = end;
}

/* The weight that Student's tails leave a residual of this size. Uncertainty of their evenness
 * makes them lighter; mixing in a Gaussian instead would let one wild reward pull without
 * limit. */
static inline double trust_in(double size, double heaviness)
{
    return (1 + heaviness) / (1 + heaviness * size);
}

bool next_residuals(const Likelihood *likelihood, Residuals *batch);

/* The slope and the curvature of a log-likelihood, by the score. */
typedef struct {
    double gradient, curvature;
} Derivatives;

/* One observation alone may move a score of variance 1 by 2; more could overshoot. */
static inline Derivatives derivatives_at(double residual, double slope, double precision)
{
    double gradient = residual * slope * precision;
    return (Derivatives){gradient, GREATER(slope * slope * precision, fabs(gradient) / 2 - 1)};
}

#endif
