/*
 * Attributes give each id the centre of its prior. An id that was seen once follows its centre so
 * closely that a surface drawn given the ids would hardly move, so the ids' own numbers are
 * integrated out.
 */
#ifndef MATCHMC_TERMS_ATTRIBUTES_H
#define MATCHMC_TERMS_ATTRIBUTES_H

#include "estimate/bayes/columns/learner.h"
#include "estimate/bayes/terms/ids.h"

/* The equations that an id gives at most. */
uint32_t attribute_layers(const Side *side);
/* The side must be drawn next. */
void update_attributes(Side *side, ColumnLearner *learner, const Ridge *ridge, Random *random);

#endif
