/* Streams of edges to insert or delete. A longer one starts with the shorter. */
#ifndef PMG_TOOLS_BENCH_INPUTS_STREAM_H
#define PMG_TOOLS_BENCH_INPUTS_STREAM_H

#include "tools/bench/inputs/graph.h"

typedef enum stream_kind {
    STREAM_RMAT, /* a = 0.5, b = c = 0.1, d = 0.3 */
    STREAM_UNIFORM,
    STREAM_GROWTH,  /* sixteen edges from each new vertex, in order of id */
    STREAM_HUB,     /* all from one vertex, to ids up to sixteen times the graph's bound */
    STREAM_EXISTING /* entries of the graph, scattered, each once */
} stream_kind;

typedef struct stream {
    const pmg_id *sources;
    const pmg_id *targets;
    size_t count;
} stream;

/* Valid until the next call. STREAM_EXISTING gives no more than the graph has. */
stream stream_get(const graph *g, stream_kind kind, size_t count);

/* STREAM_RMAT for ids below 2^scale. It is slow to make, so it is kept in the directory. */
stream stream_rmat(int scale, size_t count);

/* Enough inserts for several folds. A small store's cap is a larger share of it. */
static inline size_t stream_usual_length(const graph *g) {
    return g->scale > 20 ? g->entries / 4 : g->entries;
}

static inline stream stream_slice(stream edges, size_t first, size_t count) {
    stream slice = {edges.sources + first, edges.targets + first, count};
    return slice;
}

/* One edge of STREAM_RMAT, as an edge_word(). */
uint64_t stream_rmat_edge(const graph *g, uint64_t index);

/* The edges as sorted words, for pmg_free(). */
uint64_t *stream_sorted(stream edges);

#endif
