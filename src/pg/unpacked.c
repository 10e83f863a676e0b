#include "pg/unpacked.h"

#include "access/detoast.h"

#include "base/random.h"
#include "data/changes.h"
#include "pg/attribute_arguments.h"
#include "pg/usage_warnings.h"
#include "pg/values.h"

struct Unpacker {
    MemoryContext site;
    Cache *models, *digests, *settings; /* the last two from their first use */
    bool warned;
    const void *packed; /* what `setting` was unpacked from */
    Setting setting;
};

Unpacker *unpacker_new(MemoryContext site)
{
    Unpacker *unpacker = MemoryContextAllocZero(site, sizeof(Unpacker));
    unpacker->site = site;
    unpacker->models = cache_of_session(site);
    return unpacker;
}

/* Even the head of a toasted value takes an index scan to read. */
static uint64 digest_of_model(Unpacker *unpacker, Datum model)
{
    uint64 place = toast_identity(model);
    if (place == 0)
        return stored_digest(model);
    unpacker->digests = unpacker->digests ? unpacker->digests : cache_new(unpacker->site);
    const uint64 *known = cache_find(unpacker->digests, place, NULL);
    if (known)
        return *known;
    uint64 digest = stored_digest(model);
    cache_keep(unpacker->digests, place, &digest, sizeof digest, NULL);
    return digest;
}

const UnpackedModel *unpacked_model(Unpacker *unpacker, Datum model)
{
    uint64 digest = digest_of_model(unpacker, model);
    const UnpackedModel *known = cache_find(unpacker->models, digest, NULL);
    if (known)
        return known;
    /* Built in the row's memory and adopted when whole, so that an error leaves nothing behind. */
    Scope call = call_begin();
    require_memory((double)toast_raw_datum_size(model));
    UnpackedModel unpacked = {.model = model_from(PointerGetDatum(PG_DETOAST_DATUM_COPY(model))),
                              .digest = digest};
    for (int side = 0; side < SIDES; side++) {
        unpacked.ids[side] = id_table_of(&unpacked.model->ids[side]);
        if (unpacked.model->changes)
            unpacked.changed_ids[side] = id_table_of(&unpacked.model->changes->ids[side]);
    }
    scope_leave(call);
    return cache_keep(unpacker->models, digest, &unpacked, sizeof unpacked, call.inner);
}

const Setting *remembered_setting(Unpacker *unpacker, const UnpackedModel *model, uint64 key,
                                  ReadSetting read, const void *source)
{
    unpacker->settings = unpacker->settings ? unpacker->settings : cache_new(unpacker->site);
    key ^= mix_bits(model->digest);
    size_t size;
    const void *packed = cache_find(unpacker->settings, key, &size);
    if (!packed) {
        unpacker->packed = NULL;
        Scope call = call_begin();
        const Setting *setting = read(model->model, source);
        char bytes[sizeof(Setting)];
        size = setting ? setting_pack(model->model, setting, bytes) : 0;
        scope_close(call);
        packed = cache_keep(unpacker->settings, key, bytes, size, NULL);
    }
    if (size > 0 && packed != unpacker->packed)
        setting_unpack(model->model, packed, &unpacker->setting);
    unpacker->packed = packed;
    return size > 0 ? &unpacker->setting : NULL;
}

typedef struct {
    Datum json;
    bool *warned;
} Context;

static const Setting *read_context(const Model *model, const void *source)
{
    const Context *context = source;
    Columns columns = context_from(DatumGetJsonbP(context->json));
    *context->warned = *context->warned || warn_of_contexts(model, &columns);
    return setting_at(setting_reader_new(model, &columns), 0);
}

const Setting *unpacked_setting(Unpacker *unpacker, const UnpackedModel *model, Datum context)
{
    return remembered_setting(unpacker, model, varlena_key(context), read_context,
                              &(Context){context, &unpacker->warned});
}

double locate_ids(const UnpackedModel *model, const IdKey ids[SIDES], uint32_t index[SIDES])
{
    uint32_t changed[SIDES] = {NO_ID, NO_ID};
    for (int side = 0; side < SIDES; side++) {
        index[side] = id_table_find(&model->ids[side], &ids[side]);
        if (model->model->changes)
            changed[side] = id_table_find(&model->changed_ids[side], &ids[side]);
    }
    return change_of(model->model->changes, changed[WORKERS], changed[JOBS]);
}
