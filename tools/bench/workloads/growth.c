/* The same stream of inserts into a store and into one eight times its size: the rate, the bytes
 * written, the longest commit and the disk. One more row leaves the kernel too little memory to
 * cache the larger store. */
#include "tools/bench/cache_limit.h"
#include "tools/bench/workloads/workloads.h"

enum {
    EIGHTFOLD = 3,       /* in scale */
    STREAM_SHARE = 8,    /* of the store's samples, both ways, are inserted; that is four folds */
    CHECK_EVERY = 1009,  /* inserted edge is looked up afterwards */
    LIMITED_SECONDS = 10 /* times --seconds, after which a run with little cache stops */
};

#define DISK_POLL_SECONDS 0.05

typedef struct growth {
    stream edges;
    size_t batch, commits;
    double time_limit;
    double *seconds; /* of each commit */
    uint64_t added, most_disk;
} growth;

static void insert_all(growth *self, pmg_store *store) {
    double start = now(), polled = 0;
    while ((self->commits + 1) * self->batch <= self->edges.count &&
           now() - start < self->time_limit) {
        stream next = stream_slice(self->edges, self->commits * self->batch, self->batch);
        const pmg_batch *batch = pmagraph_table_batch(next, false);
        pmg_commit_result result = {.size = sizeof result};
        double began = now();
        must(pmg_commit(store, batch, NULL, &result));
        self->seconds[self->commits++] = now() - began;
        self->added += result.edges_added;
        if (now() - polled >= DISK_POLL_SECONDS) {
            uint64_t disk = store_info(store).disk_bytes;
            self->most_disk = disk > self->most_disk ? disk : self->most_disk;
            polled = now();
        }
    }
}

static uint64_t count_edges(pmg_store *store) {
    pmg_snapshot *snapshot = store_snapshot(store);
    uint64_t count = pmg_edge_count(snapshot);
    pmg_snapshot_release(snapshot);
    return count;
}

static void check_growth(const char *row, const growth *self, uint64_t edges_before) {
    expect_equal(row, "pmagraph", count_edges(pmagraph_table_store()), edges_before + self->added);
    for (size_t i = 0; i < self->commits * self->batch; i += CHECK_EVERY) {
        expect_equal(row, "pmagraph",
                     pmagraph_table.has_edge(self->edges.sources[i], self->edges.targets[i]), true);
    }
}

static void record(const char *row, const char *name, const char *unit, double value) {
    figure_record_one(format("%s%s", row, name).chars, "pmagraph", unit, value);
}

static void measure(int scale, bool limits_cache) {
    text row = format("growth%s/kron-%d", limits_cache ? "-uncached" : "", scale);
    if (!figure_wanted(row.chars, "pmagraph")) {
        return;
    }
    size_t count = 2 * graph_generator("kron", (unsigned)scale).edges / STREAM_SHARE;
    text copy = files_scratch_copy(store_generated(scale).chars);
    growth run = {stream_rmat(scale, limits_cache ? count / STREAM_SHARE : count),
                  settings.quick ? 1000 : 100000,
                  .time_limit = limits_cache ? LIMITED_SECONDS * settings.seconds : INFINITY};
    run.seconds = allocate(count / run.batch, sizeof *run.seconds);
    if (limits_cache && !settings.quick) {
        files_evict(copy.chars);
        cache_limit_begin(files_bytes(copy.chars) / 4);
    }
    pmagraph_table.open(copy.chars);
    pmg_store *store = pmagraph_table_store();
    uint64_t before = count_edges(store);
    double written = gauge_written(), start = now();
    insert_all(&run, store);
    must(pmg_checkpoint(store));
    double edges = (double)(run.commits * run.batch), seconds = now() - start;
    written = gauge_written() - written;
    cache_limit_end();
    check_growth(row.chars, &run, before);
    record(row.chars, "", "Medges/s", edges / seconds / 1e6);
    record(row.chars, "/written", "bytes/edge", written / edges);
    /* The first commit after an open maps and checks a page for almost each of its edges. */
    size_t skipped = run.commits > 1, later = run.commits - skipped;
    record(row.chars, "/first", "ms", 1e3 * run.seconds[0]);
    record(row.chars, "/median", "ms", 1e3 * quantile(run.seconds + skipped, later, 0.5));
    record(row.chars, "/longest", "ms", 1e3 * quantile(run.seconds + skipped, later, 1));
    record(row.chars, "/disk", "times live",
           (double)run.most_disk / (double)store_info(store).topology_bytes);
    pmagraph_table.close();
    pmg_free(run.seconds);
}

void measure_growth(void) {
    measure(large_scale(), false);
    measure(large_scale() + EIGHTFOLD, false);
    measure(large_scale() + EIGHTFOLD, true);
}
