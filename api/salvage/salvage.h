/* Saving what is readable of a damaged store, of either format, in a new one:
 *
 *   1. A verify reports the damage. The steps after it meet the same, and say only what it costs.
 *   2. A root is chosen (salvage_root.c), and its catalog is opened (salvage_catalog.c).
 *   3. Its vertices and edges go into a bulk load (salvage_graph.c), under the keys that can be
 *      found (salvage_keys.c), and as its sealed layers change them (salvage_sealed.c). An edge on
 *      a bad page is taken from its mirror image.
 *   4. Pairs get their listed edges again (salvage_edges.c).
 *   5. The properties and labels of what was saved follow (salvage_properties.c), and then the log
 *      (salvage_log.c). Ids are kept throughout.
 *   6. The indexes are made anew (salvage_indexes.c). */
#ifndef PMG_API_SALVAGE_SALVAGE_H
#define PMG_API_SALVAGE_SALVAGE_H

#include "engine/catalog/rescue.h"
#include "snapshot/verify/verify.h"

pmg_status salvage_store(suspect *files, const char *into, const pmg_recover_options *options,
                         findings *found, pmg_recover_result *result);

/* ---- What the steps share ---- */

/* Both ends are included. */
typedef struct span_of_ids {
    uint64_t first, last;
} span_of_ids;

/* Starts zeroed. */
typedef struct span_list {
    span_of_ids *items;
    size_t count, capacity;
} span_list;

/* An index that the new store is to get. */
typedef struct wanted_index {
    char property[PMG_MAX_PROPERTY_NAME_BYTES + 1];
    char scope[PMG_MAX_PROPERTY_NAME_BYTES + 1]; /* its label or type, or "" */
    bool of_edges, unique;
} wanted_index;

/* Starts zeroed. */
typedef struct wanted_indexes {
    wanted_index *items;
    size_t count, capacity;
} wanted_indexes;

/* What is readable of the root's sealed layers. */
typedef struct rescued_layers {
    layer *changes;      /* as one layer, which has in-edges only between the steps of a fold */
    bool lacks_in_edges; /* some of those are lost, so the array of in-edges is out of date */

    /* The ids whose changes may be lost, so that the arrays or an older layer speak in their
     * place. */
    span_list lost_sources, lost_vertices;
} rescued_layers;

typedef struct salvage {
    const suspect *files;
    const pmg_recover_options *options;
    pmg_recover_result *result;
    findings quiet; /* for progress, and for faults that have been reported */

    topology graph;
    bool has_arrays; /* else `graph` holds only a root, since the PMA file is lost */

    /* The log is known to be whole and to end here, even if it is read from an older root. */
    bool knows_end;
    log_reach end;

    rescued_layers sealed;
    catalog_rescue *catalog;
    catalog_fit fit;

    uint64_t *exists;          /* in a keyed store, a bit for each vertex that is known of */
    span_list unread_vertices; /* ids on bad pages of the vertex array */
    span_list lost_pairs;      /* edge keys that bad leaves held */
    span_list lost_sources;    /* ids that may have lost edges */

    wanted_indexes indexes;

    pmg_store *store; /* the new one */
    pmg_batch *batch;
} salvage;

/* Without a root, `graph` holds a stand-in that has a kind and a bound of the ids, but no
 * counts. */
static inline bool salvage_has_root(const salvage *self) {
    return self->graph.root.checkpoint > 0;
}

/* The hole that puts a cell in doubt, or NULL. A right digest proves that no hole mattered. */
static inline catalog_hole *salvage_doubt(const salvage *self, const rescued_cell *found) {
    return self->fit == FIT_EXACT ? NULL : found->doubted_by;
}

static inline bool bit_is_set(const uint64_t *bits, uint64_t at) {
    return bits[at / 64] >> at % 64 & 1;
}

static inline void bit_set(uint64_t *bits, uint64_t at) {
    bits[at / 64] |= (uint64_t)1 << at % 64;
}

static inline void bit_clear(uint64_t *bits, uint64_t at) {
    bits[at / 64] &= ~((uint64_t)1 << at % 64);
}

static inline uint64_t shortfall(uint64_t expected, uint64_t saved) {
    return expected > saved ? expected - saved : 0;
}

/* Commits the batch to the new store, and clears it. With `if_large`, only if it is that. */
pmg_status salvage_commit(salvage *self, bool if_large);

/* ---- Losses (salvage_report.c) ---- */

/* Spans come in ascending order, and join the last if they touch it. */
pmg_status span_list_add(span_list *list, uint64_t first, uint64_t last);
bool span_list_has(const span_list *list, uint64_t id);

/* Whether it has any id from `first` to `last`. */
bool span_list_meets(const span_list *list, uint64_t first, uint64_t last);

pmg_status salvage_report_names(salvage *self);

/* Cuts a loss of ids to those that the store had, words it, and hands it to the caller. `hole` says
 * where the damage is, and may be NULL. */
void salvage_report(salvage *self, pmg_loss loss, const catalog_hole *hole);

static inline pmg_loss loss_of_ids(pmg_loss_kind kind, uint64_t first, uint64_t last) {
    return (pmg_loss){.kind = kind, .first = first, .last = last, .last_target = PMG_MAX_ID};
}

/* Reports what a hole held. `missing` is how many values of that kind lay in all the table's holes
 * together, or 0 if that is not known. For a single hole it is exact. */
void salvage_report_hole(salvage *self, pmg_loss_kind kind, const catalog_hole *hole,
                         uint64_t missing);

/* Reports each span; or, if there is none, all ids. */
void salvage_report_spans(salvage *self, pmg_loss_kind kind, const span_list *spans);

/* ---- The steps ---- */

/* Opens `graph` and `catalog`, and sets `fit`. */
pmg_status salvage_choose_root(salvage *self);

/* For salvage_choose_root(). Opens the catalog of the root in `graph`, and sets `fit`. */
pmg_status salvage_open_catalog(salvage *self);

/* Likewise for a store of format 2 that has no root. It makes the stand-in, or gives PMG_DONE if no
 * volume tells the store's kind. */
pmg_status salvage_open_without_root(salvage *self);

/* Fills `sealed`, and reports what damage to those files has cost. */
pmg_status salvage_read_sealed(salvage *self);

pmg_status salvage_graph(salvage *self);

/* For salvage_graph(). Gives the load a key for each id, made up if need be, and sets the bit in
 * `made_up` if so. */
pmg_status salvage_keys(salvage *self, pmg_load *load, uint64_t *made_up);

/* For salvage_keys(). Looks in the log for the keys of the ids that have a bit in `wanted`. Only
 * the index of keys can say whose a key there is, so format 1 gives none. */
pmg_status salvage_keys_from_log(salvage *self, const uint64_t *wanted, rescued_fn visit,
                                 void *context);

/* For salvage_graph(), once the pairs are in the new store. */
pmg_status salvage_listed_edges(salvage *job);

pmg_status salvage_properties(salvage *self);
pmg_status salvage_log(salvage *self);

/* The first fills `indexes` from the catalog, and the second takes a change of the log into it. */
pmg_status salvage_read_indexes(salvage *self);
pmg_status salvage_note_index_change(salvage *self, const pmg_change *change);
pmg_status salvage_make_indexes(salvage *self);

/* Visits every commit that can be read anywhere in the log, also from before the checkpoint. */
pmg_status salvage_visit_whole_log(const salvage *self, payload_fn visit, void *context);

#endif
