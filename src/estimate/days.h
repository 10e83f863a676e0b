/* A log's rows by day, the latest first. Each value of a numeric time is one; very many are joined.
 */
#ifndef MATCHMC_ESTIMATE_DAYS_H
#define MATCHMC_ESTIMATE_DAYS_H

#include "estimate/timeline.h"

enum { MOST_DAYS = 8192 };

typedef struct {
    uint32_t count;
    uint16_t *day_of; /* by row */
    double *times;    /* the mean of its rows', on the timeline */
    double *rows;
    double *dates; /* NULL unless each is one day of the calendar */
    /* The share of its rows that are pending, beyond that of old days. It never falls with time. */
    double *censored;
} Days;

Days days_of(const Pairs *history, const Timeline *timeline);

#endif
