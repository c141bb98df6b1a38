#include "snapshot/resolve/numbered.h"

#include "engine/base/tasks.h"

enum {
    BLOCK_CHANGES = 1024, /* a task lists so many edges, and then mentions their ends */
    PARALLEL_CHANGES = 8192
};

/* A numbered vertex that is known to exist needs no mention. */
static inline pmg_status mention_numbered(operations *ops, pmg_id vertex) {
    return name_cache_learn(ops->how->names, vertex) ? PMG_OK : operations_mention(ops, vertex);
}

/* The usual kind of section: edges by id, without weights. */
typedef struct pair_section {
    operations *ops;
    const uint8_t *pairs;
    size_t count;
    bool deletes;
    _Atomic size_t mentions;   /* in the list, which has room for every end */
    _Atomic uint64_t id_bound; /* above all that are mentioned */
} pair_section;

/* Mentions the ends of the edges just listed. Whether an end is known to exist cannot be predicted,
 * so the first loop does not branch on it, and only collects the edges that have an unknown end.
 *
 * No vertex is deleted within the section. So it does not matter which of its edges mentions a
 * vertex, nor in what order the threads add their mentions. */
static void mention_ends(pair_section *self, const sortable_op *edges, size_t count) {
    name_cache names = *self->ops->how->names; /* a copy stays in registers, and shares the bits */
    uint16_t doubtful[BLOCK_CHANGES];
    size_t doubts = 0;
    for (size_t i = 0; i < count; i++) {
        doubtful[doubts] = (uint16_t)i;
        doubts += !((int)name_cache_knows(&names, key_source(edges[i].key)) &
                    name_cache_knows(&names, key_target(edges[i].key)));
    }
    sortable_op mentions[2 * BLOCK_CHANGES];
    size_t listed = 0;
    uint64_t bound = 0;
    for (size_t i = 0; i < doubts; i++) {
        const sortable_op edge = edges[doubtful[i]];
        for (int shift = 0; shift <= 32; shift += 32) {
            pmg_id vertex = (pmg_id)(edge.key >> shift);
            mentions[listed] = (sortable_op){key_of(vertex, 0), op_number(&edge)};
            listed += !name_cache_learn(&names, vertex);
            bound = vertex < bound ? bound : (uint64_t)vertex + 1;
        }
    }
    if (listed > 0) {
        memcpy(self->ops->mentions.items + atomic_fetch_add(&self->mentions, listed), mentions,
               listed * sizeof *mentions);
    }
    uint64_t seen = self->id_bound;
    while (seen < bound && !atomic_compare_exchange_weak(&self->id_bound, &seen, bound)) {
    }
}

static pmg_status list_block(void *context, size_t block) {
    pair_section *self = context;
    const operations *ops = self->ops;
    size_t first = block * BLOCK_CHANGES, count = min_of(BLOCK_CHANGES, self->count - first);
    sortable_op *edges = ops->edges.items + ops->edges.count + first;
    uint64_t number = ops->count + first;
    uint32_t store_kind = ops->graph->kind;
    bool deletes = self->deletes, sound = true;
    pmg_id pair[2];
    const uint8_t *pairs = self->pairs + first * sizeof pair;
    for (size_t i = 0; i < count; i++) {
        memcpy(pair, pairs + i * sizeof pair, sizeof pair);
        sound &= (pair[0] <= PMG_MAX_ID) & (pair[1] <= PMG_MAX_ID);
        edges[i] =
            (sortable_op){edge_as_stored(store_kind, pair[0], pair[1]), edge_op(++number, deletes)};
    }
    if (sound && !deletes) {
        mention_ends(self, edges, count);
    }
    return sound ? PMG_OK : batch_malformed();
}

static pmg_status list_pairs(operations *ops, batch_reader *reader) {
    enum { PAIR_BYTES = 2 * sizeof(pmg_id) };
    size_t count = reader->section.count;
    if (count > (size_t)(reader->end - reader->at) / PAIR_BYTES) {
        return batch_malformed();
    }
    op_list *edges = &ops->edges, *mentions = &ops->mentions;
    pair_section self = {ops,
                         reader->at,
                         count,
                         traits_of((pmg_change_kind)reader->section.kind)->removes,
                         mentions->count,
                         ops->id_bound};
    TRY(os_reserve(&edges->items, &edges->capacity, edges->count + count, sizeof(sortable_op)));
    TRY(os_reserve(&mentions->items, &mentions->capacity,
                   mentions->count + (self.deletes ? 0 : 2 * count), sizeof(sortable_op)));
    TRY(tasks_run(divide_up(count, BLOCK_CHANGES),
                  count < PARALLEL_CHANGES ? 1 : resolution_threads(ops->how), list_block, &self));
    mentions->count = self.mentions;
    ops->id_bound = self.id_bound;
    ops->count += count;
    edges->count += count;
    reader->at += count * PAIR_BYTES;
    reader->section.count = 0;
    return PMG_OK;
}

static pmg_status list_numbered(operations *ops, batch_reader *reader) {
    TRY(batch_reader_section(reader));
    pmg_change_kind kind = (pmg_change_kind)reader->section.kind;
    if (reader->section.flags & SECTION_NAMED) {
        return batch_malformed();
    }
    if (reader->section.flags == 0 && traits_of(kind)->subject == SUBJECT_EDGE &&
        !traits_of(kind)->has_type) {
        return list_pairs(ops, reader);
    }
    read_change read;
    TRY(batch_reader_next(reader, &read.change, &read.encoded));
    pmg_id source = read.change.source.id, target = read.change.target.id;
    ops->count++;
    if (traits_of(kind)->adds_vertices) {
        TRY(mention_numbered(ops, source));
    }
    if (traits_of(kind)->adds_vertices && traits_of(kind)->has_target) {
        TRY(mention_numbered(ops, target));
    }
    if (kind == PMG_DELETE_VERTEX) {
        name_cache_note(ops->how->names, source, false);
    }
    return operations_add(ops, &read, source, target);
}

pmg_status numbered_list_changes(operations *ops, byte_span payload) {
    batch_reader reader = batch_reader_of(payload);
    pmg_status status = PMG_OK;
    while (status == PMG_OK) {
        status = list_numbered(ops, &reader);
    }
    return status == PMG_DONE ? PMG_OK : status;
}
