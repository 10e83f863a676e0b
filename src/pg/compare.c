/*
 * Equality, order and hashing of the three types. Values are compared by their bytes in the base
 * format, wherever that can hold them. So twins of any formats are equal, and the order and hashes
 * that indexes and partitions keep never change.
 */
#include "pg/values.h"

enum { COMPARED_AT_ONCE = 1 << 22 };

typedef struct {
    const uint8 *bytes;
    size_t length;
} Canonical;

static Canonical canonical(Datum datum)
{
    const StoredValue *stored = stored_get(datum);
    size_t length = stored_length(stored);
    ValueKind kind = value_kind_of(stored->bytes, length);
    if (reader_open(stored->bytes, length, kind).version == BASE_FORMAT)
        return (Canonical){stored->bytes, length};
    Scope call = call_begin();
    const void *value = value_read(stored->bytes, length, kind);
    length = value_write((Writer){.canonical = true}, kind, value);
    scope_leave(call);
    uint8 *bytes = NEW(uint8, length);
    value_write((Writer){.bytes = bytes, .canonical = true}, kind, value);
    scope_close(call);
    return (Canonical){bytes, length};
}

/* An index or a sort calls this many times in one memory context. */
static int compare(FunctionCallInfo fcinfo)
{
    Scope scope = scope_open();
    Canonical first = canonical(PG_GETARG_DATUM(0)), second = canonical(PG_GETARG_DATUM(1));
    int order = (first.length > second.length) - (first.length < second.length);
    for (size_t done = 0; order == 0 && done < first.length; done += COMPARED_AT_ONCE) {
        order = memcmp(first.bytes + done, second.bytes + done,
                       Min(first.length - done, COMPARED_AT_ONCE));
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
    Canonical value = canonical(PG_GETARG_DATUM(0));
    uint64 digest = digest_of(value.bytes, value.length, 0);
    scope_close(scope);
    PG_RETURN_UINT32((uint32)digest);
}
