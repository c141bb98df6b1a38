/* A graph larger than the memory that it is allowed. The kernel holds the process's private memory
 * to a limit, and each trial starts with none of the store in the page cache. Only a control group
 * could limit that cache too; for a scan, which reads each page once, that comes to the same. */
#include "tools/bench/workloads/workloads.h"

#include <sys/resource.h>

enum { TRIALS = 3, BATCH = 10000, SHARE_FOR_THE_STORE = 4, STACK_BYTES = 8 << 20 };

/* Half of what the store's pages take, at about 2.5 bytes an entry. */
static uint64_t allowed_bytes(void) {
    return (uint64_t)40 << (large_scale() > 22 ? large_scale() : 22);
}

/* Returns the limit that there was. The stacks of the checkpoint's threads are reserved whole and
 * hardly touched, so they come on top. */
static struct rlimit limit_memory(void) {
    struct rlimit before;
    uint64_t bytes = gauge_reserved() + allowed_bytes() + (uint64_t)pmg_threads() * STACK_BYTES;
    if (getrlimit(RLIMIT_DATA, &before) != 0 ||
        setrlimit(RLIMIT_DATA, &(struct rlimit){bytes, before.rlim_max}) != 0) {
        die("cannot limit the process's memory");
    }
    return before;
}

static pmg_store *open_cold(const char *path) {
    files_evict(path);
    return store_open(path,
                      (pmg_open_options){.memory_bytes = allowed_bytes() / SHARE_FOR_THE_STORE});
}

static double scan_rate(const char *row, const char *path, const graph *g, uint64_t expected) {
    pmg_store *store = open_cold(path);
    pmg_snapshot *snapshot = store_snapshot(store);
    double start = now();
    expect_equal(row, "pmagraph", pmagraph_scan_all(snapshot), expected);
    double seconds = now() - start;
    pmg_snapshot_release(snapshot);
    must(pmg_close(store));
    return (double)g->entries / seconds / 1e6;
}

/* Up to the end of the close, and so of the last checkpoint. */
static double insert_rate(const char *path, stream edges) {
    pmg_store *store = open_cold(path);
    pmg_batch *batch;
    must(pmg_batch_create(&batch));
    double start = now();
    for (size_t done = 0; done < edges.count; done += BATCH) {
        stream part =
            stream_slice(edges, done, edges.count - done < BATCH ? edges.count - done : BATCH);
        pmg_batch_clear(batch);
        must(pmg_batch_add_edges(batch, part.sources, part.targets, NULL, part.count));
        must(pmg_commit(store, batch, NULL, NULL));
    }
    pmg_batch_free(batch);
    must(pmg_close(store));
    return (double)edges.count / (now() - start) / 1e6;
}

static void measure(const char *row, const graph *g) {
    text path = files_scratch_copy(store_prepared(g, STORE_DIRECTED).chars);
    stream edges = stream_get(g, STREAM_RMAT, g->entries / 32);
    uint64_t contents = csr_scan(g, 0, g->bound);
    gauge_memory_start();
    struct rlimit before = limit_memory();
    samples scans = {0};
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        samples_add(&scans, scan_rate(row, path.chars, g, contents));
    }
    double inserts = insert_rate(path.chars, edges);
    double memory = gauge_memory_stop();
    setrlimit(RLIMIT_DATA, &before);

    pmagraph_table.open(path.chars);
    for (size_t i = 0; i < edges.count; i += 1 + edges.count / BATCH) {
        expect_equal(row, "pmagraph", pmagraph_table.has_edge(edges.sources[i], edges.targets[i]),
                     1);
    }
    pmagraph_table.close();
    text peak = format("%s/memory", row);
    figure_record_median(format("%s/scan", row).chars, "pmagraph", "Mentries/s", &scans, NAN);
    figure_record_one(format("%s/insert", row).chars, "pmagraph", "Medges/s", inserts);
    figure_record_one(peak.chars, "pmagraph", "MiB", memory);
    figure_record_one(peak.chars, "allowed", "MiB", (double)allowed_bytes() / MIB);
}

void measure_limited(void) {
    measure_alone("limited", large_scale(), "", measure);
}
