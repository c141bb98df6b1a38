/* Each workload measures those of its rows that the options select. */
#ifndef PMG_TOOLS_BENCH_WORKLOADS_WORKLOADS_H
#define PMG_TOOLS_BENCH_WORKLOADS_WORKLOADS_H

#include "tools/bench/files.h"
#include "tools/bench/gauges.h"
#include "tools/bench/inputs/stores.h"
#include "tools/bench/report/figures.h"
#include "tools/bench/sides/table.h"

void measure_commits(void);
void measure_updates(void);
void measure_growth(void);
void measure_latency(void);
void measure_reads(void);
void measure_analytics(void);
void measure_first_runs(void);
void measure_serial_analytics(void);
void measure_algorithms(void);
void measure_loading(void);
void measure_space(void);
void measure_opening(void);
void measure_cloning(void);
void measure_limited(void);
void measure_people(void);
void measure_links(void);
void measure_property_arrays(void);
void measure_in_place(void);
void measure_layouts(void);
void measure_transactions(void);
void measure_serial_shares(void);
void measure_serial_writing(void);
void measure_serial_loading(void);

/* Runs the row serial/`name`, if it is selected, as the median of trials that each give a result of
 * gauge_serial_stop(). It starts a child process if this one's threads spin while they wait. */
void measure_serial(const char *name, double (*trial)(void));

/* The path of pmagraph's store of the people graph, which must not be changed. */
text people_prepared_store(void);

/* The usual number of trials, or 1 in the quick mode. */
static inline int trials_of(int usual) {
    return settings.quick ? 1 : usual;
}

/* Runs the row `workload`/kron-`scale``suffix`, which only pmagraph has, if it is selected. */
static inline void measure_alone(const char *workload, int scale, const char *suffix,
                                 void (*measure)(const char *row, const graph *g)) {
    text row = format("%s/kron-%d%s", workload, scale, suffix);
    if (figure_wanted(row.chars, "pmagraph")) {
        measure(row.chars, graph_get("kron", scale));
    }
}

static inline void expect_equal(const char *row, const char *side, uint64_t got,
                                uint64_t expected) {
    if (got != expected) {
        die("%s: %s answers %llu, but the right answer is %llu", row, side, (unsigned long long)got,
            (unsigned long long)expected);
    }
}

/* Ends the program unless the numbered store holds just the graph's edges. */
static inline void expect_graph(const char *row, pmg_store *store, const graph *g) {
    pmg_snapshot *snapshot = store_snapshot(store);
    expect_equal(row, "pmagraph", pmagraph_scan_all(snapshot), csr_scan(g, 0, g->bound));
    pmg_snapshot_release(snapshot);
}

#endif
