/* A version, which the API calls a snapshot, is a checkpoint and the changes that are pending on
 * it. Those lie in immutable layers, oldest first, which versions share. A commit adds a layer, and
 * layers of like size are merged, so there are few and a change is copied a logarithmic number of
 * times. A change states the final value, so the newest layer that has an edge answers for it.
 *
 * 1. A version does not change once it is shared, but for its caches.
 * 2. No layer is empty, and their last commits never fall from the oldest to the newest.
 * 3. `counts` are exact for the checkpoint and the layers together.
 * 4. The oldest layers are the checkpoint's sealed ones (sealed_file.h). The others lie in
 *    memory. */
#ifndef PMG_SNAPSHOT_READ_VERSION_H
#define PMG_SNAPSHOT_READ_VERSION_H

#include "pmagraph/query.h"
#include "snapshot/files/checkpoint.h"
#include "snapshot/pending/layer.h"

typedef struct graph_counts {
    uint64_t vertices, id_bound;
    edge_tally edges; /* of the out-edges */
    catalog_tally catalog;
} graph_counts;

graph_counts counts_of_root(const store_root *root);

/* The one name of an edge in a store of this kind. An undirected edge has its lower id first. */
static inline edge_key edge_as_stored(uint32_t kind, pmg_id source, pmg_id target) {
    edge_key given = key_of(source, target);
    edge_key other = kind & KIND_UNDIRECTED ? key_reversed(given) : given;
    return other < given ? other : given;
}

/* An undirected pair has an entry at each of its ends, but a loop has only one. */
static inline uint64_t counts_pairs(const graph_counts *counts, uint32_t kind) {
    return kind & KIND_UNDIRECTED ? (counts->edges.entries + counts->edges.loops) / 2
                                  : counts->edges.entries;
}

static inline uint64_t counts_edges(const graph_counts *counts, uint32_t kind) {
    return counts_pairs(counts, kind) - counts->catalog.listed_pairs + counts->catalog.listed_edges;
}

/* One direction's pending changes as a single run with a fine index, made for a version that is
 * read much. */
typedef struct flat_run {
    _Atomic uint64_t work;
    _Atomic bool begun, ready;
    change_buffer merged; /* unless one layer has them all */
    change_run run;
} flat_run;

/* The views of itself that a version keeps once they are made, since algorithms ask for them. */
typedef enum kept_view { KEPT_LEAST_WEIGHTS, KEPT_EDGE_COUNTS, KEPT_VIEWS } kept_view;

typedef struct pmg_snapshot {
    _Atomic size_t references;
    checkpoint *base;
    uint64_t fork_epoch;
    uint32_t kind;
    uint64_t commit, history_hash;
    int64_t time; /* of the commit; 0 if it has none */
    graph_counts counts;
    struct version_view *view; /* NULL unless it is a view; see version_view.h */
    pmg_combine combine;       /* as a view was asked to */
    struct pmg_snapshot *_Atomic kept_views[KEPT_VIEWS];
    struct index_list *_Atomic kept_indexes; /* see snapshot/query/kept_indexes.h */
    flat_run flat[2];
    size_t layer_count;
    layer *layers[];
} version;

/* Makes a version whose only layers are the checkpoint's sealed ones. */
pmg_status version_of_checkpoint(checkpoint *base, version **made);

/* Accepts NULL. */
version *version_retain(version *self);

/* Accepts NULL. */
void version_release(version *self);

/* `self` and one more layer, which is retained unless it is empty. The caller sets the commit, the
 * hash and the counts of the result. */
pmg_status version_extend(const version *self, layer *top, version **made);

/* The same graph on a checkpoint no older than its own, whose sealed layers replace those that it
 * holds. With NULL `base` it keeps them all and pins nothing; such a version can only be
 * rebased. */
pmg_status version_rebase(const version *self, checkpoint *base, version **made);

/* The same graph, marked with a rule that its pairs' weights already follow. `self` is no view. */
pmg_status version_with_combine(const version *self, pmg_combine combine, version **made);

/* Offers a view that was just made of `self`, and is not shared yet, to be kept. */
void version_keep_view(version *self, kept_view which, version *view);

