/* Which family, with which origin and unit. */
#ifndef MATCHMC_PREPARE_CHOICE_H
#define MATCHMC_PREPARE_CHOICE_H

#include "estimate/family/family.h"
#include "estimate/options.h"

/* The options' own family, whose limits the rewards must keep; else the one that predicts best. The
 * history must have a pair. */
ScaledFamily choose_family(const Pairs *history, const FitOptions *options);

#endif
