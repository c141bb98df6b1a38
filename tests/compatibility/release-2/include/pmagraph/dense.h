/* Ids are not reused, so in a store whose vertices come and go most of them are holes, and an array
 * by id is mostly waste. A dense copy of a snapshot has only its vertices, numbered from 0 in the
 * order of their ids. An algorithm's result on it has an item for each vertex, and nothing else:
 *
 *     pmg_dense(graph, &dense);
 *     pmg_alloc_by_id(dense, sizeof *ranks, (void **)&ranks);
 *     pmg_pagerank(dense, NULL, ranks, NULL);
 *     pmg_dense_origin(dense, &ids);      // ranks[i] is that of the vertex ids[i] of `graph`
 *
 * The algorithms make such a copy themselves where ids are sparse, and so their work follows the
 * vertices anyway. But they must then also fill the caller's array by id, and the copy lasts only
 * for the call. */
#ifndef PMAGRAPH_DENSE_H
#define PMAGRAPH_DENSE_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Copies the pairs and their weights into memory, compressed, in time that follows their number.
 * The copy is a numbered snapshot without properties, labels or types. It retains `graph`, and
 * algorithms go back to that for keys, parallel edges and random draws, so their results are the
 * same on both. */
PMG_API pmg_status pmg_dense(pmg_snapshot *graph, pmg_snapshot **dense);

/* The snapshot that this one is a dense copy of, or NULL if it is none. `ids`, which may be NULL,
 * gets each vertex's id there, or NULL. Both last as long as `dense`. */
PMG_API pmg_snapshot *pmg_dense_origin(const pmg_snapshot *dense, const pmg_id **ids);

/* The id that a vertex of the origin has in the copy, or PMG_NOT_FOUND. */
PMG_API pmg_status pmg_dense_id(const pmg_snapshot *dense, pmg_id original, pmg_id *id);

/* Whether the holes are so many that a dense copy pays for one pass of an algorithm. */
PMG_API bool pmg_ids_are_sparse(const pmg_snapshot *graph);

#ifdef __cplusplus
}
#endif

#endif
