/* Finding vertices and edges by label, type and property, and views that keep only those.
 *
 * Values compare within their class: numbers, bools, timestamps, strings, bytes, or lists. Integers
 * and doubles compare exactly, as numbers; strings and bytes by their bytes; lists are only equal
 * or not. An absent property meets no condition. A value of another class, or NaN, meets only
 * PMG_NOT_EQUAL.
 *
 * An answer that is ordered by a property has the classes in the order above, with NaN after the
 * numbers, and lists by their encoded bytes. `descending` reverses that. Ties stay in the order
 * that the answer would otherwise have, and whatever lacks the property comes last either way. */
#ifndef PMAGRAPH_QUERY_H
#define PMAGRAPH_QUERY_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Filters ---- */

typedef enum pmg_comparison {
    PMG_EQUAL = 0,
    PMG_NOT_EQUAL = 1,
    PMG_LESS = 2,
    PMG_AT_MOST = 3,
    PMG_GREATER = 4,
    PMG_AT_LEAST = 5,
    PMG_PREFIX = 6 /* a string or bytes that starts with the value */
} pmg_comparison;

typedef struct pmg_condition {
    const char *property;
    pmg_comparison comparison;
    pmg_value value;
} pmg_condition;

/* Keeps the vertices that have any of these labels, or the edges of any of these types, where ""
 * stands for no type; and of those, the ones that meet all the conditions. Zeroed, it keeps all. */
typedef struct pmg_filter {
    const char *const *names;
    size_t name_count;
    const pmg_condition *conditions;
    size_t condition_count;
} pmg_filter;

/* ---- Vertices ---- */

typedef struct pmg_find_options {
    size_t size;
    pmg_filter filter;
    const char *order_by; /* a property; NULL orders by id */
    bool descending;
    uint64_t limit; /* 0 for none */
} pmg_find_options;

/* A cursor over an answer, which it holds at 4 bytes an id. It outlives its snapshot, and belongs
 * to one thread at a time. */
typedef struct pmg_found pmg_found;

/* Searches. An index fits if it is built, is for all vertices or for the filter's only label, and
 * its property has a condition other than PMG_NOT_EQUAL, or is the order of a limited answer.
 * Without one, or once one has given so many vertices that a scan is faster, it scans the
 * columns. */
PMG_API pmg_status pmg_find_open(pmg_snapshot *snapshot, const pmg_find_options *options,
                                 pmg_found **found);

/* Releases a cursor. */
PMG_API void pmg_find_close(pmg_found *found);

/* Gives the next page of the answer: at least 1 and at most `capacity` ids. Or PMG_DONE. */
PMG_API pmg_status pmg_find_next(pmg_found *found, pmg_id *ids, size_t capacity, size_t *count);

/* Says in a line how the search worked, as in "unique index on email of the label Account". If it
 * scanned, the line starts with "scan". The cursor owns it. */
PMG_API const char *pmg_find_explain(const pmg_found *found);

/* The number of vertices that pmg_find_open() would give. */
PMG_API pmg_status pmg_find_count(pmg_snapshot *snapshot, const pmg_find_options *options,
                                  uint64_t *count);

/* ---- Edges ---- */

typedef struct pmg_edges_options {
    size_t size;
    pmg_direction direction;
    pmg_filter filter;
    const char *order_by; /* a property; NULL orders by the far end's id, serial and type */
    bool descending;      /* only counts with `order_by` */
    uint64_t limit;       /* for each aim; 0 for none */
} pmg_edges_options;

/* A cursor over edges, parallel ones each on its own. It keeps its snapshot, and belongs to one
 * thread at a time. Open it once, and aim it as often as needed. */
typedef struct pmg_edge_cursor pmg_edge_cursor;

/* Opens a cursor that is aimed at nothing. It uses an edge index where one fits. */
PMG_API pmg_status pmg_edges_open(pmg_snapshot *snapshot, const pmg_edges_options *options,
                                  pmg_edge_cursor **edges);

/* Releases a cursor. */
PMG_API void pmg_edges_close(pmg_edge_cursor *edges);

/* Aims at the edges that leave a vertex, or with PMG_IN reach it. In an undirected graph it aims at
 * all the vertex's edges, and gives the vertex as their source, or with PMG_IN as their target. */
PMG_API void pmg_edges_of(pmg_edge_cursor *edges, pmg_id vertex);

/* Aims at the edges from `source` to `target`, whatever the direction in the options. */
PMG_API void pmg_edges_between(pmg_edge_cursor *edges, pmg_id source, pmg_id target);

