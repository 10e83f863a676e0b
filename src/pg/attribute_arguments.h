/* Columns from jsonb: a context is an object, and attributes have one for each id. */
#ifndef MATCHMC_ATTRIBUTE_ARGUMENTS_H
#define MATCHMC_ATTRIBUTE_ARGUMENTS_H

#include "pg/json.h"

#include "data/columns.h"

extern const char *const ATTRIBUTE_ARGUMENTS[SIDES];

/* Reads (worker_attributes, job_attributes); a NULL gives NULL. */
void attribute_arguments(FunctionCallInfo fcinfo, int first_argument,
                         const Attributes *attributes[SIDES]);
/* To the builder's latest row. */
void add_key(ColumnsBuilder *builder, Id name, JsonbValue *value);
void add_context(ColumnsBuilder *builder, Jsonb *context);
/* As the one row. */
Columns context_from(Jsonb *context);

#endif
