/* Bytes per entry: after an import, over time under churn, and after compaction. */
#include "tools/bench/inputs/churn.h"
#include "tools/bench/workloads/workloads.h"

#include "pmagraph/formats.h"

enum { CHURN_SAMPLES = 16, CHURN_BATCH_FACTOR = 25, KEEP_ONE_IN = 10 };

static pmg_store_info info_at(const char *path) {
    pmg_store *store = store_open(path, (pmg_open_options){.read_only = true});
    pmg_store_info info = store_info(store);
    must(pmg_close(store));
    return info;
}

static void record_bytes(const char *row, const char *side, uint64_t bytes, const graph *g) {
    figure_record_one(row, side, "bytes/entry", (double)bytes / (double)g->entries);
}

static void measure_files(void) {
    text row = format("space/kron-%d/files", small_scale());
    for (const table_side *const *side = table_sides; *side; side++) {
        if (figure_wanted(row.chars, (*side)->name)) {
            const graph *g = graph_get("kron", small_scale());
            record_bytes(row.chars, (*side)->name, files_bytes((*side)->prepare(g).chars), g);
        }
    }
}

static void measure_imported(const char *row, const graph *g) {
    record_bytes(row, "pmagraph", info_at(store_prepared(g, STORE_DIRECTED).chars).topology_bytes,
                 g);
}

/* Each batch is undone a third of the batches later, so the graph keeps its size while up to a
 * twelfth of it is other than at first. The figures are the highest of the run's
 * second half, and the samples are in order of time. */
static void measure_churn(const char *row, const graph *g) {
    size_t size = CHURN_BATCH_FACTOR * churn_usual_batch(g);
    churn changes = churn_make(g, size, g->entries / 2 / size);
    size_t lag = changes.batches / 3;
    size_t steps = changes.batches + lag;
    pmg_store *store = store_open_copy(g, STORE_DIRECTED);
    samples series[2] = {{0}}; /* live bytes per entry; disk over live */
    double highest[2] = {0};
    for (size_t step = 0; step < steps; step++) {
        if (step < changes.batches) {
            churn_disturb(&changes, store, step);
        }
        if (step >= lag) {
            churn_restore(&changes, store, step - lag);
        }
        pmg_store_info info = store_info(store);
        double live = (double)info.topology_bytes;
        double levels[2] = {live / (double)g->entries,
                            ((double)info.disk_bytes - (double)info.log_bytes) / live};
        for (int i = 0; i < 2; i++) {
            highest[i] = step < steps / 2 ? 0 : fmax(highest[i], levels[i]);
            if (series[i].count * steps <= step * CHURN_SAMPLES) {
                samples_add(&series[i], levels[i]);
            }
        }
    }
    churn_free(&changes);
    expect_graph(row, store, g);
    must(pmg_close(store));
    figure_record(row, "pmagraph", "bytes/entry", highest[0], &series[0], NAN);
    figure_record(format("%s/disk", row).chars, "pmagraph", "x live", highest[1], &series[1], NAN);
}

static void measure_compacted(const char *row, const graph *g) {
    text path = files_scratch_copy(store_prepared(g, STORE_WORN).chars);
    double start = now();
    store_compact(path.chars, NULL, false, 0);
    double seconds = now() - start;
    pmg_store *store = store_open(path.chars, (pmg_open_options){.read_only = true});
    expect_graph(row, store, g);
    record_bytes(row, "pmagraph", store_info(store).topology_bytes, g);
    figure_record_one(format("%s/time", row).chars, "pmagraph", "s", seconds);
    must(pmg_close(store));
}

static void measure_reordered(const char *row, const graph *g) {
    pmg_store_info info = info_at(store_prepared(g, STORE_REORDERED).chars);
    record_bytes(row, "pmagraph", info.topology_bytes, g);
    figure_record_one(format("%s/vertex-array", row).chars, "pmagraph", "bytes/vertex",
                      (double)info.vertex_array_bytes / g->vertices);
}

static void delete_most_vertices(pmg_store *store, const graph *g) {
    pmg_batch *batch;
    must(pmg_batch_create(&batch));
    for (pmg_id v = 0; v < g->bound; v++) {
        if (mix(v) % KEEP_ONE_IN) {
            must(pmg_batch_delete_vertex(batch, pmg_by_id(v)));
        }
    }
    must(pmg_commit(store, batch, NULL, NULL));
    pmg_batch_free(batch);
}

/* All the files of a keyed store that lost nine vertices in ten, once it is compacted and
 * reordered, beside those of a fresh import of what is left. */
static void measure_thinned(const char *row, const graph *g) {
    text folder = files_scratch_copy(store_prepared(g, STORE_KEYED).chars);
    text edges = format("%s-edges.txt", folder.chars);
    text vertices = format("%s-vertices.txt", folder.chars);
    pmg_store *store = store_open(folder.chars, (pmg_open_options){0});
    delete_most_vertices(store, g);
    pmg_snapshot *left = store_snapshot(store);
    pmg_export_options exporting = {sizeof exporting, "edges", .vertices = vertices.chars};
    must(pmg_export(left, edges.chars, &exporting, NULL));
    uint64_t edge_count = pmg_edge_count(left);
    pmg_snapshot_release(left);
    must(pmg_close(store));
    store_compact(folder.chars, NULL, true, 0);
    figure_record_one(row, "pmagraph", "MiB", (double)files_bytes(folder.chars) / MIB);

    pmg_import_options importing = {sizeof importing, "edges", .vertices = vertices.chars,
                                    .header = PMG_HEADER_NO, .no_in_edges = true};
    pmg_import_result result = {.size = sizeof result};
    must(pmg_import(files_scratch().chars, (const char *[]){edges.chars}, 1, &importing, &result));
    expect_equal(row, "pmagraph:fresh", result.edges, edge_count);
    figure_record_one(row, "pmagraph:fresh", "MiB", (double)files_bytes(folder.chars) / MIB);
    files_remove(edges.chars);
    files_remove(vertices.chars);
}

void measure_space(void) {
    measure_files();
    measure_alone("space", large_scale(), "/imported", measure_imported);
    measure_alone("space", large_scale(), "/churn", measure_churn);
    measure_alone("space", large_scale(), "/compacted", measure_compacted);
    measure_alone("space", large_scale(), "/reordered", measure_reordered);
    measure_alone("space", small_scale(), "/thinned", measure_thinned);
}
