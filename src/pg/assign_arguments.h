/* The arguments of assign(), whose rows mix the keys of a roster with the columns of a model. */
#ifndef MATCHMC_PG_ASSIGN_ARGUMENTS_H
#define MATCHMC_PG_ASSIGN_ARGUMENTS_H

#include "pg/call.h"

#include "plan/request.h"

/* The scores must not be NULL. Warns of what is seldom meant. */
AssignRequest assign_arguments(FunctionCallInfo fcinfo);

#endif
