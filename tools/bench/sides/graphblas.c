/* SuiteSparse:GraphBLAS, with the textbook form of each kernel in linear algebra. */
#include "tools/bench/sides/analyst.h"

#include <GraphBLAS.h>

static struct {
    const graph *g;
    GrB_Matrix adjacency;
} side;

static void check(GrB_Info info) {
    if (info != GrB_SUCCESS) {
        die("GraphBLAS: error %d", (int)info);
    }
}

/* Ids are replaced by `places` if that is given. */
static GrB_Matrix build(const graph *g, bool weighted, const pmg_id *places) {
    GrB_Index *rows = allocate(g->entries, sizeof *rows);
    GrB_Index *columns = allocate(g->entries, sizeof *columns);
    uint32_t *weights = allocate(g->entries, sizeof *weights);
    for (pmg_id v = 0; v < g->bound; v++) {
        for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1]; j++) {
            rows[j] = places ? places[v] : v;
            columns[j] = places ? places[g->targets[j]] : g->targets[j];
            weights[j] = weighted ? graph_weight(v, g->targets[j]) : 1;
        }
    }
    GrB_Matrix matrix;
    check(GrB_Matrix_new(&matrix, GrB_UINT32, g->bound, g->bound));
    check(GrB_Matrix_build_UINT32(matrix, rows, columns, weights, g->entries, GrB_FIRST_UINT32));
    check(GrB_Matrix_wait(matrix, GrB_MATERIALIZE));
    pmg_free(weights);
    pmg_free(columns);
    pmg_free(rows);
    return matrix;
}

static void open_graph(const graph *g, bool weighted) {
    static bool started;
    if (!started) {
        check(GrB_init(GrB_NONBLOCKING));
        started = true;
    }
    check(GxB_Global_Option_set(GxB_GLOBAL_NTHREADS, pmg_threads()));
    side.g = g;
    side.adjacency = build(g, weighted, NULL);
}

static void close_graph(void) {
    check(GrB_Matrix_free(&side.adjacency));
}

static GrB_Vector new_vector(GrB_Type type) {
    GrB_Vector vector;
    check(GrB_Vector_new(&vector, type, side.g->bound));
    return vector;
}

static GrB_Index members(GrB_Vector vector) {
    GrB_Index count;
    check(GrB_Vector_nvals(&count, vector));
    return count;
}

/* Stops the clock, and then copies out and frees the result. */
static double finish(double start, GrB_Vector result, double *values) {
    check(GrB_Vector_wait(result, GrB_MATERIALIZE));
    double seconds = now() - start;
    for (pmg_id v = 0; v < side.g->bound; v++) {
        GrB_Info info = GrB_Vector_extractElement_FP64(&values[v], result, v);
        check(info == GrB_NO_VALUE ? GrB_SUCCESS : info);
    }
    check(GrB_Vector_free(&result));
    return seconds;
}

/* Pushes from a small frontier and pulls into the rest from a large one. */
static double bfs(pmg_id source, double *values) {
    GrB_Index bound = side.g->bound;
    double start = now();
    GrB_Vector hops = new_vector(GrB_INT32);
    GrB_Vector frontier = new_vector(GrB_BOOL);
    check(GxB_Vector_Option_set(hops, GxB_SPARSITY_CONTROL, GxB_BITMAP));
    check(GrB_Vector_setElement_BOOL(frontier, true, source));
    for (int32_t level = 0; members(frontier); level++) {
        bool pull = members(frontier) > bound / 512;
        check(GrB_Vector_assign_INT32(hops, frontier, NULL, level, GrB_ALL, bound, GrB_DESC_S));
        check(
            GxB_Vector_Option_set(frontier, GxB_SPARSITY_CONTROL, pull ? GxB_BITMAP : GxB_SPARSE));
        check(pull ? GrB_mxv(frontier, hops, NULL, GxB_ANY_PAIR_BOOL, side.adjacency, frontier,
                             GrB_DESC_RSC)
                   : GrB_vxm(frontier, hops, NULL, GxB_ANY_PAIR_BOOL, frontier, side.adjacency,
                             GrB_DESC_RSC));
    }
    check(GrB_Vector_free(&frontier));
    return finish(start, hops, values);
}

