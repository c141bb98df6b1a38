/* What the writer remembers of vertices between commits, to spare their look-ups: the id of a key,
 * or in a numbered store that an id exists. Resolving a batch changes it, so it must be cleared if
 * that batch is not committed. */
#ifndef PMG_SNAPSHOT_RESOLVE_NAME_CACHE_H
#define PMG_SNAPSHOT_RESOLVE_NAME_CACHE_H

#include "engine/base/bytes.h"
#include "snapshot/pending/op_sort.h"

#include <stdatomic.h>

typedef struct key_slot {
    uint64_t bytes; /* a key of up to 8 bytes, or where a longer one lies in `long_keys` */
    uint32_t tag;   /* its length and some bits of its hash; 0 if the slot is free */
    pmg_id id;      /* PMG_NO_ID if it names no vertex */
} key_slot;

/* Starts zeroed. */
typedef struct name_cache {
    key_slot *slots;
    size_t slot_count, used;
    uint64_t first_new_id; /* it knows every key that got this id or a later one in a batch */

    /* For key_warming.h. */
    uint64_t budget_bytes; /* 0 if it is never to be warmed */
    uint64_t misses;       /* keys that were looked up one by one */
    uint64_t warmed_ids;   /* it knows the keys of all ids below this */

    uint8_t *long_keys;
    size_t long_size, long_capacity;
    _Atomic uint64_t *present; /* a bit for each of the lowest ids */
    size_t present_words;
} name_cache;

void name_cache_clear(name_cache *cache);
uint64_t name_cache_bytes(const name_cache *cache);

/* Finds or adds the slot of each key. The slots do not move until the next call. For each that it
 * adds, it appends an item whose value is the key's place, and the caller must look its id up. */
pmg_status name_cache_intern(name_cache *cache, const byte_span *keys, size_t count, int threads,
                             key_slot **slots, op_list *added);

/* Makes room to remember the ids below `bound`, as far as memory allows. An id for which there is
 * no room is never known. */
void name_cache_cover(name_cache *cache, uint64_t bound);

static inline bool name_cache_knows(const name_cache *cache, pmg_id id) {
    return id / 64 < cache->present_words &&
           atomic_load_explicit(&cache->present[id / 64], memory_order_relaxed) >> id % 64 & 1;
}

/* Notes that an id exists, and tells whether it was known to. Threads may do so together. */
static inline bool name_cache_learn(name_cache *cache, pmg_id id) {
    uint64_t bit = (uint64_t)1 << id % 64;
    return name_cache_knows(cache, id) ||
           (id / 64 < cache->present_words &&
            atomic_fetch_or_explicit(&cache->present[id / 64], bit, memory_order_relaxed) & bit);
}

/* Notes whether an id exists, on the only thread that uses the cache. */
static inline void name_cache_note(name_cache *cache, pmg_id id, bool present) {
    if (id / 64 < cache->present_words) {
        _Atomic uint64_t *word = &cache->present[id / 64];
        uint64_t others =
            atomic_load_explicit(word, memory_order_relaxed) & ~((uint64_t)1 << id % 64);
        atomic_store_explicit(word, others | (uint64_t)present << id % 64, memory_order_relaxed);
    }
}

#endif
