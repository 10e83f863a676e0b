/* predict(), std_error() and reward_interval(). Each call site keeps the models that it has
 * unpacked. */
#include "pg/values.h"

#include <float.h>

#include "access/detoast.h"
#include "utils/memutils.h"

#include "pg/arguments.h"
#include "pg/rows.h"

/* Enough for a join to one model a segment, whatever the order of its rows. */
enum { MOST_CACHED = 256, MOST_CACHED_KB = 256 * 1024 };

/* A toasted model is known by its pointer, any other by its digest; an address may be reused. */
typedef struct {
    uint64 size, content;
    bool toasted;
} ModelKey;

typedef struct {
    ModelKey key;
    const Model *model;
    IdTable ids[SIDES];
} CachedModel;

typedef struct {
    IdTypes types;
    MemoryContext memory;
    CachedModel *entries;
    int count, latest;
} ModelCache;

static ModelKey key_of(Datum datum)
{
    struct varlena *value = (struct varlena *)DatumGetPointer(datum);
    if (VARATT_IS_EXTERNAL_ONDISK(value)) {
        struct varatt_external pointer;
        VARATT_EXTERNAL_GET_POINTER(pointer, value);
        return (ModelKey){(uint64)pointer.va_rawsize,
                          (uint64)pointer.va_toastrelid << 32 | pointer.va_valueid, true};
    }
    const StoredValue *stored = stored_get(datum);
    return (ModelKey){stored_length(stored), stored->digest, false};
}

static inline bool same_key(ModelKey first, ModelKey second)
{
    return first.content == second.content && first.size == second.size &&
           first.toasted == second.toasted;
}

static ModelCache *cache_of(FunctionCallInfo fcinfo)
{
    FmgrInfo *site = fcinfo->flinfo;
    if (!site->fn_extra) {
        ModelCache *cache = MemoryContextAllocZero(site->fn_mcxt, sizeof(ModelCache));
        cache->types = id_types_of(fcinfo, 1);
        cache->memory =
            AllocSetContextCreate(site->fn_mcxt, "matchmc models", ALLOCSET_SMALL_SIZES);
        cache->entries = MemoryContextAlloc(site->fn_mcxt, MOST_CACHED * sizeof(CachedModel));
        site->fn_extra = cache;
    }
    return site->fn_extra;
}

static CachedModel *unpack(ModelCache *cache, Datum datum, ModelKey key)
{
    if (cache->count == MOST_CACHED ||
        (MemoryContextMemAllocated(cache->memory, true) + key.size) / 1024 >
            (Size)Min(MOST_CACHED_KB, memory_limit_kb / 2)) {
        cache->count = 0;
        MemoryContextReset(cache->memory);
    }
    /* Built in the row's memory and adopted when whole, so that an error leaves nothing behind. */
    Scope call = call_begin();
    require_memory((double)key.size);
    CachedModel entry = {.key = key,
                         .model = model_from(PointerGetDatum(PG_DETOAST_DATUM_COPY(datum)))};
    for (int side = 0; side < SIDES; side++)
        entry.ids[side] = id_table_of(&entry.model->ids[side]);
    scope_leave(call);
    MemoryContextSetParent(call.inner, cache->memory);
    cache->latest = cache->count++;
    cache->entries[cache->latest] = entry;
    return &cache->entries[cache->latest];
}

static const CachedModel *find_model(ModelCache *cache, Datum datum)
{
    ModelKey key = key_of(datum);
    if (cache->latest < cache->count && same_key(cache->entries[cache->latest].key, key))
        return &cache->entries[cache->latest];
    for (int i = 0; i < cache->count; i++)
        if (same_key(cache->entries[i].key, key)) {
            cache->latest = i;
            return &cache->entries[i];
        }
    return unpack(cache, datum, key);
}

/* Reads (model, worker, job). NULL if the model knows neither of them. */
static const Model *locate_pair(FunctionCallInfo fcinfo, uint32_t index[SIDES])
{
    ModelCache *cache = cache_of(fcinfo);
    const CachedModel *cached = find_model(cache, PG_GETARG_DATUM(0));
    for (int side = 0; side < SIDES; side++) {
        IdKey key = id_key_from(PG_GETARG_DATUM(1 + side), cache->types.type[side]);
        index[side] = id_table_find(&cached->ids[side], &key);
    }
    return index[WORKERS] == NO_ID && index[JOBS] == NO_ID ? NULL : cached->model;
}

static Datum evaluate(FunctionCallInfo fcinfo, double (*formula)(const Model *, uint32_t, uint32_t))
{
    uint32_t index[SIDES];
    const Model *model = locate_pair(fcinfo, index);
    if (!model)
        PG_RETURN_NULL();
    PG_RETURN_FLOAT8(formula(model, index[WORKERS], index[JOBS]));
}

SQL_FUNCTION(matchmc_predict)
{
    return evaluate(fcinfo, model_estimate);
}

SQL_FUNCTION(matchmc_std_error)
{
    return evaluate(fcinfo, model_std_error);
}

SQL_FUNCTION(matchmc_reward_interval)
{
    enum { LEVEL = 1 + SIDES };
    if (PG_ARGISNULL(0) || PG_ARGISNULL(1) || PG_ARGISNULL(2))
        PG_RETURN_NULL();
    double level = float_argument(fcinfo, LEVEL, "level", -DBL_MAX, DBL_MAX), ends[2];
    if (level <= 0 || level >= 1)
        fail(FAULT_ARGUMENT, "level must be above 0 and below 1, not %.15g", level);
    uint32_t index[SIDES];
    const Model *model = locate_pair(fcinfo, index);
    if (!model)
        PG_RETURN_NULL();
    reward_interval(model, index[WORKERS], index[JOBS], level, ends);
    return single_row(fcinfo, (Datum[]){Float8GetDatum(ends[0]), Float8GetDatum(ends[1])});
}
