/* Where a history's rewards end, a few strays such as refunds aside. */
#ifndef MATCHMC_PREPARE_LIMITS_H
#define MATCHMC_PREPARE_LIMITS_H

#include "data/pairs.h"

typedef struct {
    double low, high;
    double mean, sd; /* of a row */
    bool two_valued; /* the rows are all low or high */
    bool crosses[2]; /* more than a few pairs lie below 0; above 0 */
    bool graded;     /* several pairs lie right on a limit, as ratings do */
    bool shares;     /* all but a few lie from 0 to 1 */
} Limits;

/* The history must have a pair. */
Limits limits_of(const Pairs *history);

#endif
