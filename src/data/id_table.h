/* A hash table that numbers ids in order of arrival. */
#ifndef MATCHMC_ID_TABLE_H
#define MATCHMC_ID_TABLE_H

#include "data/ids.h"

/* An integer below this is its own tag, and is found without its text. */
#define SMALL_ID_BOUND 0x80000000U

typedef struct {
    uint32_t tag;
    Id id; /* may be left out for a small integer */
} IdKey;

IdKey id_key(Id id);

typedef struct {
    uint32_t tag, number; /* the index plus 1; 0 marks an empty slot */
} IdSlot;

/* All zeros is an empty table. It stays in the scope in which it got its first id. */
typedef struct {
    IdSlot *slots;
    uint32_t *start;
    char *text;
    uint32_t count, slot_count, text_capacity;
} IdTable;

static inline Id id_table_at(const IdTable *table, uint32_t index)
{
    return ids_at(&(Ids){table->count, table->start, table->text}, index);
}

/* An empty one that stays in the current scope. */
IdTable id_table_begin(void);
/* The id's index, or NO_ID. */
uint32_t id_table_find(const IdTable *table, const IdKey *key);
/* The id's index; a new id gets the next one. */
uint32_t id_table_add(IdTable *table, const IdKey *key);
/* Starts to load what looking these keys up will read. The table must have an id. */
void id_table_prefetch(const IdTable *table, const IdKey *keys, uint32_t count);
IdTable id_table_of(const Ids *ids);
/* The ids in id order, and for each index its place among them. */
Ids id_table_sorted(const IdTable *table, uint32_t **place);
size_t id_table_bytes(const IdTable *table);

#endif