/* Aims at every edge whose source is from `first` up to `end`, in the order of the sources;
 * PMG_NO_ID is past them all. An undirected edge comes once, with its lower id as the source. The
 * direction in the options does not count, and `order_by` orders all of those edges together. */
PMG_API void pmg_edges_from(pmg_edge_cursor *edges, pmg_id first, pmg_id end);

/* The next edge, or PMG_DONE. Its type lasts as long as the snapshot. After a failure, the cursor
 * must be aimed again. */
PMG_API pmg_status pmg_edges_next(pmg_edge_cursor *edges, pmg_edge *edge);

/* Does what pmg_typed_edge_get() would for the edge that was given last, but faster. */
PMG_API pmg_status pmg_edges_get(pmg_edge_cursor *edges, const char *property, pmg_value *value);

/* Does what pmg_typed_edge_properties() would for the edge that was given last, but faster. */
PMG_API pmg_status pmg_edges_properties(pmg_edge_cursor *edges, pmg_property_fn visit,
                                        void *context);

/* ---- Expanding a set of vertices ---- */

typedef struct pmg_step {
    size_t size;
    pmg_direction direction;
    bool both_ways;      /* follow edges in either direction */
    pmg_filter edges;    /* those to follow */
    pmg_filter vertices; /* those to keep, of the ones reached */
    bool only_new;       /* drop vertices that are in the first set, or that an earlier step kept */
} pmg_step;

/* Replaces a set of vertices, step by step, by their neighbours. Gives the last set, ascending, in
 * an array for pmg_free(). The steps lie `steps->size` bytes apart. The first set may come in any
 * order, with repeats, and ids that are no vertices are ignored. */
PMG_API pmg_status pmg_expand(pmg_snapshot *snapshot, const pmg_id *vertices, size_t count,
                              const pmg_step *steps, size_t step_count, pmg_id **reached,
                              size_t *reached_count);

/* ---- Views ---- */

/* How the weights of a pair's edges make the pair's. */
typedef enum pmg_combine {
    PMG_COMBINE_DEFAULT = 0, /* that of the view beneath, or the sum; for paths the least */
    PMG_COMBINE_SUM = 1,
    PMG_COMBINE_MIN = 2,
    PMG_COMBINE_MAX = 3,
    PMG_COMBINE_COUNT = 4 /* every edge weighs 1, so a pair weighs their number */
} pmg_combine;

typedef struct pmg_view_options {
    size_t size;
    pmg_filter vertices;
    pmg_filter edges; /* an edge also needs both its ends */

    /* Take each edge's weight from this property. An edge without it is left out. A kept edge's
     * value that is not a number or a timestamp, or is NaN, is PMG_INVALID. An integer that a
     * double cannot hold is rounded. */
    const char *weight_property;
    pmg_combine combine;

    /* Ignore directions. The edges of both ways make one pair, and all stay, as parallel edges.
     * Where two have one type and serial, that from the higher id takes the lowest serial that no
     * other edge of the pair and type has. */
    bool undirected;
} pmg_view_options;

/* Makes a snapshot that has only what the filters keep, with the same ids. Every call that reads a
 * snapshot takes it, and sees it as a store that holds just those vertices and edges. Release it
 * with pmg_snapshot_release(); it keeps `snapshot` alive until then.
 *
 * It reads the edges that it may keep, in parallel, and holds their pairs in memory, as compactly
 * as a store does. A view that changes nothing costs nothing, and may be `snapshot` itself. Any
 * other has no indexes of its own, though pmg_find_open() uses those beneath it, and
 * pmg_snapshot_apply() refuses it. A sum of both infinities is PMG_INVALID.
 *
 * Its in-edges are made when they are first read. So are the counts of labels and properties, by a
 * scan; pmg_snapshot_get_info() skips that if `size` ends before `vertex_properties`. */
PMG_API pmg_status pmg_view(pmg_snapshot *snapshot, const pmg_view_options *options,
                            pmg_snapshot **view);

/* The rule that a view was given, or PMG_COMBINE_DEFAULT. With the default, an algorithm that takes
 * weights as lengths should run on a view with PMG_COMBINE_MIN. A snapshot keeps that view, and the
 * one with PMG_COMBINE_COUNT, so only the first request for each costs anything. */
PMG_API pmg_combine pmg_view_combine(const pmg_snapshot *snapshot);

/* Whether PMG_IN can be read at once. It cannot in a store without in-edges, or in a view that has
 * yet to make them, which takes longer than a few scans of it. */
PMG_API bool pmg_in_edges_are_ready(const pmg_snapshot *snapshot);

#ifdef __cplusplus
}
#endif

#endif
