/* The steps of a fold, which fold.h describes. */
#include "snapshot/store/fold.h"

enum {
    /* A step rewrites this fraction of the arrays, or of the handle's memory if that is more. */
    ARRAY_SHARE = 16,
    MEMORY_SHARE = 20,
    FEWEST_PAGES = 2,
    /* It merges its changes in memory, and so takes only one for this many bytes of that. */
    BYTES_PER_CHANGE = 128,
    FEWEST_CHANGES = 64
};

static uint64_t pages_of_step(const checkpoint *base, uint64_t memory_bytes) {
    uint64_t pages = 0;
    for (unsigned array = 0; array < base->root.array_count; array++) {
        pages += edge_array_page_count(&base->arrays[array]);
    }
    return max_of(max_of(pages / ARRAY_SHARE, memory_bytes / MEMORY_SHARE / PAGE_BYTES),
                  FEWEST_PAGES);
}

static uint64_t changes_of_step(uint64_t memory_bytes) {
    return max_of(memory_bytes / BYTES_PER_CHANGE, FEWEST_CHANGES);
}

static uint64_t count_changes(layer *const *layers, size_t count, unsigned run) {
    uint64_t changes = 0;
    for (size_t i = 0; i < count; i++) {
        changes += layer_run(layers[i], run)->changes.count;
    }
    return changes;
}

bool fold_needs_steps(const version *graph, uint64_t memory_bytes) {
    const checkpoint *base = graph->base;
    uint64_t pages = 0;
    for (unsigned array = 0; array < base->root.array_count; array++) {
        pages += min_of(count_changes(graph->layers, graph->layer_count, array),
                        edge_array_page_count(&base->arrays[array]));
    }
    uint64_t sealed_changes = count_changes(graph->layers, base->sealed.count, PMG_OUT);
    return pages > 2 * pages_of_step(base, memory_bytes) ||
           sealed_changes > 2 * changes_of_step(memory_bytes);
}

/* ---- Choosing the range ---- */

/* One array's part of a step. */
typedef struct array_step {
    const checkpoint *base;
    layer *const *layers;
    size_t count;
    unsigned array;
} array_step;

static pmg_id source_after(edge_key key) {
    return key_source(key) < PMG_NO_ID ? key_source(key) + 1 : PMG_NO_ID;
}

/* Lowers `*below` to just past the source of each layer's change number `quota`, where the quota
 * is that layer's share of `changes`. So about that many lie before, and at least one. */
static pmg_status lower_to_changes(const array_step *self, unsigned run, uint64_t changes,
                                   pmg_id *below) {
    uint64_t all = count_changes(self->layers, self->count, run);
    for (size_t i = 0; i < self->count && all > changes; i++) {
        const change_run *own = layer_run(self->layers[i], run);
        /* Half is shared out equally, or a short layer could end the step before it has begun. */
        double share = (double)own->changes.count / (double)all + 1.0 / (double)self->count;
        size_t quota = (size_t)((double)changes * share / 2), end;
        if (quota < own->changes.count) {
            TRY(change_run_check_onward(own, 0, quota, &end));
            *below = (pmg_id)min_of(*below, source_after(own->changes.keys[quota]));
        }
    }
    return PMG_OK;
}

/* A change touches at most one page. So the step may go as far as either its pages or that many
 * changes reach. It takes the pages that it may touch off `*pages`. */
static pmg_status choose_range(const array_step *self, uint64_t memory_bytes, uint64_t *pages,
                               pmg_id *below) {
    const edge_array *array = &self->base->arrays[self->array];
    pmg_id after_first = PMG_NO_ID, after_changes = PMG_NO_ID;
    TRY(lower_to_changes(self, self->array, 0, &after_first));
    TRY(lower_to_changes(self, self->array, *pages, &after_changes));
    uint32_t page, page_count = edge_array_page_count(array);
    edge_key far;
    TRY(edge_array_find_page(array, 0, key_of(after_first - 1, 0), &page));
    TRY(edge_array_page_key(array, (uint32_t)min_of(page + *pages, page_count + 1), &far));
    *below = (pmg_id)max_of(after_changes, source_after(far));
    TRY(lower_to_changes(self, self->array, changes_of_step(memory_bytes), below));
    if (self->array == PMG_OUT) {
        TRY(lower_to_changes(self, RUN_OF_VERTICES, changes_of_step(memory_bytes), below));
    }
    uint64_t changes = count_changes(self->layers, self->count, self->array);
    *pages -= min_of(*pages, min_of(changes, page_count - page));
    return PMG_OK;
}

