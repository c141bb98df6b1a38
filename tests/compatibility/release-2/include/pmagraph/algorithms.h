/* Graph algorithms, which read a snapshot in place. docs/algorithms.md gives definitions and costs.
 *
 * These rules hold for every call, besides those of pmagraph.h:
 *
 * Arrays.   Results by id go into the caller's arrays of pmg_id_bound() items, best made with
 *           pmg_alloc_by_id(). Every item is written. An id that is no vertex gets PMG_UNREACHED,
 *           PMG_NO_ID or INFINITY where an unreached vertex would, PMG_NO_ID as a group, and else
 *           0. After a failure the items mean nothing.
 * Lists.    A list of unknown length is made by the call and released with pmg_free(). It is NULL
 *           after a failure, and may be NULL when empty.
 * Sources.  A source or target that is no vertex gives PMG_NOT_FOUND.
 * Threads.  Calls use pmg_threads() threads, and several may run on one snapshot at once. Results
 *           do not depend on the number of threads, rounding aside.
 * Holes.    Where most ids are no vertex, the work follows the vertices, apart from filling the
 *           caller's arrays. pmagraph/dense.h spares that too.
 * In-edges. Where a store has none and a call needs them, it builds them in memory for itself. */
#ifndef PMAGRAPH_ALGORITHMS_H
#define PMAGRAPH_ALGORITHMS_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PMG_UNREACHED 0xFFFFFFFFu

/* For the algorithms that have no settings of their own. */
typedef struct pmg_run_options {
    size_t size;
    pmg_progress progress;
    uint64_t seed; /* breaks ties in pmg_coloring() and pmg_mis() */
} pmg_run_options;

/* ---- Searches and paths ---- */

typedef struct pmg_search_options {
    size_t size;
    pmg_progress progress;
    pmg_direction direction; /* PMG_IN follows edges backwards */
} pmg_search_options;

/* Breadth-first search. A vertex's parent is its least predecessor that is one hop nearer; the
 * source is its own. Either array may be NULL. */
PMG_API pmg_status pmg_bfs(pmg_snapshot *graph, pmg_id source, const pmg_search_options *options,
                           uint32_t *hops, pmg_id *parents);

/* Depth-first search that tries neighbours in ascending order of id. Positions count from 0; the
 * source is its own parent. Either array may be NULL. */
PMG_API pmg_status pmg_dfs(pmg_snapshot *graph, pmg_id source, const pmg_search_options *options,
                           uint32_t *preorder, pmg_id *parents);

/* Lists the vertices at most `max_hops` from `source`, by distance and then by id, so the source
 * comes first. `hops`, which may be NULL, gets a list of their distances. The cost follows what is
 * visited. */
PMG_API pmg_status pmg_neighborhood(pmg_snapshot *graph, pmg_id source, uint32_t max_hops,
                                    const pmg_search_options *options, pmg_id **vertices,
                                    uint32_t **hops, size_t *count);

typedef struct pmg_sssp_options {
    size_t size;
    pmg_progress progress;
    pmg_direction direction;
    double delta; /* the width of a bucket, which affects only speed; by default from a sample */
} pmg_sssp_options;

/* The least sum of weights from `source`. A negative weight within its reach is PMG_INVALID. Of
 * parallel edges the lightest counts, here and in paths, unless a view combines them otherwise. */
PMG_API pmg_status pmg_sssp(pmg_snapshot *graph, pmg_id source, const pmg_sssp_options *options,
                            double *distances);

typedef struct pmg_path_options {
    size_t size;
    pmg_progress progress;
    bool weighted; /* the least sum of weights, not the fewest hops */
} pmg_path_options;

/* Lists the vertices of a shortest path, both ends included. If there is none, `count` is 0 and
 * `length`, which may be NULL, is INFINITY. The cost follows what is visited. A negative weight
 * that the search meets is PMG_INVALID. */
PMG_API pmg_status pmg_shortest_path(pmg_snapshot *graph, pmg_id source, pmg_id target,
                                     const pmg_path_options *options, pmg_id **vertices,
                                     size_t *count, double *length);

/* Several paths. Path i is vertices[starts[i]] up to vertices[starts[i + 1]]. */
typedef struct pmg_paths {
    size_t count;
    const size_t *starts;
    const pmg_id *vertices;
    const double *lengths;
} pmg_paths;

