/* igraph, which is serial and aborts on an error by itself. Its PageRank cannot be held to a number
 * of passes, so that is left out. */
#include "tools/bench/sides/analyst.h"

#include <igraph.h>

static struct {
    igraph_t network;
    igraph_vector_t weights;
} side;

static void open_graph(const graph *g, bool weighted) {
    igraph_vector_int_t ends;
    igraph_vector_int_init(&ends, 0);
    igraph_vector_init(&side.weights, 0);
    for (pmg_id v = 0; v < g->bound; v++) {
        for (uint64_t j = g->offsets[v]; j < g->offsets[v + 1] && g->targets[j] < v; j++) {
            igraph_vector_int_push_back(&ends, v);
            igraph_vector_int_push_back(&ends, g->targets[j]);
            if (weighted) {
                igraph_vector_push_back(&side.weights, graph_weight(v, g->targets[j]));
            }
        }
    }
    igraph_create(&side.network, &ends, g->bound, IGRAPH_UNDIRECTED);
    igraph_vector_int_destroy(&ends);
}

static void close_graph(void) {
    igraph_vector_destroy(&side.weights);
    igraph_destroy(&side.network);
}

static double bfs(pmg_id source, double *values) {
    igraph_vector_int_t order;
    igraph_vector_int_t layers;
    double start = now();
    igraph_vector_int_init(&order, 0);
    igraph_vector_int_init(&layers, 0);
    igraph_bfs_simple(&side.network, source, IGRAPH_ALL, &order, &layers, NULL);
    double seconds = now() - start;
    for (igraph_integer_t hops = 0; hops + 1 < igraph_vector_int_size(&layers); hops++) {
        for (igraph_integer_t i = VECTOR(layers)[hops]; i < VECTOR(layers)[hops + 1]; i++) {
            values[VECTOR(order)[i]] = (double)hops;
        }
    }
    igraph_vector_int_destroy(&layers);
    igraph_vector_int_destroy(&order);
    return seconds;
}

static double wcc(pmg_id source, double *values) {
    (void)source;
    igraph_vector_int_t groups;
    double start = now();
    igraph_vector_int_init(&groups, 0);
    igraph_connected_components(&side.network, &groups, NULL, NULL, IGRAPH_WEAK);
    double seconds = now() - start;
    for (igraph_integer_t v = 0; v < igraph_vector_int_size(&groups); v++) {
        values[v] = (double)VECTOR(groups)[v];
    }
    igraph_vector_int_destroy(&groups);
    return seconds;
}

static double betweenness(pmg_id source, double *values) {
    igraph_vector_t scores;
    double start = now();
    igraph_vector_init(&scores, 0);
    igraph_betweenness_subset(&side.network, &scores, igraph_vss_all(), false, igraph_vss_1(source),
                              igraph_vss_all(), NULL);
    double seconds = now() - start;
    igraph_vector_copy_to(&scores, values);
    igraph_vector_destroy(&scores);
    return seconds;
}

static double triangles(pmg_id source, double *values) {
    (void)source;
    igraph_vector_t corners;
    double start = now();
    igraph_vector_init(&corners, 0);
    igraph_adjacent_triangles(&side.network, &corners, igraph_vss_all());
    values[0] = igraph_vector_sum(&corners) / 3;
    igraph_vector_destroy(&corners);
    return now() - start;
}

static double sssp(pmg_id source, double *values) {
    igraph_matrix_t distances;
    double start = now();
    igraph_matrix_init(&distances, 0, 0);
    igraph_distances_dijkstra(&side.network, &distances, igraph_vss_1(source), igraph_vss_all(),
                              &side.weights, IGRAPH_ALL);
    double seconds = now() - start;
    igraph_matrix_copy_to(&distances, values);
    igraph_matrix_destroy(&distances);
    return seconds;
}

uint64_t igraph_side_read(const char *path) {
    igraph_t network;
    FILE *file = fopen(path, "re");
    if (!file) {
        die("cannot read %s", path);
    }
    igraph_read_graph_edgelist(&network, file, 0, IGRAPH_DIRECTED);
    fclose(file);
    uint64_t edges = (uint64_t)igraph_ecount(&network);
    igraph_destroy(&network);
    return edges;
}

static const kernel_fn kernels[KERNELS] = {
    [BFS] = bfs, [WCC] = wcc, [BETWEENNESS] = betweenness, [TRIANGLES] = triangles, [SSSP] = sssp};

const analyst igraph_analyst = {"igraph", open_graph, close_graph, kernels};
