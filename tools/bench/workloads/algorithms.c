/* The algorithms that no peer runs here, with their defaults. The tests check their results. */
#include "tools/bench/workloads/workloads.h"

#include "pmagraph/algorithms.h"

enum { TRIALS = 3, WALK_STEPS = 3, HOPS = 2 };

typedef struct job {
    pmg_snapshot *snapshot;
    pmg_id source;
    pmg_id target;
    double *ones; /* by id */
    void *result; /* eight bytes by id */
} job;

static pmg_status dfs(const job *j) {
    return pmg_dfs(j->snapshot, j->source, NULL, j->result, NULL);
}

static pmg_status path(const job *j) {
    pmg_id *vertices;
    size_t count;
    pmg_status status =
        pmg_shortest_path(j->snapshot, j->source, j->target, NULL, &vertices, &count, NULL);
    pmg_free(vertices);
    return status;
}

static pmg_status neighborhood(const job *j) {
    pmg_id *vertices;
    size_t count;
    pmg_status status =
        pmg_neighborhood(j->snapshot, j->source, HOPS, NULL, &vertices, NULL, &count);
    pmg_free(vertices);
    return status;
}

static pmg_status scc(const job *j) {
    return pmg_scc(j->snapshot, NULL, j->result);
}

static pmg_status cdlp(const job *j) {
    return pmg_cdlp(j->snapshot, NULL, j->result);
}

static pmg_status lcc(const job *j) {
    return pmg_lcc(j->snapshot, NULL, j->result);
}

static pmg_status kcore(const job *j) {
    return pmg_kcore(j->snapshot, NULL, j->result);
}

static pmg_status coloring(const job *j) {
    return pmg_coloring(j->snapshot, NULL, j->result);
}

static pmg_status mis(const job *j) {
    return pmg_mis(j->snapshot, NULL, j->result);
}

static pmg_status densest(const job *j) {
    return pmg_densest(j->snapshot, NULL, j->result, NULL);
}

static pmg_status ldd(const job *j) {
    return pmg_ldd(j->snapshot, NULL, j->result);
}

static pmg_status spanner(const job *j) {
    pmg_id *sources;
    pmg_id *targets;
    size_t count;
    pmg_status status = pmg_spanner(j->snapshot, NULL, &sources, &targets, &count);
    pmg_free(sources);
    pmg_free(targets);
    return status;
}

static pmg_status spmv(const job *j) {
    return pmg_spmv(j->snapshot, NULL, j->ones, j->result);
}

static pmg_status walks(const job *j) {
    return pmg_walks(j->snapshot, WALK_STEPS, NULL, j->result);
}

static void measure(const char *name, pmg_status (*run)(const job *), store_kind kind, int scale) {
    text row = format("algorithm/kron-%d/%s", scale, name);
    if (!figure_wanted(row.chars, "pmagraph")) {
        return;
    }
    const graph *g = graph_get("kron", scale);
    pmg_store *store =
        store_open(store_prepared(g, kind).chars, (pmg_open_options){.read_only = true});
    expect_graph(row.chars, store, g);
    job j = {store_snapshot(store), .ones = allocate(g->bound, sizeof(double)),
             .result = allocate(g->bound, sizeof(double))};
    for (pmg_id v = 0; v < g->bound; v++) {
        j.ones[v] = 1;
    }
    samples times = {0};
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        j.source = graph_pick_vertex(g, (uint64_t)trial);
        j.target = graph_pick_vertex(g, (uint64_t)trial + TRIALS);
        double start = now();
        must(run(&j));
        samples_add(&times, now() - start);
    }
    pmg_free(j.result);
    pmg_free(j.ones);
    pmg_snapshot_release(j.snapshot);
    must(pmg_close(store));
    figure_record_median(row.chars, "pmagraph", "s", &times, NAN);
}

void measure_algorithms(void) {
    static const struct {
        const char *name;
        pmg_status (*run)(const job *);
    } all[] = {{"dfs", dfs},         {"path", path},       {"neighborhood", neighborhood},
               {"cdlp", cdlp},       {"kcore", kcore},     {"coloring", coloring},
               {"mis", mis},         {"densest", densest}, {"ldd", ldd},
               {"spanner", spanner}, {"spmv", spmv},       {"walks", walks}};
    for (size_t i = 0; i < COUNT(all); i++) {
        measure(all[i].name, all[i].run, STORE_UNDIRECTED, small_scale());
    }
    measure("scc", scc, STORE_IN_EDGES, small_scale());
    measure("lcc", lcc, STORE_UNDIRECTED, small_scale() - 2);
}
