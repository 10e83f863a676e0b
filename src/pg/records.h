/* Rows of any table as the arguments of a log or of a forecast. Their columns go by name. */
#ifndef MATCHMC_PG_RECORDS_H
#define MATCHMC_PG_RECORDS_H

#include "pg/call.h"

#include "access/tupdesc.h"

#include "data/columns.h"

typedef enum { ROLE_WORKER, ROLE_JOB, ROLE_REWARD, ROLE_AT, ROLE_WEIGHT, ROLES } Role;

typedef struct {
    Id name;
    int place;
    Oid declared, type, element; /* the last two are base types; an element only for an array */
    int16 length;
    bool by_value;
} RecordColumn;

/* A row's type, and the values of the latest row. */
typedef struct {
    MemoryContext memory;
    uint64 identifier;
    TupleDesc descriptor;
    RecordColumn *columns; /* in the order of jsonb's keys, so that both give the same history */
    int count;
    const RecordColumn *roles[ROLES]; /* or NULL */
    Oid id_types[SIDES];
    Datum *values;
    bool *nulls;
} Record;

/* `known` is what the last call at this site returned, or NULL. It fails without a worker. */
Record *record_from(Record *known, Datum datum, MemoryContext site);

static inline bool record_has(const Record *record, Role role)
{
    return record->roles[role] && !record->nulls[record->roles[role]->place];
}

static inline Datum record_value(const Record *record, Role role)
{
    return record->values[record->roles[role]->place];
}

/* ROLES for any other column. */
Role role_of(const Record *record, const RecordColumn *column);
/* Fails unless the row has a column for it. */
void require_role(const Record *record, Role role);
/* Of a reward or a weight. Fails for a type that is no quantity, even where it is NULL. */
double record_quantity(const Record *record, Role role);

/* To the builder's latest row. */
void add_record_column(ColumnsBuilder *builder, const Record *record, const RecordColumn *column);

#endif
