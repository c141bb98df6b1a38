/* An import makes the same store on any number of threads, and in any memory. A load's history hash
 * covers every id, edge, weight, key and property, so equal hashes stand for equal stores. */
#include "api/formats/text/bytes.h"
#include "pmagraph/formats.h"
#include "pmagraph/verify.h"
#include "tests/support/openmp_leak.h"
#include "tests/support/testing.h"

enum { ROWS = 70000, VERTICES = 40000 };

typedef struct sample {
    FILE *edges, *vertices;
    uint64_t random;
    unsigned rows;
} sample;

/* Low numbers are common, so some rows repeat an edge and some are loops. */
static unsigned pick_vertex(sample *files) {
    return (unsigned)random_below(&files->random, random_below(&files->random, 4) ? VERTICES : 30);
}

static void write_weighted_list(sample *files) {
    for (unsigned row = 0; row < files->rows; row++) {
        unsigned source = pick_vertex(files), target = pick_vertex(files);
        fprintf(files->edges, "%u %u", source, row % 9000 == 8999 ? 4000000000u : target);
        fprintf(files->edges, " %g\n", row < files->rows / 3 ? 1 : 0.1 * pick_vertex(files));
    }
}

static void write_large_numbers(sample *files) {
    for (unsigned row = 0; row < files->rows; row++) {
        unsigned source = pick_vertex(files), target = pick_vertex(files);
        fprintf(files->edges, "%llu\t%llu\n", source * 1000003ull, target * 1000003ull);
    }
}

/* The three kinds of key: a number, a short text, and a text that is hashed. */
static void write_key(FILE *out, unsigned vertex) {
    static const char *const starts[] = {"", "k", "Zürich-Straße "};
    fprintf(out, "%s%u,", starts[vertex % 3], vertex);
}

/* Two columns are of integers until their last rows, which make them reals and text. */
static void write_tables(sample *files) {
    fputs("source,target,type,when,cost,code\n", files->edges);
    for (unsigned row = 0; row < files->rows; row++) {
        bool is_last = row + 1 == files->rows;
        write_key(files->edges, pick_vertex(files));
        write_key(files->edges, pick_vertex(files));
        fprintf(files->edges, "%s,%u,%u%s,%u%s\n", row % 5 ? "Directed" : "Undirected", row,
                pick_vertex(files), is_last ? ".5" : "", row % 1000, is_last ? "x" : "");
    }
    fputs("id,name,age\n", files->vertices);
    for (unsigned row = 0; row < files->rows / 3; row++) {
        write_key(files->vertices, pick_vertex(files));
        fprintf(files->vertices, "%.*s,%.0u\n", (int)(row % 70),
                "a name that is long enough to need the longer of the two forms of a header",
                row % 90);
    }
}

static const struct {
    const char *name;
    void (*write)(sample *files);
    pmg_import_options options;
} samples[] = {{"a.txt", write_weighted_list, {.numbered = true}},
               {"a.txt",
                write_weighted_list,
                {.numbered = true, .undirected = true, .duplicates = PMG_DUPLICATES_SUM}},
               {"a.tsv", write_large_numbers, {0}},
               {"a.csv", write_tables, {0}},
               {"a.csv", write_tables, {.keep_duplicates = true}}};

typedef struct outcome {
    pmg_import_result result;
    uint64_t history_hash;
} outcome;

static outcome import(const char *file, pmg_import_options options, int threads) {
    char name[32];
    (void)snprintf(name, sizeof name, "store-%d", threads);
    const char *path = scratch_path(name);
    outcome got = {.result.size = sizeof got.result};
    pmg_set_threads(threads);
    EXPECT_OK(pmg_import(path, &file, 1, &options, &got.result));
    pmg_set_threads(0);
    EXPECT_OK(threads == 64 ? pmg_verify(path, NULL, NULL) : PMG_OK);
    pmg_store *store;
    pmg_snapshot *graph;
    pmg_graph_info info = {.size = sizeof info};
    EXPECT_OK(
        pmg_open(path, &(pmg_open_options){sizeof(pmg_open_options), .read_only = true}, &store));
    EXPECT_OK(pmg_snapshot_take(store, &graph));
    EXPECT_OK(pmg_snapshot_get_info(graph, &info));
    pmg_snapshot_release(graph);
    EXPECT_OK(pmg_close(store));
    got.history_hash = info.history_hash;
    return got;
}

START_TEST(threads_and_memory_change_nothing) {
    const char *path = scratch_path(samples[_i].name), *vertices = scratch_path("vertices.csv");
    sample files = {fopen(path, "w"), fopen(vertices, "w"), test_seed(), ROWS * test_scale()};
    ck_assert(files.edges && files.vertices);
    samples[_i].write(&files);
    pmg_import_options options = samples[_i].options;
    options.size = sizeof options;
    options.vertices = ftell(files.vertices) > 0 ? vertices : NULL;
    ck_assert(fclose(files.edges) == 0 && fclose(files.vertices) == 0);

    outcome alone = import(path, options, 1);
    EXPECT(alone.result.edges_read >= files.rows);
    EXPECT(options.keep_duplicates || alone.result.duplicates_merged > 0);
    static const struct {
        int threads;
        uint64_t memory_bytes;
    } ways[] = {{64, 0}, {3, 6 << 20}};
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        options.memory_bytes = ways[i].memory_bytes;
        outcome shared = import(path, options, ways[i].threads);
        ck_assert_uint_eq(shared.history_hash, alone.history_hash);
        ck_assert_uint_eq(shared.result.vertices, alone.result.vertices);
        ck_assert_uint_eq(shared.result.edges, alone.result.edges);
        ck_assert_uint_eq(shared.result.edges_read, alone.result.edges_read);
        ck_assert_uint_eq(shared.result.duplicates_merged, alone.result.duplicates_merged);
        ck_assert_str_eq(shared.result.columns, alone.result.columns);
    }
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("threads");
    TCase *tests = test_case(suite, "threads");
    test_add_variants(tests, threads_and_memory_change_nothing, 0, COUNT_OF(samples));
    return suite;
}
