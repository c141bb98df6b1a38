#include "tools/bench/files.h"
#include "tools/bench/inputs/churn.h"
#include "tools/bench/inputs/stores.h"
#include "tools/bench/sides/analyst.h"
#include "tools/bench/sides/table.h"

#include "pmagraph/algorithms.h"

#include <stdio.h>

/* A fold would start at 1, and empty what is to be measured. */
#define SHARE_OF_CAP 0.95
#define LEAST_SHARE_OF_CAP 0.85

typedef struct open_store {
    pmg_store *store;
    pmg_snapshot *snapshot;
    pmg_id *numbers; /* the graph's id of each of the store's, where they differ */
    int threads;
} open_store;

static open_store side, parked;

void pending_analyst_swap(void) {
    open_store other = parked;
    parked = side;
    side = other;
}

static void adopt(pmg_store *store) {
    side.store = store;
    side.snapshot = store_snapshot(store);
    side.threads = pmg_threads();
}

/* One scan maps and checks every page, as the peers too start with their graph in memory. */
static void begin(pmg_store *store) {
    adopt(store);
    pmagraph_scan_all(side.snapshot);
}

static void open_fresh(const graph *g, bool weighted) {
    text path = store_prepared(g, weighted ? STORE_WEIGHTED : STORE_UNDIRECTED);
    adopt(store_open(path.chars, (pmg_open_options){.read_only = true}));
}

static void open_kind(const graph *g, store_kind kind) {
    begin(store_open(store_prepared(g, kind).chars, (pmg_open_options){.read_only = true}));
}

static void open_plain(const graph *g, bool weighted) {
    open_kind(g, weighted ? STORE_WEIGHTED : STORE_UNDIRECTED);
}

static void open_serial(const graph *g, bool weighted) {
    open_plain(g, weighted);
    pmg_set_threads(1);
}

static void open_worn(const graph *g, bool weighted) {
    (void)weighted;
    open_kind(g, STORE_WORN);
}

static void open_reordered(const graph *g, bool weighted) {
    (void)weighted;
    open_kind(g, STORE_REORDERED);
    pmg_id bound = pmg_id_bound(side.snapshot);
    side.numbers = allocate(bound, sizeof *side.numbers);
    for (pmg_id v = 0; v < bound; v++) {
        side.numbers[v] = store_number_of(side.snapshot, v, 10);
    }
}

static bool nearly_full(pmg_store *store, double share) {
    pmg_store_info info = store_info(store);
    return (double)info.pending_bytes >= share * (double)info.pending_cap_bytes;
}

/* Checkpoints a disturbed graph, and leaves the changes that restore it pending. It then opens the
 * store again for reading, since an idle writer would fold them while the clock runs. */
static void open_pending(const graph *g, bool weighted) {
    open_plain(g, weighted);
    pending_analyst_swap();
    text path =
        files_scratch_copy(store_prepared(g, weighted ? STORE_WEIGHTED : STORE_UNDIRECTED).chars);
    pmg_store *store = store_open(
        path.chars, (pmg_open_options){.no_close_checkpoint = true, .no_background = true});
    size_t size = churn_usual_batch(g);
    churn changes = churn_make(g, size, g->entries / 12 / size);
    changes.weighted = weighted;
    size_t batches = 0;
    while (batches < changes.batches && !nearly_full(store, SHARE_OF_CAP)) {
        churn_disturb(&changes, store, batches++);
    }
    must(pmg_checkpoint(store));
    for (size_t i = 0; i < batches; i++) {
        churn_restore(&changes, store, i);
    }
    if (batches < changes.batches && !nearly_full(store, LEAST_SHARE_OF_CAP)) {
        die("a fold started before pending changes reached their cap");
    }
    churn_free(&changes);
    pmg_store_info info = store_info(store);
    (void)fprintf(stderr, "%llu changes are pending, %.0f%% of the cap\n",
                  (unsigned long long)info.pending_changes,
                  100.0 * (double)info.pending_bytes / (double)info.pending_cap_bytes);
    must(pmg_close(store));
    begin(store_open(path.chars, (pmg_open_options){.read_only = true}));
    if (store_info(side.store).pending_changes < info.pending_changes / 10 * 9) {
        die("the pending changes were folded as the store closed");
    }
}

