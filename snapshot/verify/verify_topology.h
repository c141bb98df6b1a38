/* The checks of one checkpoint in the PMA file. Faults go to `found`; a status other than PMG_OK
 * means that the check itself failed. */
#ifndef PMG_SNAPSHOT_VERIFY_VERIFY_TOPOLOGY_H
#define PMG_SNAPSHOT_VERIFY_VERIFY_TOPOLOGY_H

#include "engine/root/root.h"
#include "snapshot/pending/sealed_file.h"
#include "snapshot/verify/verify_findings.h"

/* A checkpoint opened by hand, so that a damaged part does not keep the others from being read.
 * Starts zeroed, and must not move. */
typedef struct topology {
    store_root root;
    uint32_t root_page;
    page_view view; /* of as much of it as the file has */
    edge_array arrays[2];
    layer_stack sealed; /* those that could be opened; whoever opens the topology adds them */
} topology;

static inline bool topology_has_all_layers(const topology *graph) {
    return graph->sealed.count == graph->root.sealed.count;
}

/* Between the steps of a fold, only the arrays and all the layers together are a graph. */
static inline bool topology_is_partly_folded(const topology *graph) {
    return sealed_list_folding(&graph->root.sealed) > 0;
}

/* `root` may be a copy of what that page should hold. A failed open still needs its close. */
pmg_status topology_open(topology *graph, page_file *file, const store_root *root,
                         uint32_t root_page);
void topology_close(topology *graph);

/* Maps as many of the root's pages as the file has. */
pmg_status topology_view_open(page_file *file, const store_root *root, page_view *view);

enum { OWNER_BLOCK = 256 };

/* Looks up to OWNER_BLOCK ascending keys of a run (layer.h) up in the arrays and the oldest
 * `layers` sealed layers. It gives NaN for those that are absent. */
pmg_status topology_probe_below(const topology *graph, size_t layers, unsigned run,
                                const edge_key *keys, size_t count, double *weights);

/* The same in the whole graph. It fails if a layer is missing. */
pmg_status topology_probe(const topology *graph, unsigned run, const edge_key *keys, size_t count,
                          double *weights);

/* The first of up to OWNER_BLOCK ascending rows whose vertex or pair does not exist, or `count`.
 * What a damaged page hides counts as present, since the check of the pages reports that. */
size_t topology_find_orphan(const topology *graph, catalog_table table, const row_id *rows,
                            size_t count);

/* What to say of the owner of such a row. */
static inline const char *orphan_fault(catalog_table table) {
    return table == TABLE_KEYS     ? "has a key but does not exist"
           : table == TABLE_LABELS ? "has a label but does not exist"
                                   : "has a property but does not exist";
}

/* An undirected pair or edge counts once. */
uint64_t topology_pairs(const topology *graph);
uint64_t topology_edges(const topology *graph);

/* PMG_DAMAGED, at the root's offset. */
pmg_status topology_root_damage(const topology *graph, const char *fault);

/* Every page's checksum, and that each has exactly one use. */
pmg_status verify_pages(const topology *graph, findings *found, uint64_t *pages);

/* What the pages say: order, densities, degrees, counts, and each edge's mirror image. */
pmg_status verify_arrays(const topology *graph, findings *found);

/* The sealed layers' bytes; and, if the arrays beneath them are sound, what their changes say. */
pmg_status verify_sealed(const topology *graph, bool arrays_are_sound, findings *found);

#endif
