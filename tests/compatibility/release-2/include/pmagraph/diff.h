/* The difference between two snapshots, as the changes that turn the first into the second.
 *
 * The snapshots may be any two: named ones, what-ifs or views, of one store or of two. Both must be
 * keyed or both numbered, and both directed or both undirected; otherwise it is PMG_INVALID.
 * Vertices are matched by their keys, so ids may differ, and a vertex that was deleted and added
 * again counts as the same one. Weights and values are compared by their bits.
 *
 * What two snapshots of one store share is not read, so the time follows the difference. That does
 * not hold across a compaction, a rebuild of the edge array or a large merge, nor for views. Memory
 * does not grow with the difference, unless the result is a batch. */
#ifndef PMAGRAPH_DIFF_H
#define PMAGRAPH_DIFF_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pmg_diff_options {
    size_t size;
    pmg_progress progress; /* its total is not known, and so is 0 */
} pmg_diff_options;

/* The counts compare the two graphs. So they include the edges, labels and properties that go with
 * a deleted vertex or edge, though those need no changes of their own. */
typedef struct pmg_diff_result {
    size_t size;
    uint64_t changes; /* 0 if and only if the graphs are equal */
    uint64_t vertices_added;
    uint64_t vertices_removed;
    uint64_t edges_added;
    uint64_t edges_removed;
    uint64_t edges_reweighted;
    uint64_t properties_added; /* of vertices and of edges */
    uint64_t properties_removed;
    uint64_t properties_changed;
    uint64_t labels_added;
    uint64_t labels_removed;
    uint64_t indexes_added;
    uint64_t indexes_removed;
    uint64_t indexes_changed; /* whether they are unique */
    uint64_t compared;        /* the ids, pairs and values that had to be read */
} pmg_diff_result;

/* Calls `visit` for each change. Committed together, in this order, they turn the graph of `from`
 * into that of `to`; swap the two to undo. A keyed vertex is named by its key. A change lasts until
 * `visit` returns, and a status other than PMG_OK stops the visit and is returned.
 *
 * `visit` may be NULL, to get only the counts. `options` and `result` may be NULL too. */
PMG_API pmg_status pmg_diff(pmg_snapshot *from, pmg_snapshot *to, const pmg_diff_options *options,
                            pmg_change_fn visit, void *context, pmg_diff_result *result);

/* Gives the same changes as a new batch, for pmg_batch_free(). */
PMG_API pmg_status pmg_diff_batch(pmg_snapshot *from, pmg_snapshot *to,
                                  const pmg_diff_options *options, pmg_batch **batch,
                                  pmg_diff_result *result);

/* Writes them to the descriptor `output` as one commit of a change stream, or writes nothing if
 * there are none. After a failure the stream lacks its `commit` line, and so cannot be applied in
 * part. This call is in the library pmagraph_formats; see pmagraph/changes.h. */
PMG_API pmg_status pmg_changes_write_diff(pmg_snapshot *from, pmg_snapshot *to,
                                          const pmg_diff_options *options, int output,
                                          pmg_diff_result *result);

/* ---- By id, for keeping the result of an algorithm current ---- */

/* Is shown an id that is a vertex in only one snapshot; `is_added` if that is the second. */
typedef pmg_status (*pmg_id_change_fn)(void *context, pmg_id id, bool is_added);

/* Calls `visit` for each such id, in ascending order. `*ids_agree` says whether every other vertex
 * has the same key in both, which a compaction that reorders them ends. */
PMG_API pmg_status pmg_diff_ids(pmg_snapshot *from, pmg_snapshot *to,
                                const pmg_diff_options *options, pmg_id_change_fn visit,
                                void *context, bool *ids_agree);

/* Is shown a pair's weight in both snapshots, which is NaN in one that lacks the pair. */
typedef pmg_status (*pmg_pair_change_fn)(void *context, pmg_id source, pmg_id target, double before,
                                         double after);

/* Calls `visit` for each pair of ids whose weight differs, in ascending order, and for an
 * undirected pair once. */
PMG_API pmg_status pmg_diff_pairs(pmg_snapshot *from, pmg_snapshot *to,
                                  const pmg_diff_options *options, pmg_pair_change_fn visit,
                                  void *context);

#ifdef __cplusplus
}
#endif

#endif
