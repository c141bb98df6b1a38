#include "snapshot/resolve/keyed.h"

#include "engine/base/tasks.h"
#include "snapshot/resolve/key_warming.h"
#include "snapshot/resolve/terms.h"

enum {
    /* The keys of so many changes are looked up together, or of so many plain edges. */
    BLOCK_CHANGES = 2048,
    BLOCK_EDGES = 1 << 14,
    /* Threads share the work of a block only if the batch has so many changes. */
    PARALLEL_CHANGES = 8192,
    TASK_MISSES = 64,
    TASK_EDGES = 1024
};

/* A block of changes. `keys` and `slots` have two places for each change, and a change to a vertex
 * fills both with that vertex. */
typedef struct keyed_block {
    operations *ops;
    size_t capacity, count;
    int threads;
    read_change *changes; /* it has room for at most BLOCK_CHANGES */
    byte_span *keys;
    key_slot **slots;
    op_list misses; /* the hash and the place of each key that the cache did not know */
    bool lacks_id[BLOCK_EDGES / TASK_EDGES]; /* for each task of plain edges */
} keyed_block;

static pmg_status read_block(batch_reader *reader, keyed_block *block) {
    size_t most = min_of(block->capacity, BLOCK_CHANGES);
    for (block->count = 0; block->count < most; block->count++) {
        read_change *read = &block->changes[block->count];
        pmg_status status = batch_reader_next(reader, &read->change, &read->encoded);
        if (status != PMG_OK) {
            return status == PMG_DONE && block->count > 0 ? PMG_OK : status;
        }
        /* A change that names no vertex takes part with a key that it does not use. */
        static const pmg_name unused = {"-", 1, PMG_NO_ID};
        const pmg_name *source =
            names_a_vertex(traits_of(read->change.kind)) ? &read->change.source : &unused;
        const pmg_name *target =
            traits_of(read->change.kind)->has_target ? &read->change.target : source;
        if (!source->key || !target->key) {
            return batch_malformed();
        }
        block->keys[2 * block->count] = (byte_span){source->key, source->key_bytes};
        block->keys[2 * block->count + 1] = (byte_span){target->key, target->key_bytes};
    }
    return PMG_OK;
}

static pmg_status hash_misses(void *context, size_t task) {
    const keyed_block *block = context;
    for (size_t i = task * TASK_EDGES; i < min_of((task + 1) * TASK_EDGES, block->misses.count);
         i++) {
        sortable_op *miss = &block->misses.items[i];
        miss->key =
            row_high(key_hash_row(&block->ops->graph->base->root.uuid, block->keys[miss->value]));
    }
    return PMG_OK;
}

static pmg_status look_up_misses(void *context, size_t task) {
    const keyed_block *block = context;
    const version *graph = block->ops->graph;
    /* If the cache has seen every key since the checkpoint, one that it lacks is not pending. */
    bool may_be_pending = block->ops->how->names->first_new_id > graph->base->root.id_bound;
    for (size_t i = task * TASK_MISSES; i < min_of((task + 1) * TASK_MISSES, block->misses.count);
         i++) {
        size_t at = block->misses.items[i].value;
        TRY(version_find_key(graph, block->keys[at], may_be_pending, &block->slots[at]->id));
    }
    return PMG_OK;
}

static pmg_status look_up_block(keyed_block *block, const batch_reader *reader) {
    operations *ops = block->ops;
    bool is_large = ops->count + block->count + reader->section.count >= PARALLEL_CHANGES;
    op_list *misses = &block->misses;
    block->threads = is_large ? resolution_threads(ops->how) : 1;
    misses->count = 0;
    TRY(keys_warm(ops->how->names, ops->graph, block->threads));
    TRY(name_cache_intern(ops->how->names, block->keys, 2 * block->count, block->threads,
                          block->slots, misses));
    if (keys_are_all_known(ops->how->names)) {
        return PMG_OK;
    }
    ops->how->names->misses += misses->count;
    TRY(tasks_run(divide_up(misses->count, TASK_EDGES), block->threads, hash_misses, block));
    /* In the order of the index, neighbouring look-ups find its row groups in the cache. */
    TRY(op_sort(misses->items, misses->count, block->threads));
    return tasks_run(divide_up(misses->count, TASK_MISSES), block->threads, look_up_misses, block);
}

static pmg_status add_key(operations *ops, byte_span key, key_slot *slot) {
    if (ops->id_bound > PMG_MAX_ID) {
        return pmg_set_error(PMG_LIMIT, "all 2^32 - 2 ids have been handed out; compact the store "
                                        "with reordering to reclaim those of deleted vertices");
    }
    slot->id = (pmg_id)ops->id_bound;
    TRY(gather_key(ops->cells, &ops->graph->base->root.uuid, slot->id, key, true));
    return operations_mention(ops, slot->id);
}

