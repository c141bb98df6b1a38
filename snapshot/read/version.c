#include "snapshot/read/version.h"

#include "engine/base/check.h"
#include "snapshot/read/version_view.h"

/* Layers are merged until each is more than this many times the size of the next. */
enum { LAYER_RATIO = 2 };

/* A flat run is a private copy. Only sealed layers grow past this, and those are meant to be
 * shared. */
enum { MOST_FLAT_CHANGES = 1 << 24 };

graph_counts counts_of_root(const store_root *root) {
    return (graph_counts){.vertices = root_vertices(root),
                          .id_bound = root->id_bound,
                          .edges = root_edges(root),
                          .catalog = root->catalog};
}

static pmg_status refuse_more_layers(void) {
    (void)pmg_set_error(PMG_NO_MEMORY, "out of memory to merge pending changes");
    return PMG_NO_MEMORY;
}

/* Copies `like` onto `base`, with the layers that end after that, and with room for one more. */
static pmg_status version_like(const version *like, checkpoint *base, version **made) {
    size_t held = 0, sealed = base ? base->sealed.count : 0;
    while (base && held < like->layer_count &&
           like->layers[held]->last_commit <= base->root.commit) {
        held++;
    }
    size_t count = sealed + like->layer_count - held;
    if (count > MAX_LAYERS) {
        return refuse_more_layers();
    }
    version *self = os_alloc(1, sizeof *self + (count + 1) * sizeof(layer *));
    if (!self) {
        return PMG_NO_MEMORY;
    }
    *self = (version){.references = 1,
                      .base = checkpoint_retain(base),
                      .fork_epoch = os_fork_epoch(),
                      .kind = like->kind,
                      .commit = like->commit,
                      .history_hash = like->history_hash,
                      .time = like->time,
                      .counts = like->counts,
                      .layer_count = count};
    for (size_t i = 0; i < count; i++) {
        self->layers[i] =
            layer_retain(i < sealed ? base->sealed.layers[i] : like->layers[held + i - sealed]);
    }
    *made = self;
    return PMG_OK;
}

pmg_status version_of_checkpoint(checkpoint *base, version **made) {
    version like = {.kind = base->root.kind,
                    .commit = base->root.commit,
                    .history_hash = base->root.history_hash,
                    .time = base->root.time,
                    .counts = counts_of_root(&base->root)};
    return version_like(&like, base, made);
}

version *version_retain(version *self) {
    if (self) {
        atomic_fetch_add(&self->references, 1);
    }
    return self;
}

static void version_free(version *self) {
    for (size_t i = 0; i < KEPT_VIEWS; i++) {
        if (self->kept_views[i]) {
            version_free(self->kept_views[i]);
        }
    }
    for (size_t i = 0; i < self->layer_count; i++) {
        layer_release(self->layers[i]);
    }
    for (flat_run *flat = self->flat; flat < self->flat + 2; flat++) {
        change_run_free(&flat->run);
        change_buffer_free(&flat->merged);
    }
    os_free(self->kept_indexes);
    checkpoint_release(self->base);
    if (self->view) {
        self->view->calls->free(self->view);
    }
    os_free(self);
}

/* A forked child frees nothing, since releasing the checkpoint would clear its parent's pin. */
void version_release(version *self) {
    if (self && atomic_fetch_sub(&self->references, 1) == 1 &&
        self->fork_epoch == os_fork_epoch()) {
        version *parent = self->view ? self->view->parent : NULL;
        if (!parent || !self->view->is_kept) {
            version_free(self);
        }
        version_release(parent);
    }
}

pmg_status version_with_combine(const version *self, pmg_combine combine, version **made) {
    ASSERT(!self->view);
    TRY(version_like(self, self->base, made));
    (*made)->combine = combine;
    return PMG_OK;
}

