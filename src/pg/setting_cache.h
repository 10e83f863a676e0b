/* A context argument as a model's Setting, worked out once for each distinct one at a call site. */
#ifndef MATCHMC_SETTING_CACHE_H
#define MATCHMC_SETTING_CACHE_H

#include "pg/model_cache.h"

#include "estimate/setting.h"

typedef struct SettingCache SettingCache;

/* It lasts as long as the memory context. */
SettingCache *setting_cache_new(MemoryContext site);
/* Valid until the next call; NULL if the context tells the model nothing. Warns of a slip once a
 * cache. */
const Setting *cached_setting(SettingCache *cache, const UnpackedModel *model, Datum context);

#endif
