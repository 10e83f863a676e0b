#include "pg/model_cache.h"

#include "access/detoast.h"
#include "lib/ilist.h"
#include "miscadmin.h"
#include "utils/memutils.h"

/* For a site: enough for a join to one model a segment, whatever the order of its rows. */
enum { MOST_MODELS = 256 };
/* For all sites together, and for the latest idle model; and for all idle models together. */
static const size_t MOST_BYTES = (size_t)256 << 20, MOST_IDLE_BYTES = (size_t)64 << 20;

typedef struct {
    dlist_node node;
    uint64 digest;
    size_t size, bytes; /* packed and unpacked */
    Oid user;           /* a digest can be forged, so roles share nothing */
    int pins;
    MemoryContext memory;
    UnpackedModel unpacked;
} CachedModel;

typedef struct {
    uint64 key; /* its toast identity, or else its digest */
    bool toasted;
    CachedModel *cached;
} Pin;

struct ModelPins {
    dlist_node node;
    MemoryContextCallback callback;
    Pin pins[MOST_MODELS];
    int count, latest;
};

/* The most recently used first. */
static dlist_head session_models = DLIST_STATIC_INIT(session_models);
static dlist_head session_pins = DLIST_STATIC_INIT(session_pins);
static size_t pinned_bytes;

static void drop_idle_models(void)
{
    size_t bytes = 0, count = 0;
    dlist_mutable_iter each;
    dlist_foreach_modify(each, &session_models)
    {
        CachedModel *cached = dlist_container(CachedModel, node, each.cur);
        if (cached->pins > 0)
            continue;
        if (count < MOST_MODELS &&
            bytes + cached->bytes <=
                within_half_the_limit(count == 0 ? MOST_BYTES : MOST_IDLE_BYTES)) {
            bytes += cached->bytes;
            count++;
            continue;
        }
        dlist_delete(&cached->node);
        MemoryContextDelete(cached->memory);
    }
}

static void unpin(ModelPins *pins, bool keep_latest)
{
    for (int i = 0; i < pins->count; i++) {
        CachedModel *cached = pins->pins[i].cached;
        if (!(keep_latest && i == pins->latest) && --cached->pins == 0)
            pinned_bytes -= cached->bytes;
    }
    pins->count = keep_latest && pins->count > 0;
    if (pins->count > 0)
        pins->pins[0] = pins->pins[pins->latest];
    pins->latest = 0;
}

static void close_pins(void *argument)
{
    ModelPins *pins = argument;
    unpin(pins, false);
    dlist_delete(&pins->node);
    drop_idle_models();
}

/* The sites of PL/pgSQL outlive their statements, so all sites share the room. */
static void make_room(ModelPins *pins, size_t size)
{
    bool crowded = pinned_bytes + size > within_half_the_limit(MOST_BYTES);
    if (!crowded && pins->count < MOST_MODELS)
        return;
    dlist_iter each;
    dlist_foreach(each, &session_pins)
    {
        ModelPins *other = dlist_container(ModelPins, node, each.cur);
        if (crowded || other == pins)
            unpin(other, other != pins);
    }
    drop_idle_models();
}

ModelPins *model_pins_new(MemoryContext site)
{
    ModelPins *pins = MemoryContextAlloc(site, sizeof(ModelPins));
    pins->callback = (MemoryContextCallback){.func = close_pins, .arg = pins};
    pins->count = pins->latest = 0;
    MemoryContextRegisterResetCallback(site, &pins->callback);
    dlist_push_tail(&session_pins, &pins->node);
    return pins;
}

/* Built in the row's memory and adopted when whole, so that an error leaves nothing behind. */
static CachedModel *unpack(Datum datum, CachedModel key)
{
    Scope call = call_begin();
    require_memory((double)key.size);
    CachedModel *cached = CLONE(CachedModel, &key, 1);
    cached->unpacked.digest = key.digest;
    cached->unpacked.model = model_from(PointerGetDatum(PG_DETOAST_DATUM_COPY(datum)));
    for (int side = 0; side < SIDES; side++)
        cached->unpacked.ids[side] = id_table_of(&cached->unpacked.model->ids[side]);
    for (int side = 0; cached->unpacked.model->changes && side < SIDES; side++)
        cached->unpacked.changed_ids[side] =
            id_table_of(&cached->unpacked.model->changes->ids[side]);
    scope_leave(call);
    cached->memory = call.inner;
    cached->bytes = MemoryContextMemAllocated(call.inner, true);
    MemoryContextSetParent(call.inner, TopMemoryContext);
    dlist_push_head(&session_models, &cached->node);
    return cached;
}

static CachedModel *session_model(Datum datum, size_t size)
{
    CachedModel key = {.digest = stored_digest(datum), .size = size, .user = GetUserId()};
    dlist_iter each;
    dlist_foreach(each, &session_models)
    {
        CachedModel *cached = dlist_container(CachedModel, node, each.cur);
        if (cached->digest == key.digest && cached->size == key.size && cached->user == key.user) {
            dlist_move_head(&session_models, &cached->node);
            return cached;
        }
    }
    return unpack(datum, key);
}

const UnpackedModel *pinned_model(ModelPins *pins, Datum datum)
{
    Pin wanted = {toast_identity(datum), true, NULL};
    if (wanted.key == 0)
        wanted = (Pin){stored_digest(datum), false, NULL};
    for (int step = 0, at = pins->latest; step < pins->count;
         step++, at = at + 1 < pins->count ? at + 1 : 0)
        if (pins->pins[at].key == wanted.key && pins->pins[at].toasted == wanted.toasted) {
            pins->latest = at;
            return &pins->pins[at].cached->unpacked;
        }
    size_t size = toast_raw_datum_size(datum);
    make_room(pins, size);
    wanted.cached = session_model(datum, size);
    if (wanted.cached->pins++ == 0)
        pinned_bytes += wanted.cached->bytes;
    pins->latest = pins->count++;
    pins->pins[pins->latest] = wanted;
    return &wanted.cached->unpacked;
}
