/* Cuts an edge_list into leaves.
 *
 * Compressed sizes do not add up: a cut shifts the blocks after it, and one weight can widen a
 * whole leaf. So the entries are first packed as tightly as can be, without being written. An even
 * cut is then one that falls at equal numbers of bytes in that tight packing. */
#include "engine/pma/rewrite.h"

typedef struct tight_leaf {
    uint32_t end;  /* entry */
    uint32_t load; /* bytes; all of the leaf's if another follows */
} tight_leaf;

pmg_status worker_measure(worker *self, const rewrite *job, uint64_t *load) {
    const edge_list *edges = &self->merged;
    *load = self->tight_count = 0;
    for (entry_place place = {0}; place.entry < edges->entries;) {
        TRY(os_reserve(&self->tight, &self->tight_capacity, self->tight_count + 1,
                       sizeof(tight_leaf)));
        uint32_t bytes = leaf_encode(edges, &place, edges->entries, LEAF_BYTES, job->id_bits, NULL);
        bytes = place.entry < edges->entries ? LEAF_BYTES : bytes;
        self->tight[self->tight_count++] = (tight_leaf){place.entry, bytes};
        *load += bytes;
    }
    return PMG_OK;
}

/* The entry that lies `load` bytes into the tight packing. */
static uint32_t entry_at_load(const worker *self, uint64_t load) {
    size_t leaf = load / LEAF_BYTES;
    ASSERT(leaf < self->tight_count);
    uint32_t first = leaf > 0 ? self->tight[leaf - 1].end : 0;
    const tight_leaf *tight = &self->tight[leaf];
    return first + (uint32_t)((tight->end - first) * (load % LEAF_BYTES) / tight->load);
}

/* Tries to encode the entries as `count` leaves, and says whether they all went in. Each leaf aims
 * to end at one of `shares` equal parts of the load; with 0 shares, each is filled. It always
 * leaves an entry for each leaf to come. */
static bool try_spread(const worker *self, unsigned id_bits, uint32_t count, uint32_t shares,
                       uint8_t *leaves) {
    const edge_list *edges = &self->merged;
    ASSERT(self->tight_count > 0 && self->tight[self->tight_count - 1].end == edges->entries);
    ASSERT(count <= edges->entries); /* so that no leaf is left empty */
    uint64_t load = (self->tight_count - 1) * LEAF_BYTES + self->tight[self->tight_count - 1].load;
    entry_place place = {0};
    for (uint32_t leaf = 1; leaf <= count; leaf++, leaves += LEAF_BYTES) {
        uint32_t end = edges->entries - (count - leaf);
        if (leaf < shares) {
            uint32_t share = entry_at_load(self, load * leaf / shares);
            end = share <= place.entry ? place.entry + 1 : share < end ? share : end;
        }
        leaf_encode(edges, &place, end, LEAF_BYTES, id_bits, leaves);
    }
    return place.entry == edges->entries;
}

pmg_status worker_spread(worker *self, const rewrite *job, uint32_t count, bool *fits) {
    leaf_buffer *leaves = &self->leaves;
    *fits = count == 0 && self->merged.entries == 0;
    if (count == 0 || self->merged.entries < count || self->tight_count > count) {
        return PMG_OK;
    }
    TRY(os_reserve(&leaves->bytes, &leaves->capacity, leaves->count + count, LEAF_BYTES));
    uint8_t *bytes = leaves->bytes + leaves->count * LEAF_BYTES;
    /* A leaf in which one weight forces a wider form holds less than its share. If that happens
     * near the end, entries are left over, so try again with more and more leaves kept spare. */
    for (uint32_t spare = 0; !*fits && spare <= count - self->tight_count; spare = 4 * spare + 1) {
        *fits = try_spread(self, job->id_bits, count, count - spare, bytes);
    }
    *fits = *fits || try_spread(self, job->id_bits, count, 0, bytes);
    leaves->count += *fits ? count : 0;
    return PMG_OK;
}

static pmg_status pack_one(const edge_list *edges, entry_place *place, uint32_t end,
                           uint32_t budget, unsigned id_bits, leaf_buffer *leaves) {
    TRY(os_reserve(&leaves->bytes, &leaves->capacity, leaves->count + 1, LEAF_BYTES));
    leaf_encode(edges, place, end, budget, id_bits, leaves->bytes + leaves->count++ * LEAF_BYTES);
    return PMG_OK;
}

pmg_status leaves_pack_some(const edge_list *edges, entry_place *place, uint32_t end,
                            leaf_sizes sizes, leaf_buffer *leaves) {
    entry_place last = *place, before_last = *place;
    uint32_t count = 0;
    while (place->entry < end) {
        before_last = last;
        last = *place;
        uint32_t budget = ++count == sizes.last ? LEAF_BYTES : sizes.budget;
        TRY(pack_one(edges, place, end, budget, sizes.id_bits, leaves));
    }
    if (count < 2 || leaves_used_bytes(leaves->bytes + (leaves->count - 1) * LEAF_BYTES, 1) >=
                         sizes.budget / 2) {
        return PMG_OK;
    }
    /* The last leaf is nearly empty: it takes a share of the one before. */
    leaves->count -= 2;
    *place = before_last;
    uint32_t middle = place->entry + (end - place->entry + 1) / 2;
    TRY(pack_one(edges, place, middle, LEAF_BYTES, sizes.id_bits, leaves));
    while (place->entry < end) {
        TRY(pack_one(edges, place, end, LEAF_BYTES, sizes.id_bits, leaves));
    }
    return PMG_OK;
}

pmg_status leaves_pack(const edge_list *edges, uint32_t budget, unsigned id_bits,
                       leaf_buffer *leaves) {
    return leaves_pack_some(edges, &(entry_place){0}, edges->entries,
                            (leaf_sizes){budget, .id_bits = id_bits}, leaves);
}
