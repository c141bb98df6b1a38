/* Sorts any number of edges within a memory budget, and merges the duplicates.
 *
 * Edges gather in memory. When that is full they are sorted and written out as a run, and the runs
 * are merged at the end. Duplicates stay in the order given until they are handed out, so the
 * result, down to the rounding of a sum, does not depend on the budget. */
#ifndef PMG_SNAPSHOT_BULK_EDGE_SORTER_H
#define PMG_SNAPSHOT_BULK_EDGE_SORTER_H

#include "snapshot/bulk/radix_sort.h"
#include "snapshot/bulk/spill_file.h"

typedef struct edge_sorter_options {
    const os_dir *directory; /* for runs; borrowed */

    /* Once it hands edges out, a sorter takes at most half of this if it has no runs, and a quarter
     * if it has. */
    uint64_t memory_bytes;
    int threads;
    pmg_duplicates duplicates;
    bool targets_ascend; /* in the order that edges are added */
} edge_sorter_options;

/* Merges a duplicate's weight into the one that is kept. Returns NULL, or why it is refused, in
 * words that follow "the edge". */
const char *merge_duplicate(pmg_duplicates rule, double *kept, double weight);

/* Columns that grow. Starts zeroed. */
typedef struct edge_buffer {
    edge_columns columns;
    size_t count, capacity;
} edge_buffer;

/* Makes room for so many in all. Weights that the buffer lacked so far become 1. */
pmg_status edge_buffer_reserve(edge_buffer *buffer, size_t capacity, bool weighted);
void edge_buffer_free(edge_buffer *buffer);

/* The capacity for a buffer that must hold `needed`. Growing may copy it, on one thread, so a large
 * one takes long strides towards the most that is `expected`. Room that is never used is never
 * touched. */
static inline size_t edge_buffer_next_capacity(size_t needed, size_t expected) {
    enum { LARGE = 1 << 16, STRIDE = 16 };
    size_t wanted = needed * (needed < LARGE ? 2 : STRIDE);
    return wanted < expected ? wanted : expected;
}

typedef struct edge_run {
    uint64_t keys_at, weights_at; /* in the file, of what is not read yet */
    uint64_t unread;
    bool weighted;
    edge_buffer head; /* read and not yet merged */
} edge_run;

/* Starts zeroed but for `options`. */
typedef struct edge_sorter {
    edge_sorter_options options;
    uint64_t added, taken; /* duplicates included */
    uint64_t merged, merged_loops;
    const char *refusal; /* why the duplicate `refused` gave PMG_INVALID */
    edge_key refused;

    bool weighted;
    edge_buffer gathered, spare;
    spill_file spill;
    edge_run *runs;
    size_t run_count, run_capacity;
    size_t *piece_ends; /* of a round of the merge; NULL until that starts */
    bool holds_back;    /* the last of `gathered`, which the next slice may repeat */
} edge_sorter;

/* Releases its memory and its file. The counts stay. */
void edge_sorter_free(edge_sorter *sorter);

/* Gives room for at least one edge and at most `*count`, which it lowers to match. The caller fills
 * all of that, with weights if the room has them. */
pmg_status edge_sorter_claim(edge_sorter *sorter, bool weighted, size_t *count, edge_columns *room);

/* How many edges one claim can surely have. */
size_t edge_sorter_room(const edge_sorter *sorter, bool weighted);

/* Adds the edges, or with `reversed` their mirror images. */
pmg_status edge_sorter_add(edge_sorter *sorter, const edge_changes *edges, bool reversed);

/* The next edges, distinct and ascending, or PMG_DONE. They are valid until the next call. If there
 * are no runs, the first slice is the only one. */
pmg_status edge_sorter_next(edge_sorter *sorter, edge_changes *slice);

#endif
