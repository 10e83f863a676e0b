/* What each of a row's columns does to its estimate. */
#ifndef MATCHMC_ESTIMATE_EXPLAIN_H
#define MATCHMC_ESTIMATE_EXPLAIN_H

#include "estimate/setting.h"

/* In the reward's units: the part that an average worker shares, and the rest. */
typedef struct {
    double on_level, on_fit;
} Contribution;

/* How much the estimate of the one row would fall without a column; or without one of its ids. */
Contribution contribution_of_column(const Model *model, const Columns *row,
                                    const uint32_t ids[SIDES], Id name);
Contribution contribution_of_id(const Model *model, const Columns *row, const uint32_t ids[SIDES],
                                int side);

#endif
