/* Every build must open the stores in fixtures/, which earlier builds wrote and left as a crash
 * would: two checkpoints, and a log that was never replayed or closed.
 *
 * Never change a history or a fixture. With PMG_MAKE_FIXTURES set, this program adds the fixtures
 * of the current format version if they are missing. */
#include "engine/os/format.h"
#include "pmagraph/verify.h"
#include "tests/crash/merges.h"
#include "tests/support/files.h"
#include "tests/support/model_queries.h"
#include "tests/support/model_store.h"
#include "tests/support/sealing.h"

#include <stdio.h>
#include <stdlib.h>

enum { COMMITS = 5, CHECKPOINTED = 2, KINDS = 2, VERTICES = 1200 };

static const struct {
    const char *name;
    model_kind kind;
} FIXTURES[KINDS] = {{"keyed-directed", {0}},
                     {"numbered-undirected", {.undirected = true, .numbered = true}}};

static pmg_name vertex(unsigned number) {
    static char keys[2][16];
    static unsigned next;
    char *key = keys[next++ % 2];
    (void)snprintf(key, sizeof *keys, "%u", number);
    return pmg_key(key);
}

/* A hub, uneven and even degrees, and stretches of each form of weight. */
static void add_edges(pmg_batch *batch, unsigned count) {
    static const double weights[] = {1, 2.5, 200, 60000, 0.5, -70000, 0.1, 1};
    for (unsigned i = 0; i < count; i++) {
        unsigned form = i * 8 / count;
        double weight = weights[form] + (form >= 2 && form < 7 ? i % 5 : 0);
        EXPECT_OK(pmg_batch_add_edge(batch, vertex(i), vertex((i * 37 + 11) % count), weight));
        if (i % 2 == 0 && i < 900) {
            EXPECT_OK(pmg_batch_add_edge(batch, vertex(3), vertex(i), 1));
        }
    }
}

static void set_properties(pmg_batch *batch, unsigned number) {
    static const uint8_t long_value[5000] = {1, 2, 3};
    EXPECT_OK(pmg_batch_set(batch, vertex(number), "integer", pmg_int64(-(int64_t)number)));
    EXPECT_OK(pmg_batch_set(batch, vertex(number), "real", pmg_double(number / 8.0)));
    EXPECT_OK(pmg_batch_set(batch, vertex(number), "truth", pmg_bool(true)));
    EXPECT_OK(pmg_batch_set(batch, vertex(number), "empty", pmg_string("")));
    EXPECT_OK(pmg_batch_set(batch, vertex(number), "bytes", pmg_bytes(long_value, 500 * number)));
    EXPECT_OK(pmg_batch_set_edge(batch, vertex(3), vertex(number), "name", pmg_string("Zoë")));
}

static void remove_some(pmg_batch *batch, unsigned number) {
    EXPECT_OK(pmg_batch_unset(batch, vertex(number), "truth"));
    EXPECT_OK(pmg_batch_unset_edge(batch, vertex(3), vertex(number), "name"));
    EXPECT_OK(pmg_batch_delete_edge(batch, vertex(3), vertex(number + 20)));
    EXPECT_OK(pmg_batch_delete_vertex(batch, vertex(number + 30)));
}

static void history(pmg_batch *batch, unsigned commit, model_kind kind) {
    char long_key[700];
    memset(long_key, 'a' + (int)commit, sizeof long_key);
    pmg_batch_clear(batch);
    if (commit == 1) {
        add_edges(batch, kind.numbered ? VERTICES : VERTICES / 8);
    }
    if (commit == 4) {
        return;
    }
    set_properties(batch, 2 * commit);
    remove_some(batch, 2 * commit - 2);
    EXPECT_OK(pmg_batch_add_vertex(batch, kind.numbered
                                              ? pmg_by_id(5000 * commit)
                                              : pmg_key_bytes(long_key, sizeof long_key)));
    EXPECT_OK(pmg_batch_add_edge(batch, vertex(commit), vertex(commit), -0.0));
}

/* Labels, a timestamp and a list, a pair that stores its sum, and a small one of two types. */
static void add_typed(pmg_batch *batch, unsigned commit) {
    static const pmg_value list = {PMG_LIST, .data = "\4\2\0\0\0\2\0\0\0\4\0\0\0enfr", .bytes = 17};
    for (unsigned i = 0; i < 36; i++) {
        pmg_edge_name paid = {pmg_key("7"), pmg_key("6"), "paid", .rule = PMG_SERIAL_NEXT};
        EXPECT_OK(pmg_batch_add_typed_edge(batch, &paid, 0.1 * i - commit));
        paid.rule = PMG_SERIAL_LAST;
        EXPECT_OK(pmg_batch_set_typed_edge(batch, &paid, "at",
                                           pmg_timestamp(1000000LL * (i * 7 % 36) + commit)));
    }
    pmg_edge_name knows = {pmg_key("3"), pmg_key("8"), commit % 2 ? "knows" : NULL,
                           .serial = (uint64_t)commit << 40};
    EXPECT_OK(pmg_batch_add_typed_edge(batch, &knows, commit));
    EXPECT_OK(pmg_batch_set_typed_edge(batch, &knows, "in", list));
    EXPECT_OK(pmg_batch_set(batch, vertex(commit), "languages", list));
    EXPECT_OK(pmg_batch_label(batch, vertex(2 * commit), "Person"));
    EXPECT_OK(pmg_batch_label(batch, vertex(2 * commit), "New"));
}