static void close_graph(void) {
    pmg_set_threads(side.threads);
    pmg_free(side.numbers);
    side.numbers = NULL;
    pmg_snapshot_release(side.snapshot);
    must(pmg_close(side.store));
}

static void close_pending(void) {
    close_graph();
    pending_analyst_swap();
    close_graph();
}

static pmg_id find(pmg_id number) {
    pmg_id id;
    must(pmg_vertex_find(side.snapshot, pmg_key(format("%u", number).chars), &id));
    return id;
}

static void *array_by_id(size_t item_bytes) {
    return allocate(pmg_id_bound(side.snapshot), item_bytes);
}

/* Stops the clock, and then copies out and frees a result of one of the two types. */
static double finish(double start, uint32_t *integers, double *reals, double *values) {
    double seconds = now() - start;
    for (pmg_id v = 0, bound = pmg_id_bound(side.snapshot); v < bound; v++) {
        double *value = &values[side.numbers ? side.numbers[v] : v];
        if (reals) {
            *value = reals[v];
        } else if (integers && integers[v] != PMG_UNREACHED) {
            *value = integers[v];
        }
    }
    pmg_free(integers);
    pmg_free(reals);
    return seconds;
}

static double bfs(pmg_id source, double *values) {
    double start = now();
    uint32_t *hops = array_by_id(sizeof *hops);
    must(pmg_bfs(side.snapshot, find(source), NULL, hops, NULL));
    return finish(start, hops, NULL, values);
}

static double pagerank_in(pmg_precision precision, double *values) {
    pmg_pagerank_options options = {.size = sizeof options,
                                    .damping = PAGERANK_DAMPING,
                                    .iterations = PAGERANK_PASSES,
                                    .precision = precision};
    double start = now();
    double *ranks = array_by_id(sizeof *ranks);
    must(pmg_pagerank(side.snapshot, &options, ranks, NULL));
    return finish(start, NULL, ranks, values);
}

static double pagerank(pmg_id source, double *values) {
    (void)source;
    return pagerank_in(PMG_PRECISION_DOUBLE, values);
}

static double pagerank_single(pmg_id source, double *values) {
    (void)source;
    return pagerank_in(PMG_PRECISION_SINGLE, values);
}

static double wcc(pmg_id source, double *values) {
    (void)source;
    double start = now();
    pmg_id *groups = array_by_id(sizeof *groups);
    must(pmg_wcc(side.snapshot, NULL, groups));
    return finish(start, groups, NULL, values);
}

static double betweenness(pmg_id source, double *values) {
    pmg_id id = find(source);
    pmg_betweenness_options options = {.size = sizeof options, .sources = &id, .source_count = 1};
    double start = now();
    double *scores = array_by_id(sizeof *scores);
    must(pmg_betweenness(side.snapshot, &options, scores));
    return finish(start, NULL, scores, values);
}

static double triangles(pmg_id source, double *values) {
    (void)source;
    uint64_t count;
    double start = now();
    must(pmg_triangles(side.snapshot, NULL, &count));
    values[0] = (double)count;
    return now() - start;
}

static double sssp(pmg_id source, double *values) {
    double start = now();
    double *distances = array_by_id(sizeof *distances);
    must(pmg_sssp(side.snapshot, find(source), NULL, distances));
    return finish(start, NULL, distances, values);
}

static const kernel_fn all[KERNELS] = {bfs,       pagerank, pagerank_single, wcc, betweenness,
                                       triangles, sssp};
static const kernel_fn cheap[KERNELS] = {bfs, pagerank, pagerank_single, wcc, betweenness};

const analyst pmagraph_analyst = {"pmagraph", open_plain, close_graph, all};
const analyst fresh_analyst = {"pmagraph", open_fresh, close_graph, all};
const analyst pending_analyst = {"pmagraph:pending", open_pending, close_pending, all};
const analyst serial_analyst = {"pmagraph:1-thread", open_serial, close_graph, all};
const analyst worn_analyst = {"pmagraph:worn", open_worn, close_graph, cheap};
const analyst reordered_analyst = {"pmagraph:reordered", open_reordered, close_graph, cheap};
