#include "pg/memo.h"

#include "catalog/pg_type.h"
#include "utils/lsyscache.h"

#include "pg/cache.h"
#include "pg/values.h"

struct Memo {
    Cache *results;
    Oid *types;
    Oid result_type;
    bool result_by_value;
};

Memo *memo_new(FunctionCallInfo fcinfo)
{
    MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
    Memo *memo = palloc0(sizeof(Memo));
    int count;
    memo->result_type = get_func_signature(fcinfo->flinfo->fn_oid, &memo->types, &count);
    memo->result_by_value = get_typbyval(memo->result_type);
    memo->results = cache_new(CurrentMemoryContext);
    MemoryContextSwitchTo(caller);
    return memo;
}

static uint64 argument_key(Oid type, Datum datum)
{
    if (type == BOOLOID)
        return DatumGetBool(datum);
    if (type == INT4OID)
        return (uint64)DatumGetInt32(datum);
    if (type == FLOAT8OID)
        return datum;
    if (type == TEXTOID || type == JSONBOID || toast_identity(datum) != 0)
        return varlena_key(datum);
    return stored_digest(datum);
}

uint64 memo_key(const Memo *memo, FunctionCallInfo fcinfo)
{
    uint64 key = 0;
    for (int i = 0; i < PG_NARGS(); i++) {
        key = mix_bits(key + 1 + PG_ARGISNULL(i));
        if (!PG_ARGISNULL(i))
            key = mix_bits(key ^ argument_key(memo->types[i], PG_GETARG_DATUM(i)));
    }
    return key;
}

const void *memo_find(Memo *memo, uint64 key, size_t *size)
{
    const void *result = cache_find(memo->results, key, size);
    if (result)
        cache_lend(memo->results);
    return result;
}

const void *memo_keep(Memo *memo, uint64 key, const void *bytes, size_t size)
{
    const void *result = cache_keep(memo->results, key, bytes, size, NULL);
    cache_lend(memo->results);
    return result;
}

Datum call_once(FunctionCallInfo fcinfo, PGFunction compute)
{
    if (!fcinfo->flinfo->fn_extra)
        fcinfo->flinfo->fn_extra = memo_new(fcinfo);
    Memo *memo = fcinfo->flinfo->fn_extra;
    uint64 key = memo_key(memo, fcinfo);
    const void *kept = memo_find(memo, key, NULL);
    if (kept)
        return memo->result_by_value ? *(const Datum *)kept : PointerGetDatum(kept);

    Datum result = compute(fcinfo);
    if (fcinfo->isnull)
        return result;
    if (memo->result_by_value)
        return *(const Datum *)memo_keep(memo, key, &result, sizeof result);
    kept = memo_keep(memo, key, DatumGetPointer(result), VARSIZE(DatumGetPointer(result)));
    if (memo->result_type != RECORDOID) /* a row lies inside a larger block */
        pfree(DatumGetPointer(result));
    return PointerGetDatum(kept);
}
