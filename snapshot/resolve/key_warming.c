#include "snapshot/resolve/key_warming.h"

enum {
    IDS_PER_MISS = 16,
    FAIR_SHARE = 32,
    LEAST_IDS = 4096, /* fewer are not worth opening a stream for */
    BLOCK_KEYS = 2048,
    /* The table of slots may be only a third full after it has grown. */
    BYTES_PER_KEY = 3 * sizeof(key_slot)
};

typedef struct warming {
    name_cache *cache;
    int threads;
    op_list added;
    byte_span keys[BLOCK_KEYS];
    pmg_id ids[BLOCK_KEYS];
    key_slot *slots[BLOCK_KEYS];
} warming;

static pmg_status warm_block(warming *self, const cell *cells, size_t count) {
    byte_span *keys = self->keys;
    size_t taken = 0;
    for (size_t i = 0; i < count; i++) {
        keys[taken] = cell_bytes(&cells[i]);
        self->ids[taken] = row_high(cells[i].row);
        bool is_key = type_has_bytes(cells[i].type) && keys[taken].size > 0 &&
                      keys[taken].size <= PMG_MAX_KEY_BYTES;
        taken += is_key;
    }
    self->added.count = 0;
    TRY(name_cache_intern(self->cache, keys, taken, self->threads, self->slots, &self->added));
    for (size_t i = 0; i < self->added.count; i++) {
        size_t at = self->added.items[i].value;
        self->slots[at]->id = self->ids[at];
    }
    return PMG_OK;
}

/* Long keys may turn out not to fit. The cache would then be emptied, so warming stops short. */
static pmg_status warm_window(void *context, const cell_view *window) {
    warming *self = context;
    for (size_t first = 0; first < window->count; first += BLOCK_KEYS) {
        if (self->cache->long_capacity > self->cache->budget_bytes / 4) {
            return PMG_DONE;
        }
        TRY(warm_block(self, window->cells + first, min_of(BLOCK_KEYS, window->count - first)));
    }
    return PMG_OK;
}

pmg_status keys_warm(name_cache *cache, const version *graph, int threads) {
    uint64_t free_misses = cache->first_new_id / FAIR_SHARE;
    if (cache->misses <= free_misses || cache->warmed_ids >= cache->first_new_id ||
        graph->counts.vertices * BYTES_PER_KEY > cache->budget_bytes ||
        cache->long_capacity > cache->budget_bytes / 4) {
        return PMG_OK;
    }
    uint64_t end = min_of((cache->misses - free_misses) * IDS_PER_MISS, cache->first_new_id);
    if (end < min_of(cache->warmed_ids + LEAST_IDS, cache->first_new_id)) {
        return PMG_OK;
    }
    warming *self = os_alloc_zeroed(1, sizeof *self);
    if (!self) {
        return PMG_NO_MEMORY;
    }
    self->cache = cache;
    self->threads = threads;
    cell_range range = {vertex_row((pmg_id)cache->warmed_ids), vertex_row((pmg_id)end), NULL};
    pmg_status status = version_drain(graph, TABLE_KEYS, range, warm_window, self);
    os_free(self->added.items);
    os_free(self);
    cache->warmed_ids = status == PMG_OK ? end : cache->warmed_ids;
    /* Damage to keys that the batch does not need must not fail it. */
    cache->misses = status == PMG_DAMAGED ? 0 : cache->misses;
    return status == PMG_DONE || status == PMG_DAMAGED ? PMG_OK : status;
}
