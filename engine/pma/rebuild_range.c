/* Rebuilds one range of edges. Old leaves that have no changes, and are about as full as new ones
 * would be, are copied. The stretches between them are decoded, merged and encoded again. */
#include "engine/pma/rewrite.h"

#include "engine/base/bytes.h"

enum {
    /* A leaf is copied if its bytes are within this fraction of the budget. */
    TOLERANCE = 6,
    /* A leaf that is outside that, or has more than one change in so many entries, is encoded
     * together with a few after it. Alone, it could only stay as it is or be cut in half. */
    ENTRIES_PER_CHANGE = 8,
    DRAWN_IN = 3,
    /* A stretch of up to so many leaves is spread evenly. A longer one is filled to the budget. */
    SHORT_STRETCH = 8,
    BYTES_LEFT_OVER = 6 /* by a leaf's last block, on average */
};

typedef struct range_walk {
    worker *self;
    rewrite *job;
    const key_range *part;
    uint32_t budget;
    size_t change;     /* the first that does not lie before the leaf in hand */
    uint32_t drawn_in; /* how many more leaves are encoded whatever they hold */
    edge_key unread;   /* where the last stretch begins */
    uint32_t unread_leaf;
} range_walk;

static pmg_status add_stretch(worker *self) {
    TRY(os_reserve(&self->stretches, &self->stretch_capacity, self->stretch_count + 1,
                   sizeof(stretch)));
    self->stretches[self->stretch_count++] = (stretch){0};
    return PMG_OK;
}

static pmg_status read_stretch(const range_walk *walk, edge_key end) {
    worker *self = walk->self;
    uint32_t before = self->old.entries;
    self->reader.at = walk->unread;
    self->reader.leaf = walk->unread_leaf;
    TRY(array_reader_read(&self->reader, end, UINT32_MAX, &self->old));
    self->stretches[self->stretch_count - 1].end = end;
    self->stretches[self->stretch_count - 1].old_entries = self->old.entries - before;
    return PMG_OK;
}

/* `next` is the first key of the leaf after it, so a change that lies between the two is its
 * own. */
static bool may_copy(range_walk *walk, leaf_header header, edge_key first, edge_key next) {
    const edge_changes *changes = &walk->part->changes;
    size_t before = walk->change;
    while (walk->change < changes->count && changes->keys[walk->change] < next) {
        walk->change++;
    }
    size_t own = walk->change - before;
    bool is_drawn_in = walk->drawn_in > 0;
    walk->drawn_in -= is_drawn_in;
    if (header.bytes < walk->budget - walk->budget / TOLERANCE ||
        header.bytes > walk->budget + walk->budget / TOLERANCE ||
        own * ENTRIES_PER_CHANGE > header.entries) {
        walk->drawn_in = DRAWN_IN;
        return false;
    }
    return own == 0 && !is_drawn_in && first >= walk->part->first && next <= walk->part->end;
}

static pmg_status take_leaf(range_walk *walk, uint32_t leaf, const uint8_t *bytes, edge_key next) {
    worker *self = walk->self;
    leaf_header header = leaf_header_of(bytes);
    bool copies = may_copy(walk, header, leaf_first_key(bytes), next);
    if (!copies && self->stretches[self->stretch_count - 1].copied > 0) {
        TRY(add_stretch(self));
    }
    stretch *last = &self->stretches[self->stretch_count - 1];
    if (!copies) {
        last->old_bytes += header.bytes;
        return PMG_OK;
    }
    if (last->copied++ == 0) {
        last->first_copied = leaf;
        TRY(read_stretch(walk, leaf_first_key(bytes)));
    }
    walk->unread = next;
    walk->unread_leaf = leaf + 1;
    return PMG_OK;
}

/* Divides the range into stretches, and reads the entries that are to be encoded again. */
static pmg_status find_stretches(range_walk *walk) {
    const edge_array *old = walk->job->old;
    worker *self = walk->self;
    const uint8_t *bytes = NULL, *following = NULL;
    self->stretch_count = 0;
    edge_list_clear(&self->old);
    TRY(add_stretch(self));
    TRY(edge_array_find_leaf(old, 0, walk->part->first, &walk->unread_leaf));
    uint32_t leaf = walk->unread_leaf;
    TRY(leaf < old->root.leaves ? edge_array_leaf_bytes(old, leaf, &bytes) : PMG_OK);
    for (; bytes && leaf_first_key(bytes) < walk->part->end; leaf++, bytes = following) {
        following = NULL;
        TRY(leaf + 1 < old->root.leaves ? edge_array_leaf_bytes(old, leaf + 1, &following)
                                        : PMG_OK);
        __builtin_prefetch(bytes + PAGE_BYTES); /* most often in the next page */
        TRY(take_leaf(walk, leaf, bytes, following ? leaf_first_key(following) : KEY_END));
    }
    TRY(self->stretches[self->stretch_count - 1].copied > 0 ? add_stretch(self) : PMG_OK);
    return read_stretch(walk, walk->part->end);
}

