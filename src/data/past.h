/* What a model keeps of its history's times, in their units. */
#ifndef MATCHMC_DATA_PAST_H
#define MATCHMC_DATA_PAST_H

#include "data/log.h"
#include <math.h>

enum { MOST_TIME_BINS = 1024, WEEKDAYS = 7, YEAR_WAVES = 4, CYCLES = WEEKDAYS + YEAR_WAVES };

/* What forecasts need, on the inner scale. Variances are those before the marginal mean. */
typedef struct {
    double day_start;                           /* see schema.h */
    double cycles[CYCLES], variances[WEEKDAYS]; /* the coefficients of cycles_at(); of the first */
    double usual;                               /* their sum on a usual day just after the log */
    double trend_rate;    /* the variance that the level gains in a unit of time */
    double luck_variance; /* of a day and of a worker's day */
    double deviate;       /* in a draw, by how many errors a time's effect is off */
} Calendar;

typedef struct {
    Clock clock;
    double as_of, half_life;  /* the latter is NOT_SET without drift */
    double drifting_variance; /* of the scores */
    uint32_t bins;
    const double *times, *levels; /* of the general level, less its latest; the latest first */
    const Calendar *calendar;     /* NULL before 0.4.0 */
} Past;

/* The variance by which a score has drifted since this time. */
static inline double staleness_at(const Past *past, double time)
{
    double kept = past->half_life > 0 ? exp2(-fmax(past->as_of - time, 0) / past->half_life) : 1;
    return 2 * past->drifting_variance * (1 - kept);
}

static inline double luck_variance_of(const Past *past)
{
    return past->calendar ? past->calendar->luck_variance : 0;
}

/* The general level at a time, less that of the model. */
double level_at(const Past *past, double time);
/* For a day counted from 2000-01-01: a 1 for its weekday, and the waves of the year. */
void cycles_at(double day, double values[CYCLES]);

typedef struct {
    double shift, variance;
} TimeEffect;

/* Beside a usual day just after the log. The model must have a calendar. */
TimeEffect effect_of_time(const Past *past, double time);

void past_write(Writer *writer, const Past *past);
Past past_read(Reader *reader);

#endif
