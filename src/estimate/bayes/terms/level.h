/*
 * What all rows of a day share: a trend, which is a random walk; the cycles of the week and the
 * year; the bias of a day whose slow outcomes are pending; and the day's own luck. They are drawn
 * together, as a structural time series (Harvey 1989), or the trend would keep the luck.
 */
#ifndef MATCHMC_TERMS_LEVEL_H
#define MATCHMC_TERMS_LEVEL_H

#include "data/past.h"
#include "estimate/bayes/likelihood.h"
#include "estimate/bayes/terms/groups.h"
#include "estimate/days.h"

/* The cycles, and then two for the share that is pending. */
enum { REGRESSORS = CYCLES + 2 };

typedef struct {
    Days days;
    double (*regressors)[REGRESSORS]; /* by day */
    double usual[REGRESSORS];         /* theirs on a usual day just after the log */
    double *trend, *values; /* by day, less those of such a day: the trend; all together */
    bool *wild;             /* by day: its luck is from the long tail */
    bool has_luck, has_year;
    uint32_t draws;
    double coefficients[REGRESSORS], of_week, of_year; /* and the cycles' variances */
    double variance, luck_variance; /* that the trend gains over the whole log; of a day */
    double luck_spread;             /* the variance of the luck that was drawn, over the rows */
    double uncertainty;             /* the variance of the latest trend, given all else */
} Level;

/* NULL if there is only one day. It tempers the likelihood of days with pending rows. */
Level *level_new(const Pairs *history, const Timeline *timeline, Likelihood *likelihood);

/* The scores and the offsets hold the last draw, and move to the new one. Returns how far a usual
 * day's level moved, which the scores then hold and the caller's terms must take. */
double draw_level(Level *level, const Groups *workers_days, Likelihood *likelihood, float *offsets,
                  Random *random);

#endif
