/*
 * Ids as 32-bit codes. A small integer is its own code, so collecting it looks nothing up; any
 * other id is SMALL_ID_BOUND plus its index in a table.
 */
#ifndef MATCHMC_ID_CODES_H
#define MATCHMC_ID_CODES_H

#include "data/id_table.h"

static inline uint32_t id_code(IdTable *table, const IdKey *key)
{
    return key->tag < SMALL_ID_BOUND ? key->tag : SMALL_ID_BOUND + id_table_add(table, key);
}

/* From codes to places in id order. */
typedef struct {
    Ids ids;
    const uint32_t *of_table; /* by index in the table */
    /* Small integers: by their distance from the lowest if they lie close, else through a table. */
    uint32_t lowest, *of_small;
    IdTable scattered;
} IdPlaces;

/* For all of the table's ids, and `count` codes that lie `stride` numbers apart. */
IdPlaces id_places(const IdTable *table, const uint32_t *codes, size_t count, size_t stride);

static inline uint32_t id_place(const IdPlaces *places, uint32_t code)
{
    if (code >= SMALL_ID_BOUND)
        return places->of_table[code - SMALL_ID_BOUND];
    return places->of_small[places->scattered.count > 0
                                ? id_table_find(&places->scattered, &(IdKey){.tag = code})
                                : code - places->lowest];
}

#endif
