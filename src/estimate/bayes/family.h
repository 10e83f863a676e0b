/*
 * A family says what kind of number a reward is: its link, and how its variance follows its mean.
 * Nothing else about its distribution is assumed, which is what keeps skew from biasing a fit.
 * Each is one file and one row of FAMILIES.
 */
#ifndef MATCHMC_FAMILY_H
#define MATCHMC_FAMILY_H

#include "estimate/bayes/weights.h"
#include "estimate/observations.h"
#include "estimate/options.h"

/* variance = dispersion * (constant + linear m + quadratic m^2), for a standard mean m */
typedef struct {
    double constant, linear, quadratic;
} VarianceShape;

static inline double shape_variance(VarianceShape shape, double mean)
{
    return shape.constant + mean * (shape.linear + mean * shape.quadratic);
}

/*
 * The sampler's units: standard reward = (reward - origin) / unit, and its mean is
 * link(offset + the chain's score). The model's score is inner.centre + inner.scale * the chain's.
 */
typedef struct {
    double origin, unit, offset;
    Units inner;
} Standard;

/* What is known of a pair's next reward. */
typedef struct {
    double mean, std_error, scatter;
} Forecast;

typedef struct {
    const char *name;
    const char *rule; /* what `admits` asks of a reward, for a message */
    Link link;
    VarianceShape shape;
    bool learns_shape, learns_dispersion;
    bool (*admits)(Summary pair);
    /* Whether `auto` should take it, given that it admits every pair. */
    bool (*suits)(const Pairs *history, const Weighting *weighting);
    /* Whether repeats of a pair mostly differ; NULL if the spreads show that. */
    bool (*repeats_differ)(const Pairs *history);
    Standard (*standard)(const Pairs *history, bool effects);
    /* The reward that the next one stays below with this chance. */
    double (*quantile)(const Model *model, Forecast forecast, double chance);
} Family;

extern const Family NORMAL_FAMILY, BINARY_FAMILY, POSITIVE_FAMILY;
extern const Family *const FAMILIES[LINK_COUNT];

/* Fails, and names the pair, if a reward is one that the family cannot have. */
void check_rewards(const Family *family, const Pairs *history);
/* The one that the options name, or else the one that suits the history, which must have a pair. */
const Family *family_for(const Pairs *history, const Weighting *weighting,
                         const FitOptions *options);

/* Where the pair's next reward falls with this chance. NO_ID is a newcomer. */
void reward_interval(const Model *model, uint32_t worker, uint32_t job, double level,
                     double ends[2]);

#endif
