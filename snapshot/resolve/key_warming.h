/* Fills a writer's cache of keys ahead of need.
 *
 * Looking a key up in the catalog takes about as long as reading sixteen in the order of their ids.
 * So once a writer has looked up a fair share of all keys, each further look-up also pays for
 * sixteen in order. That at most doubles their cost, and soon ends them. */
#ifndef PMG_SNAPSHOT_RESOLVE_KEY_WARMING_H
#define PMG_SNAPSHOT_RESOLVE_KEY_WARMING_H

#include "snapshot/read/version.h"
#include "snapshot/resolve/name_cache.h"

/* Reads the keys that the misses so far have paid for. It moves the cache's slots. `graph` may be
 * older than what the cache describes, since a key that the cache has is left as it is. */
pmg_status keys_warm(name_cache *cache, const version *graph, int threads);

/* Whether a key that the cache lacks is sure to name no vertex. */
static inline bool keys_are_all_known(const name_cache *cache) {
    return cache->budget_bytes > 0 && cache->warmed_ids >= cache->first_new_id;
}

#endif
