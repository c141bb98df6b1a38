/* Bulk loading: one atomic commit of any size, written straight into a checkpoint.
 * Included by pmagraph.h. */
#ifndef PMAGRAPH_LOAD_H
#define PMAGRAPH_LOAD_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A load belongs to one thread at a time. While it is open, the store must not be closed, and
 * commits, checkpoints and other loads on it wait. The load's own thread gets PMG_INVALID instead.
 * A call that refuses its arguments leaves the load as it was; after any other failure the load
 * cannot commit. */
typedef struct pmg_load pmg_load;
struct pmg_edge;

/* What becomes of an edge that one load gives more than once. An edge that the store had before
 * takes the load's weight. */
typedef enum pmg_duplicates {
    PMG_DUPLICATES_LAST = 0,
    PMG_DUPLICATES_SUM = 1,
    PMG_DUPLICATES_MIN = 2,
    PMG_DUPLICATES_ERROR = 3
} pmg_duplicates;

typedef struct pmg_load_options {
    size_t size;
    pmg_duplicates duplicates;
    uint64_t memory_bytes; /* past this it sorts on disk, in the store; default 2 GiB */
    pmg_progress progress;
} pmg_load_options;

typedef struct pmg_load_result {
    size_t size;
    uint64_t commit;
    uint64_t vertices_added;
    uint64_t edges_added;
    uint64_t edges_given; /* distinct ones, new to the store or not */
    uint64_t duplicates_merged;
} pmg_load_result;

/* Starts a load into a store that is open for writing. End it with pmg_load_commit() or
 * pmg_load_abort(). */
PMG_API pmg_status pmg_load_begin(pmg_store *store, const pmg_load_options *options,
                                  pmg_load **load);

/* Adds the vertices that are missing and gives the id of each; `ids` may be NULL. New keys get ids
 * in the order given. A load must not give the same key twice. */
PMG_API pmg_status pmg_load_vertices(pmg_load *load, const pmg_name *vertices, size_t count,
                                     pmg_id *ids);

/* Adds edges, in any order; NULL `weights` means 1. In a keyed store the ids come from
 * pmg_load_vertices(). In a numbered store missing endpoints are added. */
PMG_API pmg_status pmg_load_edges(pmg_load *load, const pmg_id *sources, const pmg_id *targets,
                                  const double *weights, size_t count);

/* Sets a property of a vertex of this load or of the store. The last value wins. */
PMG_API pmg_status pmg_load_set(pmg_load *load, pmg_id vertex, const char *property,
                                pmg_value value);

/* Sets a property of an edge of this load or of the store. The last value wins. An edge that
 * neither has fails the commit with PMG_NOT_FOUND. */
PMG_API pmg_status pmg_load_set_edge(pmg_load *load, pmg_id source, pmg_id target,
                                     const char *property, pmg_value value);

/* A property of the vertex `source` if `target` is PMG_NO_ID, or else of that edge. */
typedef struct pmg_load_value {
    pmg_id source, target;
    uint32_t property; /* its place in the call's list of names */
    pmg_value value;   /* one of type 0 is passed over */
} pmg_load_value;

/* Does what a call of pmg_load_set() or pmg_load_set_edge() for each value would, several times
 * faster; and fastest if the values of one vertex or edge follow each other. */
PMG_API pmg_status pmg_load_values(pmg_load *load, const char *const *properties,
                                   size_t property_count, const pmg_load_value *values,
                                   size_t count);

/* Edges of one type. Without `serials` or `parallel`, each has serial 0. */
typedef struct pmg_load_typed {
    size_t size;
    const char *type; /* NULL or "" for none */
    const pmg_id *sources, *targets;
    const double *weights;   /* NULL means 1 */
    const uint64_t *serials; /* may be NULL, and must be with `parallel` */

    /* Every edge is a new one, as with PMG_SERIAL_NEXT: they follow, in the order given, the
     * greatest serial that the store and the rest of the load give their pair and type. */
    bool parallel;
    size_t count;
} pmg_load_typed;

/* Adds edges as pmg_load_edges() does, but with a type and serials. Unless `tickets` is NULL, it
 * gets for each edge what pmg_load_set_typed_edge() knows the edge by. */
PMG_API pmg_status pmg_load_typed_edges(pmg_load *load, const pmg_load_typed *edges,
                                        uint64_t *tickets);

/* Sets a property of an edge of this load or of the store, as pmg_load_set_edge() does. If the edge
 * was given as `parallel`, its serial is not known yet: say so here, and pass its ticket for it. */
PMG_API pmg_status pmg_load_set_typed_edge(pmg_load *load, const struct pmg_edge *edge,
                                           bool parallel, const char *property, pmg_value value);

/* Gives a label to a vertex of this load or of the store. */
PMG_API pmg_status pmg_load_label(pmg_load *load, pmg_id vertex, const char *label);

/* Commits durably, and releases the load whatever the status. The commit is not in the log, unless
 * the store keeps its log: then it is logged like any other, and must fit in memory. `result` may
 * be NULL. */
PMG_API pmg_status pmg_load_commit(pmg_load *load, pmg_load_result *result);

/* Releases the load and leaves the store as it was. */
PMG_API void pmg_load_abort(pmg_load *load);

#ifdef __cplusplus
}
#endif

#endif
