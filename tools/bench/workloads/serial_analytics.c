/* The serial shares of the searches that have the least to share: BFS and SSSP on the grid, whose
 * rounds are many and small, and the strong components of a directed graph. */
#include "tools/bench/workloads/workloads.h"

#include "pmagraph/algorithms.h"

typedef pmg_status (*search_fn)(pmg_snapshot *snapshot, pmg_id source, void *result);

static pmg_status bfs(pmg_snapshot *snapshot, pmg_id source, void *result) {
    return pmg_bfs(snapshot, source, NULL, result, NULL);
}

static pmg_status sssp(pmg_snapshot *snapshot, pmg_id source, void *result) {
    return pmg_sssp(snapshot, source, NULL, result);
}

static pmg_status scc(pmg_snapshot *snapshot, pmg_id source, void *result) {
    (void)source;
    return pmg_scc(snapshot, NULL, result);
}

/* A first run checks the pages, since that parallel work would flatter the share. */
static double share_of(search_fn search, const char *graph_kind, store_kind kind) {
    static uint64_t trial;
    const graph *g = graph_get(graph_kind, large_scale());
    pmg_store *store =
        store_open(store_prepared(g, kind).chars, (pmg_open_options){.read_only = true});
    pmg_snapshot *snapshot = store_snapshot(store);
    pmg_id source = graph_pick_vertex(g, trial++);
    void *result = allocate(g->bound, sizeof(double));
    must(search(snapshot, source, result));
    gauge_serial_start();
    must(search(snapshot, source, result));
    double share = gauge_serial_stop();
    pmg_free(result);
    pmg_snapshot_release(snapshot);
    must(pmg_close(store));
    return share;
}

static double bfs_share(void) {
    return share_of(bfs, "grid", STORE_UNDIRECTED);
}

static double sssp_share(void) {
    return share_of(sssp, "grid", STORE_WEIGHTED);
}

static double scc_share(void) {
    return share_of(scc, "kron", STORE_ONE_WAY);
}

void measure_serial_analytics(void) {
    measure_serial("bfs", bfs_share);
    measure_serial("sssp", sssp_share);
    measure_serial("scc", scc_share);
}
