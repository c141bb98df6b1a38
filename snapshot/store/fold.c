#include "snapshot/store/fold.h"

#include <inttypes.h>

enum {
    /* Sealed layers are not limited by the handle's memory. Past this fraction of it, they are
     * merged a slice at a time. */
    WHOLE_MERGE_SHARE = 3,
    SLICE_BYTES_PER_CHANGE = 128, /* of that memory */
    FEWEST_IN_SLICE = 64
};

typedef struct array_fold {
    const update_context *context;
    const version *graph;
    unsigned array;
    edge_changes vertices;
    change_buffer room;
} array_fold;

static pmg_status fold_whole(array_fold *self, array_root *updated) {
    const version *graph = self->graph;
    edge_changes edges;
    TRY(layers_merge_run(graph->layers, graph->layer_count, self->array, self->context->threads,
                         &self->room, &edges));
    return pma_update(self->context, &graph->base->arrays[self->array], &edges, &self->vertices,
                      updated);
}

/* Takes the next slice off the front of `rest`: at most `step` changes of each list. False if none
 * was left. */
static bool take_slice(edge_changes *rest, size_t count, size_t step, edge_changes *slice) {
    edge_key cut = KEY_END;
    for (size_t i = 0; i < count; i++) {
        cut = step < rest[i].count ? min_of(cut, rest[i].keys[step]) : cut;
    }
    bool any = false;
    for (size_t i = 0; i < count; i++) {
        size_t taken = keys_seek(rest[i].keys, 0, rest[i].count, cut);
        slice[i] = changes_slice(&rest[i], 0, taken);
        rest[i] = changes_slice(&rest[i], taken, rest[i].count);
        any |= taken > 0;
    }
    return any;
}

static pmg_status feed_slices(array_fold *self, pma_builder *builder, size_t step) {
    edge_changes rest[MAX_LAYERS], slice[MAX_LAYERS];
    size_t count = self->graph->layer_count;
    for (size_t i = 0; i < count; i++) {
        const change_run *run = &self->graph->layers[i]->edges[self->array];
        TRY(change_run_check_all(run));
        rest[i] = run->changes;
    }
    while (take_slice(rest, count, step, slice)) {
        TRY(changes_merge_all(slice, count, self->context->threads, &self->room));
        edge_changes merged = change_buffer_view(&self->room);
        TRY(pma_builder_feed(builder, &merged));
    }
    return PMG_OK;
}

/* So many changes touch most pages, so it costs little more to rebuild the array. */
static pmg_status fold_by_slices(array_fold *self, uint64_t memory_bytes, array_root *updated) {
    const version *graph = self->graph;
    size_t step = memory_bytes / SLICE_BYTES_PER_CHANGE / graph->layer_count;
    pma_builder *builder;
    TRY(pma_builder_open(self->context, &graph->base->arrays[self->array], DENSITY_REBUILT,
                         &builder));
    pmg_status status = feed_slices(self, builder, max_of(step, FEWEST_IN_SLICE));
    status = status == PMG_OK ? pma_builder_finish(builder, &self->vertices, updated) : status;
    pma_builder_close(builder);
    return status;
}

static pmg_status fold_array(const update_context *context, const version *graph, unsigned array,
                             uint64_t memory_bytes, array_root *updated) {
    array_fold self = {context, graph, .array = array};
    uint64_t sealed_bytes = 0;
    for (size_t i = 0; i < graph->base->sealed.count; i++) {
        sealed_bytes += change_run_bytes(&graph->layers[i]->edges[array]);
    }
    change_buffer vertices = {0};
    pmg_status status = array == PMG_OUT
                            ? layers_merge_run(graph->layers, graph->layer_count, RUN_OF_VERTICES,
                                               context->threads, &vertices, &self.vertices)
                            : PMG_OK;
    if (status == PMG_OK) {
        status = graph->layer_count > 1 && sealed_bytes > memory_bytes / WHOLE_MERGE_SHARE
                     ? fold_by_slices(&self, memory_bytes, updated)
                     : fold_whole(&self, updated);
    }
    change_buffer_free(&vertices);
    change_buffer_free(&self.room);
    return status;
}

pmg_status fold_miscounted(const checkpoint *base, uint64_t commit) {
    return pmg_set_error(PMG_DAMAGED,
                         "%s: a checkpoint of commit %" PRIu64
                         " would not match its counts; verify the store",
                         os_dir_path(base->files->folder), commit);
}

pmg_status fold_check_counts(const checkpoint *base, const array_root *out,
                             const graph_counts *counts, uint64_t commit) {
    bool matches = out->vertices == counts->vertices &&
                   memcmp(&out->tally, &counts->edges, sizeof(edge_tally)) == 0;
    return matches ? PMG_OK : fold_miscounted(base, commit);
}

pmg_status fold_version(const update_context *context, const version *graph, uint64_t memory_bytes,
                        array_root arrays[2]) {
    for (unsigned array = 0; array < graph->base->root.array_count; array++) {
        TRY(fold_array(context, graph, array, memory_bytes, &arrays[array]));
    }
    return fold_check_counts(graph->base, &arrays[PMG_OUT], &graph->counts, graph->commit);
}
