/* A side that runs the six kernels of the GAP suite, or some of them, on an undirected graph. Each
 * has one graph open at a time. */
#ifndef PMG_TOOLS_BENCH_SIDES_ANALYST_H
#define PMG_TOOLS_BENCH_SIDES_ANALYST_H

#include "tools/bench/inputs/graph.h"

/* GAP's PageRank is in floats, so it runs PAGERANK_SINGLE and not PAGERANK. */
typedef enum kernel {
    BFS,
    PAGERANK,
    PAGERANK_SINGLE,
    WCC,
    BETWEENNESS,
    TRIANGLES,
    SSSP,
    KERNELS
} kernel;

extern const char *const kernel_names[KERNELS];

/* Triangles take so much longer that they get a graph a quarter of the size. */
static inline int kernel_scale(int scale, kernel k) {
    return k == TRIANGLES ? scale - 2 : scale;
}

/* The numbers of shortest paths across a grid overflow a double, and the peers' scores with them.
 */
static inline bool kernel_suits(const char *kind, kernel k) {
    return k != BETWEENNESS || strcmp(kind, "grid") != 0;
}

static inline text kernel_row(const char *kind, int scale, kernel k) {
    return format("run/%s-%d/%s", kind, kernel_scale(scale, k), kernel_names[k]);
}

static inline text first_run_row(const char *kind, int scale) {
    return format("first/%s-%d/bfs", kind, scale);
}

enum { PAGERANK_PASSES = 10 };
#define PAGERANK_DAMPING 0.85

/* Returns the seconds that the kernel took, the allocation of its result included. Afterwards it
 * copies that result into `values`, which is by id and starts as infinities. A count of triangles
 * goes into the first. */
typedef double (*kernel_fn)(pmg_id source, double *values);

typedef struct analyst {
    const char *name;
    void (*open)(const graph *g, bool weighted);
    void (*close)(void);
    const kernel_fn *kernels; /* by kernel; NULL where it has none */
} analyst;

/* The pending side also opens the same graph without pending changes. This changes over to the
 * other of the two. */
void pending_analyst_swap(void);

extern const analyst pmagraph_analyst, csr_analyst, graphblas_analyst, igraph_analyst;

/* pmagraph with one thread; with pending changes near their cap; after 1,000 batches; and after
 * reordering by degree. */
extern const analyst serial_analyst, pending_analyst, worn_analyst, reordered_analyst;

/* pmagraph on a store of which it has read nothing yet. */
extern const analyst fresh_analyst;

/* Those of GraphBLAS and igraph that are built in, and NULL last. */
extern const analyst *const library_analysts[];

/* Reads an edge list with igraph, and returns the number of edges. NULL if it is not built in. */
extern uint64_t (*const library_reader)(const char *path);
uint64_t igraph_side_read(const char *path);

#endif
