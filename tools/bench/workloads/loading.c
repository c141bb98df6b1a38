/* From a text file to a closed, durable store; and how import and compaction grow with the input
 * when their memory is limited. */
#include "tools/bench/sides/analyst.h"
#include "tools/bench/workloads/workloads.h"

#include "pmagraph/formats.h"

enum { TRIALS = 3 };

/* Returns the edges in the store. */
static uint64_t import(const char *store, const char *file, pmg_import_options options) {
    pmg_import_result result = {.size = sizeof result};
    options.size = sizeof options;
    must(pmg_import(store, &file, 1, &options, &result));
    return result.edges;
}

static void measure_import(const char *name, pmg_import_options options) {
    text row = format("%s/kron-%d", name, small_scale());
    if (!figure_wanted(row.chars, "pmagraph")) {
        return;
    }
    const graph *g = graph_get("kron", small_scale());
    text file = graph_text_file(g);
    text path;
    samples times = {0};
    samples memory = {0};
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        path = files_scratch();
        gauge_memory_start();
        double start = now();
        expect_equal(row.chars, "pmagraph", import(path.chars, file.chars, options), g->entries);
        samples_add(&times, now() - start);
        samples_add(&memory, gauge_memory_stop());
    }
    if (options.numbered) {
        pmg_store *store = store_open(path.chars, (pmg_open_options){.read_only = true});
        expect_graph(row.chars, store, g);
        must(pmg_close(store));
    }
    figure_record_median(row.chars, "pmagraph", "s", &times, (double)g->entries);
    figure_record_median(format("%s/memory", row.chars).chars, "pmagraph", "MiB", &memory, NAN);
}

static void measure_library_reader(void) {
    text row = format("import/kron-%d", small_scale());
    if (library_reader && figure_wanted(row.chars, "igraph")) {
        text file = graph_text_file(graph_get("kron", small_scale()));
        double start = now();
        double edges = (double)library_reader(file.chars);
        figure_record_median(row.chars, "igraph", "s", &(samples){1, {now() - start}}, edges);
    }
}

/* A quarter of what the larger input's edges take as pairs of ids. */
static uint64_t allowed_bytes(void) {
    return (uint64_t)64 << (large_scale() > 20 ? large_scale() : 20);
}

static void measure_limited_load(const char *row, const char *side, const char *file,
                                 uint64_t edges, int trials) {
    pmg_import_options options = {
        .numbered = true, .no_in_edges = true, .memory_bytes = allowed_bytes()};
    samples times[2] = {{0}};
    samples memory[2] = {{0}};
    for (int trial = 0; trial < trials_of(trials); trial++) {
        text path = files_scratch();
        for (int compacting = 0; compacting < 2; compacting++) {
            gauge_memory_start();
            double start = now();
            if (compacting) {
                store_compact(path.chars, NULL, false, allowed_bytes());
            } else {
                expect_equal(row, side, import(path.chars, file, options), edges);
            }
            samples_add(&times[compacting], now() - start);
            samples_add(&memory[compacting], gauge_memory_stop());
        }
    }
    for (int compacting = 0; compacting < 2; compacting++) {
        text step = format("%s/%s", row, compacting ? "compact" : "import");
        text peak = format("%s/memory", step.chars);
        figure_record_median(step.chars, side, "s", &times[compacting], NAN);
        figure_record_median(peak.chars, side, "MiB", &memory[compacting], NAN);
        figure_record_one(peak.chars, "allowed", "MiB", (double)allowed_bytes() / MIB);
    }
}

void measure_loading(void) {
    measure_import("import", (pmg_import_options){.numbered = true, .no_in_edges = true});
    measure_library_reader();
    measure_import("import-keyed", (pmg_import_options){0});
    text row = format("tenfold/kron-%d", large_scale());
    if (figure_wanted(row.chars, "pmagraph")) {
        const graph *g = graph_get("kron", large_scale());
        measure_limited_load(row.chars, "pmagraph:tenth", graph_text_tenth(g).chars,
                             g->entries / 10, TRIALS);
        measure_limited_load(row.chars, "pmagraph", graph_text_file(g).chars, g->entries, 1);
    }
}
