/* Seeded random histories against the model. Old snapshots and what-ifs are held, and compared
 * again after later commits, checkpoints and reopenings. */
#include "pmagraph/verify.h"
#include "tests/support/model_queries.h"
#include "tests/support/model_store.h"
#include "tests/support/sealing.h"

#include <stdlib.h>

enum { HELD = 6 };

typedef struct held {
    pmg_snapshot *snapshot;
    model *graph;
} held;

typedef struct history {
    model_store *pair;
    uint64_t random;
    uint64_t small_memory_bytes;
    unsigned check_percent; /* of commits that are followed by a comparison */
    held slots[HELD];
    unsigned turns; /* between growing and shrinking */
} history;

static bool chance(history *run, unsigned percent) {
    return random_below(&run->random, 100) < percent;
}

static held *any_slot(history *run) {
    return &run->slots[random_below(&run->random, HELD)];
}

static void compare(history *run, const model *graph, pmg_snapshot *snapshot, unsigned how) {
    EXPECT_OK(model_compare(graph, snapshot, how));
    EXPECT_OK(model_compare_queries(graph, snapshot, &run->random, 3));
    /* A view's cost grows with the bound of the ids. */
    if (chance(run, pmg_id_bound(snapshot) > 1u << 24 ? 2 : 30)) {
        EXPECT_OK(model_compare_view(graph, snapshot, &run->random));
    }
}

static void replace(history *run, held *slot, held with) {
    if (slot->snapshot) {
        compare(run, slot->graph, slot->snapshot, MODEL_EXACT);
    }
    pmg_snapshot_release(slot->snapshot);
    model_free(slot->graph);
    *slot = with;
}

static void hold_snapshot(history *run, pmg_store *store) {
    replace(run, any_slot(run), (held){take_snapshot(store), model_copy(run->pair->graph)});
}

static void hold_readers_snapshot(history *run) {
    EXPECT_OK(pmg_sync(run->pair->store));
    pmg_store *reader = model_store_open_reader(run->pair);
    hold_snapshot(run, reader);
    EXPECT_OK(pmg_close(reader));
}

/* The base may be old, or itself a what-if. */
static void hold_what_if(history *run) {
    const held *base = any_slot(run);
    if (!base->snapshot) {
        return;
    }
    model_generator generator = run->pair->generator;
    generator.random = random_next(&run->random);
    held made = {NULL, model_copy(base->graph)};
    pmg_status expected = model_generate(&generator, made.graph, run->pair->batch, NULL);
    made.graph->commit = base->graph->commit;
    EXPECT_STATUS(pmg_snapshot_apply(base->snapshot, run->pair->batch, &made.snapshot), expected);
    if (expected == PMG_OK) {
        replace(run, any_slot(run), made);
    } else {
        model_free(made.graph);
    }
}

static void verify(const model_store *pair) {
    pmg_verify_result result = {.size = sizeof result};
    EXPECT_OK(pmg_verify(pair->path, NULL, &result));
    EXPECT(result.commit == pair->graph->commit);
    if (result.checkpoint_commit == result.commit) {
        EXPECT(result.vertices == pair->graph->vertices.count);
        EXPECT(result.edges == pair->graph->edges);
    }
}

static void open_with_new_options(history *run) {
    pmg_open_options *options = &run->pair->options;
    options->no_background = chance(run, 50);
    options->no_close_checkpoint = chance(run, 50);
    options->memory_bytes = chance(run, 70) ? run->small_memory_bytes : 0;
    model_store_open(run->pair);
    model_store_check(run->pair);
}

static void reopen(history *run) {
    model_store_close(run->pair);
    verify(run->pair);
    open_with_new_options(run);
}

static void checkpoint(history *run) {
    EXPECT_OK(pmg_checkpoint(run->pair->store));
    pmg_store_info info = store_info(run->pair->store);
    EXPECT(info.checkpoint_commit == run->pair->graph->commit);
    EXPECT(info.pending_changes == 0);
    if (chance(run, 30)) {
        verify(run->pair);
    }
}

/* Without the library's threads, side folds begin and end at random among the seals. */
static void seal(history *run) {
    pmg_store *store = run->pair->store;
    bool drives_folds = run->pair->options.no_background;
    if (drives_folds && chance(run, 40)) {
        store_write_side_fold(store);
    }
    EXPECT_OK(store_seal(store));
    EXPECT(store_info(store).checkpoint_commit == run->pair->graph->commit);
    if (drives_folds && chance(run, 40)) {
        EXPECT_OK(chance(run, 50) ? store_begin_side_fold(store)
                                  : store_begin_short_side_fold(store));
    }
    if (chance(run, 15)) {
        verify(run->pair);
    }
}

static void step(history *run) {
    bool was_shrinking = run->pair->generator.shrinking;
    pmg_commit_options options = {.size = sizeof options, .deferred = chance(run, 90)};
    store_write_side_fold_if_full(run->pair->store);
    if (chance(run, 8)) {
        model_store_transact(run->pair, options.deferred);
    } else {
        model_store_commit(run->pair, &options);
    }
    run->turns += was_shrinking != run->pair->generator.shrinking;
    if (chance(run, 8)) {
        seal(run);
    }
    uint64_t event = random_below(&run->random, 100);
    if (event < 6) {
        checkpoint(run);
    } else if (event < 10) {
        hold_snapshot(run, run->pair->store);
    } else if (event < 11) {
        hold_readers_snapshot(run);
    } else if (event < 15) {
        hold_what_if(run);
    } else if (event < 19) {
        replace(run, any_slot(run), (held){0});
    } else if (event < 20) {
        reopen(run);
    }
    if (chance(run, run->check_percent)) {
        pmg_snapshot *snapshot = take_snapshot(run->pair->store);
        compare(run, run->pair->graph, snapshot, chance(run, 50) ? MODEL_QUICK : MODEL_EXACT);
        pmg_snapshot_release(snapshot);
    }
}

