#include "pg/cache.h"

#include "lib/ilist.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "base/random.h"

static const size_t FIRST_ROOM = (size_t)16 << 20, SESSION_BUDGET = (size_t)256 << 20;
enum { DROPPED_KEYS = 256 };

typedef struct {
    uint64 digest;
    Oid user; /* a digest can be forged, so roles share nothing */
} Key;

typedef struct Store Store;

/* Freed once its store, the caches whose latest it is, and its borrowers have all let go. */
typedef struct {
    dlist_node node;
    Store *store;
    Key key;
    size_t holders, size, cost;
    MemoryContext memory;
    uint64 bytes[FLEXIBLE_ARRAY_MEMBER];
} Entry;

typedef struct {
    Key key;
    Entry *entry;
    char status;
} Slot;

static inline bool same_key(Key first, Key second)
{
    return first.digest == second.digest && first.user == second.user;
}

#define SH_PREFIX slots
#define SH_ELEMENT_TYPE Slot
#define SH_KEY_TYPE Key
#define SH_KEY key
#define SH_HASH_KEY(table, key) ((uint32)mix_bits((key).digest))
#define SH_EQUAL(table, first, second) same_key(first, second)
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

/* Its memory goes once its owner and its entries have. */
struct Store {
    dlist_node node;
    MemoryContext memory;
    size_t holders, cost, room;
    slots_hash *slots;
    dlist_head entries; /* the least recently used first */
    uint64 drops, dropped[DROPPED_KEYS];
};

struct Cache {
    MemoryContextCallback callback;
    Store *store;
    Entry *latest;
};

static dlist_head stores = DLIST_STATIC_INIT(stores);
static Store *session_store;
static size_t session_cost;

static void release_store(Store *store)
{
    if (--store->holders == 0)
        MemoryContextDelete(store->memory);
}

static void release_entry(void *argument)
{
    Entry *entry = argument;
    if (!entry || --entry->holders > 0)
        return;
    Store *store = entry->store;
    if (entry->memory)
        MemoryContextDelete(entry->memory);
    pfree(entry);
    release_store(store);
}

static void drop_oldest(Store *store)
{
    Entry *entry = dlist_container(Entry, node, dlist_pop_head_node(&store->entries));
    slots_delete(store->slots, entry->key);
    store->cost -= entry->cost;
    session_cost -= entry->cost;
    /* A reservoir sample (Vitter 1985), so that a cycle of any length is noticed. */
    store->drops++;
    if (mix_bits(store->drops) % store->drops < DROPPED_KEYS)
        store->dropped[entry->key.digest % DROPPED_KEYS] = entry->key.digest;
    release_entry(entry);
}

static void make_room(Store *store, size_t cost)
{
    while (store->cost > 0 && store->cost + cost > store->room)
        drop_oldest(store);
    size_t budget = Min(SESSION_BUDGET, (size_t)memory_limit_kb * 1024 / 2);
    while (session_cost > 0 && session_cost + cost > budget) {
        Store *fullest = store;
        dlist_iter each;
        dlist_foreach(each, &stores)
        {
            Store *other = dlist_container(Store, node, each.cur);
            fullest = other->cost > fullest->cost ? other : fullest;
        }
        drop_oldest(fullest);
    }
}

static Store *store_new(void)
{
    /* NOLINTNEXTLINE(bugprone-implicit-widening-of-multiplication-result): the server's macro */
    MemoryContext memory =
        AllocSetContextCreate(CurrentMemoryContext, "matchmc cache", ALLOCSET_DEFAULT_SIZES);
    Store *store = MemoryContextAlloc(memory, sizeof(Store));
    *store = (Store){
        .memory = memory, .holders = 1, .room = FIRST_ROOM, .slots = slots_create(memory, 4, NULL)};
    dlist_init(&store->entries);
    MemoryContextSetParent(memory, TopMemoryContext);
    dlist_push_tail(&stores, &store->node);
    return store;
}

static void close_cache(void *argument)
{
    Cache *cache = argument;
    release_entry(cache->latest);
    if (cache->store != session_store) {
        while (cache->store->cost > 0)
            drop_oldest(cache->store);
        dlist_delete(&cache->store->node);
        release_store(cache->store);
    }
    if (session_store) /* a value past the budget stayed only for its site */
        make_room(session_store, 0);
}

static Cache *open_cache(MemoryContext site, Store *store)
{
    Cache *cache = MemoryContextAlloc(site, sizeof(Cache));
    *cache = (Cache){{.func = close_cache, .arg = cache}, store ? store : store_new(), NULL};
    MemoryContextRegisterResetCallback(site, &cache->callback);
    return cache;
}

Cache *cache_new(MemoryContext site)
{
    return open_cache(site, NULL);
}

Cache *cache_of_session(MemoryContext site)
{
    session_store = session_store ? session_store : store_new();
    return open_cache(site, session_store);
}

static void set_latest(Cache *cache, Entry *entry)
{
    entry->holders++;
    release_entry(cache->latest);
    cache->latest = entry;
}

const void *cache_find(Cache *cache, uint64 key, size_t *size)
{
    Key wanted = {key, GetUserId()};
    Store *store = cache->store;
    if (!cache->latest || !same_key(cache->latest->key, wanted)) {
        const Slot *slot = slots_lookup(store->slots, wanted);
        if (!slot) {
            store->room = store->dropped[key % DROPPED_KEYS] == key ? SESSION_BUDGET : store->room;
            return NULL;
        }
        dlist_move_tail(&store->entries, &slot->entry->node);
        set_latest(cache, slot->entry);
    }
    if (size)
        *size = cache->latest->size;
    return cache->latest->bytes;
}

const void *cache_keep(Cache *cache, uint64 key, const void *bytes, size_t size,
                       MemoryContext memory)
{
    Store *store = cache->store;
    size_t beside = 2 * sizeof(Slot) + (memory ? MemoryContextMemAllocated(memory, true) : 0);
    make_room(store, size + beside);
    Entry *entry = MemoryContextAlloc(store->memory, sizeof(Entry) + size);
    *entry = (Entry){.store = store, .size = size, .cost = GetMemoryChunkSpace(entry) + beside};
    store->holders++;
    /* Held, but without its key, until nothing can fail any more. */
    set_latest(cache, entry);
    copy_bytes(entry->bytes, bytes, size);
    bool found;
    Key own = {key, GetUserId()};
    Slot *slot = slots_insert(store->slots, own, &found);
    Assert(!found);
    slot->entry = entry;
    entry->key = own;
    entry->holders++;
    entry->memory = memory;
    if (memory)
        MemoryContextSetParent(memory, store->memory);
    dlist_push_tail(&store->entries, &entry->node);
    store->cost += entry->cost;
    session_cost += entry->cost;
    store->room = Max(store->room, entry->cost);
    return entry->bytes;
}

void cache_lend(Cache *cache)
{
    MemoryContextCallback *callback = palloc(sizeof(MemoryContextCallback));
    *callback = (MemoryContextCallback){.func = release_entry, .arg = cache->latest};
    MemoryContextRegisterResetCallback(CurrentMemoryContext, callback);
    cache->latest->holders++;
}