static double pagerank(pmg_id source, double *values) {
    (void)source;
    const graph *g = side.g;
    GrB_Vector divisors = new_vector(GrB_FP64);
    check(GrB_Vector_assign_FP64(divisors, NULL, NULL, 1, GrB_ALL, g->bound, NULL));
    for (pmg_id v = 0; v < g->bound; v++) {
        if (graph_degree(g, v)) {
            check(GrB_Vector_setElement_FP64(divisors, graph_degree(g, v) / PAGERANK_DAMPING, v));
        }
    }
    double start = now();
    GrB_Vector ranks = new_vector(GrB_FP64);
    GrB_Vector shares = new_vector(GrB_FP64);
    check(GrB_Vector_assign_FP64(ranks, NULL, NULL, 1.0 / g->vertices, GrB_ALL, g->bound, NULL));
    for (int pass = 0; pass < PAGERANK_PASSES; pass++) {
        check(
            GrB_Vector_eWiseMult_BinaryOp(shares, NULL, NULL, GrB_DIV_FP64, ranks, divisors, NULL));
        check(GrB_Vector_assign_FP64(ranks, NULL, NULL, (1 - PAGERANK_DAMPING) / g->vertices,
                                     GrB_ALL, g->bound, NULL));
        check(GrB_mxv(ranks, NULL, GrB_PLUS_FP64, GxB_PLUS_SECOND_FP64, side.adjacency, shares,
                      NULL));
    }
    check(GrB_Vector_free(&shares));
    check(GrB_Vector_free(&divisors));
    return finish(start, ranks, values);
}

static GrB_Matrix build_by_rising_degree(const graph *g) {
    uint64_t *order = allocate(g->bound, sizeof *order);
    pmg_id *places = allocate(g->bound, sizeof *places);
    for (pmg_id v = 0; v < g->bound; v++) {
        order[v] = edge_word(graph_degree(g, v), v);
    }
    sort_words(order, g->bound);
    for (pmg_id place = 0; place < g->bound; place++) {
        places[(pmg_id)order[place]] = place;
    }
    GrB_Matrix matrix = build(g, false, places);
    pmg_free(places);
    pmg_free(order);
    return matrix;
}

/* The masked product of the upper triangle with itself. The renumbering is left off the clock. */
static double triangles(pmg_id source, double *values) {
    (void)source;
    GrB_Matrix sorted = build_by_rising_degree(side.g);
    GrB_Matrix upper;
    GrB_Matrix wedges;
    double start = now();
    check(GrB_Matrix_new(&upper, GrB_BOOL, side.g->bound, side.g->bound));
    check(GrB_Matrix_new(&wedges, GrB_INT64, side.g->bound, side.g->bound));
    check(GrB_Matrix_select_INT64(upper, NULL, NULL, GrB_TRIU, sorted, 1, NULL));
    check(GrB_mxm(wedges, upper, NULL, GxB_PLUS_PAIR_INT64, upper, upper, GrB_DESC_S));
    check(GrB_Matrix_reduce_FP64(values, NULL, GrB_PLUS_MONOID_INT64, wedges, NULL));
    double seconds = now() - start;
    check(GrB_Matrix_free(&wedges));
    check(GrB_Matrix_free(&upper));
    check(GrB_Matrix_free(&sorted));
    return seconds;
}

/* Bellman-Ford over the min-plus semiring, from the vertices that have just come nearer. */
static double sssp(pmg_id source, double *values) {
    double start = now();
    GrB_Vector distances = new_vector(GrB_UINT32);
    GrB_Vector frontier = new_vector(GrB_UINT32);
    GrB_Vector no_better = new_vector(GrB_BOOL);
    check(GxB_Vector_Option_set(distances, GxB_SPARSITY_CONTROL, GxB_BITMAP));
    check(GrB_Vector_setElement_UINT32(frontier, 0, source));
    while (members(frontier)) {
        check(GrB_Vector_assign(distances, frontier, NULL, frontier, GrB_ALL, side.g->bound,
                                GrB_DESC_S));
        check(GrB_vxm(frontier, NULL, NULL, GrB_MIN_PLUS_SEMIRING_UINT32, frontier, side.adjacency,
                      NULL));
        check(GrB_Vector_eWiseMult_BinaryOp(no_better, NULL, NULL, GrB_GE_UINT32, frontier,
                                            distances, NULL));
        check(GrB_Vector_apply(frontier, no_better, NULL, GrB_IDENTITY_UINT32, frontier,
                               GrB_DESC_RC));
    }
    check(GrB_Vector_free(&no_better));
    check(GrB_Vector_free(&frontier));
    return finish(start, distances, values);
}

static const kernel_fn kernels[KERNELS] = {
    [BFS] = bfs, [PAGERANK] = pagerank, [TRIANGLES] = triangles, [SSSP] = sssp};

const analyst graphblas_analyst = {"GraphBLAS", open_graph, close_graph, kernels};
