/* predict(), std_error() and reward_interval(). */
#include "pg/unpacked.h"

#include <float.h>

#include "pg/arguments.h"
#include "pg/rows.h"

typedef struct {
    IdTypes types;
    Unpacker *unpacker;
} PredictSite;

enum { CONTEXT = 1 + SIDES };

static PredictSite *site_of(FunctionCallInfo fcinfo)
{
    FmgrInfo *function = fcinfo->flinfo;
    if (!function->fn_extra) {
        PredictSite *site = MemoryContextAllocZero(function->fn_mcxt, sizeof(PredictSite));
        site->types = id_types_of(fcinfo, 1);
        site->unpacker = unpacker_new(function->fn_mcxt);
        function->fn_extra = site;
    }
    return function->fn_extra;
}

/* Reads (model, worker, job). NULL if one is, or if the model knows neither of them and there is no
 * context. */
static const UnpackedModel *locate_pair(FunctionCallInfo fcinfo, bool with_context,
                                        uint32_t index[SIDES], double *change)
{
    if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(2))
        return NULL;

    const PredictSite *site = site_of(fcinfo);
    const UnpackedModel *cached = unpacked_model(site->unpacker, PG_GETARG_DATUM(0));
    char spellings[SIDES][ID_SPELLING_BYTES];
    IdKey ids[SIDES];
    for (int side = 0; side < SIDES; side++)
        ids[side] = id_key_from(PG_GETARG_DATUM(1 + side), site->types.type[side], spellings[side]);
    *change = locate_ids(cached, ids, index);
    bool in_context = PG_NARGS() > CONTEXT && with_context && !PG_ARGISNULL(CONTEXT) &&
                      !model_is_empty(cached->model);
    return index[WORKERS] == NO_ID && index[JOBS] == NO_ID && !in_context ? NULL : cached;
}

static const Setting *setting_argument(FunctionCallInfo fcinfo, const UnpackedModel *model)
{
    if (PG_NARGS() <= CONTEXT || PG_ARGISNULL(CONTEXT))
        return NULL;
    return unpacked_setting(site_of(fcinfo)->unpacker, model, PG_GETARG_DATUM(CONTEXT));
}

static Datum forecast(FunctionCallInfo fcinfo, bool of_error)
{
    uint32_t index[SIDES];
    double change;
    const UnpackedModel *cached = locate_pair(fcinfo, true, index, &change);
    if (!cached)
        PG_RETURN_NULL();
    const Setting *setting = setting_argument(fcinfo, cached);
    if (!setting)
        PG_RETURN_FLOAT8(of_error
                             ? model_std_error(cached->model, index[WORKERS], index[JOBS])
                             : model_estimate(cached->model, index[WORKERS], index[JOBS]) + change);
    PlacedPair pair;
    place_pair(cached->model, setting, index[WORKERS], index[JOBS], &pair);
    PG_RETURN_FLOAT8(of_error ? pair.forecast.std_error : pair.forecast.mean + change);
}

SQL_FUNCTION(matchmc_predict)
{
    return forecast(fcinfo, false);
}

SQL_FUNCTION(matchmc_std_error)
{
    return forecast(fcinfo, true);
}

SQL_FUNCTION(matchmc_reward_interval)
{
    enum { LEVEL = 1 + SIDES };
    if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(2))
        PG_RETURN_NULL();
    double level = level_argument(fcinfo, LEVEL), ends[2];
    uint32_t index[SIDES];
    double change;
    const UnpackedModel *cached = locate_pair(fcinfo, false, index, &change);
    if (!cached)
        PG_RETURN_NULL();
    reward_interval(cached->model, forecast_of(cached->model, index[WORKERS], index[JOBS]), level,
                    ends);
    return single_row(
        fcinfo, (Datum[]){Float8GetDatum(ends[0] + change), Float8GetDatum(ends[1] + change)});
}
