/* What a model keeps of columns and of time, once it has its ids' numbers in the rewards' units. */
#ifndef MATCHMC_SUMMARY_KEPT_TERMS_H
#define MATCHMC_SUMMARY_KEPT_TERMS_H

#include "estimate/bayes/summary/alignment.h"

/* `units` are the surfaces', by output. */
const Description *describe_side(const Model *model, const Alignment *alignment, int side,
                                 const double *units);
const ContextTerms *describe_contexts(const Model *model, const Alignment *alignment,
                                      const Columns *contexts, const double *units);
/* `scale` is that of the model's marginal means. */
Past past_of(const Posterior *posterior, Clock clock, double scale);
/* For a model that has its formula, its pair_sd and its past. */
const Pairs *own_scores_of_log(const Model *model, const Pairs *history,
                               const Posterior *posterior);

#endif
