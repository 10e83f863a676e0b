#include "data/id_codes.h"

#include <string.h>

#include "base/memory.h"

/* An array by value may take this many entries a code; past that, a hash table is smaller. */
enum { SPAN_A_CODE = 2, ANY_SPAN = 256 };

enum { QUEUE_IDS = 64, QUEUE_BYTES = 4096, RANGE_BLOCK = 1 << 16 };

struct IdQueue {
    uint32_t count, bytes;
    IdKey keys[QUEUE_IDS];
    uint32_t *codes[QUEUE_IDS];
    char text[QUEUE_BYTES];
};

IdQueue *id_queue_new(void)
{
    return NEW_ZEROED(IdQueue, 1);
}

void id_queue_settle(IdQueue *queue, IdTable *table)
{
    id_table_prefetch(table, queue->keys, queue->count);
    for (uint32_t i = 0; i < queue->count; i++)
        *queue->codes[i] = id_code(table, &queue->keys[i]);
    queue->count = queue->bytes = 0;
}

void id_queue_push(IdQueue *queue, IdTable *table, const IdKey *key, uint32_t *code)
{
    uint32_t length = key->id.length;
    if (length > QUEUE_BYTES) {
        *code = id_code(table, key);
        return;
    }
    if (queue->count == QUEUE_IDS || queue->bytes + length > QUEUE_BYTES)
        id_queue_settle(queue, table);
    const char *text = memcpy(queue->text + queue->bytes, key->id.text, length);
    queue->bytes += length;
    queue->keys[queue->count] = (IdKey){key->tag, {text, length}};
    queue->codes[queue->count++] = code;
}

static Ids close_integers(IdPlaces *places, size_t span, const uint32_t *codes, size_t count)
{
    uint32_t *marks = places->of_small = NEW_ZEROED(uint32_t, span), distinct = 0;
    for (size_t i = 0, lowest = places->lowest; span > 0 && i < count; i++) {
        if (codes[i] < SMALL_ID_BOUND)
            marks[codes[i] - lowest] = 1;
        check_cancel_at(i);
    }
    uint32_t *values = NEW(uint32_t, LESSER(span, count) + 1);
    for (size_t at = 0; at < span; at++) {
        uint32_t present = marks[at];
        values[distinct] = places->lowest + (uint32_t)at;
        marks[at] = present ? distinct : 0;
        distinct += present;
        check_cancel_at(at);
    }
    Ids ids = ids_of_integers(values, distinct);
    release(values);
    return ids;
}

static Ids scattered_integers(IdPlaces *places, const uint32_t *codes, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (codes[i] < SMALL_ID_BOUND)
            id_table_add(&places->scattered, &(IdKey){.tag = codes[i]});
        check_cancel_at(i);
    }
    return id_table_sorted(&places->scattered, &places->of_small);
}

/* Turns places among some of the ids into places among all. */
static void move_places(uint32_t *places, size_t count, const Ids *some, const Ids *all)
{
    if (some->count == all->count || some->count == 0)
        return;
    uint32_t *moved = ids_locate(some, all);
    for (size_t i = 0; i < count; i++) {
        places[i] = moved[places[i]];
        check_cancel_at(i);
    }
    release(moved);
}

IdPlaces id_places(const IdTable *table, const uint32_t *codes, size_t count)
{
    uint32_t lowest = SMALL_ID_BOUND, end = 0, *of_table;
    for (size_t first = 0; first < count; first += RANGE_BLOCK) {
        for (size_t i = first; i < LESSER(first + RANGE_BLOCK, count); i++) {
            uint32_t after = codes[i] < SMALL_ID_BOUND ? codes[i] + 1 : 0;
            lowest = LESSER(lowest, codes[i]);
            end = GREATER(end, after);
        }
        check_cancel();
    }
    IdPlaces places = {.lowest = lowest};
    size_t span = end > 0 ? end - lowest : 0;
    bool close = span <= SPAN_A_CODE * count + ANY_SPAN;
    Ids small = close ? close_integers(&places, span, codes, count)
                      : scattered_integers(&places, codes, count);
    Ids others = id_table_sorted(table, &of_table);
    places.ids = others.count == 0 ? small : small.count == 0 ? others : ids_union(&small, &others);
    move_places(places.of_small, close ? span : small.count, &small, &places.ids);
    move_places(of_table, others.count, &others, &places.ids);
    places.of_table = of_table;
    return places;
}
