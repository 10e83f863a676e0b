/* Shifts a model's effects until its estimates of the history's pairs add up as they should. */
#ifndef MATCHMC_TOTALS_H
#define MATCHMC_TOTALS_H

#include "estimate/bayes/likelihood.h"

/* Each id's to the total that the draws gave it. Only for a link. */
void match_draws_totals(Model *model, const Likelihood *likelihood);
/* To the rewards' totals. `ratio` is the noise's. */
void match_reward_totals(Model *model, const Likelihood *likelihood, double ratio);

#endif