/* ---- Writing ---- */

static pmg_status merge_range(const array_step *self, unsigned run, pmg_id below, int threads,
                              change_buffer *merged) {
    edge_changes lists[MAX_SEALED];
    for (size_t i = 0; i < self->count; i++) {
        TRY(change_run_range(layer_run(self->layers[i], run), 0, below, &lists[i]));
    }
    return changes_merge_all(lists, self->count, threads, merged);
}

/* Each change says what was there before it, so the changes tell how the counts must move. */
static pmg_status check_balance(const array_step *self, const edge_changes lists[2],
                                const array_root *updated) {
    const array_root *old = &self->base->arrays[self->array].root;
    uint32_t entries = (uint32_t)(updated->tally.entries - old->tally.entries);
    uint32_t vertices = (uint32_t)(updated->vertices - old->vertices);
    bool matches =
        entries == states_balance(lists[0].states, lists[0].count) &&
        (self->array == PMG_IN || vertices == states_balance(lists[1].states, lists[1].count));
    return matches ? PMG_OK : fold_miscounted(self->base, self->base->root.commit);
}

static pmg_status write_range(const update_context *context, const array_step *self, pmg_id below,
                              array_root *updated) {
    change_buffer edges = {0}, vertices = {0};
    pmg_status status = merge_range(self, self->array, below, context->threads, &edges);
    if (status == PMG_OK && self->array == PMG_OUT) {
        status = merge_range(self, RUN_OF_VERTICES, below, context->threads, &vertices);
    }
    if (status == PMG_OK) {
        edge_changes lists[] = {change_buffer_view(&edges), change_buffer_view(&vertices)};
        status =
            pma_update(context, &self->base->arrays[self->array], &lists[0], &lists[1], updated);
        status = status == PMG_OK ? check_balance(self, lists, updated) : status;
    }
    change_buffer_free(&edges);
    change_buffer_free(&vertices);
    return status;
}

pmg_status fold_step_write(const update_context *context, const checkpoint *base,
                           uint64_t memory_bytes, fold_step *step) {
    ASSERT(step->layers > 0 && step->layers <= base->sealed.count);
    uint64_t pages = pages_of_step(base, memory_bytes);
    memcpy(step->arrays, base->root.arrays, sizeof step->arrays);
    step->below[PMG_OUT] = step->below[PMG_IN] = 0;
    for (unsigned array = 0; array < base->root.array_count && pages > 0; array++) {
        array_step self = {base, base->sealed.layers, step->layers, array};
        TRY(choose_range(&self, memory_bytes, &pages, &step->below[array]));
        TRY(write_range(context, &self, step->below[array], &step->arrays[array]));
        pages = step->below[array] == PMG_NO_ID ? pages : 0;
    }
    /* A forged layer may have in-edges that this store lacks. They must not keep the fold going. */
    if (base->root.array_count == 1 && step->below[PMG_OUT] == PMG_NO_ID) {
        step->below[PMG_IN] = PMG_NO_ID;
    }
    return PMG_OK;
}

/* ---- Applying ---- */

static pmg_status keep_rests(const fold_step *step, const layer_stack *layers, layer_stack *kept) {
    for (size_t i = 0; i < layers->count; i++) {
        pmg_id below[2];
        for (unsigned array = 0; array < 2; array++) {
            below[array] = (pmg_id)max_of(layers->layers[i]->folded_below[array],
                                          i < step->layers ? step->below[array] : 0);
        }
        TRY(layer_rest(layers->layers[i], below, &kept->layers[kept->count]));
        kept->count++;
        layer_stack_cut(kept, kept->count - (layer_run_bytes(kept->layers[kept->count - 1]) == 0));
    }
    return PMG_OK;
}

pmg_status fold_step_apply(const fold_step *step, draft *next) {
    ASSERT(step->layers <= next->sealed.count);
    graph_counts counts = counts_of_root(&next->root);
    layer_stack kept = {0};
    pmg_status status = keep_rests(step, &next->sealed, &kept);
    layer_stack_copy(&next->sealed, &kept, 0);
    layer_stack_cut(&kept, 0);
    TRY(status);
    memcpy(next->root.arrays, step->arrays, next->root.array_count * sizeof *step->arrays);
    draft_list_sealed(next, counts.vertices, counts.edges);
    return next->sealed.count > 0 ? PMG_OK
                                  : fold_check_counts(next->base, &next->root.arrays[PMG_OUT],
                                                      &counts, next->root.commit);
}
