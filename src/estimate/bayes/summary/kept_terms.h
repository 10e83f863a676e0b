/* What a model keeps of columns and of time, once it has its ids' numbers in the rewards' units. */
#ifndef MATCHMC_SUMMARY_KEPT_TERMS_H
#define MATCHMC_SUMMARY_KEPT_TERMS_H

#include "estimate/bayes/summary/alignment.h"

/* `units` are the surfaces', by output. */
const Description *describe_side(const Model *model, const Alignment *alignment, int side,
                                 const double *units);
const ContextTerms *describe_contexts(const Model *model, const Alignment *alignment,
                                      const Columns *contexts, const double *units);
/* `size` is the unit of the sampler's scores. */
Past past_of(const Posterior *posterior, Clock clock, double size);
/* The variance, in those units, by which a drift too slow for that has moved the average row. */
double unreported_drift(const Posterior *posterior);

#endif
