/* Column reads: one property of all vertices, or of all edges, in parallel.
 *
 *     static pmg_status add_chunk(void *context, const pmg_column_chunk *chunk) {
 *         double *sums = context; // one for each of pmg_threads()
 *         const double *values = chunk->values;
 *         double sum = 0;
 *         for (uint32_t i = 0; i < chunk->count; i++) {
 *             sum += values[i];
 *         }
 *         sums[chunk->thread] += sum;
 *         return PMG_OK;
 *     }
 *
 *     pmg_column_options options = {.size = sizeof options, .edges = true, .type = PMG_DOUBLE};
 *     pmg_scan_column(graph, "amount", &options, add_chunk, sums);
 *
 * For a vertex property as an array by id, see pmg_get_column() in pmagraph.h. */
#ifndef PMAGRAPH_COLUMNS_H
#define PMAGRAPH_COLUMNS_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A string, bytes or a list, valid until the snapshot is released. `data` is never NULL. */
typedef struct pmg_span {
    const void *data;
    size_t bytes;
} pmg_span;

typedef struct pmg_column_options {
    size_t size;
    bool edges; /* read a property of the edges, and not of the vertices */

    /* What the values are handed out as:
     *
     *     PMG_INT64               int64_t
     *     PMG_TIMESTAMP           int64_t
     *     PMG_DOUBLE              double; also the integers that a double holds exactly
     *     PMG_BOOL                bool
     *     PMG_STRING, PMG_BYTES   pmg_span
     *     PMG_LIST                pmg_span: the `data` and `bytes` of the list's pmg_value
     *     0                       pmg_value, which suits a column of any types
     *
     * A value that does not fit is PMG_INVALID, or is left out with `skip_other_types`. */
    pmg_type type;
    bool skip_other_types;

    bool values_only; /* hand out no sources, targets and serials, which saves decoding them */

    /* Only the vertices, or the edges' sources, from `first` up to `end`. An `end` of 0 is past
     * them all. */
    pmg_id first, end;

    /* Use at most so many threads; default pmg_threads(). With 1, all chunks come on the calling
     * thread, in ascending order: by the edges' type first. */
    uint32_t threads;

    /* Only the edges of this type, where "" stands for no type; NULL for all edges. Each type has a
     * column of its own, so one scan for each of several types does no needless work. */
    const char *edge_type;
} pmg_column_options;

/* Up to a few thousand values, ascending by source, target and serial. Its edges have one type.
 * Vertices and edges that lack the property are left out. An undirected edge comes once, with its
 * lower id as the source. The arrays are valid until the visitor returns. */
typedef struct pmg_column_chunk {
    uint32_t count;          /* at least 1 */
    uint32_t thread;         /* below pmg_threads(); 0 is the calling thread */
    const pmg_id *sources;   /* or the vertices; NULL with `values_only` */
    const pmg_id *targets;   /* NULL with `values_only`, and for vertices */
    const void *values;      /* an array of the type that was asked for */
    const uint64_t *serials; /* NULL as `targets` is, and if no edge has a type or a serial */
    const char
        *edge_type; /* "" for none, and NULL for vertices; it lasts as long as the snapshot */
} pmg_column_chunk;

/* Is shown one chunk. Calls with different `thread` run at once, in no fixed order. */
typedef pmg_status (*pmg_column_fn)(void *context, const pmg_column_chunk *chunk);

/* Shows `visit` every value that the property has in the snapshot, once. A property that nothing
 * has gives no chunks.
 *
 * A status other than PMG_OK from `visit` stops the scan and is returned, with that thread's
 * message; use PMG_DONE to stop without an error. Other threads may still be shown a chunk each.
 * A failure, such as PMG_DAMAGED, can come after some chunks were shown. Those were right. */
PMG_API pmg_status pmg_scan_column(pmg_snapshot *snapshot, const char *property,
                                   const pmg_column_options *options, pmg_column_fn visit,
                                   void *context);

#ifdef __cplusplus
}
#endif

#endif
