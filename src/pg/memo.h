/*
 * What a call site has computed, by its arguments. The planner takes an IMMUTABLE function for one
 * that may be run again for every row of a join, and ours can take minutes.
 */
#ifndef MATCHMC_MEMO_H
#define MATCHMC_MEMO_H

#include "pg/call.h"

typedef struct Memo Memo;

/* Lives as long as the call site. */
Memo *memo_new(FunctionCallInfo fcinfo);
uint64 memo_key(const Memo *memo, FunctionCallInfo fcinfo);
/* NULL if there is none. A result stays valid until the next is kept. */
const void *memo_find(Memo *memo, uint64 key, size_t *size);
/* Takes over a block of the memo's memory. */
void memo_keep(Memo *memo, uint64 key, void *result, size_t size);
MemoryContext memo_memory(const Memo *memo);

/* Calls the function unless this site knows its result. */
Datum call_once(FunctionCallInfo fcinfo, PGFunction compute);

/* clang-format off */
#define COSTLY_FUNCTION(name) \
    static Datum compute_##name(PG_FUNCTION_ARGS); \
    SQL_FUNCTION(name) { return call_once(fcinfo, compute_##name); } \
    static Datum compute_##name(PG_FUNCTION_ARGS)
/* clang-format on */

#endif
