#include "pg/rows.h"

#include "access/htup_details.h"
#include "funcapi.h"

static TupleDesc result_descriptor(FunctionCallInfo fcinfo)
{
    TupleDesc descriptor;
    if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE)
        elog(ERROR, "return type must be a row type");
    return BlessTupleDesc(descriptor);
}

Datum single_row(FunctionCallInfo fcinfo, Datum *columns)
{
    bool nulls[MOST_RESULT_COLUMNS] = {false};
    return HeapTupleGetDatum(heap_form_tuple(result_descriptor(fcinfo), columns, nulls));
}

Datum stream_rows(FunctionCallInfo fcinfo, BeginRows begin, NextRow next)
{
    FuncCallContext *set;
    if (SRF_IS_FIRSTCALL()) {
        set = SRF_FIRSTCALL_INIT();
        MemoryContext caller = MemoryContextSwitchTo(set->multi_call_memory_ctx);
        set->tuple_desc = result_descriptor(fcinfo);
        call_begin(); /* the executor frees it, also when it stops reading early */
        set->user_fctx = begin(fcinfo);
        MemoryContextSwitchTo(caller);
    }
    set = SRF_PERCALL_SETUP();
    Datum columns[MOST_RESULT_COLUMNS];
    bool nulls[MOST_RESULT_COLUMNS] = {false};
    if (!set->user_fctx || !next(set->user_fctx, columns))
        SRF_RETURN_DONE(set);
    SRF_RETURN_NEXT(set, HeapTupleGetDatum(heap_form_tuple(set->tuple_desc, columns, nulls)));
}

void set_id_columns(Datum *columns, const Ids ids[SIDES], uint32_t worker, uint32_t job)
{
    columns[WORKERS] = id_text(ids_at(&ids[WORKERS], worker));
    columns[JOBS] = id_text(ids_at(&ids[JOBS], job));
}

MatchingRows *matching_rows(const Market *market, Matching matching, const Scores *scores,
                            int score_count)
{
    MatchingRows *rows = NEW(MatchingRows, 1);
    *rows = (MatchingRows){.market = *market, .matching = matching, .score_count = score_count};
    for (int i = 0; i < score_count; i++)
        rows->scores[i] = lookup_of(scores[i], market->ids);
    return rows;
}

bool next_matching_row(void *state, Datum *columns)
{
    MatchingRows *rows = state;
    if (rows->next == rows->matching.count)
        return false;
    const Match *match = &rows->matching.matches[rows->next++];
    set_id_columns(columns, rows->market.ids, match->id[WORKERS], match->id[JOBS]);
    for (int i = 0; i < rows->score_count; i++)
        columns[SIDES + i] =
            Float8GetDatum(lookup_score(&rows->scores[i], match->id[WORKERS], match->id[JOBS]));
    if (rows->score_count == 1)
        columns[SIDES + 1] = Int32GetDatum((int32)match->quantity);
    return true;
}
