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

/* Ids that wait for their codes. In a large table, many are found far faster than one by one. */
typedef struct IdQueue IdQueue;

IdQueue *id_queue_new(void);
/* The key must not be a small integer's. Its code is set by the time that the queue is settled. */
void id_queue_push(IdQueue *queue, IdTable *table, const IdKey *key, uint32_t *code);
void id_queue_settle(IdQueue *queue, IdTable *table);

/* From codes to places in id order. */
typedef struct {
    Ids ids;
    const uint32_t *of_table; /* by index in the table */
    /* Small integers: by their distance from the lowest if they lie close, else through a table. */
    uint32_t lowest, *of_small;
    IdTable scattered;
} IdPlaces;

/* For all of the table's ids, and those of the codes. */
IdPlaces id_places(const IdTable *table, const uint32_t *codes, size_t count);

static inline uint32_t id_place(const IdPlaces *places, uint32_t code)
{
    if (code >= SMALL_ID_BOUND)
        return places->of_table[code - SMALL_ID_BOUND];
    return places->of_small[places->scattered.count > 0
                                ? id_table_find(&places->scattered, &(IdKey){.tag = code})
                                : code - places->lowest];
}

#endif
