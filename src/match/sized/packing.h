/* As many items as the search can place, and then the least cost. */
#ifndef MATCHMC_SIZED_PACKING_H
#define MATCHMC_SIZED_PACKING_H

#include "match/sized/problem.h"

/* Sets how much less as many items could cost. The same packing always gives the same result. */
Matching pack(Packing *packing, double *gap);

#endif
