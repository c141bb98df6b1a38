/* A plain, static CSR: the reference for reads, and the loop that PageRank is held against. */
#include "tools/bench/sides/analyst.h"
#include "tools/bench/sides/table.h"

/* Items between arrays. If all started on a huge page, the processor would take each load for one
 * that depends on the last store. */
enum { STAGGER = 20 * 512 + 168 };

static const graph *current;

uint64_t csr_scan(const graph *g, pmg_id first, pmg_id end) {
    uint64_t sum = 0;
    for (pmg_id v = first; v < end && v < g->bound; v++) {
        for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1]; j++) {
            sum += table_check(v, g->targets[j]);
        }
    }
    return sum;
}

static void open_graph(const graph *g, bool weighted) {
    (void)weighted;
    current = g;
}

static void close_graph(void) {
    current = NULL;
}

/* Defines the loop in one type of number, which it uses throughout. */
/* NOLINTBEGIN(bugprone-macro-parentheses): a type cannot be put in parentheses. */
#define PAGERANK_IN(real, name)                                                                    \
    static void name##_pass(const graph *g, real *ranks, real *shares) {                           \
        real damping = (real)PAGERANK_DAMPING, jump = (1 - damping) / (real)g->vertices;           \
        _Pragma("omp parallel for num_threads(pmg_threads())") for (pmg_id v = 0; v < g->bound;    \
                                                                    v++) {                         \
            shares[v] = graph_degree(g, v) ? ranks[v] / (real)graph_degree(g, v) : 0;              \
        }                                                                                          \
        _Pragma("omp parallel for num_threads(pmg_threads()) schedule(dynamic, 16384)") for (      \
            pmg_id v = 0; v < g->bound; v++) {                                                     \
            real sum = 0;                                                                          \
            for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1]; j++) {                         \
                sum += shares[g->targets[j]];                                                      \
            }                                                                                      \
            ranks[v] = jump + damping * sum;                                                       \
        }                                                                                          \
    }                                                                                              \
                                                                                                   \
    static double name(pmg_id source, double *values) {                                            \
        (void)source;                                                                              \
        const graph *g = current;                                                                  \
        double start = now();                                                                      \
        real *memory = allocate(2 * ((size_t)g->bound + STAGGER), sizeof *memory);                 \
        real *ranks = memory + STAGGER;                                                            \
        real *shares = ranks + g->bound + STAGGER;                                                 \
        for (pmg_id v = 0; v < g->bound; v++) {                                                    \
            ranks[v] = 1 / (real)g->vertices;                                                      \
        }                                                                                          \
        for (int pass = 0; pass < PAGERANK_PASSES; pass++) {                                       \
            name##_pass(g, ranks, shares);                                                         \
        }                                                                                          \
        double seconds = now() - start;                                                            \
        for (pmg_id v = 0; v < g->bound; v++) {                                                    \
            values[v] = ranks[v];                                                                  \
        }                                                                                          \
        pmg_free(memory);                                                                          \
        return seconds;                                                                            \
    }
/* NOLINTEND(bugprone-macro-parentheses) */

PAGERANK_IN(double, pagerank)
PAGERANK_IN(float, pagerank_single)

static const kernel_fn kernels[KERNELS] = {
    [PAGERANK] = pagerank, [PAGERANK_SINGLE] = pagerank_single};

const analyst csr_analyst = {"CSR", open_graph, close_graph, kernels};
