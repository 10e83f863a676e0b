/*
 * Links turn a score on a model's inner scale into an expected reward. All are increasing.
 *
 * The exponential is our own, in plain multiplies and adds, so that predict() and the vector
 * kernels give the same bits on every CPU; libm's does not promise that.
 */
#ifndef MATCHMC_LINK_H
#define MATCHMC_LINK_H

#include <math.h>
#include <string.h>

#include "base/memory.h"

/* Stored values hold these numbers: append only. */
typedef enum { LINK_IDENTITY, LINK_LOGIT, LINK_LOG, LINK_COUNT } Link;

/* Adding this to a double below 2^51 rounds it to a whole number. */
#define ROUNDING_SHIFT 0x1.8p52

/* Scores are held within these, so that a rate is never 0 or 1, and an amount is finite. */
#define LOGIT_REACH 36.0
#define LOG_LOWEST (-690.0)
#define LOG_HIGHEST 290.0

/* ln 2 in two parts, the first of which multiplies by a whole number exactly. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

/* Taylor's series, from the highest power; within 1e-14 up to ln 2 / 2. */
static const double EXP_SERIES[] = {
    1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880, 1.0 / 40320, 1.0 / 5040, 1.0 / 720,
    1.0 / 120,      1.0 / 24,      1.0 / 6,      1.0 / 2,     1,          1};

static inline double link_exp(double x)
{
    double shifted = x * M_LOG2E + ROUNDING_SHIFT, halvings = shifted - ROUNDING_SHIFT;
    double rest = halvings * -LN2_LOW + (halvings * -LN2_HIGH + x), sum = EXP_SERIES[0];
    for (size_t i = 1; i < LENGTH_OF(EXP_SERIES); i++)
        sum = sum * rest + EXP_SERIES[i];
    uint64_t bits, exponent;
    memcpy(&bits, &sum, sizeof bits);
    memcpy(&exponent, &shifted, sizeof exponent);
    bits += exponent << 52;
    memcpy(&sum, &bits, sizeof sum);
    return sum;
}

static inline double link_mean(Link link, double score)
{
    if (link == LINK_LOGIT)
        return 1 / (1 + link_exp(-clamp(score, -LOGIT_REACH, LOGIT_REACH)));
    return link == LINK_LOG ? link_exp(clamp(score, LOG_LOWEST, LOG_HIGHEST)) : score;
}

/* The inverse; finite for any mean that the link can come near. */
static inline double link_score(Link link, double mean)
{
    if (link == LINK_LOGIT)
        return clamp(log(clamp(mean, 0, 1)) - log(clamp(1 - mean, 0, 1)), -LOGIT_REACH,
                     LOGIT_REACH);
    return link == LINK_LOG ? clamp(log(fmax(mean, 0)), LOG_LOWEST, LOG_HIGHEST) : mean;
}

/* An expected reward is origin + unit * link(score). The identity has the origin 0 and the unit 1.
 */
typedef struct {
    Link link;
    double origin, unit;
} Scale;

#define PLAIN_SCALE ((Scale){LINK_IDENTITY, 0, 1})

static inline double scale_reward(Scale scale, double score)
{
    return scale.link == LINK_IDENTITY ? score
                                       : link_mean(scale.link, score) * scale.unit + scale.origin;
}

/* A reward as the link's own mean. */
static inline double scale_mean(Scale scale, double reward)
{
    return (reward - scale.origin) / scale.unit;
}

/* How fast the mean grows with the score, at this mean. */
static inline double link_slope(Link link, double mean)
{
    return link == LINK_LOGIT ? mean * (1 - mean) : link == LINK_LOG ? mean : 1;
}

/* The standard deviation around this mean that a variance of the score amounts to. */
static inline double link_spread(Link link, double mean, double variance)
{
    double slope = link_slope(link, mean);
    if (link == LINK_LOGIT) /* that of a beta variable, which cannot leave (0, 1) */
        return slope * sqrt(variance / (1 + variance * slope));
    /* Past a variance of 1, the log-normal's would come from tails that no data have shown. */
    return link == LINK_LOG ? slope * sqrt(variance * (1 + fmin(variance, 1) / 2)) : sqrt(variance);
}

#endif