/* Goes on until it has made so many commits, and the graph has grown and shrunk so many times. */
static void live(history *run, unsigned commits, unsigned cycles) {
    run->random = ~run->pair->generator.random;
    if (chance(run, 50)) {
        setenv("PMG_SIMD", chance(run, 50) ? "portable" : "avx2", 1);
    }
    run->pair->generator.failures = true;
    open_with_new_options(run);
    while (run->pair->graph->commit < commits || run->turns < 2 * cycles) {
        step(run);
    }
    model_store_check(run->pair);
    model_store_close(run->pair);
    verify(run->pair);
    for (size_t i = 0; i < HELD; i++) {
        replace(run, &run->slots[i], (held){0});
    }
    model_store_free(run->pair);
}

static void make_rich(model_store *pair, bool rich) {
    pair->generator.rich = pair->generator.indexes = rich;
}

START_TEST(small_graphs) {
    history run = {model_store_plan("store", _i), .small_memory_bytes = 1, .check_percent = 60};
    run.pair->generator.big = _i % 5 < 2;
    run.pair->generator.sparse_ids = _i % 4 == 1;
    make_rich(run.pair, _i % 4 != 3);
    live(&run, 200, 1);
}

/* Every change collides with another. */
START_TEST(tiny_graphs) {
    history run = {model_store_plan("store", 600 + _i), .check_percent = 100};
    run.pair->generator.names = 5;
    run.pair->generator.edges = 10;
    run.pair->generator.changes = 12;
    make_rich(run.pair, _i / MODEL_KINDS % 2 == 0);
    live(&run, 200, 1);
}

/* Tens of pages, so that small updates redistribute, and the arrays grow and shrink. A short run
 * has each shape of store once. */
START_TEST(large_graphs) {
    static const unsigned kinds[MODEL_KINDS] = {0, 5, 3, 1, 2, 4};
    unsigned index = 1200 + _i / MODEL_KINDS * MODEL_KINDS + kinds[_i % MODEL_KINDS];
    history run = {model_store_plan("store", index), .small_memory_bytes = 1 << 20,
                   .check_percent = 8};
    run.pair->generator.names = 3000;
    run.pair->generator.edges = model_kind_at(index).undirected ? 20000 : 40000;
    run.pair->generator.changes = 4000;
    run.pair->generator.unweighted = _i % 5 == 2;
    run.pair->generator.sparse_ids = _i % 4 == 1;
    live(&run, 100, 1);
}

/* Edges and indexes that fill several row groups and tiers. */
START_TEST(large_property_graphs) {
    history run = {model_store_plan("store", 3000 + _i * 3 + (unsigned)(test_seed() % MODEL_KINDS)),
                   .small_memory_bytes = 1 << 20, .check_percent = 15};
    run.pair->generator.names = 300;
    run.pair->generator.edges = 6000;
    run.pair->generator.changes = 1500;
    make_rich(run.pair, true);
    live(&run, 80, 1);
}

/* Checkpoints of a few changes each, in a graph of many pages, mostly rewrite in place. */
START_TEST(small_updates_of_a_large_graph) {
    model_store *pair = model_store_plan("store", 1800 + _i * 5);
    pair->generator = (model_generator){pair->generator.random, .names = 5000, .edges = 1000000,
                                        .changes = 600, .no_properties = true};
    model_store_open(pair);
    model_store_add_edges(pair, 40000);
    for (unsigned round = 1; round <= 40; round++) {
        pair->generator.shrinking = round > 20;
        model_store_commit_many(pair, 2);
        EXPECT_OK(pmg_checkpoint(pair->store));
        if (round % 10 == 0) {
            model_store_check(pair);
            verify(pair);
        }
    }
    model_store_free(pair);
}

/* Batches that are large enough to be sorted and merged in parallel. */
START_TEST(large_batches) {
    model_store *pair = model_store_create("store", 2401 + _i);
    pair->generator.names = 700 + 20000 * (_i % 3 == 1);
    for (unsigned round = 0; round < 2; round++) {
        model_store_add_edges(pair, 70000);
        model_store_check(pair);
        EXPECT_OK(pmg_checkpoint(pair->store));
    }
    model_store_check(pair);
    verify(pair);
    model_store_free(pair);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("history");
    int scale = (int)test_scale();
    test_add_variants(test_case(suite, "tiny"), tiny_graphs, 0, MODEL_KINDS * scale);
    test_add_variants(test_case(suite, "small"), small_graphs, 0, 8 * scale);
    test_add_variants(test_case(suite, "large"), large_graphs, 0, 3 * scale);
    test_add_variants(test_case(suite, "typed"), large_property_graphs, 0, 2 * scale);
    test_add_variants(test_case(suite, "updates"), small_updates_of_a_large_graph, 0, 2 * scale);
    test_add_variants(test_case(suite, "batches"), large_batches, 0, 2 * scale);
    return suite;
}