/* The `most` shortest paths that repeat no vertex, shortest first; or all, if there are fewer.
 * Paths differ in their vertices, so parallel edges make no more of them. Release `*paths` with one
 * pmg_free(). */
PMG_API pmg_status pmg_shortest_paths(pmg_snapshot *graph, pmg_id source, pmg_id target,
                                      size_t most, const pmg_path_options *options,
                                      pmg_paths **paths);

/* Lists all vertices so that every edge leads forwards: by the longest path that ends at each, and
 * then by id. If that cannot be done, it sets `*is_cycle` and lists a cycle instead, in which each
 * vertex has an edge to the next and the last to the first. An undirected graph is PMG_INVALID. */
PMG_API pmg_status pmg_toposort(pmg_snapshot *graph, const pmg_run_options *options,
                                pmg_id **vertices, size_t *count, bool *is_cycle);

/* ---- Centrality ---- */

/* The numbers that PageRank keeps between its passes. The result is in doubles either way. */
typedef enum pmg_precision {
    PMG_PRECISION_DOUBLE = 0,
    PMG_PRECISION_SINGLE = 1 /* floats: quicker, and good to about six digits */
} pmg_precision;

typedef struct pmg_pagerank_options {
    size_t size;
    pmg_progress progress;
    double damping;          /* below 1; default 0.85 */
    double tolerance;        /* stop once a pass changes the ranks by less in all; default 1e-9 */
    uint32_t max_iterations; /* or after so many passes; default 1000 */
    uint32_t iterations;     /* if not 0, exactly so many passes instead */
    bool weighted;           /* share rank out by weight, which must be finite and not negative */
    const pmg_id *sources;   /* personalised: start from these and jump to these, evenly */
    size_t source_count;
    pmg_precision precision; /* in single precision the default tolerance is 1e-6 */
} pmg_pagerank_options;

typedef struct pmg_pagerank_result {
    size_t size;
    uint32_t iterations;
    bool converged; /* `change` is below the tolerance */
    double change;  /* the sum of the absolute changes in the last pass */
} pmg_pagerank_result;

/* Ranks that sum to 1, by synchronous passes. The rank of a sink goes where jumps go. `result` may
 * be NULL. */
PMG_API pmg_status pmg_pagerank(pmg_snapshot *graph, const pmg_pagerank_options *options,
                                double *ranks, pmg_pagerank_result *result);

typedef struct pmg_local_pagerank_options {
    size_t size;
    pmg_progress progress;
    double damping;   /* below 1; default 0.85 */
    double tolerance; /* the rank that a vertex may leave unpassed for each edge; default 1e-6 */
    bool weighted;
} pmg_local_pagerank_options;

/* PageRank personalised to `source`, by passing rank along edges from there. It reads at most
 * 1 / (tolerance * (1 - damping)) edges, whatever the graph's size. It lists the vertices that got
 * any rank, greatest first. No rank is above the true one, and together they fall short by
 * `*error`, which may be NULL. In an undirected graph without weights, each falls short by at most
 * `tolerance` times its degree. */
PMG_API pmg_status pmg_local_pagerank(pmg_snapshot *graph, pmg_id source,
                                      const pmg_local_pagerank_options *options, pmg_id **vertices,
                                      double **ranks, size_t *count, double *error);

typedef struct pmg_closeness_options {
    size_t size;
    pmg_progress progress;
    pmg_direction direction; /* by default the distances to a vertex count; with PMG_IN, from it */
    bool weighted;           /* distances are sums of weights, not hops */
    uint32_t samples;        /* estimate from the distances of so many random vertices */
    uint64_t seed;
} pmg_closeness_options;

/* The inverse of the mean distance from the other vertices that reach a vertex, times their share
 * of all others. It is 0 if none does, or if all those distances are 0. */
PMG_API pmg_status pmg_closeness(pmg_snapshot *graph, const pmg_closeness_options *options,
                                 double *scores);

/* The sum of the inverses of the distances from all other vertices. Distances of 0 are left out. */
PMG_API pmg_status pmg_harmonic(pmg_snapshot *graph, const pmg_closeness_options *options,
                                double *scores);

typedef struct pmg_betweenness_options {
    size_t size;
    pmg_progress progress;
    const pmg_id *sources; /* count only the paths that start at these */
    size_t source_count;
    uint32_t samples; /* or estimate the exact scores from so many random sources */
    uint64_t seed;
} pmg_betweenness_options;

