/* What the readers of jsonb arguments share. */
#ifndef MATCHMC_JSON_H
#define MATCHMC_JSON_H

#include "pg/id_datums.h"

#include "utils/jsonb.h"

/* For a message. */
const char *json_label(JsonbValue *value);
Id json_string(const JsonbValue *value);
/* Infinite if it is too large. */
double json_number(const JsonbValue *value);
static inline bool json_is_object(const JsonbValue *value)
{
    return value->type == jbvBinary && JsonContainerIsObject(value->val.binary.data);
}

/* Visits the members of an array or an object: for (Members m = members_of(c); next_member(&m);) */
typedef struct {
    JsonbIterator *iterator;
    Id key; /* in an object */
    JsonbValue value;
} Members;

Members members_of(JsonbContainer *container);
bool next_member(Members *members);

#endif
