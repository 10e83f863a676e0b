/* The calls that take rows: forecast, explain_estimate, assign and backtest. */
#ifndef MATCHMC_FUZZ_PLANNING_H
#define MATCHMC_FUZZ_PLANNING_H

#include "plan/request.h"

/* The rosters must name their ids. The jobs' columns may be NULL. */
void exercise_assign(const MarketTerms *terms, Scores scores, const Columns *jobs, uint64_t choice);
void exercise_rows(const Model *model, const Columns *rows, uint64_t choice);
void exercise_backtest(const Pairs *history, uint64_t choice);

#endif
