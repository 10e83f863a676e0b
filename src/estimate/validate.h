/* Cross-validation over pairs, of the default fit and of simpler ones. */
#ifndef MATCHMC_VALIDATE_H
#define MATCHMC_VALIDATE_H

#include "data/model.h"

enum { VALIDATED_METHODS = 5 };

typedef struct {
    const char *method;
    double rmse, std_error;
} Verdict;

/* The history must have two pairs. Either of the attributes may be NULL. */
void validate(const Pairs *history, uint32_t folds, int32_t seed,
              const Attributes *const attributes[SIDES], Verdict verdicts[VALIDATED_METHODS]);

#endif
