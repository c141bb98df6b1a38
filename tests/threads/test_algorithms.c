/* Every algorithm gives with many threads what it gives with one. */
#include "pmagraph/algorithms.h"
#include "pmagraph/tracker.h"
#include "tests/support/openmp_leak.h"
#include "tests/threads/twice.h"

enum { DIRECTED_WITH_HUBS, UNDIRECTED_WITH_HUBS, GRID, SHAPES };
enum { GRID_WIDTH = 500, SOURCE = 1, TARGET = 2 * GRID_WIDTH + 9 };

static const double EXACT = 0, ROUNDING = 1e-9;

/* The arrays are by id, and each call overwrites those that it uses. */
typedef struct bench {
    pmg_snapshot *graph;
    size_t ids;
    uint32_t *numbers, *more_numbers;
    double *reals, *more_reals;
    bool *flags;
} bench;

static void note_numbers(const bench *on, const char *what, pmg_status status) {
    EXPECT_OK(status);
    note_bytes(what, on->numbers, on->ids * sizeof *on->numbers);
}

static void note_scores(const bench *on, const char *what, double share, pmg_status status) {
    EXPECT_OK(status);
    note_reals(what, on->reals, on->ids, share);
}

static void note_flags(const bench *on, const char *what, pmg_status status) {
    EXPECT_OK(status);
    note_bytes(what, on->flags, on->ids * sizeof *on->flags);
}

static void note_and_free(const char *what, void *list, size_t bytes) {
    note_bytes(what, list, bytes);
    pmg_free(list);
}

static void search(const bench *on) {
    pmg_search_options backwards = {sizeof backwards, .direction = PMG_IN};
    pmg_path_options weighted = {sizeof weighted, .weighted = true};
    pmg_paths *paths;
    pmg_id *list;
    size_t count;
    note_numbers(on, "bfs", pmg_bfs(on->graph, SOURCE, NULL, on->numbers, on->more_numbers));
    note_bytes("parents", on->more_numbers, on->ids * sizeof *on->more_numbers);
    note_numbers(on, "bfs back", pmg_bfs(on->graph, SOURCE, &backwards, on->numbers, NULL));
    note_numbers(on, "dfs", pmg_dfs(on->graph, SOURCE, NULL, on->numbers, NULL));
    note_scores(on, "sssp", EXACT, pmg_sssp(on->graph, SOURCE, NULL, on->reals));
    EXPECT_OK(pmg_neighborhood(on->graph, SOURCE, 2, NULL, &list, NULL, &count));
    note_and_free("neighborhood", list, count * sizeof *list);
    EXPECT_OK(pmg_shortest_path(on->graph, SOURCE, TARGET, &weighted, &list, &count, NULL));
    note_and_free("path", list, count * sizeof *list);
    EXPECT_OK(pmg_shortest_paths(on->graph, SOURCE, TARGET, 2, NULL, &paths));
    note_reals("paths", paths->lengths, paths->count, EXACT);
    pmg_free(paths);
}

static void score(const bench *on) {
    pmg_pagerank_options passes = {sizeof passes, .iterations = 3};
    pmg_betweenness_options some = {sizeof some, .samples = 2};
    pmg_closeness_options near = {sizeof near, .samples = 2};
    pmg_id *list;
    double *scores;
    size_t count;
    note_scores(on, "pagerank", EXACT, pmg_pagerank(on->graph, &passes, on->reals, NULL));
    passes.precision = PMG_PRECISION_SINGLE;
    note_scores(on, "in floats", EXACT, pmg_pagerank(on->graph, &passes, on->reals, NULL));
    passes = (pmg_pagerank_options){sizeof passes, .iterations = 3, .weighted = true};
    note_scores(on, "weighted", EXACT, pmg_pagerank(on->graph, &passes, on->reals, NULL));
    EXPECT_OK(pmg_spmv(on->graph, NULL, on->reals, on->more_reals));
    note_reals("spmv", on->more_reals, on->ids, EXACT);
    note_scores(on, "betweenness", ROUNDING, pmg_betweenness(on->graph, &some, on->reals));
    note_scores(on, "closeness", ROUNDING, pmg_closeness(on->graph, &near, on->reals));
    near.weighted = true;
    note_scores(on, "harmonic", ROUNDING, pmg_harmonic(on->graph, &near, on->reals));
    note_scores(on, "lcc", EXACT, pmg_lcc(on->graph, NULL, on->reals));
    note_scores(on, "walks", EXACT, pmg_walks_real(on->graph, 2, NULL, on->reals, NULL));
    EXPECT_OK(pmg_walks(on->graph, 2, NULL, (uint64_t *)on->more_reals));
    note_bytes("whole walks", on->more_reals, on->ids * sizeof(uint64_t));
    EXPECT_OK(pmg_local_pagerank(on->graph, SOURCE, NULL, &list, &scores, &count, NULL));
    note_and_free("local pagerank", list, count * sizeof *list);
    note_and_free("local ranks", scores, count * sizeof *scores);
    EXPECT_OK(pmg_similar(on->graph, SOURCE, NULL, &list, &scores, &count));
    note_and_free("similar", list, count * sizeof *list);
    note_and_free("similarities", scores, count * sizeof *scores);
}

