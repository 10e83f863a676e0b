/*
 * The one cache, for costly results, unpacked models and contexts. It has one rule: the least
 * recently used value goes once its cache is past its room, or the session past its budget. A room
 * starts small, since most keys never come back, and is the whole budget once a dropped key does.
 */
#ifndef MATCHMC_CACHE_H
#define MATCHMC_CACHE_H

#include "pg/call.h"

typedef struct Cache Cache;

/* It lasts as long as the call site's memory, and so do its values. */
Cache *cache_new(MemoryContext site);
/* The same, but all such caches share their values, which outlast the site. */
Cache *cache_of_session(MemoryContext site);

/* NULL if there is none. A value is valid until the next call with this cache. */
const void *cache_find(Cache *cache, uint64 key, size_t *size);
/* Keeps a copy under a key that was not found, and takes over `memory` unless that is NULL. */
const void *cache_keep(Cache *cache, uint64 key, const void *bytes, size_t size,
                       MemoryContext memory);
/* Makes the latest value last as long as the current memory context, whatever becomes of the site.
 */
void cache_lend(Cache *cache);

#endif
