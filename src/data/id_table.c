#include "data/id_table.h"

#include <string.h>

#include "base/memory.h"
#include "base/random.h"
#include "data/limits.h"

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
    uint64_t hash = id.length, word;
    uint32_t done = 0;
    for (; done + sizeof word <= id.length; done += sizeof word) {
        memcpy(&word, id.text + done, sizeof word);
        hash = mix_bits(hash ^ word);
    }
    for (word = 0; done < id.length; done++)
        word = word << 8 | (uint8_t)id.text[done];
    return (IdKey){(uint32_t)mix_bits(hash ^ word) | SMALL_ID_BOUND, id};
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
        Id held = id_table_at(table, slot->number - 1);
        /* NOLINTNEXTLINE(clang-analyzer-core.NonNullParamChecker): a full slot has text */
        if (held.length == key->id.length && memcmp(held.text, key->id.text, held.length) == 0)
            return slot;
    }
}

uint32_t id_table_find(const IdTable *table, const IdKey *key)
{
    return table->count == 0 ? NO_ID : probe(table, key)->number - 1;
}

static void grow_slots(IdTable *table)
{
    IdTable grown = *table;
    grown.slot_count = GREATER(2 * table->slot_count, 8);
    require_memory(2.0 * (double)id_table_bytes(table));
    table->start = grown.start = RESIZE(uint32_t, table->start, grown.slot_count / 2 + 1);
    grown.start[0] = 0;
    grown.slots = NEW_ZEROED(IdSlot, grown.slot_count);
    for (uint32_t i = 0; i < table->slot_count; i++) {
        check_cancel_at(i);
        if (table->slots[i].number == 0)
            continue;
        uint32_t at = home_slot(&grown, table->slots[i].tag);
        while (grown.slots[at].number != 0)
            at = (at + 1) & (grown.slot_count - 1);
        grown.slots[at] = table->slots[i];
    }
    release(table->slots);
    *table = grown;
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
