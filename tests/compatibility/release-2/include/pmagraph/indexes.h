/* Indexes. They make the queries of pmagraph/query.h fast, and never change an answer. Commits make
 * and drop them, so they replicate, and each snapshot has them exact. */
#ifndef PMAGRAPH_INDEXES_H
#define PMAGRAPH_INDEXES_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PMG_MAX_INDEXES 1000u

/* An index is known by all its fields but `unique` and `built`. */
typedef struct pmg_index {
    size_t size;
    const char *property;
    const char *label; /* only vertices with this label; NULL for all */

    /* An edge index orders each vertex's edges of one type by the property, in both directions. */
    bool of_edges;
    const char *type;

    /* No two of its vertices may have equal values; a commit that would make them fails with
     * PMG_NOT_UNIQUE. Only the graph after the whole commit counts. Not for edges. */
    bool unique;

    /* Set by pmg_indexes(). An index is built by the first checkpoint after the commit that made
     * it. Until then it holds, but queries and the check of uniqueness scan. */
    bool built;
} pmg_index;

/* Appends the making of an index. If it is there already, only `unique` is set. */
PMG_API pmg_status pmg_batch_create_index(pmg_batch *batch, const pmg_index *index);

/* Appends the dropping of an index. If it is absent, nothing changes. */
PMG_API pmg_status pmg_batch_drop_index(pmg_batch *batch, const pmg_index *index);

/* Commits an index and builds it, within the handle's `memory_bytes`. Other commits wait meanwhile.
 * If it fails or is cancelled, the store is left without the index. `progress` may be NULL. */
PMG_API pmg_status pmg_index_create(pmg_store *store, const pmg_index *index,
                                    const pmg_progress *progress);

/* Is shown one index. A status other than PMG_OK stops the visit, which returns it. */
typedef pmg_status (*pmg_index_fn)(void *context, const pmg_index *index);

/* Calls `visit` for each index of a snapshot. Its names last as long as the snapshot. */
PMG_API pmg_status pmg_indexes(pmg_snapshot *snapshot, pmg_index_fn visit, void *context);

#ifdef __cplusplus
}
#endif

#endif