/* Another thread may have been first. This view is then an ordinary one. */
void version_keep_view(version *self, kept_view which, version *view) {
    ASSERT(view->view->parent == self && view->references == 1);
    version *none = NULL;
    view->view->is_kept = true;
    if (!atomic_compare_exchange_strong(&self->kept_views[which], &none, view)) {
        view->view->is_kept = false;
    }
}

version *version_take_kept_view(version *self, kept_view which) {
    version *view = self->kept_views[which];
    if (view && atomic_fetch_add(&view->references, 1) == 0) {
        version_retain(self);
    }
    return view;
}

pmg_status version_extend(const version *self, layer *top, version **made) {
    if (self->layer_count == MAX_LAYERS) {
        return refuse_more_layers();
    }
    ASSERT(self->layer_count == 0 ||
           self->layers[self->layer_count - 1]->last_commit <= top->last_commit);
    TRY(version_like(self, self->base, made));
    if (layer_bytes(top) > 0) {
        (*made)->layers[(*made)->layer_count++] = layer_retain(top);
    }
    return PMG_OK;
}

pmg_status version_rebase(const version *self, checkpoint *base, version **made) {
    ASSERT(!base || base->root.commit <= self->commit);
    return version_like(self, base, made);
}

void version_tidy(version *self, uint64_t frozen, int threads) {
    ASSERT(self->references == 1);
    /* Go down from the top while the next layer is not much larger than all those above it. A
     * version with very many layers merges them whatever their sizes. */
    size_t first = self->layer_count;
    uint64_t bytes = 0;
    while (first > 0 && self->layers[first - 1]->last_commit > frozen &&
           !self->layers[first - 1]->file &&
           (bytes == 0 || first > MAX_LAYERS / 2 ||
            layer_bytes(self->layers[first - 1]) <= LAYER_RATIO * bytes)) {
        bytes += layer_bytes(self->layers[--first]);
    }
    layer *merged;
    if (self->layer_count - first < 2 ||
        layers_merge(self->layers + first, self->layer_count - first, threads, &merged) != PMG_OK) {
        return;
    }
    while (self->layer_count > first) {
        layer_release(self->layers[--self->layer_count]);
    }
    /* The changes may have cancelled out. An empty layer is not kept, because the loop above would
     * merge it with the layer below, however large that is. */
    if (layer_bytes(merged) > 0) {
        self->layers[self->layer_count++] = merged;
    } else {
        layer_release(merged);
    }
}

uint64_t version_pending_bytes(const version *self, uint64_t after) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < self->layer_count; i++) {
        bytes += self->layers[i]->last_commit > after ? layer_bytes(self->layers[i]) : 0;
    }
    return bytes;
}

static pmg_status make_flat_run(const version *self, unsigned array, flat_run *flat) {
    edge_changes changes;
    TRY(layers_merge_run(self->layers, self->layer_count, array, 1, &flat->merged, &changes));
    return change_run_borrow(&flat->run, &changes);
}

const change_run *version_flat_run(version *self, unsigned array, uint64_t work) {
    flat_run *flat = &self->flat[array];
    if (!flat->begun) {
        uint64_t changes = 0;
        for (size_t i = 0; i < self->layer_count; i++) {
            changes += self->layers[i]->edges[array].changes.count;
        }
        if (atomic_fetch_add(&flat->work, work) > changes / 4 && changes <= MOST_FLAT_CHANGES &&
            !atomic_exchange(&flat->begun, true)) {
            flat->ready = make_flat_run(self, array, flat) == PMG_OK;
        }
    }
    return flat->ready ? &flat->run : NULL;
}

pmg_status version_check_usable(const version *self) {
    if (!self) {
        return pmg_set_error(PMG_INVALID, "the snapshot is NULL");
    }
    return self->fork_epoch == os_fork_epoch()
               ? PMG_OK
               : pmg_set_error(PMG_INVALID, "the snapshot was taken before a fork; open the store "
                                            "again in this process");
}
