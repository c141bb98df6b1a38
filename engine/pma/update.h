/* The batch update of an edge array. It writes new pages and leaves the old array as it is.
 *
 * A packed memory array keeps some room free in every part of itself, so that an insertion moves
 * only its neighbours. The pages are seen as the bottom of a binary tree that is never stored. A
 * node of that tree is a window of 2, 4, 8 or more pages, and each level has bounds on how full its
 * windows may be, which tighten towards the top. An update has four phases, each of them parallel:
 *
 *   1. merge         Each page that has changes is decoded, merged and spread over its leaves.
 *   2. count         A page that is now outside its bounds looks for the smallest window around it
 *                    that is within the bounds of its level.
 *   3. redistribute  The entries of each such window are spread evenly over it. A last page that
 *                    overflows is the exception: it grows the array. A window whose entries do
 *                    not fit after all climbs to a larger one.
 *   4. refresh       The vertex groups whose lists changed or moved are brought up to date.
 *
 * When the whole array is outside its bounds, one streaming pass rebuilds it instead, at a new
 * size. The same is done to a long span of pages of which a batch touches many. The pages after
 * that span keep their contents, and only get new indexes. */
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

/* Applies changes to `old`, and gives the root of the new array. `vertices` are the vertices added
 * and removed. An array of in-edges is given none: it holds just the vertices that have entries. */
pmg_status pma_update(const update_context *context, const edge_array *old,
                      const edge_changes *edges, const edge_changes *vertices, array_root *updated);

/* A rebuild that takes its changes a slice at a time, for more of them than fit in memory. */
typedef struct pma_builder pma_builder;

/* Starts a rebuild of `old`, whose leaves will be filled to `density`, from 0.5 to 1. */
pmg_status pma_builder_open(const update_context *context, const edge_array *old, double density,
                            pma_builder **builder);
void pma_builder_close(pma_builder *builder);

/* Merges the next slice of changes, which lies past those before. Slices of a million changes keep
 * all threads busy. */
pmg_status pma_builder_feed(pma_builder *builder, const edge_changes *edges);

/* Copies the rest of the old array, and gives the new root. `vertices` is as for pma_update(). */
pmg_status pma_builder_finish(pma_builder *builder, const edge_changes *vertices,
                              array_root *updated);

#endif
