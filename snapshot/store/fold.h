/* Folding: the update of a checkpoint's arrays by the layers that lie on them.
 *
 * A fold that would rewrite much of a large array goes in steps, each of which is a checkpoint. A
 * step takes the next range of sources of the oldest sealed layers: first of their out-edges and
 * vertices, then of their in-edges. Each step can reuse the pages that the one before has freed, so
 * the file stays near the size of the array.
 *
 * 1. The root says how far each layer is folded (sealed_entry), and readers see only the rest. So
 *    between two steps the graph is whole, and any writer can take the next.
 * 2. A step ends between two sources, so a vertex is folded together with its out-edges.
 * 3. No change is folded before an older change to the same edge or vertex.
 * 4. Between steps the arrays alone need not be a graph: an edge may be folded at only one of its
 *    ends, or before its target is. */
#ifndef PMG_SNAPSHOT_STORE_FOLD_H
#define PMG_SNAPSHOT_STORE_FOLD_H

#include "engine/pma/update.h"
#include "snapshot/files/draft.h"
#include "snapshot/read/version.h"

/* Writes arrays that hold the version's edges and vertices, and gives their roots. */
pmg_status fold_version(const update_context *context, const version *graph, uint64_t memory_bytes,
                        array_root arrays[2]);

/* The commits and the update of the arrays have each kept their own counts. Comparing them catches
 * a fault in either before it reaches the disk. */
pmg_status fold_check_counts(const checkpoint *base, const array_root *out,
                             const graph_counts *counts, uint64_t commit);

/* The error that it gives. */
pmg_status fold_miscounted(const checkpoint *base, uint64_t commit);

/* ---- In steps (fold_step.c) ---- */

/* Whether folding the version at once could take the pages, or the memory, of over two steps. */
bool fold_needs_steps(const version *graph, uint64_t memory_bytes);

typedef struct fold_step {
    size_t layers;        /* so many of the oldest sealed layers take part */
    pmg_id below[2];      /* by pmg_direction: it folds the sources below this one */
    array_root arrays[2]; /* what it has written */
} fold_step;

/* How many layers the next step takes: those of the fold that is under way, or else all. */
static inline size_t fold_step_layers(const sealed_list *list) {
    return sealed_list_folding(list) > 0 ? sealed_list_folding(list) : list->count;
}

/* Chooses the range of the step, whose `layers` the caller has set, and writes it. */
pmg_status fold_step_write(const update_context *context, const checkpoint *base,
                           uint64_t memory_bytes, fold_step *step);

/* Puts a written step into the draft of a seal that has left the step's layers alone. Layers of
 * which nothing is left are dropped. */
pmg_status fold_step_apply(const fold_step *step, draft *next);

#endif
