/*
 * The rows of a history, each with its time and its context. They are in order of worker, job, time
 * and then content, so the order in which they came leaves no trace.
 */
#ifndef MATCHMC_LOG_H
#define MATCHMC_LOG_H

#include "data/columns.h"
#include "data/pairs.h"

/* Stored values hold these numbers: append only. The last three count days from 2000-01-01, in UTC.
 */
typedef enum {
    CLOCK_NONE,
    CLOCK_NUMBER,
    CLOCK_DATE,
    CLOCK_LOCAL,
    CLOCK_UNIVERSAL,
    CLOCK_COUNT
} Clock;

/* What a timestamp can hold. */
#define FIRST_DAY (-2451545.0)
#define LAST_DAY 106751982.0

typedef struct Log {
    Pairs rows; /* a cell comes once for each of its rows; a row may be the sum of a plain pair */
    Clock clock;
    Numbers times;
    Columns contexts;
} Log;

/* The times of the rows that have no reward yet, the latest first. */
typedef struct Pending {
    uint32_t count;
    Clock clock;
    const double *times;
} Pending;

/* The rows of a history that keeps them, and else its pairs. */
static inline const Pairs *observations_in(const Pairs *history)
{
    return history->log ? &history->log->rows : history;
}

static inline bool has_times(const Pairs *history)
{
    return history->log && history->log->clock != CLOCK_NONE;
}

/* NULL if no row has one. */
static inline const Columns *contexts_in(const Pairs *history)
{
    return history->log && columns_entries(&history->log->contexts) > 0 ? &history->log->contexts
                                                                        : NULL;
}

/* Lays out the rows of pairs that have these counts of them. */
Pattern pattern_repeated(const Pattern *pattern, const Numbers *repeats, uint32_t count);

/* Each of these ids' first row, as its attributes. */
Attributes attributes_in(const Log *log, int side);

/* Pairs, and then their log if they have one. */
void history_write(Writer *writer, const Pairs *history);
Pairs *history_read(Reader *reader);

#endif
