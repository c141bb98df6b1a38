/* What the phases of an update share. Private to engine/pma. */
#ifndef PMG_ENGINE_PMA_REWRITE_H
#define PMG_ENGINE_PMA_REWRITE_H

#include "engine/pma/update.h"

/* One update of one array. */
typedef struct rewrite {
    update_context context;
    const edge_array *old;
    unsigned id_bits;
    _Atomic uint64_t *stale_groups; /* a bit for each vertex group to refresh */
    size_t stale_words;

    /* A rebuild of some pages may change their number. The old leaves from `moved_from` on then
     * move by `moved_by`, modulo 2^32. */
    uint32_t moved_from, moved_by;
} rewrite;

pmg_status rewrite_open(rewrite *job, const update_context *context, const edge_array *old);
void rewrite_close(rewrite *job);

static inline void rewrite_mark_stale(rewrite *job, pmg_id vertex) {
    ASSERT(vertex / GROUP_IDS / 64 < job->stale_words);
    _Atomic uint64_t *word = &job->stale_groups[vertex / GROUP_IDS / 64];
    uint64_t bit = (uint64_t)1 << (vertex / GROUP_IDS % 64);
    if (!(atomic_load_explicit(word, memory_order_relaxed) & bit)) {
        atomic_fetch_or_explicit(word, bit, memory_order_relaxed);
    }
}

/* The edges from `first` up to `end`: few enough old entries and changes to hold in memory. */
typedef struct key_range {
    edge_key first, end;
    edge_changes changes;
    uint32_t leaves;     /* how many leaves a redistribution spreads it over */
    uint32_t window;     /* that it is part of */
    uint32_t first_leaf; /* the place of the first of them in the array */
    uint64_t load;       /* the bytes that it needs when packed tightly */
} key_range;

typedef struct key_ranges {
    key_range *items;
    size_t count, capacity;
} key_ranges;

/* Appends ranges that cover the edges from `first` up to `end`, among which all `changes` lie. */
pmg_status key_ranges_cut(const edge_array *old, edge_key first, edge_key end,
                          const edge_changes *changes, key_ranges *ranges);

/* Encoded leaves, not yet in pages. */
typedef struct leaf_buffer {
    uint8_t *bytes;
    size_t count, capacity;
} leaf_buffer;

/* Leaves of the old array that a rebuild takes as they are, and the entries before them. */
typedef struct stretch {
    edge_key end;          /* of those entries, which are merged and encoded again */
    uint32_t old_entries;  /* how many of them the old array had, */
    uint32_t old_bytes;    /* and in how many bytes */
    uint32_t first_copied; /* a leaf */
    uint32_t copied;
} stretch;

/* A thread's scratch space. */
typedef struct worker {
    array_reader reader;
    edge_list old, merged;
    leaf_buffer leaves;
    edge_tally tally;
    struct tight_leaf *tight; /* the packing that worker_measure() last found */
    size_t tight_count, tight_capacity;
    stretch *stretches; /* of the range that worker_rebuild() has in hand */
    size_t stretch_count, stretch_capacity;
} worker;

void worker_init(worker *self, const rewrite *job);
void worker_free(worker *self);

/* Makes `merged` the range's entries after the changes, adds the difference to the worker's
 * tally, and marks their vertex groups stale. */
pmg_status worker_merge(worker *self, rewrite *job, const key_range *part);

/* The second half of that, once `old` has all entries that the changes may meet. */
pmg_status worker_merge_read(worker *self, rewrite *job, const edge_changes *changes);

/* Merges a range, and appends its leaves, of about `budget` bytes each, to the worker's. It copies
 * old leaves that have no changes without decoding them. Where it copies none and the range has
 * fewer than `least_entries`, it leaves them in `merged` and appends nothing. */
pmg_status worker_rebuild(worker *self, rewrite *job, const key_range *part, uint32_t budget,
                          uint32_t least_entries);

/* Packs `merged` as tightly as can be, without writing it, to find the bytes that it needs. */
pmg_status worker_measure(worker *self, const rewrite *job, uint64_t *load);

/* Encodes `merged`, which has been measured, as exactly `count` leaves of about equal size, and
 * appends them to the worker's. If that cannot be done, it appends none and clears `*fits`. */
pmg_status worker_spread(worker *self, const rewrite *job, uint32_t count, bool *fits);

/* Appends leaves of `budget` bytes each. */
pmg_status leaves_pack(const edge_list *edges, uint32_t budget, unsigned id_bits,
                       leaf_buffer *leaves);

typedef struct leaf_sizes {
    uint32_t budget; /* bytes */
    uint32_t last;   /* the leaf of this number, from 1, may be filled; 0 for none */
    unsigned id_bits;
} leaf_sizes;

/* Appends the entries from `place` up to `end` as leaves, and moves `place` there. */
pmg_status leaves_pack_some(const edge_list *edges, entry_place *place, uint32_t end,
                            leaf_sizes sizes, leaf_buffer *leaves);

static inline pmg_status refuse_too_many_leaves(void) {
    return pmg_set_error(PMG_LIMIT, "the edges would pass their limit of 2 TiB");
}

uint64_t leaves_used_bytes(const uint8_t *leaves, size_t count);

/* Pages that have their places in the file, and that a thread writes after it has left the sink to
 * the others. Starts zeroed. */
typedef struct sink_extent {
    leaf_buffer pages;
    size_t first_patch, count;
    page_ref refs[HUGE_EXTENT_PAGES];
} sink_extent;

/* Gathers leaves into pages and writes those in extents. Starts zeroed but for `writer`. */
typedef struct page_sink {
    page_writer *writer;
    leaf_buffer waiting;
    patch_list patches; /* one for each page begun; those from `written` on are in `waiting` */
    size_t written, extent_pages;
    uint64_t used_bytes;
    sink_extent *outlet; /* if it is set and empty, it takes the next full extent */
} page_sink;

/* Adds leaves at place `first_leaf` of the array. Places ascend from call to call, and each page is
 * filled from its start. */
pmg_status page_sink_add(page_sink *sink, uint64_t first_leaf, const uint8_t *leaves, size_t count);

/* Writes the pages that wait, and completes their patches. */
pmg_status page_sink_flush(page_sink *sink);

/* Completes the patches of an extent that has been written, and empties it. */
void page_sink_settle(page_sink *sink, sink_extent *written);
void page_sink_free(page_sink *sink);

/* Rebuilds the pages of `old` from `first` up to `end`, among which all the changes lie, and a few
 * after those. The array keeps its other pages. */
pmg_status rebuild_pages(const update_context *context, const edge_array *old, uint32_t first,
                         uint32_t end, const edge_changes *edges, const edge_changes *vertices,
                         array_root *updated);

/* The last phase, which brings the vertex array of `root` up to date. `root` has its new leaves
 * already, and `written` lists the pages of leaves that this update made. */
pmg_status vertex_refresh(rewrite *job, const patch_list *written, const edge_changes *vertices,
                          array_root *root);

#endif