static pmg_status list_keyed(operations *ops, const read_change *read, const byte_span *keys,
                             key_slot *const *slots) {
    const pmg_change *change = &read->change;
    ops->count++;
    for (int end = 0; end < 2 && names_a_vertex(traits_of(change->kind)); end++) {
        if (slots[end]->id != PMG_NO_ID) {
            continue;
        }
        if (!traits_of(change->kind)->adds_vertices) {
            return traits_of(change->kind)->needs_edge ? missing_edge(change) : PMG_OK;
        }
        TRY(add_key(ops, keys[end], slots[end]));
    }
    TRY(operations_add(ops, read, slots[0]->id, slots[1]->id));
    if (change->kind == PMG_DELETE_VERTEX) {
        TRY(gather_key(ops->cells, &ops->graph->base->root.uuid, slots[0]->id, keys[0], false));
        slots[0]->id = PMG_NO_ID;
    }
    return PMG_OK;
}

static pmg_status list_any_block(keyed_block *block, batch_reader *reader) {
    TRY(read_block(reader, block));
    TRY(look_up_block(block, reader));
    for (size_t i = 0; i < block->count; i++) {
        TRY(list_keyed(block->ops, &block->changes[i], block->keys + 2 * i, block->slots + 2 * i));
    }
    return PMG_OK;
}

/* ---- A long section that adds plain edges, which needs no pmg_change for each ---- */

static bool is_long_and_plain(const section_header *section) {
    return section->kind == PMG_ADD_EDGE && section->flags == SECTION_NAMED &&
           section->count >= TASK_EDGES / 4;
}

static sortable_op edge_of(const keyed_block *block, size_t i) {
    const operations *ops = block->ops;
    return (sortable_op){
        edge_as_stored(ops->graph->kind, block->slots[2 * i]->id, block->slots[2 * i + 1]->id),
        edge_op(ops->count + i + 1, false)};
}

static pmg_status list_edges(void *context, size_t task) {
    keyed_block *block = context;
    sortable_op *edges = block->ops->edges.items + block->ops->edges.count;
    bool lacks_id = false;
    for (size_t i = task * TASK_EDGES; i < min_of((task + 1) * TASK_EDGES, block->count); i++) {
        edges[i] = edge_of(block, i);
        lacks_id |= key_source(edges[i].key) == PMG_NO_ID || key_target(edges[i].key) == PMG_NO_ID;
    }
    block->lacks_id[task] = lacks_id;
    return PMG_OK;
}

/* New keys get their ids in the order of the batch, so this part is serial. */
static pmg_status add_new_keys(keyed_block *block, size_t task) {
    operations *ops = block->ops;
    sortable_op *edges = ops->edges.items + ops->edges.count;
    uint64_t before = ops->count;
    for (size_t i = task * TASK_EDGES; i < min_of((task + 1) * TASK_EDGES, block->count); i++) {
        if (key_source(edges[i].key) != PMG_NO_ID && key_target(edges[i].key) != PMG_NO_ID) {
            continue;
        }
        ops->count = before + i + 1;
        for (size_t at = 2 * i; at < 2 * i + 2; at++) {
            TRY(block->slots[at]->id == PMG_NO_ID ? add_key(ops, block->keys[at], block->slots[at])
                                                  : PMG_OK);
        }
        ops->count = before;
        edges[i] = edge_of(block, i);
    }
    return PMG_OK;
}

static pmg_status list_plain_block(keyed_block *block, batch_reader *reader) {
    op_list *edges = &block->ops->edges;
    TRY(os_reserve(&edges->items, &edges->capacity, edges->count + reader->section.count,
                   sizeof(sortable_op)));
    block->count = min_of(block->capacity, reader->section.count);
    TRY(batch_reader_keys(reader, block->count, block->keys));
    TRY(look_up_block(block, reader));
    size_t tasks = divide_up(block->count, TASK_EDGES);
    TRY(tasks_run(tasks, block->threads, list_edges, block));
    for (size_t task = 0; task < tasks; task++) {
        TRY(block->lacks_id[task] ? add_new_keys(block, task) : PMG_OK);
    }
    edges->count += block->count;
    block->ops->count += block->count;
    return PMG_OK;
}

static pmg_status list_blocks(keyed_block *block, batch_reader *reader) {
    for (;;) {
        TRY(batch_reader_section(reader));
        TRY(is_long_and_plain(&reader->section) ? list_plain_block(block, reader)
                                                : list_any_block(block, reader));
    }
}

pmg_status keyed_list_changes(operations *ops, byte_span payload) {
    batch_reader reader = batch_reader_of(payload);
    if (ops->how->names->used == 0) {
        ops->how->names->first_new_id = ops->graph->counts.id_bound;
    }
    keyed_block block = {ops, .capacity = min_of(payload.size / 4 + 1, BLOCK_EDGES)};
    size_t change_bytes = min_of(block.capacity, BLOCK_CHANGES) * sizeof(read_change);
    block.keys =
        os_alloc(1, 2 * block.capacity * (sizeof(byte_span) + sizeof(key_slot *)) + change_bytes);
    if (!block.keys) {
        return PMG_NO_MEMORY;
    }
    block.slots = (key_slot **)(block.keys + 2 * block.capacity);
    block.changes = (read_change *)(block.slots + 2 * block.capacity);
    pmg_status status = list_blocks(&block, &reader);
    os_free(block.keys);
    os_free(block.misses.items);
    return status == PMG_DONE ? PMG_OK : status;
}
