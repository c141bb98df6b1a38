/* Opening a store that was closed cleanly, and one that has its log to replay. */
#include "tools/bench/workloads/workloads.h"

enum { OPEN_TRIALS = 31, REPLAY_TRIALS = 3, BATCH = 10000 };

/* For writing, and up to the first answer. */
static void measure_open(const char *row, const graph *g) {
    text path = files_scratch_copy(store_prepared(g, STORE_DIRECTED).chars);
    samples times = {0};
    for (int trial = 0; trial < trials_of(OPEN_TRIALS); trial++) {
        uint64_t edge = graph_scattered_edge(g, (uint64_t)trial);
        double start = now();
        pmagraph_table.open(path.chars);
        expect_equal(row, "pmagraph", pmagraph_table.has_edge((pmg_id)(edge >> 32), (pmg_id)edge),
                     1);
        samples_add(&times, (now() - start) * 1e3);
        pmagraph_table.close();
    }
    figure_record_median(row, "pmagraph", "ms", &times, NAN);
}

/* Commits until just before a checkpoint would start. Returns the number of edges. */
static size_t fill_log(stream edges) {
    enum {
        UNSEALED_EDGES = 450000
    }; /* at 8 bytes each, under the 4 MiB of log that bring a seal */
    size_t batch = edges.count < BATCH ? edges.count : BATCH;
    size_t done = 0;
    for (bool room = true; room && done + batch <= edges.count; done += batch) {
        pmagraph_table.change(stream_slice(edges, done, batch), false);
        pmg_store_info info = store_info(pmagraph_table_store());
        room = info.pending_bytes < info.pending_cap_bytes / 10 * 9 &&
               done + 2 * batch <= UNSEALED_EDGES;
    }
    return done;
}

/* The commits that the replay is held against have no checkpoint to share the machine with. */
static void measure_replay(const char *row, const graph *g) {
    stream edges = stream_get(g, STREAM_RMAT, g->entries / 8);
    samples committing = {0};
    samples replaying = {0};
    samples times = {0};
    for (int trial = 0; trial < trials_of(REPLAY_TRIALS); trial++) {
        text path = files_scratch_copy(store_prepared(g, STORE_DIRECTED).chars);
        pmagraph_table.open(path.chars);
        uint64_t base = store_info(pmagraph_table_store()).commit;
        double start = now();
        double millions = (double)fill_log(edges) / 1e6;
        samples_add(&committing, millions / (now() - start));
        uint64_t commits = store_info(pmagraph_table_store()).commit - base;
        uint64_t contents = pmagraph_table.scan(0, PMG_NO_ID);
        pmagraph_table.close();

        start = now();
        pmagraph_table.open(path.chars);
        samples_add(&times, now() - start);
        samples_add(&replaying, millions / times.values[trial]);
        expect_equal(row, "the count of replayed commits",
                     store_info(pmagraph_table_store()).replayed_commits, commits);
        expect_equal(row, "pmagraph", pmagraph_table.scan(0, PMG_NO_ID), contents);
        pmagraph_table.close();
    }
    figure_record_median(row, "pmagraph", "Medges/s", &replaying, NAN);
    figure_record_median(row, "pmagraph:commit", "Medges/s", &committing, NAN);
    figure_record_median(format("%s/time", row).chars, "pmagraph", "s", &times, NAN);
}

void measure_opening(void) {
    if (large_scale() != 12) {
        measure_alone("open", 12, "", measure_open);
    }
    measure_alone("open", large_scale(), "", measure_open);
    measure_alone("replay", large_scale(), "", measure_replay);
}
