/*
 * What each column means. A history keeps values as they were given; a fit works their meaning out,
 * and its model reads later rows in the same way.
 */
#ifndef MATCHMC_DATA_SCHEMA_H
#define MATCHMC_DATA_SCHEMA_H

#include "data/codec.h"
#include "data/columns.h"

/* Stored values hold these bits. */
enum {
    MEANS_QUANTITY = 1, /* a text that reads as one is a number */
    MEANS_LABEL = 2,    /* a number is a category; with the last, both */
    MEANS_TIME = 4,   /* a date gives its hour, its weekday and its distance from the row's time */
    MEANS_VECTOR = 8, /* else an array of numbers is a set of tags */
    MEANS_ROWS_TIME = 16,   /* it only repeats the row's time */
    MEANS_CYCLES = 32,      /* no column: the hour and the weekday of the row's time */
    ABSENT_IS_MISSING = 64, /* some rows of the log left it out */
    BY_DIGEST = 128         /* the log has its long texts by their digests alone */
};

typedef struct Schema {
    const uint8_t *meanings; /* by name */
    const uint8_t *filled;   /* likewise: the percentage of the rows that had a value */
    bool dated;              /* the rows' times are dates */
    bool hourly,
        weekly; /* those have hours; and there are weeks enough to tell weekdays from luck */
    bool of_single_jobs;     /* each row's columns belong to its job */
    double as_of, day_start; /* in days; the latter is when in UTC a day begins */
} Schema;

/* The tag of all texts that are too rare for one of their own. */
#define RARE_TAG ((Id){"\1", 1})
/* The key that says when a match will be. */
#define TIME_KEY ((Id){"at", 2})

void schema_write(Writer *writer, const Schema *schema, uint32_t names);
const Schema *schema_read(Reader *reader, uint32_t names);

/*
 * The rows as a learner reads them, under the schema's names; other keys are left out. A vector's
 * missing number is NaN. `times` is NULL, or by row, with NaN for none. Without a schema, as in a
 * model of 0.3.0, every text is a category as it stands.
 */
Columns interpret(const Columns *given, const Ids *names, const Schema *schema,
                  const double *times);

#endif
