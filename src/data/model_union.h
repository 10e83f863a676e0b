/* Models that share a base, and so their factors' meaning. */
#ifndef MATCHMC_MODEL_UNION_H
#define MATCHMC_MODEL_UNION_H

#include "data/model.h"

/* What identifies the model that was fitted, for it and for all its extensions. */
uint64_t model_base(const Model *model);
/* A copy that also has these ids, which must include its own; the new ones are average newcomers.
 */
Model *model_widened(const Model *model, const Ids ids[SIDES]);
/* Fails unless both have one base, and agree on the ids that they share. */
Model *model_union(const Model *first, const Model *second);

#endif
