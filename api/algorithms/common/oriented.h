/* The graph in which triangles are found. Vertices are renumbered by falling degree, and each keeps
 * only its neighbours of lesser rank. A triangle then shows once, no list is longer than the square
 * root of twice the edges, and the hubs that fill the lists share a few cache lines of a bitmap. */
#ifndef PMG_API_ALGORITHMS_COMMON_ORIENTED_H
#define PMG_API_ALGORITHMS_COMMON_ORIENTED_H

#include "api/algorithms/common/job.h"

/* The job owns the arrays. */
typedef struct oriented_graph {
    uint32_t count;    /* of the vertices whose degree is not 0 */
    uint32_t *ranks;   /* by id */
    uint64_t *offsets; /* by rank */
    uint32_t *lesser;  /* ranks, in no order */
    bool *mutual;      /* beside `lesser`, if asked for and directed: edges run both ways */
    uint64_t *marks;   /* a clear bitmap by rank for each thread; see oriented_marks() */
} oriented_graph;

/* Upper bounds will do as `degrees`. */
pmg_status oriented_build(graph_job *job, const uint32_t *degrees, bool with_mutual,
                          oriented_graph *graph);

/* Parts for job_parallel(), which are ranges of ranks. */
enum { ORIENTED_PART = 256 };

static inline size_t oriented_parts(const oriented_graph *graph) {
    return ((size_t)graph->count + ORIENTED_PART - 1) / ORIENTED_PART;
}

static inline size_t oriented_part_end(const oriented_graph *graph, size_t part) {
    size_t end = (part + 1) * ORIENTED_PART;
    return end < graph->count ? end : graph->count;
}

static inline uint32_t oriented_length(const oriented_graph *graph, size_t rank) {
    return (uint32_t)(graph->offsets[rank + 1] - graph->offsets[rank]);
}

static inline size_t oriented_mark_words(const oriented_graph *graph) {
    return bit_words(graph->count) + 8; /* a cache line apart */
}

static inline uint64_t *oriented_marks(const oriented_graph *graph, const job_worker *worker) {
    return graph->marks + (size_t)worker->index * oriented_mark_words(graph);
}

#endif
