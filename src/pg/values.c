#include "pg/values.h"

#include "access/detoast.h"
#include "common/hashfn.h"

#include "data/limits.h"

enum { DIGEST_STEP = 1 << 22 };

StoredValue *stored_new(size_t length)
{
    if (length > MAX_VALUE_BYTES)
        ereport(ERROR,
                (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
                 errmsg("a matchmc value cannot be larger than %d MB, but this one needs %zu MB",
                        MAX_VALUE_BYTES >> 20, (length >> 20) + 1),
                 errhint("Split the data, for example with GROUP BY.")));
    StoredValue *value = palloc_result(offsetof(StoredValue, bytes) + length);
    SET_VARSIZE(value, offsetof(StoredValue, bytes) + length);
    value->reserved = 0;
    value->digest = 0;
    return value;
}

uint64 digest_of(const void *bytes, size_t length, uint64 seed)
{
    for (size_t done = 0; done < length; done += DIGEST_STEP) {
        seed = hash_bytes_extended((const uint8 *)bytes + done,
                                   (int)Min(length - done, DIGEST_STEP), seed);
        check_cancel();
    }
    return seed;
}

Datum stored_finish(StoredValue *value)
{
    value->digest = digest_of(value->bytes, stored_length(value), 0);
    return PointerGetDatum(value);
}

uint64 stored_digest(Datum datum)
{
    const StoredValue *head = (const StoredValue *)DatumGetPointer(datum);
    if (VARATT_IS_EXTENDED(head))
        head = (const StoredValue *)PG_DETOAST_DATUM_SLICE(datum, 0,
                                                           offsetof(StoredValue, bytes) - VARHDRSZ);
    if (VARSIZE(head) >= offsetof(StoredValue, bytes) && head->digest != 0)
        return head->digest;
    const StoredValue *value = stored_get(datum);
    return digest_of(value->bytes, stored_length(value), 0);
}

uint64 toast_identity(Datum datum)
{
    struct varlena *value = (struct varlena *)DatumGetPointer(datum);
    struct varatt_external pointer;
    if (!VARATT_IS_EXTERNAL_ONDISK(value))
        return 0;
    VARATT_EXTERNAL_GET_POINTER(pointer, value);
    return (uint64)pointer.va_toastrelid << 32 | pointer.va_valueid;
}

uint64 varlena_key(Datum datum)
{
    if (toast_identity(datum) != 0)
        return mix_bits(toast_identity(datum));
    const struct varlena *value = (const struct varlena *)DatumGetPointer(datum);
    if (VARATT_IS_EXTERNAL(value))
        value = PG_DETOAST_DATUM_PACKED(datum);
    return digest_of(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value), 1 + VARATT_IS_COMPRESSED(value));
}

const StoredValue *stored_get(Datum datum)
{
    const StoredValue *value = (const StoredValue *)PG_DETOAST_DATUM(datum);
    if (VARSIZE(value) < offsetof(StoredValue, bytes))
        ereport(ERROR,
                (errcode(ERRCODE_DATA_CORRUPTED), errmsg("stored matchmc value is truncated")));
    return value;
}

static const StoredValue *stored_within_limit(Datum datum)
{
    if (VARATT_IS_EXTENDED(DatumGetPointer(datum)))
        require_memory((double)toast_raw_datum_size(datum));
    return stored_get(datum);
}

static void *stored_read(const StoredValue *value, ValueKind kind)
{
    return value_read(value->bytes, stored_length(value), kind);
}

static const Pairs *without_log(Pairs *pairs)
{
    pairs->log = NULL;
    return pairs;
}

const Pairs *history_from(Datum datum)
{
    return stored_read(stored_within_limit(datum), VALUE_PAIRS);
}

const Pairs *pairs_from(Datum datum)
{
    return without_log(stored_read(stored_within_limit(datum), VALUE_PAIRS));
}

const Model *model_from(Datum datum)
{
    return stored_read(stored_within_limit(datum), VALUE_MODEL);
}

const Policy *policy_from(Datum datum)
{
    return stored_read(stored_within_limit(datum), VALUE_POLICY);
}

Scores scores_from(Datum datum)
{
    const StoredValue *value = stored_within_limit(datum);
    if (value_is(value->bytes, stored_length(value), VALUE_MODEL))
        return (Scores){.model = stored_read(value, VALUE_MODEL)};
    return (Scores){.pairs = without_log(stored_read(value, VALUE_PAIRS))};
}

const Pairs *optional_pairs(FunctionCallInfo fcinfo, int argument)
{
    return PG_ARGISNULL(argument) ? NULL : pairs_from(PG_GETARG_DATUM(argument));
}

const Pairs *optional_history(FunctionCallInfo fcinfo, int argument)
{
    return PG_ARGISNULL(argument) ? NULL : history_from(PG_GETARG_DATUM(argument));
}

Datum return_value(Scope call, ValueKind kind, const void *value)
{
    size_t length = value_write((Writer){0}, kind, value);
    require_memory((double)length);
    scope_leave(call);
    StoredValue *stored = stored_new(length);
    value_write((Writer){.bytes = stored->bytes}, kind, value);
    scope_close(call);
    return stored_finish(stored);
}

Datum return_model(Scope call, const Model *model)
{
    if (!model->converged)
        ereport(WARNING, (errcode(ERRCODE_WARNING),
                          errmsg("the %s fit did not converge", METHOD_NAMES[model->method]),
                          errhint(model->method == METHOD_BAYES
                                      ? "The estimates may change with the seed by more than their "
                                        "std_error. Try a lower rank, or name the family."
                                      : "Try a larger lambda, a lower rank or wider bounds.")));
    return return_value(call, VALUE_MODEL, model);
}
