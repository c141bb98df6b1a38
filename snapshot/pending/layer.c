#include "snapshot/pending/layer.h"

#include "engine/base/check.h"

#include <stdatomic.h>

layer *layer_new(uint64_t last_commit) {
    layer *self = os_alloc(1, sizeof *self);
    if (self) {
        *self = (layer){.references = 1, .last_commit = last_commit};
    }
    return self;
}

layer *layer_retain(layer *self) {
    atomic_fetch_add(&self->references, 1);
    return self;
}

void layer_release(layer *self) {
    if (self && atomic_fetch_sub(&self->references, 1) == 1) {
        change_run_free(&self->edges[PMG_OUT]);
        change_run_free(&self->edges[PMG_IN]);
        change_run_free(&self->vertices);
        for (catalog_table table = 0; table < TABLES; table++) {
            cell_run_free(&self->cells[table]);
        }
        if (self->whole) {
            layer_release(self->whole);
        } else if (self->file) {
            self->close_file(self->file);
        }
        os_free(self);
    }
}

pmg_status layer_rest(layer *sealed, const pmg_id folded_below[2], layer **rest) {
    ASSERT(sealed->file);
    layer *whole = sealed->whole ? sealed->whole : sealed;
    size_t marks = sizeof sealed->folded_below;
    layer *same = memcmp(sealed->folded_below, folded_below, marks) == 0 ? sealed : whole;
    if (memcmp(same->folded_below, folded_below, marks) == 0) {
        *rest = layer_retain(same);
        return PMG_OK;
    }
    layer *made = layer_new(whole->last_commit);
    if (!made) {
        return PMG_NO_MEMORY;
    }
    made->whole = layer_retain(whole);
    made->file = whole->file;
    memcpy(made->folded_below, folded_below, marks);
    pmg_status status = PMG_OK;
    for (unsigned run = 0; status == PMG_OK && run < LAYER_RUNS; run++) {
        status = change_run_rest(layer_run(whole, run), folded_below[array_of_run(run)],
                                 layer_run_to_fill(made, run));
    }
    if (status != PMG_OK) {
        layer_release(made);
        return status;
    }
    *rest = made;
    return PMG_OK;
}

uint64_t layer_run_bytes(const layer *self) {
    return change_run_bytes(&self->edges[PMG_OUT]) + change_run_bytes(&self->edges[PMG_IN]) +
           change_run_bytes(&self->vertices);
}

uint64_t layer_bytes(const layer *self) {
    uint64_t bytes = layer_run_bytes(self);
    for (catalog_table table = 0; table < TABLES; table++) {
        bytes += cell_run_bytes(&self->cells[table]);
    }
    return bytes;
}

pmg_status layers_probe(layer *const *layers, size_t count, unsigned run, const edge_key *keys,
                        size_t key_count, bool *open, double *weights) {
    for (size_t i = count; i-- > 0;) {
        TRY(change_run_probe(layer_run(layers[i], run), keys, key_count, open, weights));
    }
    return PMG_OK;
}

/* Lists that run of each layer in which it is not empty. */
static pmg_status list_changes(layer *const *layers, size_t count, unsigned run,
                               edge_changes lists[MAX_LAYERS], size_t *listed) {
    ASSERT(count <= MAX_LAYERS);
    *listed = 0;
    lists[0] = (edge_changes){0};
    for (size_t i = 0; i < count; i++) {
        const change_run *own = layer_run(layers[i], run);
        TRY(change_run_check_all(own));
        if (own->changes.count > 0) {
            lists[(*listed)++] = own->changes;
        }
    }
    return PMG_OK;
}

pmg_status layers_merge_run(layer *const *layers, size_t count, unsigned run, int threads,
                            change_buffer *room, edge_changes *merged) {
    edge_changes lists[MAX_LAYERS];
    size_t listed;
    TRY(list_changes(layers, count, run, lists, &listed));
    TRY(listed > 1 ? changes_merge_all(lists, listed, threads, room) : PMG_OK);
    *merged = listed > 1 ? change_buffer_view(room) : lists[0];
    return PMG_OK;
}

static pmg_status merge_run(layer *const *layers, size_t count, unsigned run, int threads,
                            change_run *made) {
    edge_changes lists[MAX_LAYERS];
    size_t listed;
    TRY(list_changes(layers, count, run, lists, &listed));
    change_buffer changes = {0};
    pmg_status status = listed > 0 ? changes_merge_all(lists, listed, threads, &changes) : PMG_OK;
    status = status == PMG_OK ? change_run_make(made, &changes, threads) : status;
    change_buffer_free(&changes);
    return status;
}

/* Merges from the newest down, so that the oldest runs, which are the longest, are copied least.
 * Two runs take turns as the output. The bytes of values are copied only once, at the end. */
static pmg_status merge_cells(layer *const *layers, size_t count, catalog_table table,
                              cell_run *made) {
    cell_run spare = {0};
    cell_view merged = cell_run_view(&layers[count - 1]->cells[table]);
    pmg_status status = PMG_OK;
    for (size_t i = count - 1; status == PMG_OK && i-- > 0;) {
        cell_view older = cell_run_view(&layers[i]->cells[table]);
        cell_run *into = i % 2 == 0 ? made : &spare;
        status = cell_run_merge(&older, &merged, traits_of_table[table].is_set_once, into);
        merged = cell_run_view(into);
    }
    cell_run_free(&spare);
    return status == PMG_OK ? cell_run_own(made) : status;
}

static pmg_status merge_layers(layer *const *layers, size_t count, unsigned runs, int threads,
                               layer **made) {
    layer *merged = layer_new(count > 0 ? layers[count - 1]->last_commit : 0);
    pmg_status status = merged ? PMG_OK : PMG_NO_MEMORY;
    for (catalog_table table = 0; status == PMG_OK && count > 0 && table < TABLES; table++) {
        status = merge_cells(layers, count, table, &merged->cells[table]);
    }
    for (unsigned run = 0; status == PMG_OK && run < runs; run++) {
        status = merge_run(layers, count, run, threads, layer_run_to_fill(merged, run));
    }
    if (status != PMG_OK) {
        layer_release(merged);
        return status;
    }
    *made = merged;
    return PMG_OK;
}

pmg_status layers_merge(layer *const *layers, size_t count, int threads, layer **made) {
    ASSERT(count >= 2);
    return merge_layers(layers, count, LAYER_RUNS, threads, made);
}

pmg_status layers_merge_cells(layer *const *layers, size_t count, layer **made) {
    for (; count > 0 && layers[0]->file; count--) {
        layers++; /* a sealed layer has none */
    }
    if (count == 1) {
        *made = layer_retain(layers[0]);
        return PMG_OK;
    }
    return merge_layers(layers, count, 0, 1, made);
}