/* Unnormalised betweenness by hops. Exact and estimated scores count a pair of an undirected graph
 * once. With `sources`, a score is the plain sum of their dependencies on the vertex. */
PMG_API pmg_status pmg_betweenness(pmg_snapshot *graph, const pmg_betweenness_options *options,
                                   double *scores);

/* ---- Groups ---- */

/* Weakly connected components. Gives each vertex the least id of its component. */
PMG_API pmg_status pmg_wcc(pmg_snapshot *graph, const pmg_run_options *options, pmg_id *groups);

/* Strongly connected components. Gives each vertex the least id of its component. */
PMG_API pmg_status pmg_scc(pmg_snapshot *graph, const pmg_run_options *options, pmg_id *groups);

typedef struct pmg_cdlp_options {
    size_t size;
    pmg_progress progress;
    uint32_t iterations; /* default 10 */
} pmg_cdlp_options;

/* Communities by synchronous label propagation. A label is a vertex. Ties go to the least name:
 * keys compare by length and then by bytes, so that decimal keys compare as numbers. */
PMG_API pmg_status pmg_cdlp(pmg_snapshot *graph, const pmg_cdlp_options *options, pmg_id *labels);

typedef struct pmg_leiden_options {
    size_t size;
    pmg_progress progress;
    uint64_t seed;
    double resolution;   /* higher gives smaller communities; default 1 */
    uint32_t iterations; /* if not 0, exactly so many; by default until little more is gained */
    bool unweighted;     /* take the weight of every pair as 1 */
} pmg_leiden_options;

/* Connected communities of high modularity, each named by its least id. Direction is ignored, so
 * opposite edges add up. Weights must be finite and not negative. `modularity`, which may be NULL,
 * gets that of the result at this resolution, or 0 if the edges weigh nothing. */
PMG_API pmg_status pmg_leiden(pmg_snapshot *graph, const pmg_leiden_options *options,
                              pmg_id *groups, double *modularity);

/* How alike two sets of neighbours, A and B, are. */
typedef enum pmg_measure {
    PMG_JACCARD = 0,    /* those in both, over those in either */
    PMG_COSINE = 1,     /* those in both, over the square root of |A| times |B| */
    PMG_ADAMIC_ADAR = 2 /* for each in both, 1 over the logarithm of its degree the other way */
} pmg_measure;

typedef struct pmg_similar_options {
    size_t size;
    pmg_progress progress;
    pmg_direction direction; /* PMG_IN compares in-neighbours */
    pmg_measure measure;
    uint64_t limit; /* if not 0, only so many of the most similar */
} pmg_similar_options;

/* Lists the other vertices that share a neighbour with `source`, most similar first, and their
 * scores. The cost follows the edges of its neighbours. */
PMG_API pmg_status pmg_similar(pmg_snapshot *graph, pmg_id source,
                               const pmg_similar_options *options, pmg_id **vertices,
                               double **scores, size_t *count);

/* Local clustering coefficients: the share of the ordered pairs of a vertex's neighbours, in or
 * out, that an edge joins. Self-loops are ignored. */
PMG_API pmg_status pmg_lcc(pmg_snapshot *graph, const pmg_run_options *options,
                           double *coefficients);

/* ---- Structure: these ignore direction, weights and self-loops ---- */

/* Counts the sets of three vertices that are all neighbours of each other. */
PMG_API pmg_status pmg_triangles(pmg_snapshot *graph, const pmg_run_options *options,
                                 uint64_t *count);

/* Core numbers: for each vertex, the greatest k such that it lies in a subgraph whose degrees are
 * all at least k. */
PMG_API pmg_status pmg_kcore(pmg_snapshot *graph, const pmg_run_options *options, uint32_t *cores);

/* Colours from 0, such that neighbours differ. No colour exceeds its vertex's degree. */
PMG_API pmg_status pmg_coloring(pmg_snapshot *graph, const pmg_run_options *options,
                                uint32_t *colors);

/* A maximal independent set. */
PMG_API pmg_status pmg_mis(pmg_snapshot *graph, const pmg_run_options *options, bool *members);

/* A subgraph with at least half of the greatest density, in edges per vertex. `density` may be
 * NULL. */
