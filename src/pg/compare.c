/*
 * Equality, order and hashing of the three types. Values are compared by their bytes in today's
 * format, so one that an earlier release stored equals its twin. Indexes and partitions keep these
 * results: docs/development.md says what a later format owes them.
 */
#include "pg/values.h"

enum { COMPARED_AT_ONCE = 1 << 22 };

static const StoredValue *in_todays_format(Datum datum)
{
    const StoredValue *value = stored_get(datum);
    size_t length = stored_length(value);
    ValueKind kind = value_kind_of(value->bytes, length);
    if (reader_open(value->bytes, length, kind).version == FORMAT_VERSION)
        return value;
    Scope call = call_begin();
    return stored_get(return_value(call, kind, value_read(value->bytes, length, kind)));
}

/* An index or a sort calls this many times in one memory context. */
static int compare(FunctionCallInfo fcinfo)
{
    Scope scope = scope_open();
    const StoredValue *first = in_todays_format(PG_GETARG_DATUM(0)),
                      *second = in_todays_format(PG_GETARG_DATUM(1));
    size_t length = stored_length(first);
    int order = (length > stored_length(second)) - (length < stored_length(second));
    for (size_t done = 0; order == 0 && done < length; done += COMPARED_AT_ONCE) {
        order =
            memcmp(first->bytes + done, second->bytes + done, Min(length - done, COMPARED_AT_ONCE));
        check_cancel();
    }
    scope_close(scope);
    return (order > 0) - (order < 0);
}

SQL_FUNCTION(matchmc_compare)
{
    PG_RETURN_INT32(compare(fcinfo));
}

/* clang-format off */
/* NOLINTBEGIN(bugprone-macro-parentheses): the relation is an operator */
#define COMPARISON(name, relation) \
    SQL_FUNCTION(matchmc_##name) { PG_RETURN_BOOL(compare(fcinfo) relation 0); }
/* NOLINTEND(bugprone-macro-parentheses) */
/* clang-format on */

COMPARISON(eq, ==)
COMPARISON(ne, !=)
COMPARISON(lt, <)
COMPARISON(le, <=)
COMPARISON(ge, >=)
COMPARISON(gt, >)

SQL_FUNCTION(matchmc_hash)
{
    Scope scope = scope_open();
    uint64 digest = stored_digest(PointerGetDatum(in_todays_format(PG_GETARG_DATUM(0))));
    scope_close(scope);
    PG_RETURN_UINT32((uint32)digest);
}
