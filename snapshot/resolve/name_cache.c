#include "snapshot/resolve/name_cache.h"

#include "engine/base/tasks.h"
#include "engine/os/format.h"

enum {
    LENGTH_BITS = 17,
    INTERN_GROUP = 32, /* keys whose cache misses overlap */
    TASK_KEYS = 512,
    COVERED_IDS = 1 << 27 /* 16 MiB of bits */
};

void name_cache_clear(name_cache *cache) {
    os_free(cache->slots);
    os_free(cache->long_keys);
    os_free((void *)cache->present);
    *cache = (name_cache){0};
}

uint64_t name_cache_bytes(const name_cache *cache) {
    return cache->slot_count * sizeof(key_slot) + cache->long_capacity +
           cache->present_words * sizeof(uint64_t);
}

static uint64_t short_bytes(byte_span key) {
    if (key.size < 4) {
        return key.data[0] | (uint64_t)key.data[key.size / 2] << 8 |
               (uint64_t)key.data[key.size - 1] << 16;
    }
    uint32_t head, tail;
    memcpy(&head, key.data, sizeof head);
    memcpy(&tail, key.data + key.size - sizeof tail, sizeof tail);
    return (uint64_t)tail << 32 | head;
}

static uint64_t hash_short(uint64_t bytes, size_t size) {
    uint64_t hash = (bytes ^ bytes >> 29 ^ size) * 0x9E3779B97F4A7C15u;
    hash = (hash ^ hash >> 32) * 0xD6E8FEB86659FD93u;
    return hash ^ hash >> 32;
}

static size_t length_of(const key_slot *slot) {
    return slot->tag & ((1u << LENGTH_BITS) - 1);
}

static pmg_status make_room(name_cache *cache, size_t more) {
    size_t slot_count = cache->slot_count > 0 ? cache->slot_count : 16;
    while ((cache->used + more) * 10 > slot_count * 7) {
        slot_count *= 2;
    }
    if (slot_count == cache->slot_count) {
        return PMG_OK;
    }
    key_slot *slots = os_alloc_zeroed(slot_count, sizeof *slots);
    if (!slots) {
        return PMG_NO_MEMORY;
    }
    for (size_t i = 0; i < cache->slot_count; i++) {
        const key_slot *slot = &cache->slots[i];
        size_t size = length_of(slot);
        if (size > 0) {
            size_t at = size <= sizeof slot->bytes
                            ? hash_short(slot->bytes, size)
                            : checksum64(cache->long_keys + slot->bytes, size, 0);
            while (slots[at & (slot_count - 1)].tag != 0) {
                at++;
            }
            slots[at & (slot_count - 1)] = *slot;
        }
    }
    os_free(cache->slots);
    cache->slots = slots;
    cache->slot_count = slot_count;
    return PMG_OK;
}

static uint64_t hash_of(byte_span key) {
    return key.size <= sizeof(uint64_t) ? hash_short(short_bytes(key), key.size)
                                        : checksum64(key.data, key.size, 0);
}

static key_slot new_slot(const name_cache *cache, byte_span key, uint64_t hash) {
    return (key_slot){key.size <= sizeof(uint64_t) ? short_bytes(key) : cache->long_size,
                      (uint32_t)(hash >> 32) >> LENGTH_BITS << LENGTH_BITS | (uint32_t)key.size,
                      PMG_NO_ID};
}

/* The key's slot, or the free one that it would take. */
static inline key_slot *find_slot(const name_cache *cache, byte_span key, uint64_t hash) {
    key_slot wanted = new_slot(cache, key, hash);
    for (size_t at = hash;; at++) {
        key_slot *slot = &cache->slots[at & (cache->slot_count - 1)];
        if (slot->tag == 0 ||
            (slot->tag == wanted.tag &&
             (key.size <= sizeof(uint64_t)
                  ? slot->bytes == wanted.bytes
                  : memcmp(cache->long_keys + slot->bytes, key.data, key.size) == 0))) {
            return slot;
        }
    }
}

static pmg_status add_slot(name_cache *cache, byte_span key, key_slot **found) {
    uint64_t hash = hash_of(key);
    *found = find_slot(cache, key, hash);
    if ((*found)->tag != 0) {
        return PMG_OK; /* an earlier key of the same call was equal */
    }
    key_slot added = new_slot(cache, key, hash);
    if (key.size > sizeof(uint64_t)) {
        TRY(os_reserve(&cache->long_keys, &cache->long_capacity, cache->long_size + key.size, 1));
        memcpy(cache->long_keys + cache->long_size, key.data, key.size);
        cache->long_size += key.size;
    }
    **found = added;
    cache->used++;
    return PMG_OK;
}

typedef struct key_search {
    const name_cache *cache;
    const byte_span *keys;
    size_t count;
    key_slot **slots;
} key_search;

/* Gives NULL for a key that has no slot. */
static pmg_status find_slots(void *context, size_t task) {
    const key_search *self = context;
    const name_cache *cache = self->cache;
    size_t end = min_of((task + 1) * TASK_KEYS, self->count);
    for (size_t first = task * TASK_KEYS; first < end; first += INTERN_GROUP) {
        size_t size = min_of(end - first, INTERN_GROUP);
        uint64_t hashes[INTERN_GROUP];
        for (size_t i = 0; i < size; i++) {
            hashes[i] = hash_of(self->keys[first + i]);
            __builtin_prefetch(&cache->slots[hashes[i] & (cache->slot_count - 1)]);
        }
        for (size_t i = 0; i < size; i++) {
            key_slot *slot = find_slot(cache, self->keys[first + i], hashes[i]);
            self->slots[first + i] = slot->tag != 0 ? slot : NULL;
        }
    }
    return PMG_OK;
}

pmg_status name_cache_intern(name_cache *cache, const byte_span *keys, size_t count, int threads,
                             key_slot **slots, op_list *added) {
    TRY(make_room(cache, count));
    TRY(tasks_run(divide_up(count, TASK_KEYS), threads, find_slots,
                  &(key_search){cache, keys, count, slots}));
    for (size_t i = 0; i < count; i++) {
        if (!slots[i]) {
            size_t used = cache->used;
            TRY(add_slot(cache, keys[i], &slots[i]));
            TRY(cache->used > used ? op_list_add(added, 0, i) : PMG_OK);
        }
    }
    return PMG_OK;
}

void name_cache_cover(name_cache *cache, uint64_t bound) {
    size_t words = (bound < COVERED_IDS ? bound : COVERED_IDS - 1) / 64 + 1;
    if (words <= cache->present_words) {
        return;
    }
    words += words / 2;
    _Atomic uint64_t *present = os_alloc_zeroed(words, sizeof *present);
    if (!present) {
        return;
    }
    if (cache->present) {
        memcpy((void *)present, (void *)cache->present, cache->present_words * sizeof *present);
    }
    os_free((void *)cache->present);
    cache->present = present;
    cache->present_words = words;
}
