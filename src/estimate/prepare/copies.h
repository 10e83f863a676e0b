/* Rows that a join has multiplied look like certainty. */
#ifndef MATCHMC_PREPARE_COPIES_H
#define MATCHMC_PREPARE_COPIES_H

#include "data/log.h"

/* Warns if many rows are the same match in the same context, and their rewards never differ. */
void warn_of_copies(const Pairs *history);

#endif
