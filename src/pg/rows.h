/* Set-returning functions, one row a call, so that the executor can stream them. */
#ifndef MATCHMC_ROWS_H
#define MATCHMC_ROWS_H

#include "pg/id_datums.h"

#include "access/tupdesc.h"

#include "match/market.h"

enum { MOST_RESULT_COLUMNS = 9 };

/* Runs once, in the memory of the whole call. Returns the state, or NULL for no rows. */
typedef void *(*BeginRows)(FunctionCallInfo fcinfo);
/* Runs in one row's memory. Fills in the columns, or returns false at the end. A NULL text is NULL,
 * and so is NaN.
 */
typedef bool (*NextRow)(void *state, Datum *columns);

Datum stream_rows(FunctionCallInfo fcinfo, BeginRows begin, NextRow next);
/* The same where the rows cost far more than keeping them does; see memo.h. */
Datum stream_costly_rows(FunctionCallInfo fcinfo, BeginRows begin, NextRow next);
/* For a function with OUT parameters. */
Datum single_row(FunctionCallInfo fcinfo, Datum *columns);
/* The same in two steps, for one that keeps the descriptor. */
TupleDesc result_descriptor(FunctionCallInfo fcinfo);
Datum form_row(TupleDesc descriptor, Datum *columns);

/* Sets two columns to the worker's and the job's id. */
void set_id_columns(Datum *columns, const Ids ids[SIDES], uint32_t worker, uint32_t job);

/* The rows (worker, job, each score[, quantity]) of a matching. */
typedef struct {
    Market market;
    Matching matching;
    Lookup scores[SIDES];
    int score_count;
    size_t next;
} MatchingRows;

MatchingRows *matching_rows(const Market *market, Matching matching, const Scores *scores,
                            int score_count);
bool next_matching_row(void *state, Datum *columns);

#endif
