/* forecast() and explain_estimate(). */
#include "pg/call.h"

#include "access/htup_details.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "base/random.h"
#include "estimate/explain.h"
#include "pg/arguments.h"
#include "pg/id_datums.h"
#include "pg/records.h"
#include "pg/rows.h"
#include "pg/unpacked.h"
#include "pg/usage_warnings.h"
#include "pg/values.h"

enum { MODEL, ROW, LEVEL };

/* The columns of a type of row that one model reads. */
typedef struct {
    Record *record;
    uint64 identifier, digest; /* of the two */
    const RecordColumn *columns[MaxTupleAttributeNumber];
    int count;
    bool warned;
} Selection;

static void select_columns(Selection *selection, const Model *model)
{
    const Record *record = selection->record;
    selection->count = 0;
    for (const RecordColumn *column = record->columns; column < record->columns + record->count;
         column++)
        if ((role_of(record, column) == ROLES || role_of(record, column) == ROLE_AT) &&
            model_has_column(model, column->name))
            selection->columns[selection->count++] = column;
}

static const Columns *columns_of(Selection *selection, const Model *model)
{
    ColumnsBuilder builder = {0};
    columns_open_row(&builder);
    for (int at = 0; at < selection->count; at++)
        add_record_column(&builder, selection->record, selection->columns[at]);
    const Columns *row = CLONE(Columns, (Columns[]){columns_in_order(&builder, NULL)}, 1);
    selection->warned = selection->warned || warn_of_values(model, row, "the row");
    return row;
}

static const Setting *read_row(const Model *model, const void *selection)
{
    return setting_at(settings_of_rows(model, columns_of((Selection *)selection, model), NULL), 0);
}

/* A job's columns come again with each worker. */
static uint64 key_of(const Selection *selection)
{
    uint64 key = selection->identifier;
    for (int at = 0; at < selection->count; at++) {
        const RecordColumn *column = selection->columns[at];
        Datum value = selection->record->values[column->place];
        key = mix_bits(key + 1);
        if (!selection->record->nulls[column->place])
            key = mix_bits(key) + (column->by_value ? value
                                   : column->length > 0
                                       ? digest_of(DatumGetPointer(value), column->length, 0)
                                       : varlena_key(value));
    }
    return mix_bits(key);
}

static void ids_of(const Record *record, IdKey ids[SIDES], char spellings[SIDES][ID_SPELLING_BYTES])
{
    for (int side = 0; side < SIDES; side++)
        ids[side] = record_has(record, side) ? id_key_from(record_value(record, side),
                                                           record->id_types[side], spellings[side])
                                             : id_key(ANY_JOB);
}

typedef struct {
    Unpacker *unpacker;
    TupleDesc result;
    Selection selection;
} ForecastSite;

static ForecastSite *site_of(FunctionCallInfo fcinfo)
{
    if (!fcinfo->flinfo->fn_extra) {
        MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
        ForecastSite *site = palloc0(sizeof(ForecastSite));
        site->unpacker = unpacker_new(CurrentMemoryContext);
        site->result = result_descriptor(fcinfo);
        fcinfo->flinfo->fn_extra = site;
        MemoryContextSwitchTo(caller);
    }
    return fcinfo->flinfo->fn_extra;
}

SQL_FUNCTION(matchmc_forecast)
{
    if (PG_ARGISNULL(MODEL) || PG_ARGISNULL(ROW))
        PG_RETURN_NULL();
    double level = level_argument(fcinfo, LEVEL), ends[2];
    ForecastSite *site = site_of(fcinfo);
    Selection *selection = &site->selection;
    const Record *record = selection->record =
        record_from(selection->record, PG_GETARG_DATUM(ROW), fcinfo->flinfo->fn_mcxt);
    if (selection->identifier != record->identifier)
        selection->digest = 0;
    selection->identifier = record->identifier;
    const UnpackedModel *cached = unpacked_model(site->unpacker, PG_GETARG_DATUM(MODEL));
    if (!record_has(record, ROLE_WORKER) || model_is_empty(cached->model))
        PG_RETURN_NULL();
    if (selection->digest != cached->digest)
        select_columns(selection, cached->model);
    selection->digest = cached->digest;
    char spellings[SIDES][ID_SPELLING_BYTES];
    IdKey ids[SIDES];
    uint32_t index[SIDES];
    ids_of(record, ids, spellings);
    double change = locate_ids(cached, ids, index);
    PlacedPair pair;
    place_pair(cached->model,
               remembered_setting(site->unpacker, cached, key_of(selection), read_row, selection),
               index[WORKERS], index[JOBS], &pair);
    reward_interval(cached->model, pair.forecast, level, ends);
    return form_row(site->result,
                    (Datum[]){Float8GetDatum(pair.forecast.mean + change),
                              Float8GetDatum(pair.forecast.std_error),
                              Float8GetDatum(ends[0] + change), Float8GetDatum(ends[1] + change)});
}

typedef struct {
    const Model *model;
    const Columns *row;
    uint32_t index[SIDES];
    Selection selection;
    int next; /* from -SIDES, for the ids */
} ExplanationRows;

static void *begin_explanation(FunctionCallInfo fcinfo)
{
    ExplanationRows *rows = NEW_ZEROED(ExplanationRows, 1);
    /* The values must outlive this call. */
    const Record *record = rows->selection.record = record_from(
        NULL, PointerGetDatum(PG_DETOAST_DATUM_COPY(PG_GETARG_DATUM(ROW))), CurrentMemoryContext);
    const Model *model = rows->model = model_from(PG_GETARG_DATUM(MODEL));
    if (!record_has(record, ROLE_WORKER) || model_is_empty(model))
        return NULL;
    select_columns(&rows->selection, model);
    rows->row = columns_of(&rows->selection, model);
    char spellings[SIDES][ID_SPELLING_BYTES], digits[UINT32_DIGITS];
    IdKey ids[SIDES];
    ids_of(record, ids, spellings);
    for (int side = 0; side < SIDES; side++)
        rows->index[side] =
            ids_find(&model->ids[side],
                     ids[side].id.text ? ids[side].id : id_of_integer(ids[side].tag, digits));
    rows->next = -SIDES;
    return rows;
}

static bool next_explanation(void *state, Datum *columns)
{
    ExplanationRows *rows = state;
    const Record *record = rows->selection.record;
    Contribution found = {0, 0};
    const RecordColumn *column = NULL;
    /* A job has a row only if the model can tell it from the others. */
    while (!column && rows->next < rows->selection.count) {
        int at = rows->next++, side = at + SIDES;
        if (at >= 0)
            found = contribution_of_column(rows->model, rows->row, rows->index,
                                           (column = rows->selection.columns[at])->name);
        else if (side == WORKERS || (record_has(record, ROLE_JOB) && rows->index[JOBS] != NO_ID &&
                                     !has_single_jobs(rows->model))) {
            found = contribution_of_id(rows->model, rows->row, rows->index, side);
            column = record->roles[side];
        }
    }
    if (!column)
        return false;
    Oid output;
    bool varlena;
    getTypeOutputInfo(column->declared, &output, &varlena);
    columns[0] = id_text(column->name);
    columns[1] =
        record->nulls[column->place]
            ? PointerGetDatum(NULL)
            : CStringGetTextDatum(OidOutputFunctionCall(output, record->values[column->place]));
    columns[2] = Float8GetDatum(found.on_level);
    columns[3] = Float8GetDatum(found.on_fit);
    return true;
}

SQL_FUNCTION(matchmc_explain_estimate)
{
    return stream_rows(fcinfo, begin_explanation, next_explanation);
}
