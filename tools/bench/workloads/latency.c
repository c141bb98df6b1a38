/* The 99th percentile of commit times at half the top rate, while a checkpoint runs and while none
 * does. A checkpoint runs from the commit that it holds until it is seen to be done. */
#include "tools/bench/workloads/workloads.h"

#include <time.h>

enum { WARM_CYCLES = 2, PACED_CYCLES = 2 };

typedef struct driver {
    stream edges;
    size_t batch;
    size_t done;
    size_t counts[2]; /* by whether a checkpoint was running */
    double *milliseconds[2];
} driver;

static void sleep_until(double time) {
    struct timespec until = {(time_t)time, (long)((time - floor(time)) * 1e9)};
    clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
}

/* Commits until a checkpoint ends, and returns the seconds that a commit took on average. With an
 * `interval` it keeps to that pace and notes each commit's time. */
static double drive(driver *d, double interval) {
    pmg_store *store = pmagraph_table_store();
    pmg_store_info first = store_info(store);
    pmg_store_info info = first;
    size_t most = d->edges.count / d->batch / (WARM_CYCLES + PACED_CYCLES);
    double *times = allocate(most, sizeof *times);
    size_t commits = 0;
    double start = now();
    for (; commits < most && info.checkpoints == first.checkpoints; commits++) {
        if (interval > 0) {
            sleep_until(start + interval * (double)commits);
        }
        double before = now();
        pmagraph_table.change(stream_slice(d->edges, d->done, d->batch), false);
        times[commits] = (now() - before) * 1e3;
        d->done += d->batch;
        info = store_info(store);
    }
    double average = (now() - start) / (double)commits;
    for (size_t i = 0; interval > 0 && i < commits; i++) {
        bool busy =
            info.checkpoints != first.checkpoints && first.commit + i >= info.checkpoint_commit;
        d->milliseconds[busy][d->counts[busy]++] = times[i];
    }
    pmg_free(times);
    return average;
}

static void measure(int scale, size_t batch) {
    static const char *const sides[] = {"pmagraph", "pmagraph:checkpoint"};
    text row = format("latency/kron-%d/%zu", scale, batch);
    if (!figure_wanted(row.chars, sides[0])) {
        return;
    }
    const graph *g = graph_get("kron", scale);
    driver d = {stream_get(g, STREAM_RMAT, stream_usual_length(g)), .batch = batch};
    for (int busy = 0; busy < 2; busy++) {
        d.milliseconds[busy] = allocate(d.edges.count / batch, sizeof(double));
    }
    pmagraph_table.open(files_scratch_copy(pmagraph_table.prepare(g).chars).chars);
    double fastest = 0;
    for (int cycle = 0; cycle < WARM_CYCLES; cycle++) {
        fastest = drive(&d, 0);
    }
    for (int cycle = 0; cycle < PACED_CYCLES; cycle++) {
        drive(&d, 2 * fastest);
    }
    pmagraph_table.close();
    for (int busy = 0; busy < 2; busy++) {
        if (d.counts[busy]) {
            double *times = d.milliseconds[busy];
            figure_record_one(row.chars, sides[busy], "ms", quantile(times, d.counts[busy], 0.99));
            figure_record_one(format("%s/median", row.chars).chars, sides[busy], "ms",
                              quantile(times, d.counts[busy], 0.5));
        }
        pmg_free(d.milliseconds[busy]);
    }
}

void measure_latency(void) {
    measure(small_scale(), 100);
    measure(large_scale(), 1000);
}