/* What the fixtures of format 2 have besides. Their logs drop indexes, and make one again. */
static void typed_history(pmg_batch *batch, unsigned commit) {
    pmg_index unique = {sizeof unique, "integer", "Person", .unique = true};
    pmg_index by_time = {sizeof by_time, "at", .of_edges = true, .type = "paid"};
    pmg_index passing = {sizeof passing, .property = "real"};
    pmg_index passing_of_edges = {sizeof passing_of_edges, "name", .of_edges = true};
    pmg_edge_name old = {pmg_key("7"), pmg_key("6"), "paid", .serial = commit};
    if (commit == 4) {
        return;
    }
    add_typed(batch, commit);
    EXPECT_OK(pmg_batch_delete_typed_edge(batch, &old));
    old.serial += 10;
    EXPECT_OK(pmg_batch_unset_typed_edge(batch, &old, "at"));
    EXPECT_OK(pmg_batch_unlabel(batch, vertex(2 * commit - 2), "New"));
    EXPECT_OK(pmg_batch_create_index(batch, &unique));
    EXPECT_OK(pmg_batch_create_index(batch, &by_time));
    EXPECT_OK((commit == 3 ? pmg_batch_drop_index : pmg_batch_create_index)(batch, &passing));
    EXPECT_OK((commit > CHECKPOINTED ? pmg_batch_drop_index
                                     : pmg_batch_create_index)(batch, &passing_of_edges));
}

/* Leaves the store open. */
static model_store *live_history(model_kind kind, int version) {
    model_store *pair = model_store_plan("fresh", KEYED_DIRECTED);
    model_free(pair->graph);
    pair->graph = model_create(kind);
    pair->options = model_open_options(kind);
    model_store_open(pair);
    for (unsigned commit = 1; commit <= COMMITS; commit++) {
        history(pair->batch, commit, kind);
        if (version >= 2) {
            typed_history(pair->batch, commit);
        }
        model_store_commit_batch(pair);
        EXPECT_OK(commit <= CHECKPOINTED ? pmg_checkpoint(pair->store) : PMG_OK);
    }
    ck_assert_uint_eq(pair->graph->commit, COMMITS);
    return pair;
}

