#include "pg/memo.h"

#include "catalog/pg_type.h"
#include "lib/ilist.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "pg/values.h"

/* Enough for a join to one model a segment, whatever the order of its rows. */
enum { MOST_ENTRIES = 1024 };
/*
 * Most sites never see their arguments again, so a site's room grows only when a dropped result is
 * missed. The most is for all sites together, since those of PL/pgSQL outlive their statements.
 */
static const size_t FIRST_ROOM = (size_t)16 << 20, MOST_ROOM = (size_t)256 << 20;

/* Freed when neither its memo nor any caller's context holds it. */
typedef struct {
    size_t holders, size;
    void *bytes;
} Result;

struct Memo {
    dlist_node node;
    MemoryContextCallback callback;
    Oid *types;
    Oid result_type;
    bool result_by_value;
    /* Rings. `added` counts every entry there ever was, and `dropped` those with no result. */
    uint64 *keys;
    Result **results;
    uint64 added, dropped, capacity;
    size_t bytes, room;
};

static dlist_head session_memos = DLIST_STATIC_INIT(session_memos);
static size_t session_bytes;

static void let_go(void *argument)
{
    Result *result = argument;
    if (--result->holders > 0)
        return;
    release(result->bytes);
    pfree(result);
}

/* Makes the current memory context a holder. */
static void hold(Result *result, MemoryContextCallback *callback)
{
    *callback = (MemoryContextCallback){.func = let_go, .arg = result};
    MemoryContextRegisterResetCallback(CurrentMemoryContext, callback);
    result->holders++;
}

static void drop_oldest(Memo *memo)
{
    Result **result = &memo->results[memo->dropped++ & (memo->capacity - 1)];
    memo->bytes -= (*result)->size;
    session_bytes -= (*result)->size;
    let_go(*result);
    *result = NULL;
}

static void close_memo(void *argument)
{
    Memo *memo = argument;
    while (memo->dropped < memo->added)
        drop_oldest(memo);
    dlist_delete(&memo->node);
}

Memo *memo_new(FunctionCallInfo fcinfo)
{
    MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
    Memo *memo = palloc0(sizeof(Memo));
    int count;
    memo->result_type = get_func_signature(fcinfo->flinfo->fn_oid, &memo->types, &count);
    memo->result_by_value = get_typbyval(memo->result_type);
    memo->capacity = 1;
    memo->keys = palloc(sizeof(uint64));
    memo->results = palloc(sizeof(Result *));
    memo->room = FIRST_ROOM;
    memo->callback = (MemoryContextCallback){.func = close_memo, .arg = memo};
    MemoryContextRegisterResetCallback(CurrentMemoryContext, &memo->callback);
    dlist_push_tail(&session_memos, &memo->node);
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
        Result *result = memo->results[at];
        if (!result) {
            memo->room = Min(4 * memo->room, MOST_ROOM);
            return NULL;
        }
        hold(result, palloc(sizeof(MemoryContextCallback)));
        *size = result->size;
        return result->bytes;
    }
    return NULL;
}

/* Other sites keep their latest, or two that take turns in one query would redo it for each row. */
static void make_room(Memo *memo, size_t size)
{
    if (memo->added == memo->capacity && memo->capacity < MOST_ENTRIES) {
        memo->keys = repalloc(memo->keys, 2 * memo->capacity * sizeof(uint64));
        memo->results = repalloc(memo->results, 2 * memo->capacity * sizeof(Result *));
        memo->capacity *= 2;
    }
    while (memo->dropped < memo->added &&
           (memo->added - memo->dropped == memo->capacity || memo->bytes + size > memo->room))
        drop_oldest(memo);
    size_t room = within_half_the_limit(MOST_ROOM);
    dlist_iter each;
    dlist_foreach(each, &session_memos)
    {
        Memo *other = dlist_container(Memo, node, each.cur);
        while (session_bytes + size > room && other->dropped + (other != memo) < other->added)
            drop_oldest(other);
    }
}

const void *memo_keep(Memo *memo, uint64 key, const void *bytes, size_t size)
{
    make_room(memo, size);
    /* Held before anything else can fail, so that an error frees it. */
    MemoryContextCallback *callback = palloc(sizeof(MemoryContextCallback));
    Result *result = MemoryContextAllocZero(TopMemoryContext, sizeof(Result));
    hold(result, callback);
    result->bytes = MemoryContextAlloc(TopMemoryContext, size);
    result->size = size;
    copy_bytes(result->bytes, bytes, size);

    uint64 at = memo->added++ & (memo->capacity - 1);
    memo->keys[at] = key;
    memo->results[at] = result;
    result->holders++;
    memo->bytes += size;
    session_bytes += size;
    return result->bytes;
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
    if (memo->result_by_value)
        return *(const Datum *)memo_keep(memo, key, &result, sizeof result);
    kept = memo_keep(memo, key, DatumGetPointer(result), VARSIZE(DatumGetPointer(result)));
    if (memo->result_type != RECORDOID) /* a row lies inside a larger block */
        pfree(DatumGetPointer(result));
    return PointerGetDatum(kept);
}
