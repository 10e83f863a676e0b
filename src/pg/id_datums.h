/* Ids in and out of SQL. Inside they are UTF-8, whatever the database's encoding. */
#ifndef MATCHMC_ID_DATUMS_H
#define MATCHMC_ID_DATUMS_H

#include "pg/call.h"

#include "data/id_table.h"

/* The base types of a (worker, job) pair of "any" arguments. */
typedef struct {
    Oid type[SIDES];
} IdTypes;

/* Fails for a type that is no id's. */
Oid id_type_from(Oid declared, const char *name);
IdTypes id_types_of(FunctionCallInfo fcinfo, int worker_argument);
enum { ID_SPELLING_BYTES = 36 }; /* enough for a uuid or a bigint */
/* The key may point into the Datum, the spelling or the current memory context. */
IdKey id_key_from(Datum datum, Oid type, char spelling[ID_SPELLING_BYTES]);
Id id_from_server(const char *string, size_t length);

Datum id_text(Id id);

#endif