static void group(const bench *on) {
    pmg_cdlp_options passes = {sizeof passes, .iterations = 2};
    pmg_leiden_options once = {sizeof once, .iterations = 1};
    uint64_t triangles;
    note_numbers(on, "wcc", pmg_wcc(on->graph, NULL, on->numbers));
    note_numbers(on, "scc", pmg_scc(on->graph, NULL, on->numbers));
    note_numbers(on, "cdlp", pmg_cdlp(on->graph, &passes, on->numbers));
    note_numbers(on, "leiden", pmg_leiden(on->graph, &once, on->numbers, NULL));
    note_numbers(on, "ldd", pmg_ldd(on->graph, NULL, on->numbers));
    note_numbers(on, "kcore", pmg_kcore(on->graph, NULL, on->numbers));
    note_numbers(on, "coloring", pmg_coloring(on->graph, NULL, on->numbers));
    note_flags(on, "mis", pmg_mis(on->graph, NULL, on->flags));
    note_flags(on, "densest", pmg_densest(on->graph, NULL, on->flags, NULL));
    EXPECT_OK(pmg_triangles(on->graph, NULL, &triangles));
    note_number("triangles", triangles);
}

static void note_edges(const char *what, pmg_id *sources, pmg_id *targets, size_t count) {
    note_and_free(what, sources, count * sizeof *sources);
    note_and_free(what, targets, count * sizeof *targets);
}

static void pick_edges(const bench *on) {
    const uint32_t fanouts[] = {3, 2};
    pmg_id *sources, *targets;
    double *weights;
    size_t count, starts = 0, hop_ends[2];
    EXPECT_OK(pmg_spanner(on->graph, NULL, &sources, &targets, &count));
    note_edges("spanner", sources, targets, count);
    EXPECT_OK(pmg_spanning_forest(on->graph, NULL, &sources, &targets, &weights, &count));
    note_edges("forest", sources, targets, count);
    note_and_free("forest's weights", weights, count * sizeof *weights);

    for (pmg_id id = 0; pmg_vertex_next(on->graph, id, &id) == PMG_OK; id++) {
        on->more_numbers[starts++] = id;
    }
    pmg_id *walks = pmg_alloc(starts, 3 * sizeof *walks);
    EXPECT_OK(pmg_random_walks(on->graph, on->more_numbers, starts, 2, NULL, walks));
    note_and_free("random walks", walks, starts * 3 * sizeof *walks);
    EXPECT_OK(pmg_sample_neighbors(on->graph, on->more_numbers, starts / 2, fanouts, 2, NULL,
                                   &sources, &targets, hop_ends));
    note_edges("sample", sources, targets, hop_ends[1]);
}

/* Every edge of the graph with hubs leads to a lower id, but for the pending ones. */
static void sort(pmg_snapshot *graph, bool has_cycle) {
    pmg_id *order;
    size_t count;
    bool is_cycle;
    EXPECT_OK(pmg_toposort(graph, NULL, &order, &count, &is_cycle));
    EXPECT(is_cycle == has_cycle);
    note_and_free("toposort", order, count * sizeof *order);
}

