/* The test graphs, as plain CSRs: those of `pmagraph generate`, symmetrised, without self-loops or
 * repeats. An id without edges is no vertex. */
#ifndef PMG_TOOLS_BENCH_INPUTS_GRAPH_H
#define PMG_TOOLS_BENCH_INPUTS_GRAPH_H

#include "tools/bench/support.h"
#include "tools/cli/commands/generator.h"

typedef struct graph {
    char name[32]; /* such as kron-20 */
    pmg_id bound;  /* of the ids: 2^scale */
    pmg_id vertices;
    uint64_t entries;
    const uint64_t *offsets;
    const pmg_id *targets;
    int scale;
} graph;

/* "kron", "uniform" or "grid". It is made once, kept in the directory, and never released. */
const graph *graph_get(const char *kind, int scale);

/* What makes its samples, each of which stands for an edge in both directions. */
generator graph_generator(const char *kind, unsigned scale);

/* The path of its edge list, a line for each entry, in scattered order. */
text graph_text_file(const graph *g);

/* The path of a file of the first tenth of those lines. */
text graph_text_tenth(const graph *g);

/* The `index`th entry in a scattered order, as an edge_word(). */
uint64_t graph_scattered_edge(const graph *g, uint64_t index);

bool graph_has_edge(const graph *g, pmg_id source, pmg_id target);

/* The `index`th of a fixed random sequence of vertices. */
pmg_id graph_pick_vertex(const graph *g, uint64_t index);

static inline uint32_t graph_degree(const graph *g, pmg_id vertex) {
    return (uint32_t)(g->offsets[vertex + 1] - g->offsets[vertex]);
}

/* From 1 to 255, as in GAP, and the same both ways. */
static inline uint32_t graph_weight(pmg_id a, pmg_id b) {
    return 1 + (uint32_t)(mix(a < b ? edge_word(a, b) : edge_word(b, a)) % 255);
}

#endif
