/*
 * The model and the context of a call that runs for every row, each unpacked once. A model is found
 * by the digest of the value in hand, so no update, rollback or truncation leaves a stale answer.
 */
#ifndef MATCHMC_UNPACKED_H
#define MATCHMC_UNPACKED_H

#include "pg/cache.h"

#include "data/id_table.h"
#include "estimate/setting.h"

typedef struct {
    const Model *model;
    uint64 digest;
    IdTable ids[SIDES], changed_ids[SIDES];
} UnpackedModel;

typedef struct Unpacker Unpacker;

/* It lasts as long as the call site's memory. */
Unpacker *unpacker_new(MemoryContext site);

/* These are valid until their next call. */
const UnpackedModel *unpacked_model(Unpacker *unpacker, Datum model);
/* Only for place_pair(); NULL if the context tells the model nothing. Warns of a misuse once. */
const Setting *unpacked_setting(Unpacker *unpacker, const UnpackedModel *model, Datum context);

/* The same for any source that this key tells from the others. */
typedef const Setting *(*ReadSetting)(const Model *model, const void *source);
const Setting *remembered_setting(Unpacker *unpacker, const UnpackedModel *model, uint64 key,
                                  ReadSetting read, const void *source);

/* Sets the ids' indices, and returns what adjust() has added to the pair. */
double locate_ids(const UnpackedModel *model, const IdKey ids[SIDES], uint32_t index[SIDES]);

#endif