static void track(pmg_snapshot *before, const bench *on) {
    for (pmg_tracked which = PMG_TRACK_PAGERANK; which <= PMG_TRACK_TRIANGLES; which++) {
        pmg_tracker_options options = {sizeof options, .algorithm = which, .source = SOURCE,
                                       .tolerance = 1e-3, .persistent = true};
        pmg_tracker_state state = {.size = sizeof state};
        pmg_tracker *tracker;
        EXPECT_OK(pmg_tracker_open(before, &options, &tracker));
        EXPECT_OK(pmg_tracker_advance(tracker, on->graph, NULL));
        EXPECT_OK(pmg_tracker_get(tracker, &state));
        note_reals("tracked reals", state.reals, state.reals ? on->ids : 0, ROUNDING);
        note_bytes("tracked", state.numbers, state.numbers ? on->ids * sizeof *state.numbers : 0);
        note_number("tracked triangles", state.triangles);
        pmg_tracker_close(tracker);
    }
}

/* ---- The graphs ---- */

static void add_edge(pmg_batch *batch, pmg_id source, pmg_id target, uint64_t *random) {
    double weight = 1 + (double)random_below(random, 20);
    EXPECT_OK(pmg_batch_add_edges(batch, &source, &target, &weight, 1));
}

static void add_shape(pmg_batch *batch, int shape, uint64_t *random) {
    for (pmg_id id = 1; id < many_ids(); id++) {
        for (int i = 0; shape != GRID && i < 6; i++) {
            add_edge(batch, id, skewed_id(random) % id, random);
        }
        if (shape == GRID) {
            add_edge(batch, id, id >= GRID_WIDTH ? id - GRID_WIDTH : id, random);
            add_edge(batch, id, id % GRID_WIDTH ? id - 1 : id, random);
        }
    }
}

/* On a grid they join near vertices, so that its searches still take many rounds. */
static void add_pending(pmg_batch *batch, int shape, uint64_t *random) {
    for (pmg_id i = 0; i < many_ids() / 4; i++) {
        pmg_id source = skewed_id(random), far = (pmg_id)random_below(random, many_ids());
        add_edge(batch, source, shape == GRID ? source + 2 : far, random);
    }
    EXPECT_OK(pmg_batch_delete_vertex(batch, pmg_by_id(TARGET + 1)));
    add_edge(batch, SOURCE, TARGET - 1, random);
}

static void analyse(uint64_t *random, int shape) {
    pmg_open_options options = {sizeof options, .create = true, .numbered = true,
                                .undirected = shape != DIRECTED_WITH_HUBS};
    pmg_store *store;
    pmg_snapshot *folded;
    pmg_batch *batch;
    bench on;
    EXPECT_OK(pmg_open(run_path("store"), &options, &store));
    EXPECT_OK(pmg_batch_create(&batch));
    add_shape(batch, shape, random);
    EXPECT_OK(pmg_commit(store, batch, NULL, NULL));
    EXPECT_OK(pmg_checkpoint(store));
    EXPECT_OK(pmg_snapshot_take(store, &folded));
    pmg_batch_clear(batch);
    add_pending(batch, shape, random);
    EXPECT_OK(pmg_snapshot_apply(folded, batch, &on.graph));

    on.ids = pmg_id_bound(on.graph);
    on.numbers = pmg_alloc(on.ids, 2 * sizeof *on.numbers);
    on.reals = pmg_alloc(on.ids, 2 * sizeof *on.reals);
    on.flags = pmg_alloc(on.ids, sizeof *on.flags);
    EXPECT(on.numbers && on.reals && on.flags);
    on.more_numbers = on.numbers + on.ids;
    on.more_reals = on.reals + on.ids;
    search(&on);
    score(&on);
    group(&on);
    pick_edges(&on);
    track(folded, &on);
    if (shape == DIRECTED_WITH_HUBS) {
        sort(folded, false);
        sort(on.graph, true);
    }
    pmg_free(on.numbers);
    pmg_free(on.reals);
    pmg_free(on.flags);
    pmg_snapshot_release(on.graph);
    pmg_snapshot_release(folded);
    pmg_batch_free(batch);
    EXPECT_OK(pmg_close(store));
}

START_TEST(many_threads_give_what_one_gives) {
    run_twice(analyse, _i, ENOUGH_IDS);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("algorithms with many threads");
    test_add_variants(test_case(suite, "algorithms"), many_threads_give_what_one_gives, 0, SHAPES);
    return suite;
}
