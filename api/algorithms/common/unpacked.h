/* A graph of short lists, decoded once into plain arrays. A search of a road network takes
 * thousands of rounds, each of which wants a few entries out of leaves that hold hundreds. The copy
 * is made only where it is no larger than a few more arrays by id. */
#ifndef PMG_API_ALGORITHMS_COMMON_UNPACKED_H
#define PMG_API_ALGORITHMS_COMMON_UNPACKED_H

#include "api/algorithms/common/edge_reader.h"
#include "engine/base/inlined.h"

enum { UNPACKED_SLACK = PMG_CHUNK_PADDING }; /* so many items may be read past a list */

/* The neighbours of v are targets[offsets[v]] up to targets[offsets[v + 1]], ascending. */
typedef struct unpacked_graph {
    uint32_t *offsets;
    pmg_id *targets;
    double *weights;     /* NULL if not asked for, or if all are 1 */
    uint32_t top_degree; /* no list is longer */
} unpacked_graph;

/* For a loop that is at one of these vertices: asks for the lists of those to come, and for the
 * items of `values`, an array by id, at the ends of those lists. */
INLINED void unpacked_prefetch(const unpacked_graph *graph, const pmg_id *vertices, size_t at,
                               size_t count, const void *values, size_t value_bytes) {
    const size_t stage = 8, last = count - 1;
    __builtin_prefetch(graph->offsets + vertices[at + 3 * stage < last ? at + 3 * stage : last]);
    size_t first = graph->offsets[vertices[at + 2 * stage < last ? at + 2 * stage : last]];
    __builtin_prefetch(graph->targets + first);
    if (graph->weights) {
        __builtin_prefetch(graph->weights + first);
    }
    const uint32_t *soon = graph->offsets + vertices[at + stage < last ? at + stage : last];
    __builtin_prefetch((const char *)values + graph->targets[soon[0]] * value_bytes);
    __builtin_prefetch((const char *)values +
                       graph->targets[soon[1] - (soon[1] > 0)] * value_bytes);
}

/* Into how many slices a narrow round of so many vertices is worth dividing. */
static inline size_t unpacked_slices(const graph_job *job, size_t count) {
    enum { LEAST_SLICE = 96 };
    size_t slices = count / LEAST_SLICE;
    return slices < 1 ? 1 : slices < (size_t)job->threads ? slices : (size_t)job->threads;
}

/* Whether the graph's lists are short and its ids dense enough, and the store holds the view as it
 * is. */
bool unpacked_suits(const graph_job *job, edge_view view);

/* Gives the job's copy of such a view. Call it on the job's own thread. */
pmg_status job_unpacked(graph_job *job, edge_view view, const unpacked_graph **graph);

/* Gives the in-edges without weights, whether or not the store holds them, if unpacking suits the
 * out-edges. */
pmg_status job_unpacked_in_edges(graph_job *job, const unpacked_graph **graph);

/* Makes a chunk, perhaps empty, of the first of `*count` vertices, and sets that to how many it
 * took. */
pmg_status unpacked_chunk(const unpacked_graph *graph, const pmg_id *vertices, size_t *count,
                          chunk_memory *memory, pmg_chunk *chunk);

#endif
