/* Attributes from jsonb: an object that has, for each id, an object. */
#ifndef MATCHMC_ATTRIBUTE_ARGUMENTS_H
#define MATCHMC_ATTRIBUTE_ARGUMENTS_H

#include "pg/call.h"

#include "data/attributes.h"

extern const char *const ATTRIBUTE_ARGUMENTS[SIDES];

/* Reads (worker_attributes, job_attributes); a NULL gives NULL. */
void attribute_arguments(FunctionCallInfo fcinfo, int first_argument,
                         const Attributes *attributes[SIDES]);

#endif
