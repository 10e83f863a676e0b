/*
 * New ids for a model that stays as it is. Each is one regression on the known ids that it met,
 * with a prior from its attributes, or else from how the known ids differ.
 */
#ifndef MATCHMC_EXTEND_H
#define MATCHMC_EXTEND_H

#include "data/model.h"

/* The history and either of the attributes may be NULL. The model must know someone. */
Model *extend(const Model *model, const Pairs *history, const Attributes *const given[SIDES]);

#endif
