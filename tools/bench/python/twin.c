/* What speed.py times, written in C. Usage: twin FOLDER COUNT, where the folder holds that many
 * sources, targets and weights, and the same ids as keys. Prints seconds, one step a line. */
#include "pmagraph.h"
#include "pmagraph/algorithms.h"

#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { KEY_BYTES = 8, KEYED_SHARE = 8 };

static double started;

static void must(pmg_status status) {
    if (status != PMG_OK) {
        fprintf(stderr, "%s\n", pmg_error_message());
        exit(1);
    }
}

static void *allocate(size_t count, size_t item_bytes) {
    void *memory = pmg_alloc(count, item_bytes);
    must(memory ? PMG_OK : PMG_NO_MEMORY);
    return memory;
}

static void *read_array(const char *path, size_t count, size_t item_bytes) {
    void *array = allocate(count, item_bytes);
    FILE *file = fopen(path, "rb");
    if (!file || fread(array, item_bytes, count, file) != count) {
        must(pmg_set_error(PMG_IO, "cannot read %s", path));
    }
    if (file) {
        fclose(file);
    }
    return array;
}

static void start(void) {
    started = omp_get_wtime();
}

static void report(const char *step) {
    printf("%s %.9f\n", step, omp_get_wtime() - started);
    start();
}

static pmg_store *create(const char *path, bool numbered) {
    pmg_open_options options = {
        .size = sizeof options, .create = true, .numbered = numbered, .no_close_checkpoint = true};
    pmg_store *store;
    must(pmg_open(path, &options, &store));
    return store;
}

static pmg_name *name_keys(const char *keys, size_t count) {
    pmg_name *names = allocate(count, sizeof *names);
    for (size_t i = 0; i < count; i++) {
        names[i] = pmg_key_bytes(keys + i * KEY_BYTES, strnlen(keys + i * KEY_BYTES, KEY_BYTES));
    }
    return names;
}

static void time_keys(size_t count) {
    char *keys = read_array("keys", 2 * count, KEY_BYTES);
    pmg_store *store = create("c-keyed", false);
    pmg_batch *batch;
    start();
    pmg_name *names = name_keys(keys, 2 * count);
    must(pmg_batch_create(&batch));
    must(pmg_batch_add_named_edges(batch, names, names + count, NULL, count));
    pmg_free(names);
    must(pmg_commit(store, batch, NULL, NULL));
    pmg_batch_free(batch);
    report("keys");
    must(pmg_close(store));
    pmg_free(keys);
}

static void time_edges(pmg_snapshot *graph) {
    size_t count = pmg_edge_count(graph), at = 0;
    pmg_id *sources = allocate(count, sizeof *sources), *targets = allocate(count, sizeof *targets);
    double *weights = allocate(count, sizeof *weights);
    pmg_scan *scan;
    const pmg_chunk *chunk;
    must(pmg_scan_open(graph, &(pmg_scan_options){sizeof(pmg_scan_options), .weights = true},
                       &scan));
    pmg_scan_range(scan, 0, PMG_NO_ID);
    while (pmg_scan_next(scan, &chunk) == PMG_OK) {
        for (uint32_t i = 0; i < chunk->count; i++) {
            for (uint32_t j = chunk->offsets[i]; j < chunk->offsets[i + 1]; j++, at++) {
                sources[at] = chunk->vertices[i];
                targets[at] = chunk->targets[j];
                weights[at] = chunk->weights ? chunk->weights[j] : 1;
            }
        }
    }
    pmg_scan_close(scan);
    must(at == count ? PMG_OK : PMG_DAMAGED);
    pmg_free(sources);
    pmg_free(targets);
    pmg_free(weights);
    report("edges");
}

static void time_reads(pmg_snapshot *graph, pmg_id source) {
    start();
    time_edges(graph);
    uint32_t *hops = allocate(pmg_id_bound(graph), sizeof *hops);
    must(pmg_bfs(graph, source, NULL, hops, NULL));
    pmg_free(hops);
    report("bfs");
    double *ranks = allocate(pmg_id_bound(graph), sizeof *ranks);
    pmg_pagerank_options options = {.size = sizeof options, .iterations = 10};
    must(pmg_pagerank(graph, &options, ranks, NULL));
    pmg_free(ranks);
    report("pagerank");
}

int main(int argc, char **argv) {
    if (argc != 3 || chdir(argv[1]) != 0) {
        return 2;
    }
    size_t count = strtoull(argv[2], NULL, 10);
    pmg_id *ids = read_array("ids", 2 * count, sizeof *ids);
    double *weights = read_array("weights", count, sizeof *weights);
    pmg_store *store = create("c-numbered", true);
    pmg_batch *batch;
    start();
    must(pmg_batch_create(&batch));
    must(pmg_batch_add_edges(batch, ids, ids + count, weights, count));
    must(pmg_commit(store, batch, NULL, NULL));
    pmg_batch_free(batch);
    report("ids");

    pmg_snapshot *graph;
    must(pmg_checkpoint(store));
    must(pmg_snapshot_take(store, &graph));
    for (int pass = 0; pass < 3; pass++) {
        time_reads(graph, ids[0]);
    }
    pmg_snapshot_release(graph);
    must(pmg_close(store));
    time_keys(count / KEYED_SHARE);
    pmg_free(ids);
    pmg_free(weights);
    return 0;
}
