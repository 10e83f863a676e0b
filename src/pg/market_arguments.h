/* The arguments workers, jobs, allowed and forbidden. */
#ifndef MATCHMC_MARKET_ARGUMENTS_H
#define MATCHMC_MARKET_ARGUMENTS_H

#include "pg/values.h"

/* NULL is nobody. With ids_only, anything but an array is refused. */
Roster roster_argument(FunctionCallInfo fcinfo, int argument, int side, bool ids_only);
MarketTerms market_arguments(FunctionCallInfo fcinfo, int first_argument);

#endif
