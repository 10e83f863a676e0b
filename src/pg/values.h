/* The three types as Datums. */
#ifndef MATCHMC_VALUES_H
#define MATCHMC_VALUES_H

#include "pg/call.h"

#include "online/policy.h"
#include "online/value.h"

/* The binary form, 8-byte aligned so that its arrays are read in place. */
typedef struct {
    int32 varlena_header;
    uint32 reserved;
    uint64 digest; /* of the bytes, to tell two values apart at a glance; 0 in older pairs and
                      policies */
    uint8 bytes[FLEXIBLE_ARRAY_MEMBER];
} StoredValue;

static inline size_t stored_length(const StoredValue *value)
{
    return VARSIZE(value) - offsetof(StoredValue, bytes);
}

/* Fails past the size limit. */
StoredValue *stored_new(size_t length);
/* Sets the digest, once the bytes are in. */
Datum stored_finish(StoredValue *value);
const StoredValue *stored_get(Datum datum);

uint64 digest_of(const void *bytes, size_t length, uint64 seed);
/* Reads only the value's head, where it can. */
uint64 stored_digest(Datum datum);
/* Where a value of any type lies in a TOAST table, or 0. No other value lies there during a query.
 */
uint64 toast_identity(Datum datum);
/* Tells values of any type apart during a query, without unpacking them. */
uint64 varlena_key(Datum datum);

/* These point into the Datum where they can, so it must outlive them. */
const Pairs *history_from(Datum datum);
/* The same, summed by pair. */
const Pairs *pairs_from(Datum datum);
const Model *model_from(Datum datum);
const Policy *policy_from(Datum datum);
/* A model or pairs, whichever it is. */
Scores scores_from(Datum datum);
/* NULL for a NULL argument. */
const Pairs *optional_pairs(FunctionCallInfo fcinfo, int argument);
const Pairs *optional_history(FunctionCallInfo fcinfo, int argument);

/* These close the call, and return the value in the caller's memory. */
Datum return_value(Scope call, ValueKind kind, const void *value);
/* Also warns if the fit did not converge. */
Datum return_model(Scope call, const Model *model);

#endif
