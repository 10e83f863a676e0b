/* Judges the default fit, and the gain that it claims, by rewards that it has not seen. */
#ifndef MATCHMC_PLAN_BACKTEST_H
#define MATCHMC_PLAN_BACKTEST_H

#include "data/log.h"

enum { MOST_PERIODS = 100 };

/* For an average row. What cannot be known is NaN. */
typedef struct {
    double since, until;
    uint32_t rows;
    double forecast, actual, skill, promised_gain, gain, gain_std_error;
} Period;

/* The last is the whole of the others. */
typedef struct {
    Clock clock;
    uint32_t count;
    Period periods[MOST_PERIODS + 1];
} Backtest;

Backtest *backtest(const Pairs *history, bool minimize, uint32_t periods, int32_t seed);

#endif