/* The first entry from `from` on that is not before `key`. */
static uint32_t entry_at_key(const edge_list *edges, entry_place from, edge_key key) {
    uint32_t list = from.list;
    while (list < edges->lists && edges->sources[list] < key_source(key)) {
        list++;
    }
    if (list == edges->lists || edges->sources[list] > key_source(key)) {
        return list == from.list ? from.entry : edges->offsets[list];
    }
    return ids_seek(edges->targets, (uint32_t)max_of(edges->offsets[list], from.entry),
                    edges->offsets[list + 1], key_target(key));
}

/* Guesses the bytes of a short stretch from those that it had, and so how many leaves it needs. */
static leaf_sizes sizes_for(const stretch *part, uint32_t entries, leaf_sizes usual) {
    uint64_t bytes = (uint64_t)part->old_bytes * entries / max_of(part->old_entries, 1);
    if (part->old_entries == 0 || bytes > (uint64_t)SHORT_STRETCH * usual.budget) {
        return usual;
    }
    uint32_t most = usual.budget + usual.budget / TOLERANCE;
    uint32_t count = (uint32_t)max_of((bytes + usual.budget / 2) / usual.budget, 1);
    count += bytes > (uint64_t)count * most && bytes > LEAF_BYTES;
    uint64_t each = max_of(bytes / count + BYTES_LEFT_OVER, usual.budget / 2);
    return (leaf_sizes){(uint32_t)min_of(each, LEAF_BYTES), count, usual.id_bits};
}

/* The vertex array says in which leaf each list starts, so even a copied leaf makes groups
 * stale. */
static pmg_status copy_leaf(rewrite *job, uint32_t leaf, leaf_buffer *leaves) {
    leaf_view view;
    TRY(edge_array_leaf(job->old, leaf, &view));
    if (leaf_last_source(&view) >= job->context.id_bound) {
        return edge_array_damage(job->old, view.bytes,
                                 "an edge's source is past the bound of the ids");
    }
    bool has_one_group =
        leaf_last_source(&view) / GROUP_IDS == view.header.first_source / GROUP_IDS;
    for (uint32_t list = 0; list < (has_one_group ? 1 : view.header.lists); list++) {
        rewrite_mark_stale(job, (pmg_id)min_of(leaf_source(&view, list), leaf_last_source(&view)));
    }
    memcpy(leaves->bytes + leaves->count++ * LEAF_BYTES, view.bytes, LEAF_BYTES);
    return PMG_OK;
}

pmg_status worker_rebuild(worker *self, rewrite *job, const key_range *part, uint32_t budget,
                          uint32_t least_entries) {
    range_walk walk = {self, job, part, budget, .unread = part->first};
    TRY(find_stretches(&walk));
    TRY(worker_merge_read(self, job, &part->changes));
    const edge_list *merged = &self->merged;
    if (self->stretch_count == 1 && merged->entries < least_entries) {
        return PMG_OK;
    }
    leaf_sizes usual = {budget, .id_bits = job->id_bits};
    leaf_buffer *leaves = &self->leaves;
    entry_place place = {0};
    for (size_t i = 0; i < self->stretch_count; i++) {
        const stretch *next = &self->stretches[i];
        uint32_t end = next->copied > 0 ? entry_at_key(merged, place, next->end) : merged->entries;
        leaf_sizes sizes =
            self->stretch_count > 1 ? sizes_for(next, end - place.entry, usual) : usual;
        TRY(leaves_pack_some(merged, &place, end, sizes, leaves));
        TRY(os_reserve(&leaves->bytes, &leaves->capacity, leaves->count + next->copied,
                       LEAF_BYTES));
        for (uint32_t leaf = 0; leaf < next->copied; leaf++) {
            TRY(copy_leaf(job, next->first_copied + leaf, leaves));
        }
    }
    edge_list_clear(&self->merged);
    return PMG_OK;
}
