#include "tests/threads/twice.h"

#include "pmagraph/query.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <xxhash.h>

typedef struct note {
    void *data;
    size_t bytes;
} note;

static note *notes;
static size_t note_count, notes_compared;
static bool is_second_run;
static pmg_id id_count;

const char *run_path(const char *name) {
    char path[128];
    (void)snprintf(path, sizeof path, "%s/%s", is_second_run ? "many" : "one", name);
    return scratch_path(path);
}

static void run_once(void (*work)(uint64_t *random, int variant), int variant, int threads) {
    uint64_t random = test_seed();
    EXPECT(mkdir(run_path(""), 0700) == 0);
    pmg_set_threads(threads);
    work(&random, variant);
}

void run_twice(void (*work)(uint64_t *random, int variant), int variant, pmg_id ids) {
    int threads = (int)test_setting("PMG_TEST_THREADS", 64);
    if (pmg_team(threads) < threads) {
        test_skip("the system does not allow so many threads");
        return;
    }
    id_count = ids * test_scale();
    note_count = notes_compared = 0;
    is_second_run = false;
    run_once(work, variant, 1);
    is_second_run = true;
    run_once(work, variant, threads);
    EXPECT(note_count > 0 && notes_compared == note_count);
    for (size_t i = 0; i < note_count; i++) {
        free(notes[i].data);
    }
    free(notes);
    notes = NULL;
}

/* In the first run it keeps a copy, and gives NULL. In the second it gives that copy. */
static const void *earlier(const char *what, const void *data, size_t bytes) {
    if (is_second_run) {
        ck_assert_msg(notes_compared < note_count && notes[notes_compared].bytes == bytes,
                      "%s: the lengths differ", what);
        return notes[notes_compared++].data;
    }
    notes = reallocarray(notes, note_count + 1, sizeof *notes);
    void *copy = malloc(bytes + 1);
    EXPECT(notes && copy);
    notes[note_count++] = (note){bytes > 0 ? memcpy(copy, data, bytes) : copy, bytes};
    return NULL;
}

void note_bytes(const char *what, const void *data, size_t bytes) {
    const void *expected = earlier(what, data, bytes);
    ck_assert_msg(!expected || bytes == 0 || memcmp(expected, data, bytes) == 0,
                  "%s: many threads give another result than one", what);
}

void note_number(const char *what, uint64_t number) {
    note_bytes(what, &number, sizeof number);
}

void note_reals(const char *what, const double *reals, size_t count, double share) {
    const double *expected = earlier(what, reals, count * sizeof *reals);
    for (size_t i = 0; expected && i < count; i++) {
        if (reals[i] != expected[i] && !(fabs(reals[i] - expected[i]) <= share * fabs(reals[i]))) {
            ck_abort_msg("%s: item %zu is %.17g, and with one thread %.17g", what, i, reals[i],
                         expected[i]);
        }
    }
}

/* ---- A whole graph ---- */

static void mix(uint64_t *hash, const void *data, size_t bytes) {
    *hash = XXH3_64bits_withSeed(data, bytes, *hash);
}

static pmg_status mix_word(void *hash, const char *word) {
    mix(hash, word, strlen(word));
    return PMG_OK;
}

static pmg_status mix_property(void *hash, const char *name, const pmg_value *value) {
    if (value->type == PMG_STRING) {
        mix(hash, value->data, value->bytes);
    } else {
        mix(hash, value->type == PMG_DOUBLE ? (const void *)&value->real : &value->integer, 8);
    }
    return mix_word(hash, name);
}

static void mix_vertices(uint64_t *hash, pmg_snapshot *graph) {
    for (pmg_id id = 0; pmg_vertex_next(graph, id, &id) == PMG_OK; id++) {
        pmg_name name;
        EXPECT_OK(pmg_vertex_name(graph, id, &name));
        mix(hash, &id, sizeof id);
        mix(hash, name.key, name.key ? name.key_bytes : 0);
        EXPECT_OK(pmg_labels(graph, id, mix_word, hash));
        EXPECT_OK(pmg_properties(graph, id, mix_property, hash));
    }
}

static void mix_edges(uint64_t *hash, pmg_snapshot *graph) {
    pmg_edge_cursor *edges;
    pmg_status status;
    EXPECT_OK(pmg_edges_open(graph, NULL, &edges));
    pmg_edges_from(edges, 0, PMG_NO_ID);
    for (pmg_edge edge; (status = pmg_edges_next(edges, &edge)) == PMG_OK;) {
        const double figures[] = {edge.source, edge.target, (double)edge.serial, edge.weight};
        mix(hash, figures, sizeof figures);
        mix(hash, edge.type, strlen(edge.type));
        EXPECT_OK(pmg_edges_properties(edges, mix_property, hash));
    }
    EXPECT_STATUS(status, PMG_DONE);
    pmg_edges_close(edges);
}

/* Chunks may end anywhere, so it goes entry by entry. */
void note_pairs(const char *what, pmg_snapshot *graph) {
    pmg_scan_options options = {sizeof options, PMG_IN, .weights = true};
    const pmg_chunk *chunk;
    pmg_scan *scan;
    pmg_status status;
    uint64_t hash = 0;
    EXPECT_OK(pmg_scan_open(graph, &options, &scan));
    pmg_scan_range(scan, 0, PMG_NO_ID);
    while ((status = pmg_scan_next(scan, &chunk)) == PMG_OK) {
        for (uint32_t i = 0; i < chunk->count; i++) {
            for (uint32_t at = chunk->offsets[i]; at < chunk->offsets[i + 1]; at++) {
                const double entry[] = {chunk->vertices[i], chunk->targets[at],
                                        chunk->weights ? chunk->weights[at] : 1};
                mix(&hash, entry, sizeof entry);
            }
        }
    }
    EXPECT_STATUS(status, PMG_DONE);
    pmg_scan_close(scan);
    EXPECT(hash != 0);
    note_number(what, hash);
}

void note_graph(const char *what, pmg_snapshot *graph) {
    pmg_graph_info info = {.size = sizeof info};
    uint64_t hash = 0;
    EXPECT_OK(pmg_snapshot_get_info(graph, &info));
    mix_vertices(&hash, graph);
    mix_edges(&hash, graph);
    const uint64_t figures[] = {
        hash,         info.history_hash,      info.vertices,        info.edges,
        info.entries, info.vertex_properties, info.edge_properties, info.labels};
    note_bytes(what, figures, sizeof figures);
    note_pairs(what, graph);
}

pmg_id many_ids(void) {
    return id_count;
}

pmg_id skewed_id(uint64_t *random) {
    return (pmg_id)random_below(random, 1 + random_below(random, many_ids()));
}
