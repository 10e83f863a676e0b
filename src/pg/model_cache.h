/*
 * Unpacked models, kept from statement to statement. One is found by the digest of the value in
 * hand, never by its table or row, so no update, rollback or truncation can leave a stale answer.
 */
#ifndef MATCHMC_MODEL_CACHE_H
#define MATCHMC_MODEL_CACHE_H

#include "pg/values.h"

#include "data/id_table.h"

typedef struct {
    const Model *model;
    uint64 digest;
    IdTable ids[SIDES], changed_ids[SIDES];
} UnpackedModel;

/* The models that one call site is using, which the session will not drop. */
typedef struct ModelPins ModelPins;

/* They are let go when the context is. */
ModelPins *model_pins_new(MemoryContext site);
/* Valid until the next call with these pins. */
const UnpackedModel *pinned_model(ModelPins *pins, Datum datum);

#endif
