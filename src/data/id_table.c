#include "data/id_table.h"

#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "data/limits.h"

static inline uint64_t load_bytes(const char *text, size_t count)
{
    uint64_t word = 0;
    memcpy(&word, text, count);
    return word;
}

/* The last task overlaps the one before, which spares a loop over single bytes. */
static inline uint32_t hash_of(Id id)
{
    const char *text = id.text, *end = text + id.length;
    uint64_t hash = id.length * 0x9E3779B97F4A7C15U;
    if (id.length >= 8) {
        for (; end - text > 8; text += 8) {
            hash = (hash ^ load_bytes(text, 8)) * 0xBF58476D1CE4E5B9U;
            hash ^= hash >> 32;
        }
        hash ^= load_bytes(end - 8, 8);
    } else if (id.length >= 4) {
        hash ^= load_bytes(text, 4) << 32 | load_bytes(end - 4, 4);
    } else {
        for (; text < end; text++)
            hash = hash << 8 | (uint8_t)*text;
    }
    return (uint32_t)mix_bits(hash);
}

IdKey id_key(Id id)
{
    if (id.length > MAX_ID_BYTES)
        fail(FAULT_LIMIT, "an id cannot be longer than %d bytes, but one has %u", MAX_ID_BYTES,
             id.length);
    if (id.length <= UINT32_DIGITS && id_is_integer(id) && id.text[0] != '-') {
        uint64_t value = 0;
        for (uint32_t i = 0; i < id.length; i++)
            value = value * 10 + (uint64_t)(id.text[i] - '0');
        if (value < SMALL_ID_BOUND)
            return (IdKey){(uint32_t)value, id};
    }
    return (IdKey){hash_of(id) | SMALL_ID_BOUND, id};
}

static inline uint32_t home_slot(const IdTable *table, uint32_t tag)
{
    return (uint32_t)(((tag * 0x9E3779B97F4A7C15U) >> 32) * table->slot_count >> 32);
}

/* The slot that holds the key, or the empty one where it belongs. */
static inline IdSlot *probe(const IdTable *table, const IdKey *key)
{
    for (uint32_t at = home_slot(table, key->tag);; at = (at + 1) & (table->slot_count - 1)) {
        IdSlot *slot = &table->slots[at];
        if (slot->number == 0)
            return slot;
        if (slot->tag != key->tag)
            continue;
        if (key->tag < SMALL_ID_BOUND)
            return slot;
        if (id_equals(id_table_at(table, slot->number - 1), key->id))
            return slot;
    }
}

uint32_t id_table_find(const IdTable *table, const IdKey *key)
{
    return table->count == 0 ? NO_ID : probe(table, key)->number - 1;
}

/* Slot, offset and text each depend on the one before, so each takes a pass over the keys. */
void id_table_prefetch(const IdTable *table, const IdKey *keys, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        __builtin_prefetch(&table->slots[home_slot(table, keys[i].tag)]);
    for (int pass = 0; pass < 2; pass++)
        for (uint32_t i = 0; i < count; i++) {
            uint32_t home = home_slot(table, keys[i].tag);
            uint32_t at =
                (home + (table->slots[home].tag != keys[i].tag)) & (table->slot_count - 1);
            const uint32_t *start = &table->start[GREATER(table->slots[at].number, 1) - 1];
            if (pass == 0) {
                __builtin_prefetch(start);
            } else {
                __builtin_prefetch(table->text + start[0]);
                __builtin_prefetch(table->text + start[1]);
            }
        }
}

static void grow_slots(IdTable *table)
{
    uint32_t old_count = table->slot_count, slot_count = GREATER(2 * old_count, 8);
    require_memory(2.0 * (double)id_table_bytes(table));
    IdSlot *old = old_count > 0 ? CLONE(IdSlot, table->slots, old_count) : NULL;
    table->start = RESIZE(uint32_t, table->start, slot_count / 2 + 1);
    table->start[0] = 0;
    table->slots = RESIZE(IdSlot, table->slots, slot_count);
    table->slot_count = slot_count;
    zero_bytes(table->slots, slot_count * sizeof(IdSlot));
    for (uint32_t i = 0; i < old_count; i++) {
        check_cancel_at(i);
        if (old[i].number == 0)
            continue;
        uint32_t at = home_slot(table, old[i].tag);
        while (table->slots[at].number != 0)
            at = (at + 1) & (slot_count - 1);
        table->slots[at] = old[i];
    }
    release(old);
}

static void append_text(IdTable *table, const IdKey *key)
{
    char digits[UINT32_DIGITS];
    Id id = key->tag < SMALL_ID_BOUND ? id_of_integer(key->tag, digits) : key->id;
    size_t begin = table->start[table->count], end = begin + id.length;
    ids_check_size((size_t)table->count + 1, end);
    if (end >= table->text_capacity) {
        table->text = RESIZE(char, table->text, 2 * end + 16);
        table->text_capacity = (uint32_t)(2 * end + 16);
    }
    memcpy(table->text + begin, id.text, id.length);
    table->start[++table->count] = (uint32_t)end;
}

IdTable id_table_begin(void)
{
    IdTable table = {.text = NEW(char, 1), .text_capacity = 1};
    grow_slots(&table);
    return table;
}

uint32_t id_table_add(IdTable *table, const IdKey *key)
{
    if (2 * table->count >= table->slot_count)
        grow_slots(table);
    IdSlot *slot = probe(table, key);
    if (slot->number == 0) {
        append_text(table, key);
        *slot = (IdSlot){key->tag, table->count};
    }
    return slot->number - 1;
}

IdTable id_table_of(const Ids *ids)
{
    IdTable table = {0};
    for (uint32_t i = 0; i < ids->count; i++) {
        IdKey key = id_key(ids_at(ids, i));
        id_table_add(&table, &key);
        check_cancel_at(i);
    }
    return table;
}

Ids id_table_sorted(const IdTable *table, uint32_t **place)
{
    *place = NEW(uint32_t, table->count);
    if (table->count == 0)
        return ids_empty();
    return ids_sort(&(Ids){table->count, table->start, table->text}, *place);
}

size_t id_table_bytes(const IdTable *table)
{
    return table->slot_count * (sizeof(IdSlot) + sizeof(uint32_t) / 2) + table->text_capacity;
}
