/* Three ways to clone a graph: a snapshot, a snapshot with a batch of its own, and a durable copy.
 * The last stands beside a copy of the CSR in memory. */
#include "tools/bench/workloads/workloads.h"

#include "pmagraph/backup.h"

enum { TRIALS = 9, COPY_TRIALS = 3, SNAPSHOTS = 100000, WHAT_IF_EDGES = 1000 };

static void measure_snapshot(const char *row, const graph *g) {
    pmg_store *store = store_open_copy(g, STORE_DIRECTED);
    samples times = {0};
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        double start = now();
        for (int i = 0; i < SNAPSHOTS; i++) {
            pmg_snapshot_release(store_snapshot(store));
        }
        samples_add(&times, (now() - start) / SNAPSHOTS * 1e6);
    }
    must(pmg_close(store));
    figure_record_median(row, "pmagraph", "us", &times, NAN);
}

static void measure_what_if(const char *row, const graph *g) {
    pmg_store *store = store_open_copy(g, STORE_DIRECTED);
    pmg_snapshot *base = store_snapshot(store);
    stream edges = stream_get(g, STREAM_EXISTING, (size_t)TRIALS * WHAT_IF_EDGES);
    pmg_batch *batch;
    must(pmg_batch_create(&batch));
    samples times = {0};
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        stream part = stream_slice(edges, (size_t)trial * WHAT_IF_EDGES, WHAT_IF_EDGES);
        pmg_snapshot *clone;
        pmg_batch_clear(batch);
        must(pmg_batch_delete_edges(batch, part.sources, part.targets, part.count));
        double start = now();
        must(pmg_snapshot_apply(base, batch, &clone));
        samples_add(&times, (now() - start) * 1e3);
        expect_equal(row, "pmagraph", pmg_edge_count(clone), g->entries - part.count);
        pmg_snapshot_release(clone);
    }
    pmg_batch_free(batch);
    pmg_snapshot_release(base);
    must(pmg_close(store));
    figure_record_median(row, "pmagraph", "ms", &times, NAN);
}

static double copy_csr(const char *row, const graph *g) {
    graph copy = *g;
    size_t offset_count = (size_t)g->bound + 1;
    double start = now();
    uint64_t *offsets = allocate(offset_count, sizeof *offsets);
    pmg_id *targets = allocate(g->entries, sizeof *targets);
    copy.offsets = memcpy(offsets, g->offsets, offset_count * sizeof *offsets);
    copy.targets = memcpy(targets, g->targets, g->entries * sizeof *targets);
    double seconds = now() - start;
    expect_equal(row, "CSR", csr_scan(&copy, 0, g->bound), csr_scan(g, 0, g->bound));
    pmg_free(targets);
    pmg_free(offsets);
    return seconds;
}

static double back_up(const char *row, const graph *g) {
    pmg_open_options reading = {.read_only = true};
    pmg_store *store = store_open(store_prepared(g, STORE_DIRECTED).chars, reading);
    text path = files_scratch();
    double start = now();
    must(pmg_backup(store, path.chars, NULL, NULL));
    double seconds = now() - start;
    must(pmg_close(store));
    store = store_open(path.chars, reading);
    expect_graph(row, store, g);
    must(pmg_close(store));
    return seconds;
}

static void measure_copy(const char *side, double (*copy)(const char *row, const graph *g)) {
    text row = format("clone/kron-%d/copy", large_scale());
    if (figure_wanted(row.chars, side)) {
        samples times = {0};
        for (int trial = 0; trial < trials_of(COPY_TRIALS); trial++) {
            samples_add(&times, copy(row.chars, graph_get("kron", large_scale())));
        }
        figure_record_median(row.chars, side, "s", &times, NAN);
    }
}

void measure_cloning(void) {
    measure_alone("clone", large_scale(), "/snapshot", measure_snapshot);
    measure_alone("clone", large_scale(), "/what-if", measure_what_if);
    measure_copy("pmagraph", back_up);
    measure_copy("CSR", copy_csr);
}
