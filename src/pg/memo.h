/*
 * What a call site has computed, by its arguments. The planner takes an IMMUTABLE function for one
 * that may be run again for every row of a join, and ours can take minutes.
 *
 * A result that is handed out lives until the caller's memory context is reset, whatever becomes of
 * the call site. It is shared rather than copied, since it may be hundreds of MB for every row.
 */
#ifndef MATCHMC_MEMO_H
#define MATCHMC_MEMO_H

#include "pg/call.h"

typedef struct Memo Memo;

/* Lives as long as the call site. */
Memo *memo_new(FunctionCallInfo fcinfo);
uint64 memo_key(const Memo *memo, FunctionCallInfo fcinfo);
/* NULL if there is none. It lasts as long as the current memory context. */
const void *memo_find(Memo *memo, uint64 key, size_t *size);
/* Keeps a copy, and returns it as memo_find() would. */
const void *memo_keep(Memo *memo, uint64 key, const void *bytes, size_t size);

/* Calls the function unless this site knows its result. */
Datum call_once(FunctionCallInfo fcinfo, PGFunction compute);

/* clang-format off */
#define COSTLY_FUNCTION(name) \
    static Datum compute_##name(PG_FUNCTION_ARGS); \
    SQL_FUNCTION(name) { return call_once(fcinfo, compute_##name); } \
    static Datum compute_##name(PG_FUNCTION_ARGS)
/* clang-format on */

#endif
