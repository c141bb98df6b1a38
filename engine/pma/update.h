/* The batch update of an edge array. It writes new pages and leaves the old array as it is.
 *
 *   merge          each page that has changes is decoded, merged and spread over its leaves again
 *   count          a page outside its density bounds looks for the smallest window of the implicit
 *                  tree that is within that level's bounds
 *   redistribute   each such window is spread evenly; but a last page that overflows grows the
 * array refresh        the vertex groups whose lists changed or moved are brought up to date
 *
 * Each phase is parallel. When the whole array is outside its bounds, or a batch touches most
 * pages, one streaming pass rebuilds it instead, at a new size. */
#ifndef PMG_ENGINE_PMA_UPDATE_H
#define PMG_ENGINE_PMA_UPDATE_H

#include "engine/pma/edge_array.h"

/* Density is used bytes over leaf bytes. A rebuild leaves room to grow or shrink by 1.2. */
#define DENSITY_REBUILT 0.80
#define GROWTH_FACTOR 1.2

typedef struct update_context {
    page_writer *writer;
    uint64_t id_bound; /* above every id, old and new */
    int threads;
} update_context;

/* `vertices` are the vertices added and removed. An array of in-edges has none: it holds just the
 * vertices that have entries. */
pmg_status pma_update(const update_context *context, const edge_array *old,
                      const edge_changes *edges, const edge_changes *vertices, array_root *updated);

/* A rebuild that takes its changes a slice at a time, for more of them than fit in memory. */
typedef struct pma_builder pma_builder;

/* Leaves are filled to `density`, from 0.5 to 1. */
pmg_status pma_builder_open(const update_context *context, const edge_array *old, double density,
                            pma_builder **builder);
void pma_builder_close(pma_builder *builder);

/* Keys ascend from slice to slice. Slices of a million changes keep all threads busy. */
pmg_status pma_builder_feed(pma_builder *builder, const edge_changes *edges);
pmg_status pma_builder_finish(pma_builder *builder, const edge_changes *vertices,
                              array_root *updated);

#endif
