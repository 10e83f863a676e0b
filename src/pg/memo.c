#include "pg/memo.h"

#include "catalog/pg_type.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "pg/values.h"

/* Enough for a join to one model a segment, whatever the order of its rows. */
enum { MOST_ENTRIES = 1024 };
/* Most sites never see their arguments again, so the room grows only when a dropped result is
 * missed. */
static const size_t FIRST_ROOM = (size_t)16 << 20, MOST_ROOM = (size_t)256 << 20;

typedef struct {
    void *result; /* NULL once it is dropped */
    size_t size;
} Entry;

struct Memo {
    MemoryContext memory;
    Oid *types;
    Oid result_type;
    bool result_by_value;
    /* Rings, of which `added` counts every entry there ever was, and `dropped` those with no
     * result. */
    uint64 *keys;
    Entry *entries;
    uint64 added, dropped, capacity;
    size_t bytes, room;
};

Memo *memo_new(FunctionCallInfo fcinfo)
{
    MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
    Memo *memo = palloc0(sizeof(Memo));
    int count;
    memo->memory = CurrentMemoryContext;
    memo->result_type = get_func_signature(fcinfo->flinfo->fn_oid, &memo->types, &count);
    memo->result_by_value = get_typbyval(memo->result_type);
    memo->capacity = 1;
    memo->keys = palloc(sizeof(uint64));
    memo->entries = palloc(sizeof(Entry));
    memo->room = FIRST_ROOM;
    MemoryContextSwitchTo(caller);
    return memo;
}

MemoryContext memo_memory(const Memo *memo)
{
    return memo->memory;
}

static uint64 argument_key(Oid type, Datum datum)
{
    if (type == BOOLOID)
        return DatumGetBool(datum);
    if (type == INT4OID)
        return (uint64)DatumGetInt32(datum);
    if (type == FLOAT8OID)
        return datum;
    if (toast_identity(datum) != 0)
        return toast_identity(datum);
    if (type != TEXTOID && type != JSONBOID)
        return stored_digest(datum);
    const struct varlena *value = PG_DETOAST_DATUM_PACKED(datum);
    return digest_of(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value), 1);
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
    for (uint64 age = 1; age <= Min(memo->added, memo->capacity); age++) {
        uint64 at = (memo->added - age) & (memo->capacity - 1);
        if (memo->keys[at] != key)
            continue;
        if (!memo->entries[at].result)
            memo->room = Min(4 * memo->room, MOST_ROOM);
        *size = memo->entries[at].size;
        return memo->entries[at].result;
    }
    return NULL;
}

static void drop_oldest(Memo *memo)
{
    Entry *entry = &memo->entries[memo->dropped++ & (memo->capacity - 1)];
    pfree(entry->result);
    entry->result = NULL;
    memo->bytes -= entry->size;
}

void memo_keep(Memo *memo, uint64 key, void *result, size_t size)
{
    if (memo->added == memo->capacity && memo->capacity < MOST_ENTRIES) {
        memo->keys = repalloc(memo->keys, 2 * memo->capacity * sizeof(uint64));
        memo->entries = repalloc(memo->entries, 2 * memo->capacity * sizeof(Entry));
        memo->capacity *= 2;
    }
    size_t room = Min(memo->room, (size_t)memory_limit_kb * 512);
    while (memo->dropped < memo->added &&
           (memo->added - memo->dropped == memo->capacity || memo->bytes + size > room))
        drop_oldest(memo);
    uint64 at = memo->added++ & (memo->capacity - 1);
    memo->keys[at] = key;
    memo->entries[at] = (Entry){result, size};
    memo->bytes += size;
}

Datum call_once(FunctionCallInfo fcinfo, PGFunction compute)
{
    if (!fcinfo->flinfo->fn_extra)
        fcinfo->flinfo->fn_extra = memo_new(fcinfo);
    Memo *memo = fcinfo->flinfo->fn_extra;
    uint64 key = memo_key(memo, fcinfo);
    size_t size;
    const void *kept = memo_find(memo, key, &size);
    if (kept)
        return memo->result_by_value ? *(const Datum *)kept : PointerGetDatum(kept);

    Datum result = compute(fcinfo);
    if (fcinfo->isnull)
        return result;
    const void *bytes = memo->result_by_value ? (void *)&result : DatumGetPointer(result);
    size = memo->result_by_value ? sizeof result : VARSIZE(bytes);
    void *copy = MemoryContextAlloc(memo->memory, size);
    copy_bytes(copy, bytes, size);
    memo_keep(memo, key, copy, size);
    if (memo->result_by_value)
        return result;
    if (memo->result_type != RECORDOID) /* a row lies inside a larger block */
        pfree(DatumGetPointer(result));
    return PointerGetDatum(copy);
}