static void remove_if_lock(void *store, const char *name) {
    char path[2 * PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/%s", (const char *)store, name);
    EXPECT(!strcasestr(name, "lock") || remove(path) == 0);
}

static uint64_t history_hash(pmg_store *store) {
    pmg_snapshot *snapshot = take_snapshot(store);
    uint64_t hash = graph_info(snapshot).history_hash;
    pmg_snapshot_release(snapshot);
    return hash;
}

/* Closes the store, and puts a copy of the fixture in its place. */
static void swap_for_fixture(model_store *pair, int version, const char *name) {
    char fixture[PATH_MAX];
    (void)snprintf(fixture, sizeof fixture, SOURCE_DIR "/tests/crash/fixtures/format-%d-%s",
                   version, name);
    if (getenv("PMG_MAKE_FIXTURES") && version == FORMAT_VERSION && !file_exists(fixture)) {
        tree_copy(pair->path, fixture);
        tree_visit(fixture, remove_if_lock, fixture);
    }
    model_store_close(pair);
    tree_remove(pair->path);
    ck_assert_msg(file_exists(fixture), "%s is missing", fixture);
    tree_copy(fixture, pair->path);
    pair->options.create = false;
}

START_TEST(old_store_opens_replays_and_takes_commits) {
    int version = _i / KINDS + 1;
    model_store *pair = live_history(FIXTURES[_i % KINDS].kind, version);
    uint64_t hash = history_hash(pair->store);
    swap_for_fixture(pair, version, FIXTURES[_i % KINDS].name);

    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    pmg_store *reader = model_store_open_reader(pair);
    ck_assert_uint_eq(store_info(reader).format_version, version);
    ck_assert_uint_eq(store_info(reader).replayed_commits, COMMITS - CHECKPOINTED);
    EXPECT_OK(model_compare_store(pair->graph, reader, MODEL_EXACT));
    pmg_snapshot *snapshot = take_snapshot(reader);
    EXPECT_OK(model_compare_queries(pair->graph, snapshot, &pair->generator.random, 50));
    pmg_snapshot_release(snapshot);
    EXPECT_OK(pmg_close(reader));

    /* A writer migrates an earlier format, which folds the log. */
    model_store_open(pair);
    ck_assert_uint_eq(store_info(pair->store).format_version, FORMAT_VERSION);
    ck_assert_uint_eq(store_info(pair->store).replayed_commits,
                      version == FORMAT_VERSION ? COMMITS - CHECKPOINTED : 0);
    ck_assert_uint_eq(history_hash(pair->store), hash);
    model_store_check(pair);
    pair->generator.rich = pair->generator.indexes = true;
    model_store_commit_many(pair, 5);
    EXPECT_OK(pmg_checkpoint(pair->store));
    model_store_check(pair);
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    model_store_free(pair);
}

/* Its tiers are partly merged, and its edges lie in sealed layers. Leaves the store open. */
static model_store *live_until_midway(void) {
    model_store *pair = model_store_plan("fresh", KEYED_DIRECTED);
    uint64_t random = 1;
    pair->options.memory_bytes = MERGING_MEMORY_BYTES;
    pair->options.no_background = true;
    model_store_open(pair);
    for (unsigned tier = 0; tier < PILED_TIERS; tier++) {
        pmg_batch_clear(pair->batch);
        fill_tier(pair->batch, tier, &random);
        add_edges(pair->batch, 160 >> tier);
        model_store_commit_batch(pair);
        EXPECT_OK(tier == 0 ? pmg_checkpoint(pair->store) : store_seal(pair->store));
    }
    return pair;
}

START_TEST(old_store_goes_on_from_the_middle_of_its_work) {
    model_store *pair = live_until_midway();
    swap_for_fixture(pair, 2, "midway");
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    pmg_store *reader = model_store_open_reader(pair);
    EXPECT(store_is_merging(reader) && store_info(reader).sealed_layers > 0);
    EXPECT_OK(model_compare_store(pair->graph, reader, MODEL_EXACT));
    EXPECT_OK(pmg_close(reader));

    model_store_open(pair);
    for (unsigned step = 0; store_is_merging(pair->store); step++) {
        ck_assert_uint_lt(step, 100);
        pmg_batch_clear(pair->batch);
        EXPECT_OK(pmg_batch_set(pair->batch, vertex(step), "step", pmg_int64(step)));
        model_store_commit_batch(pair);
        EXPECT_OK(pmg_checkpoint(pair->store));
    }
    model_store_check(pair);
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    model_store_free(pair);
}

/* Its arrays hold the sealed changes to the first few sources already. Leaves the store open. */
static model_store *live_until_partly_folded(void) {
    enum { IDS = 600, LAYERS = 2, MEMORY_FOR_A_FEW_PAGES = 200 << 10 };
    model_store *pair = model_store_plan("fresh", NUMBERED_DIRECTED);
    pair->options.no_background = pair->options.no_close_checkpoint = true;
    model_store_open(pair);
    for (unsigned layer = 0; layer <= LAYERS; layer++) {
        pmg_batch_clear(pair->batch);
        for (unsigned i = 0; i < 16 * IDS; i += 1 + 7 * layer * layer) {
            pmg_name source = pmg_by_id(i % IDS), target = pmg_by_id(i * i % (IDS + 1));
            EXPECT_OK(layer > 0 && i % 3 == 0
                          ? pmg_batch_delete_edge(pair->batch, source, target)
                          : pmg_batch_add_edge(pair->batch, source, target, 0.1 * (i % 9 + layer)));
        }
        EXPECT_OK(pmg_batch_delete_vertex(pair->batch, pmg_by_id(layer * 250)));
        model_store_commit_batch(pair);
        EXPECT_OK(layer == 0 ? pmg_checkpoint(pair->store) : store_seal(pair->store));
    }
    model_store_close(pair);
    pair->options.memory_bytes = MEMORY_FOR_A_FEW_PAGES;
    model_store_open(pair);
    EXPECT_OK(store_begin_side_fold(pair->store));
    store_write_side_fold(pair->store);
    EXPECT_OK(store_seal(pair->store));
    return pair;
}

START_TEST(old_store_ends_its_fold) {
    model_store *pair = live_until_partly_folded();
    swap_for_fixture(pair, 2, "partly-folded");
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    pmg_store *reader = model_store_open_reader(pair);
    EXPECT(store_is_partly_folded(reader));
    EXPECT_OK(model_compare_store(pair->graph, reader, MODEL_EXACT));
    EXPECT_OK(pmg_close(reader));

    model_store_open(pair);
    EXPECT_OK(pmg_checkpoint(pair->store));
    EXPECT(!store_is_partly_folded(pair->store));
    model_store_check(pair);
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    model_store_free(pair);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("fixtures");
    TCase *tests = test_case(suite, "fixtures");
    tcase_add_loop_test(tests, old_store_opens_replays_and_takes_commits, 0,
                        FORMAT_VERSION * KINDS);
    tcase_add_test(tests, old_store_goes_on_from_the_middle_of_its_work);
    tcase_add_test(tests, old_store_ends_its_fold);
    return suite;
}
