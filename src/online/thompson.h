/* Posterior sampling on the fit's own model, with a chain that is carried from round to round. */
#ifndef MATCHMC_THOMPSON_H
#define MATCHMC_THOMPSON_H

#include "estimate/bayes/bayes.h"
#include "online/settings.h"

/*
 * Advances the chain to the history, which now has these rewards too, and returns the scores to
 * match on next. The chain is NULL before the first step; both stay NULL until the rewards differ.
 */
const Model *thompson_step(const Checkpoint **state, const Ids old_ids[SIDES], const Pairs *history,
                           const Pairs *rewards, const PolicySettings *settings, uint32_t round,
                           Random random);
/* Ids that the scores lack get a draw of their own, or they would never be tried. */
const Model *with_drawn_newcomers(const Model *scores, const Ids ids[SIDES], Random *random);

#endif
