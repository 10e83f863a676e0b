/* Ids in and out of SQL. Inside they are UTF-8, whatever the database's encoding. */
#ifndef MATCHMC_ID_DATUMS_H
#define MATCHMC_ID_DATUMS_H

#include "pg/call.h"

#include "data/id_table.h"

/* The base types of a (worker, job) pair of "any" arguments. */
typedef struct {
    Oid type[SIDES];
} IdTypes;

IdTypes id_types_of(FunctionCallInfo fcinfo, int worker_argument);
/* The key may point into the Datum, or into the current memory context. */
IdKey id_key_from(Datum datum, Oid type);
Id id_from_server(const char *string, size_t length);

Datum id_text(Id id);

#endif
