#include "data/id_codes.h"

#include "base/memory.h"

/* An array by value may take this many entries a code; past that, a hash table is smaller. */
enum { SPAN_A_CODE = 2, ANY_SPAN = 256 };

static Ids close_integers(IdPlaces *places, size_t span, const uint32_t *codes, size_t count,
                          size_t stride)
{
    uint32_t *marks = places->of_small = NEW_ZEROED(uint32_t, span), distinct = 0;
    for (size_t i = 0; i < count; i++) {
        if (codes[i * stride] < SMALL_ID_BOUND)
            marks[codes[i * stride] - places->lowest] = 1;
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

static Ids scattered_integers(IdPlaces *places, const uint32_t *codes, size_t count, size_t stride)
{
    for (size_t i = 0; i < count; i++) {
        if (codes[i * stride] < SMALL_ID_BOUND)
            id_table_add(&places->scattered, &(IdKey){.tag = codes[i * stride]});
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

IdPlaces id_places(const IdTable *table, const uint32_t *codes, size_t count, size_t stride)
{
    IdPlaces places = {.lowest = SMALL_ID_BOUND};
    uint32_t end = 0, *of_table;
    for (size_t i = 0; i < count; i++) {
        uint32_t code = codes[i * stride];
        places.lowest = LESSER(places.lowest, code);
        end = code < SMALL_ID_BOUND && code >= end ? code + 1 : end;
        check_cancel_at(i);
    }
    size_t span = end > 0 ? end - places.lowest : 0;
    bool close = span <= SPAN_A_CODE * count + ANY_SPAN;
    Ids small = close ? close_integers(&places, span, codes, count, stride)
                      : scattered_integers(&places, codes, count, stride);
    Ids others = id_table_sorted(table, &of_table);
    places.ids = others.count == 0 ? small : small.count == 0 ? others : ids_union(&small, &others);
    move_places(places.of_small, close ? span : small.count, &small, &places.ids);
    move_places(of_table, others.count, &others, &places.ids);
    places.of_table = of_table;
    return places;
}
