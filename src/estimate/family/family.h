/*
 * A family says what kind of number a reward is: its link, and how its variance follows its mean.
 * Nothing else about its distribution is assumed, which is what keeps skew from biasing a fit. The
 * sampler knows no family by name.
 */
#ifndef MATCHMC_FAMILY_FAMILY_H
#define MATCHMC_FAMILY_FAMILY_H

#include "data/model.h"

/* constant + linear m + quadratic m^2, for the link's mean m */
typedef struct {
    double constant, linear, quadratic;
} Polynomial;

static inline double polynomial_at(Polynomial polynomial, double mean)
{
    return polynomial.constant + mean * (polynomial.linear + mean * polynomial.quadratic);
}

/* What is known of a pair's next reward. */
typedef struct {
    double mean, std_error, variance_factor;
} Forecast;

typedef struct {
    const char *name;
    Link link;
    Polynomial slope;      /* of the link */
    Polynomial variance;   /* of a reward, over the dispersion */
    bool learns_variance;  /* how it divides between the linear and the quadratic part */
    double floor, ceiling; /* of the mean */
    bool varies_by_id;     /* ids may differ in their noise */
    /* What the next reward stays below with this chance; this and the forecast are as the link's
     * means. */
    double (*quantile)(const Model *model, Forecast forecast, double chance);
} Family;

extern const Family NORMAL_FAMILY, BINARY_FAMILY, POSITIVE_FAMILY, BOUNDED_FAMILY;
extern const Family *const FAMILIES[FAMILY_COUNT];

/* A family, placed on the rewards. */
typedef struct {
    FamilyId family;
    Scale scale;
} ScaledFamily;

/* With the origin 0 and the unit 1. */
ScaledFamily plain_family(FamilyId family);
/* Whether a pair's rewards lie within the family's limits, as far as its summary shows. */
bool family_admits(ScaledFamily scaled_family, Summary pair);
/* Fails, and names the pair, if a reward does not. */
void check_rewards(ScaledFamily scaled_family, const Pairs *history);

/* A reward past a limit pulls at most twice as hard as one on it. */
static inline double bounded_residual(const Family *family, double reward, double mean)
{
    double residual = GREATER(reward - mean, 2 * (family->floor - mean));
    return LESSER(residual, 2 * (family->ceiling - mean));
}

/* The variance of a reward of weight 1 around this mean of the link, in the same units. */
double reward_variance(const Model *model, double mean);
Forecast forecast_of(const Model *model, uint32_t worker, uint32_t job);
/* Where the next reward falls with this chance. */
void reward_interval(const Model *model, Forecast forecast, double level, double ends[2]);

#endif
