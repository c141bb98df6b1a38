#include "snapshot/store/checkpoint_fill.h"

#include "snapshot/index/build.h"
#include "snapshot/store/fold.h"

static pmg_status add_cells(draft *next, const version *graph, const layer *pending,
                            uint64_t memory_bytes, const pmg_progress *progress) {
    next->root.catalog = graph->counts.catalog;
    next->root.commit = graph->commit;
    next->root.history_hash = graph->history_hash;
    next->root.time = graph->time;
    return draft_add_pending_cells(next, graph, pending, memory_bytes, progress);
}

pmg_status checkpoint_fill_draft(draft *next, const version *graph, draft_budget budget,
                                 const pmg_progress *progress) {
    TRY(draft_begin(next, graph->base, graph->counts.id_bound, budget));
    TRY(fold_version(&next->edges, graph, budget.memory_bytes, next->root.arrays));
    layer_stack_cut(&next->sealed, 0);
    draft_list_sealed(next, graph->counts.vertices, graph->counts.edges);
    layer *pending;
    TRY(layers_merge_cells(graph->layers, graph->layer_count, &pending));
    pmg_status status = add_cells(next, graph, pending, budget.memory_bytes, progress);
    layer_release(pending);
    return status == PMG_OK ? draft_merge_volumes(next) : status;
}

/* ---- Sealing ---- */

enum {
    /* Past this many sealed layers, merging goes by a lower ratio. */
    FEW_SEALED = 8,
    /* A merge is made in memory, twice over at its peak, and commits may be waiting for it. */
    MERGE_MEMORY_SHARE = 8,
    MOST_MERGED_BYTES = 64 << 20
};

/* Chooses the sealed layers to merge with new changes of so many bytes, and returns the first.
 *
 * Each merge writes its changes again, and most are folded before long. So a layer is left alone
 * until those above it have 2.5 times its size, which merges about four of a size at a time. */
static size_t first_to_merge(const layer_stack *sealed, size_t kept, uint64_t bytes,
                             uint64_t memory_bytes) {
    uint64_t most = min_of(memory_bytes / MERGE_MEMORY_SHARE, MOST_MERGED_BYTES);
    size_t first = sealed->count;
    for (size_t at = sealed->count; at-- > kept;) {
        uint64_t own = layer_run_bytes(sealed->layers[at]);
        if (bytes + own > most) {
            break;
        }
        first = own * (at - kept < FEW_SEALED ? 5 : 1) <= bytes * 2 ? at : first;
        bytes += own;
    }
    return first;
}

/* Whether the layers would be folded before they became many, if the seals to come are as large as
 * this one. A merge would then be written for nothing. */
static bool folds_soon(const layer_stack *sealed, size_t kept, uint64_t bytes, uint64_t cap_bytes) {
    enum { FEW_UNMERGED = 10 };
    uint64_t reached = 0;
    for (size_t at = kept; at < sealed->count; at++) {
        reached += layer_run_bytes(sealed->layers[at]);
    }
    size_t count = sealed->count - kept;
    return cap_bytes > 0 && count < FEW_UNMERGED &&
           reached + (FEW_UNMERGED - count) * bytes >= cap_bytes;
}

static pmg_status seal_layer(draft *next, const layer *changes) {
    if (layer_run_bytes(changes) == 0) {
        return PMG_OK;
    }
    ASSERT(next->sealed.count < MAX_SEALED);
    const generation *files = next->base->files;
    sealed_home home = {files->folder, files->uuid, next->root.id_bound};
    TRY(sealed_file_write(&home, changes, &next->sealed.layers[next->sealed.count]));
    next->sealed.count++;
    return PMG_OK;
}

/* Gives a reference to one layer that does what the version's do, from number `first` on. */
static pmg_status merge_from(const version *graph, size_t first, int threads, layer **merged) {
    size_t count = graph->layer_count - first;
    if (count > 1) {
        return layers_merge(graph->layers + first, count, threads, merged);
    }
    *merged = count == 1 ? layer_retain(graph->layers[first]) : layer_new(graph->commit);
    return *merged ? PMG_OK : PMG_NO_MEMORY;
}

pmg_status checkpoint_seal_draft(draft *next, const version *graph, draft_budget budget,
                                 seal_options options) {
    TRY(draft_begin(next, graph->base, graph->counts.id_bound, budget));
    uint64_t bytes = 0;
    for (size_t i = next->sealed.count; i < graph->layer_count; i++) {
        bytes += layer_run_bytes(graph->layers[i]);
    }
    /* To merge a layer that is partly folded would write again what is about to go. */
    size_t kept = max_of(options.kept, sealed_list_folding(&next->root.sealed));
    size_t first = bytes > 0 && !folds_soon(&next->sealed, kept, bytes, options.cap_bytes)
                       ? first_to_merge(&next->sealed, kept, bytes, budget.memory_bytes)
                       : next->sealed.count;
    layer *pending;
    TRY(merge_from(graph, first, budget.threads, &pending));
    layer_stack_cut(&next->sealed, first);
    pmg_status status = seal_layer(next, pending);
    draft_list_sealed(next, graph->counts.vertices, graph->counts.edges);
    status = status == PMG_OK ? add_cells(next, graph, pending, budget.memory_bytes, NULL) : status;
    layer_release(pending);
    return status == PMG_OK && !options.keeps_tiers ? draft_merge_volumes(next) : status;
}
