#include "pg/rows.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "utils/memutils.h"

#include "pg/memo.h"

TupleDesc result_descriptor(FunctionCallInfo fcinfo)
{
    TupleDesc descriptor;
    if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE)
        elog(ERROR, "return type must be a row type");
    return BlessTupleDesc(descriptor);
}

Datum form_row(TupleDesc descriptor, Datum *columns)
{
    bool nulls[MOST_RESULT_COLUMNS];
    for (int i = 0; i < descriptor->natts; i++)
        nulls[i] = TupleDescAttr(descriptor, i)->atttypid == FLOAT8OID
                       ? isnan(DatumGetFloat8(columns[i]))
                       : TupleDescAttr(descriptor, i)->attlen < 0 && !DatumGetPointer(columns[i]);
    return HeapTupleGetDatum(heap_form_tuple(descriptor, columns, nulls));
}

Datum single_row(FunctionCallInfo fcinfo, Datum *columns)
{
    return form_row(result_descriptor(fcinfo), columns);
}

/* Rows past this many bytes are computed again rather than kept. */
enum { MOST_KEPT_BYTES = 64 << 20 };

/* A call site's set of rows. The site outlives it, which funcapi.h's own state does not allow. */
typedef struct {
    TupleDesc descriptor;
    Memo *memo;           /* or NULL */
    MemoryContext memory; /* of the set under way, or NULL */
    void *state;
    uint64 key;
    StringInfoData recording; /* rows, end to end; no data if they are not being kept */
    const char *replay, *replay_end;
} RowSite;

/* Also runs when the executor stops reading early. */
static void end_set(Datum site_datum)
{
    RowSite *site = (RowSite *)DatumGetPointer(site_datum);
    MemoryContextDelete(site->memory);
    *site = (RowSite){.descriptor = site->descriptor, .memo = site->memo};
}

static RowSite *site_of(FunctionCallInfo fcinfo, bool costly)
{
    if (!fcinfo->flinfo->fn_extra) {
        MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
        RowSite *site = palloc0(sizeof(RowSite));
        site->descriptor = result_descriptor(fcinfo);
        site->memo = costly ? memo_new(fcinfo) : NULL;
        fcinfo->flinfo->fn_extra = site;
        MemoryContextSwitchTo(caller);
    }
    return fcinfo->flinfo->fn_extra;
}

static void begin_set(FunctionCallInfo fcinfo, RowSite *site, BeginRows begin)
{
    uint64 key = site->memo ? memo_key(site->memo, fcinfo) : 0;
    site->memory =
        AllocSetContextCreate(fcinfo->flinfo->fn_mcxt, "matchmc rows", ALLOCSET_SMALL_SIZES);
    RegisterExprContextCallback(((ReturnSetInfo *)fcinfo->resultinfo)->econtext, end_set,
                                PointerGetDatum(site));
    MemoryContext caller = MemoryContextSwitchTo(site->memory);
    size_t size = 0;
    site->key = key;
    site->replay = site->memo ? memo_find(site->memo, key, &size) : NULL;
    if (site->replay) {
        site->replay_end = site->replay + size;
    } else {
        if (site->memo)
            initStringInfo(&site->recording);
        call_begin();
        site->state = begin(fcinfo);
    }
    MemoryContextSwitchTo(caller);
}

/* A copy, since the caller may keep a row after the set has ended. */
static const char *replay_row(RowSite *site)
{
    const char *row = site->replay;
    if (row == site->replay_end)
        return NULL;
    site->replay += MAXALIGN(VARSIZE(row));
    return memcpy(palloc(VARSIZE(row)), row, VARSIZE(row));
}

static const char *compute_row(RowSite *site, NextRow next)
{
    Datum columns[MOST_RESULT_COLUMNS];
    StringInfo recording = &site->recording;
    if (!site->state || !next(site->state, columns)) {
        if (recording->data)
            memo_keep(site->memo, site->key, recording->data, recording->len);
        return NULL;
    }
    const char *row = DatumGetPointer(form_row(site->descriptor, columns));
    if (recording->data && recording->len > MOST_KEPT_BYTES) {
        pfree(recording->data);
        recording->data = NULL;
    }
    if (recording->data) {
        appendBinaryStringInfo(recording, row, (int)VARSIZE(row));
        appendStringInfoSpaces(recording, (int)(MAXALIGN(VARSIZE(row)) - VARSIZE(row)));
    }
    return row;
}

static Datum next_of_set(FunctionCallInfo fcinfo, BeginRows begin, NextRow next, bool costly)
{
    ReturnSetInfo *set = (ReturnSetInfo *)fcinfo->resultinfo;
    if (!set || !IsA(set, ReturnSetInfo))
        ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
                        errmsg("set-valued function called in context that cannot accept a set")));
    RowSite *site = site_of(fcinfo, costly);
    if (!site->memory)
        begin_set(fcinfo, site, begin);
    const char *row = site->replay ? replay_row(site) : compute_row(site, next);
    set->isDone = row ? ExprMultipleResult : ExprEndResult;
    if (row)
        return PointerGetDatum(row);
    UnregisterExprContextCallback(set->econtext, end_set, PointerGetDatum(site));
    end_set(PointerGetDatum(site));
    PG_RETURN_NULL();
}

Datum stream_rows(FunctionCallInfo fcinfo, BeginRows begin, NextRow next)
{
    return next_of_set(fcinfo, begin, next, false);
}

Datum stream_costly_rows(FunctionCallInfo fcinfo, BeginRows begin, NextRow next)
{
    return next_of_set(fcinfo, begin, next, true);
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