/* Gives a reference to a kept view, or NULL if there is none. */
version *version_take_kept_view(version *self, kept_view which);

/* Merges the top layers of a version that is not shared yet, leaving those alone that end at or
 * before commit `frozen`, and the sealed ones. If memory is short it does less. */
void version_tidy(version *self, uint64_t frozen, int threads);

/* The bytes of the layers that end after commit `after`. */
uint64_t version_pending_bytes(const version *self, uint64_t after);

/* Whether commits since the checkpoint's have changed anything. */
static inline bool version_has_unsealed(const version *self) {
    return self->layer_count > self->base->sealed.count;
}

/* Gives the flat run, or NULL if it has not been made. A scan reports here the `work` that this run
 * would have spared it, counted in changes merged. Once the reports add up to a quarter of what the
 * run costs, the scan that is calling makes it. Other scans do not wait, and go on without it. */
const change_run *version_flat_run(version *self, unsigned array, uint64_t work);

/* Refuses a NULL snapshot, and one of the parent process. */
pmg_status version_check_usable(const version *self);

/* ---- Point reads (version_read.c) ---- */

/* The array that holds a direction, or PMG_NO_IN_EDGES. */
pmg_status version_array(const version *self, pmg_direction direction, unsigned *array);

/* Sets weights[i] to the weight of the edge keys[i], or NaN if it is absent. The edges ascend. */
pmg_status version_probe_edges(const version *self, const edge_key *keys, size_t count,
                               double *weights);

/* Sets weights[i] to 1 if the vertex keys[i] exists, or else to NaN. The vertices are given as
 * key_of(id, 0), and ascend. */
pmg_status version_probe_vertices(const version *self, const edge_key *keys, size_t count,
                                  double *weights);

/* Gives NaN for an edge that is absent. */
pmg_status version_find_edge(const version *self, edge_key key, double *weight);

pmg_status version_degree(const version *self, unsigned array, pmg_id vertex, uint32_t *degree);

pmg_status version_has_vertex(const version *self, pmg_id id, bool *present);

/* The first vertex whose id is at least `from`, or PMG_DONE. */
pmg_status version_next_vertex(const version *self, pmg_id from, pmg_id *id);

/* Sets present[i] to whether `first + i` is a vertex. */
pmg_status version_vertices_present(const version *self, pmg_id first, pmg_id end, bool *present);

/* ---- Keys and properties (version_cells.c). What they give lasts with the version. ---- */

/* The cell of that row and name; its type is CELL_REMOVED if there is none. */
pmg_status version_cell(const version *self, catalog_place place, const char *name, cell *found);

/* Visits the values of a row, in the order of their names. */
pmg_status version_visit_row(const version *self, catalog_place place, cell_fn visit,
                             void *context);

/* The same for a visitor that ignores all names but these, and so may or may not be shown
 * others. */
pmg_status version_visit_part_of_row(const version *self, catalog_place place, name_range needed,
                                     cell_fn visit, void *context);

/* Opens a stream of the values in a range of a table. The caller closes it, whatever the status. */
pmg_status version_stream(const version *self, catalog_table table, cell_range range,
                          cell_stream *stream);

/* Opens such a stream, and drains it. */
pmg_status version_drain(const version *self, catalog_table table, cell_range range,
                         cell_view_fn visit, void *context);

/* For reading a table backwards: raises `*start` until the range from there up to `end` holds only
 * about `rows` rows of each tier and layer. If it was before `end`, it still is. */
pmg_status version_step_back(const version *self, catalog_place end, size_t rows, row_id *start);

/* For a keyed store. Gives PMG_NO_ID if there is no such vertex. */
pmg_status version_id_of_key(const version *self, byte_span key, pmg_id *id);

/* The same, but faster for a caller who knows that no pending change has added the key. */
pmg_status version_find_key(const version *self, byte_span key, bool may_be_pending, pmg_id *id);

/* For a keyed store. Gives NULL data if there is no such vertex. */
pmg_status version_key_of_id(const version *self, pmg_id id, byte_span *key);

/* The id that a name stands for in a numbered store. */
pmg_status numbered_id(pmg_name name, pmg_id *id);

#endif
