#include "pg/setting_cache.h"

#include "pg/argument_slips.h"
#include "pg/attribute_arguments.h"

/* Enough for a batch of jobs, whichever side the outer loop is on. */
enum { SETS = 256, WAYS = 4 };

typedef struct {
    uint64 key;
    bool used, filled;
    Setting *setting;
} Entry;

struct SettingCache {
    MemoryContext memory;
    bool warned;
    uint32 misses;
    Entry entries[SETS][WAYS];
};

SettingCache *setting_cache_new(MemoryContext site)
{
    SettingCache *cache = MemoryContextAllocZero(site, sizeof(SettingCache));
    cache->memory = site;
    return cache;
}

static void fill(SettingCache *cache, Entry *entry, const Model *model, Jsonb *context)
{
    Scope call = call_begin();
    Columns columns = context_from(context);
    cache->warned = cache->warned || warn_of_contexts(model, &columns);
    const Setting *setting = setting_at(setting_reader_new(model, &columns), 0);
    if (setting && !entry->setting)
        entry->setting = MemoryContextAlloc(cache->memory, sizeof(Setting));
    if (setting)
        *entry->setting = *setting;
    entry->filled = setting != NULL;
    scope_close(call);
}

const Setting *cached_setting(SettingCache *cache, const UnpackedModel *model, Datum context)
{
    struct varlena *packed = PG_DETOAST_DATUM_PACKED(context);
    uint64 key = digest_of(VARDATA_ANY(packed), VARSIZE_ANY_EXHDR(packed), model->digest);
    Entry *set = cache->entries[key % SETS], *entry = set;
    while (entry < set + WAYS && entry->used && entry->key != key)
        entry++;
    if (entry == set + WAYS || !entry->used) {
        entry = entry < set + WAYS ? entry : &set[cache->misses++ % WAYS];
        entry->used = false;
        fill(cache, entry, model->model, DatumGetJsonbP(PointerGetDatum(packed)));
        entry->key = key;
        entry->used = true;
    }
    return entry->filled ? entry->setting : NULL;
}
