/* Arguments that are legal, but seldom meant. Each check is true if it raised its one WARNING. */
#ifndef MATCHMC_PG_USAGE_WARNINGS_H
#define MATCHMC_PG_USAGE_WARNINGS_H

#include "pg/call.h"

#include "match/usage_warnings.h"

/* The ids in the argument of this name: transposed, or misspelled. */
bool warn_of_ids(const Ids known[SIDES], const Ids named[SIDES], const char *name);
/* The same for pairs that a model is to score, and so should know somebody of. */
bool warn_of_scored_ids(const Model *model, const Pairs *pairs, const char *name);
/* A policy meets strangers as a matter of course, and so expects no known id. */
bool warn_of_market(const MarketTerms *terms, const Ids known[SIDES], bool expects_known);
/* Attributes that are given to a fit, and those that are given to its model. */
bool warn_of_attributes(const Attributes *const attributes[SIDES], const Ids rewarded[SIDES]);
bool warn_of_later_attributes(const Attributes *const attributes[SIDES], const Model *model);
/* The same for contexts, which may be NULL. */

bool warn_of_contexts(const Model *model, const Columns *contexts);
/* For rows, whose other columns do no harm: a value that the model cannot read. */
bool warn_of_values(const Model *model, const Columns *rows, const char *name);

/* A column that much of the log had, and that neither side's rows have. */
bool warn_of_lacking_columns(const Model *model, const Columns rows[SIDES], const Ids *jobs);

/* Fails if the model's jobs each had columns of their own, and one of these ids is such a job: its
 * estimate would be that of an average one. */
void refuse_past_jobs(const Model *model, const Ids *jobs, const char *call);

#endif
