/* A layer holds what one commit changed, or several in a row, as sorted runs. It does not change
 * once a version has it. It is a counted reference, which versions and threads share. */
#ifndef PMG_SNAPSHOT_PENDING_LAYER_H
#define PMG_SNAPSHOT_PENDING_LAYER_H

#include "engine/catalog/tables.h"
#include "pmagraph.h"
#include "snapshot/pending/change_run.h"

/* The most that a version can have, and so the most that are ever merged at once. */
enum { MAX_LAYERS = MOST_MERGED };

/* The `last_commit` of a layer that a what-if made. */
#define NEVER_COMMITTED UINT64_MAX

typedef struct layer {
    _Atomic size_t references;
    uint64_t last_commit;
    change_run edges[2];      /* by pmg_direction, as many as the root has arrays */
    change_run vertices;      /* each as key_of(id, 0) */
    cell_run cells[TABLES];   /* each owns its bytes */
    struct sealed_file *file; /* NULL unless it is sealed; see sealed_file.h */
    void (*close_file)(struct sealed_file *file);

    /* What a fold has left of a sealed layer borrows the runs and the file of the whole one. */
    struct layer *whole;    /* NULL unless it is such a rest */
    pmg_id folded_below[2]; /* as in a sealed_entry */
} layer;

/* A layer's runs are numbered: first the edges, by pmg_direction, and then the vertices. */
enum { RUN_OF_VERTICES = 2, LAYER_RUNS = 3 };

static inline const change_run *layer_run(const layer *self, unsigned number) {
    return number == RUN_OF_VERTICES ? &self->vertices : &self->edges[number];
}

/* The same, of a layer that is not shared yet. */
static inline change_run *layer_run_to_fill(layer *self, unsigned number) {
    return number == RUN_OF_VERTICES ? &self->vertices : &self->edges[number];
}

/* Which item of `folded_below` a run goes by. */
static inline unsigned array_of_run(unsigned run) {
    return run == PMG_IN ? PMG_IN : PMG_OUT;
}

static inline const layer *layer_whole(const layer *self) {
    return self->whole ? self->whole : self;
}

/* Gives a reference to what is left of a sealed layer, or of the whole one that it is the rest of,
 * once the sources below these have been folded. */
pmg_status layer_rest(layer *sealed, const pmg_id folded_below[2], layer **rest);

/* An empty layer, or NULL if memory is short. */
layer *layer_new(uint64_t last_commit);

layer *layer_retain(layer *self);

/* Accepts NULL. */
void layer_release(layer *self);

/* The memory that its runs take, which is 0 only if it is empty. */
uint64_t layer_bytes(const layer *self);

/* The part of that which is not cells. */
uint64_t layer_run_bytes(const layer *self);

/* Makes one layer that does what two or more do in turn. They are given oldest first. */
pmg_status layers_merge(layer *const *layers, size_t count, int threads, layer **made);

/* Gives a reference to a layer that has the cells of any number of layers. Its other runs mean
 * nothing. */
pmg_status layers_merge_cells(layer *const *layers, size_t count, layer **made);

/* Gives one run of any number of layers as one list, without an index. That lies in a layer, or in
 * `room`, which starts zeroed and which the caller frees even after a failure. */
pmg_status layers_merge_run(layer *const *layers, size_t count, unsigned run, int threads,
                            change_buffer *room, edge_changes *merged);

/* Looks ascending keys up in one run of the layers, the newest first, as change_run_probe()
 * does. */
pmg_status layers_probe(layer *const *layers, size_t count, unsigned run, const edge_key *keys,
                        size_t key_count, bool *open, double *weights);

#endif
