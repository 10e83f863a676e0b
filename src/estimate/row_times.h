/* When the matches of some contexts will be. */
#ifndef MATCHMC_ESTIMATE_ROW_TIMES_H
#define MATCHMC_ESTIMATE_ROW_TIMES_H

#include "data/model.h"

/* Whether a context's key is `at`, and no column of the model; or is one that only repeated the
 * time. */
bool says_when(const Model *model, Id key);
/* By row, or NaN: the log's own time, if it is of the model's kind, or else that of a key. NULL for
 * a model without a calendar. The log may be NULL. */
const double *times_of_rows(const Model *model, const Columns *contexts, const Log *log);

#endif
