#include "tests/support/model_map.h"

#include <stdatomic.h>
#include <stdlib.h>

enum { BLOCK_ENTRIES = 64 };

/* Never empty. */
typedef struct model_block {
    atomic_size_t references;
    size_t count;
    model_entry entries[BLOCK_ENTRIES];
} model_block;

typedef struct place {
    size_t block;
    size_t entry;
} place;

void *model_alloc(size_t count, size_t item_bytes) {
    void *memory = calloc(count ? count : 1, item_bytes);
    if (!memory) {
        abort();
    }
    return memory;
}

static model_block *make_block(const model_entry *entries, size_t count) {
    model_block *block = model_alloc(1, sizeof *block);
    atomic_init(&block->references, 1);
    block->count = count;
    memcpy(block->entries, entries, count * sizeof *entries);
    return block;
}

static void release_block(model_block *block) {
    if (atomic_fetch_sub(&block->references, 1) == 1) {
        free(block);
    }
}

static model_block *own_block(model_map *map, size_t index) {
    model_block *block = map->blocks[index];
    if (atomic_load(&block->references) > 1) {
        map->blocks[index] = make_block(block->entries, block->count);
        release_block(block);
    }
    return map->blocks[index];
}

static void insert_block(model_map *map, size_t index, model_block *block) {
    model_block **blocks = model_alloc(map->block_count + 1, sizeof(model_block *));
    for (size_t i = 0; i < map->block_count; i++) {
        blocks[i < index ? i : i + 1] = map->blocks[i];
    }
    blocks[index] = block;
    free(map->blocks);
    map->blocks = blocks;
    map->block_count++;
}

model_map model_map_copy(const model_map *map) {
    model_map copy = *map;
    copy.blocks = model_alloc(map->block_count, sizeof(model_block *));
    for (size_t i = 0; i < map->block_count; i++) {
        copy.blocks[i] = map->blocks[i];
        atomic_fetch_add(&copy.blocks[i]->references, 1);
    }
    return copy;
}

void model_map_free(model_map *map) {
    for (size_t i = 0; i < map->block_count; i++) {
        release_block(map->blocks[i]);
    }
    free(map->blocks);
    *map = (model_map){0};
}

static bool is_before(const model_entry *entry, uint64_t key, uint64_t subkey) {
    return entry->key < key || (entry->key == key && entry->subkey < subkey);
}

/* The first entry that is not before the key; past the last entry of the last block if none is. */
static place locate(const model_map *map, uint64_t key, uint64_t subkey) {
    place at = {0, 0};
    if (map->block_count == 0) {
        return at;
    }
    for (size_t last = map->block_count - 1; at.block < last;) {
        size_t middle = (at.block + last) / 2;
        const model_block *block = map->blocks[middle];
        if (is_before(&block->entries[block->count - 1], key, subkey)) {
            at.block = middle + 1;
        } else {
            last = middle;
        }
    }
    const model_block *block = map->blocks[at.block];
    for (size_t end = block->count; at.entry < end;) {
        size_t middle = (at.entry + end) / 2;
        if (is_before(&block->entries[middle], key, subkey)) {
            at.entry = middle + 1;
        } else {
            end = middle;
        }
    }
    return at;
}

static const model_entry *entry_at(const model_map *map, place at) {
    if (at.block == map->block_count || at.entry == map->blocks[at.block]->count) {
        return NULL;
    }
    return &map->blocks[at.block]->entries[at.entry];
}

static bool has_key(const model_entry *entry, uint64_t key, uint64_t subkey) {
    return entry && entry->key == key && entry->subkey == subkey;
}

const model_entry *model_map_seek(const model_map *map, uint64_t key, uint64_t subkey) {
    return entry_at(map, locate(map, key, subkey));
}

const model_entry *model_map_find(const model_map *map, uint64_t key, uint64_t subkey) {
    const model_entry *entry = model_map_seek(map, key, subkey);
    return has_key(entry, key, subkey) ? entry : NULL;
}

bool model_map_put(model_map *map, uint64_t key, uint64_t subkey, uint64_t value) {
    model_entry entry = {key, subkey, value};
    if (map->block_count == 0) {
        insert_block(map, 0, make_block(&entry, 1));
        map->count = 1;
        return true;
    }
    place at = locate(map, key, subkey);
    model_block *block = own_block(map, at.block);
    if (has_key(entry_at(map, at), key, subkey)) {
        block->entries[at.entry] = entry;
        return false;
    }
    memmove(&block->entries[at.entry + 1], &block->entries[at.entry],
            (block->count - at.entry) * sizeof entry);
    block->entries[at.entry] = entry;
    map->count++;
    if (++block->count == BLOCK_ENTRIES) {
        block->count = BLOCK_ENTRIES / 2;
        insert_block(map, at.block + 1, make_block(&block->entries[block->count], block->count));
    }
    return true;
}

bool model_map_remove(model_map *map, uint64_t key, uint64_t subkey) {
    place at = locate(map, key, subkey);
    if (!has_key(entry_at(map, at), key, subkey)) {
        return false;
    }
    model_block *block = own_block(map, at.block);
    block->count--;
    map->count--;
    memmove(&block->entries[at.entry], &block->entries[at.entry + 1],
            (block->count - at.entry) * sizeof(model_entry));
    if (block->count == 0) {
        release_block(block);
        map->block_count--;
        memmove(&map->blocks[at.block], &map->blocks[at.block + 1],
                (map->block_count - at.block) * sizeof(model_block *));
    }
    return true;
}

const model_entry *model_map_pick(const model_map *map, uint64_t random) {
    const model_block *block = map->blocks[(random >> 32) % map->block_count];
    return &block->entries[(uint32_t)random % block->count];
}

model_entry *model_map_entries(const model_map *map) {
    model_entry *entries = model_alloc(map->count, sizeof *entries);
    size_t count = 0;
    for (size_t i = 0; i < map->block_count; i++) {
        const model_block *block = map->blocks[i];
        memcpy(&entries[count], block->entries, block->count * sizeof *entries);
        count += block->count;
    }
    return entries;
}

static void step(const model_map *map, place *at) {
    if (++at->entry == map->blocks[at->block]->count) {
        *at = (place){at->block + 1, 0};
    }
}

void model_map_differences(const model_map *before, const model_map *after,
                           model_difference_fn visit, void *context) {
    place left = {0, 0};
    place right = {0, 0};
    for (;;) {
        const model_entry *was = entry_at(before, left);
        const model_entry *is = entry_at(after, right);
        if (!was && !is) {
            return;
        }
        if (was == is) { /* a block that both share */
            left = (place){left.block + 1, 0};
            right = (place){right.block + 1, 0};
        } else if (was && (!is || is_before(was, is->key, is->subkey))) {
            visit(context, was, NULL);
            step(before, &left);
        } else if (!has_key(was, is->key, is->subkey)) {
            visit(context, NULL, is);
            step(after, &right);
        } else {
            if (was->value != is->value) {
                visit(context, was, is);
            }
            step(before, &left);
            step(after, &right);
        }
    }
}