PMG_API pmg_status pmg_densest(pmg_snapshot *graph, const pmg_run_options *options, bool *members,
                               double *density);

typedef struct pmg_ldd_options {
    size_t size;
    pmg_progress progress;
    uint64_t seed;
    double beta; /* from 1e-6 to 1; default 0.2 */
} pmg_ldd_options;

/* Low-diameter decomposition: connected groups, each named by its centre, of radius
 * O(log(vertices) / beta). At most about `beta` of the edges are expected to join two groups. */
PMG_API pmg_status pmg_ldd(pmg_snapshot *graph, const pmg_ldd_options *options, pmg_id *centers);

typedef struct pmg_spanner_options {
    size_t size;
    pmg_progress progress;
    uint64_t seed;
    uint32_t stretch; /* default 3 */
} pmg_spanner_options;

/* Lists edges of the graph, sorted, over which no two vertices are more than `stretch` times as
 * many hops apart as in the graph. A pair of vertices is listed at most once. */
PMG_API pmg_status pmg_spanner(pmg_snapshot *graph, const pmg_spanner_options *options,
                               pmg_id **sources, pmg_id **targets, size_t *count);

/* Lists the edges of a spanning forest of least weight, sorted, and their weights. Unlike the calls
 * above it heeds weights, of any sign. Of parallel edges the lightest counts, and of equal weights
 * the edge with the lesser ids is preferred. */
PMG_API pmg_status pmg_spanning_forest(pmg_snapshot *graph, const pmg_run_options *options,
                                       pmg_id **sources, pmg_id **targets, double **weights,
                                       size_t *count);

/* ---- Samples, for machine learning ---- */

typedef struct pmg_sample_options {
    size_t size;
    pmg_progress progress;
    pmg_direction direction;
    bool weighted; /* pick neighbours by weight, which must be finite and not negative */
    uint64_t seed;
} pmg_sample_options;

/* Takes one random walk of `steps` edges from each of `starts`, which may repeat. `walks` gets a
 * row of `steps` + 1 ids for each. A walk that can go no further is filled up with PMG_NO_ID. */
PMG_API pmg_status pmg_random_walks(pmg_snapshot *graph, const pmg_id *starts, size_t count,
                                    uint32_t steps, const pmg_sample_options *options,
                                    pmg_id *walks);

/* Picks up to fanouts[0] different neighbours of each of `starts`, then up to fanouts[1] of each
 * vertex that is new among those, and so on for `hops` hops. It lists each pick with the vertex
 * that it was made for, sorted within each hop. The picks of hop i end at hop_ends[i], so the last
 * of those `hops` numbers is the length of both lists. */
PMG_API pmg_status pmg_sample_neighbors(pmg_snapshot *graph, const pmg_id *starts, size_t count,
                                        const uint32_t *fanouts, size_t hops,
                                        const pmg_sample_options *options, pmg_id **vertices,
                                        pmg_id **neighbors, size_t *hop_ends);

/* ---- Linear algebra ---- */

typedef struct pmg_spmv_options {
    size_t size;
    pmg_progress progress;
    pmg_direction direction; /* PMG_IN multiplies by the transpose */
    uint32_t columns;        /* default 1 */
    bool unweighted;         /* take every weight as 1 */
} pmg_spmv_options;

/* y = A x, where A[u][v] is the weight of the edge from u to v. Both arrays hold `columns` adjacent
 * numbers for each id, and they must not overlap. */
PMG_API pmg_status pmg_spmv(pmg_snapshot *graph, const pmg_spmv_options *options, const double *x,
                            double *y);

/* The number of walks of `steps` edges that start at each vertex. Parallel edges each make a walk
 * of their own. A count that is 2^64 - 1 or more gives PMG_LIMIT. */
PMG_API pmg_status pmg_walks(pmg_snapshot *graph, uint32_t steps, const pmg_search_options *options,
                             uint64_t *counts);

/* The same counts in doubles. If `log10_scale` is NULL, a count past their range gives PMG_LIMIT.
 * Otherwise all are divided by the greatest, whose logarithm goes there, and any number of steps
 * works; but a count that is ever below 1e-308 of the greatest becomes 0. */
PMG_API pmg_status pmg_walks_real(pmg_snapshot *graph, uint32_t steps,
                                  const pmg_search_options *options, double *counts,
                                  double *log10_scale);

#ifdef __cplusplus
}
#endif

#endif
