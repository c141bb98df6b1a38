/* Sealed layers: when they are made, merged and folded, and what an open has to replay. */
#include "engine/os/backend.h"
#include "pmagraph/backup.h"
#include "pmagraph/compact.h"
#include "pmagraph/verify.h"
#include "snapshot/pending/run_stripes.h"
#include "snapshot/store/checkpoint_fill.h"
#include "snapshot/store/store.h"
#include "tests/support/files.h"
#include "tests/support/model_store.h"
#include "tests/support/sealing.h"

#include <semaphore.h>
#include <unistd.h>

enum { MIB = 1 << 20 };

static model_store *open_without_threads(unsigned kind) {
    model_store *pair = model_store_plan("store", kind);
    pair->options.no_background = pair->options.no_close_checkpoint = true;
    pair->generator.rich = pair->generator.indexes = true;
    model_store_open(pair);
    return pair;
}

static void count_sealed_file(void *count, const char *name) {
    *(uint64_t *)count += strstr(name, "/sealed.") != NULL;
}

static uint64_t sealed_files(const char *path) {
    uint64_t count = 0;
    tree_visit(path, count_sealed_file, &count);
    return count;
}

/* A new reader has checked nothing yet, so this goes through the checks at first use. */
static void check_as_reader(const model_store *pair, const char *path, unsigned how) {
    pmg_store *reader;
    EXPECT_OK(
        pmg_open(path, &(pmg_open_options){sizeof(pmg_open_options), .read_only = true}, &reader));
    EXPECT_OK(model_compare_store(pair->graph, reader, how));
    EXPECT_OK(pmg_close(reader));
    EXPECT_OK(pmg_verify(path, NULL, NULL));
}

START_TEST(a_seal_writes_no_array_and_leaves_nothing_to_replay) {
    model_store *pair = open_without_threads(_i);
    pair->generator.names = 3000;
    model_store_add_edges(pair, 20000);
    EXPECT_OK(pmg_checkpoint(pair->store));
    model_store_add_edges(pair, 5000);
    model_store_commit_many(pair, 20);
    uint64_t pages = store_info(pair->store).pages_written;
    EXPECT_OK(store_seal(pair->store));
    ck_assert_uint_le(store_info(pair->store).pages_written - pages, 3); /* three lists */

    pmg_store *reader = model_store_open_reader(pair);
    pmg_store_info info = store_info(reader);
    EXPECT(info.replayed_commits == 0 && info.checkpoint_commit == pair->graph->commit);
    EXPECT(info.sealed_layers == 1 && info.pending_changes > 4000);
    EXPECT(info.sealed_bytes > 0 && info.sealed_bytes == info.pending_bytes);
    EXPECT_OK(pmg_close(reader));
    check_as_reader(pair, pair->path, MODEL_EXACT);

    EXPECT_OK(pmg_backup(pair->store, scratch_path("backup"), NULL, NULL));
    check_as_reader(pair, scratch_path("backup"), MODEL_QUICK);
    model_store_close(pair);
    tree_copy(pair->path, scratch_path("compacted"));
    EXPECT_OK(pmg_compact(scratch_path("compacted"), NULL, NULL));
    check_as_reader(pair, scratch_path("compacted"), MODEL_QUICK);
    EXPECT(sealed_files(scratch_path("compacted")) == 0 && sealed_files(pair->path) == 1);

    pair->options.no_close_checkpoint = false;
    model_store_open(pair);
    model_store_close(pair);
    EXPECT(sealed_files(pair->path) == 0);
    check_as_reader(pair, pair->path, MODEL_QUICK);
    model_store_free(pair);
}

START_TEST(sealed_layers_stay_few_and_outlive_their_files) {
    model_store *pair = open_without_threads(_i);
    pair->generator.edges = 2000;
    pmg_snapshot *early = NULL;
    model *then = NULL;
    uint64_t most = 0;
    for (unsigned round = 0; round < 100; round++) {
        model_store_commit_many(pair, 1);
        EXPECT_OK(store_seal(pair->store));
        uint64_t layers = store_info(pair->store).sealed_layers;
        EXPECT(layers == sealed_files(pair->path));
        most = max_of(most, layers);
        if (round == 10) {
            pmg_store *reader = model_store_open_reader(pair);
            early = take_snapshot(reader);
            then = model_copy(pair->graph);
            EXPECT_OK(pmg_close(reader));
        }
    }
    EXPECT(most >= 3 && most <= 12);
    check_as_reader(pair, pair->path, MODEL_EXACT);
    EXPECT_OK(pmg_checkpoint(pair->store));
    EXPECT(store_info(pair->store).pending_changes == 0 && sealed_files(pair->path) == 0);
    EXPECT_OK(model_compare(then, early, MODEL_EXACT));
    pmg_snapshot_release(early);
    model_free(then);
    model_store_free(pair);
}

START_TEST(a_point_read_checks_one_stripe) {
    model_store *pair = open_without_threads(NUMBERED_DIRECTED);
    for (pmg_id id = 0; id < 20000; id++) {
        EXPECT_OK(pmg_batch_add_edge(pair->batch, pmg_by_id(id), pmg_by_id(id / 2), 1));
    }
    EXPECT_OK(pmg_commit(pair->store, pair->batch, NULL, NULL));
    EXPECT_OK(store_seal(pair->store));
    pmg_store *reader = model_store_open_reader(pair);
    pmg_snapshot *graph = take_snapshot(reader);
    const change_run *run = &graph->layers[0]->edges[PMG_OUT];
    EXPECT(run_stripe_count(run) > 10 && run->guard->unchecked == run_stripe_count(run));
    EXPECT_OK(pmg_edge_find(graph, pmg_by_id(9000), pmg_by_id(4500), NULL));
    EXPECT(run->guard->unchecked == run_stripe_count(run) - 1);
    pmg_snapshot_release(graph);
    EXPECT_OK(pmg_close(reader));
    model_store_free(pair);
}

/* The layers are sealed with much memory, and folded with little. */
START_TEST(layers_larger_than_memory_are_folded_by_slices) {
    model_store *pair = open_without_threads(_i);
    pair->generator.names = 500;
    model_store_add_edges(pair, 5000);
    EXPECT_OK(pmg_checkpoint(pair->store));
    for (size_t edges = 8000; edges > 100; edges /= 3) {
        model_store_add_edges(pair, edges);
        model_store_commit_many(pair, 10);
        EXPECT_OK(store_seal(pair->store));
    }
    model_store_close(pair);
    pair->options.memory_bytes = 32 << 10;
    model_store_open(pair);
    EXPECT(store_info(pair->store).sealed_bytes > 2 * pair->options.memory_bytes);
    /* A checkpoint would go in steps. This is the fold that empties a full list of layers. */
    draft next;
    EXPECT_OK(checkpoint_fill_draft(&next, store_as_writer(pair->store)->tip,
                                    (draft_budget){pair->options.memory_bytes, 2}, NULL));
    EXPECT_OK(draft_commit(&next));
    draft_end(&next);
    model_store_close(pair);
    model_store_open(pair);
    EXPECT(store_info(pair->store).sealed_layers == 0);
    check_as_reader(pair, pair->path, MODEL_QUICK);
    model_store_free(pair);
}

/* Verify shows after each step that every page has exactly one use. */
START_TEST(seals_go_on_beside_a_side_fold) {
    model_store *pair = open_without_threads(_i);
    pair->generator.names = 1000;
    for (unsigned round = 0; round < 3; round++) {
        model_store_add_edges(pair, round == 1 ? 30 : 6000);
        EXPECT_OK(store_seal(pair->store));
        EXPECT_OK(store_begin_side_fold(pair->store));
        for (unsigned seal = 0; seal < 5; seal++) {
            model_store_commit_many(pair, 2);
            EXPECT_OK(store_seal(pair->store));
            EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
        }
        uint64_t before = store_info(pair->store).sealed_bytes;
        store_write_side_fold(pair->store);
        EXPECT_OK(store_seal(pair->store));
        ck_assert_uint_lt(store_info(pair->store).sealed_bytes, before);
        check_as_reader(pair, pair->path, MODEL_QUICK);
    }
    model_store_free(pair);
}

/* ---- With the library's own threads ---- */

static void commit_edges(pmg_store *store, uint64_t *random, unsigned count) {
    pmg_batch *batch;
    EXPECT_OK(pmg_batch_create(&batch));
    for (unsigned i = 0; i < count; i++) {
        EXPECT_OK(pmg_batch_add_edge(batch, pmg_by_id((pmg_id)random_below(random, 50000)),
                                     pmg_by_id((pmg_id)random_below(random, 50000)), 1));
    }
    EXPECT_OK(pmg_commit(store, batch, NULL, NULL));
    pmg_batch_free(batch);
}

static void rewrite_value(pmg_store *store, size_t bytes) {
    static const uint8_t zeros[MIB];
    pmg_batch *batch;
    EXPECT_OK(pmg_batch_create(&batch));
    EXPECT_OK(pmg_batch_set(batch, pmg_by_id(0), "value", pmg_bytes(zeros, bytes)));
    EXPECT_OK(pmg_commit(store, batch, NULL, NULL));
    pmg_batch_free(batch);
}

static sem_t fold_is_held, fold_may_go_on;
static atomic_bool holds_fold;

/* Only a fold writes several pages at once. */
static ssize_t hold_first_fold(int descriptor, const void *data, size_t bytes, uint64_t offset) {
    char link[64], path[PATH_MAX] = "";
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (bytes > PAGE_BYTES && readlink(link, path, sizeof path - 1) > 0 &&
        strstr(path, PAGE_FILE_NAME) && atomic_exchange(&holds_fold, false)) {
        sem_post(&fold_is_held);
        sem_wait(&fold_may_go_on);
    }
    return os_system_backend.write(descriptor, data, bytes, offset);
}

START_TEST(an_open_replays_little_however_long_a_fold_takes) {
    model_store *pair = open_without_threads(NUMBERED_DIRECTED);
    uint64_t random = test_seed();
    commit_edges(pair->store, &random, 100000);
    EXPECT_OK(store_seal(pair->store));
    model_store_close(pair);
    os_backend holding = os_system_backend;
    holding.write = hold_first_fold;
    sem_init(&fold_is_held, 0, 0);
    sem_init(&fold_may_go_on, 0, 0);
    holds_fold = true;
    os_set_backend(&holding);
    pair->options.no_background = pair->options.no_close_checkpoint = false;
    model_store_open(pair);
    commit_edges(pair->store, &random, 100000);
    sem_wait(&fold_is_held);
    uint64_t most_replayed = 0;
    for (unsigned i = 0; i < 30; i++) {
        rewrite_value(pair->store, MIB);
        pmg_store *reader = model_store_open_reader(pair);
        uint64_t replayed = store_info(reader).replayed_bytes;
        ck_assert_uint_le(replayed, (uint64_t)14 * MIB);
        most_replayed = max_of(most_replayed, replayed);
        EXPECT_OK(pmg_close(reader));
    }
    EXPECT(most_replayed >= MIB);
    sem_post(&fold_may_go_on);
    model_store_close(pair);
    os_set_backend(NULL);
    EXPECT(sealed_files(pair->path) == 0);
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    model_store_free(pair);
}

START_TEST(an_idle_writer_folds_what_waits) {
    model_store *pair = model_store_create("store", KEYED_DIRECTED);
    model_store_add_edges(pair, 100);
    EXPECT_OK(store_seal(pair->store));
    model_store_commit_many(pair, 3);
    while (store_info(pair->store).pending_changes > 0) {
        os_sleep_ns(20000000);
    }
    EXPECT(store_info(pair->store).sealed_layers == 0);
    model_store_check(pair);
    model_store_free(pair);
}

static int refuse_thread(pthread_t *thread, void *(*run)(void *), void *context) {
    (void)thread, (void)run, (void)context;
    ck_abort_msg("a thread was started");
}

START_TEST(without_threads_commits_seal_for_themselves) {
    os_backend refusing = os_system_backend;
    refusing.start_thread = refuse_thread;
    os_set_backend(&refusing);
    model_store *pair = open_without_threads(NUMBERED_DIRECTED);
    uint64_t random = test_seed();
    for (unsigned i = 0; i < 20; i++) {
        commit_edges(pair->store, &random, 10);
        rewrite_value(pair->store, MIB / 2);
        pmg_store_info info = store_info(pair->store);
        ck_assert_uint_le(info.commit - info.checkpoint_commit, 16);
    }
    EXPECT(store_info(pair->store).sealed_layers > 0);
    model_store_free(pair);
    os_set_backend(NULL);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("sealed");
    TCase *tests = test_case(suite, "sealed");
    test_add_variants(tests, a_seal_writes_no_array_and_leaves_nothing_to_replay, 0, 3);
    test_add_variants(tests, sealed_layers_stay_few_and_outlive_their_files, 1, 3);
    tcase_add_test(tests, a_point_read_checks_one_stripe);
    test_add_variants(tests, layers_larger_than_memory_are_folded_by_slices, 2, 6);
    test_add_variants(tests, seals_go_on_beside_a_side_fold, 0, 3);
    tcase_add_test(tests, an_open_replays_little_however_long_a_fold_takes);
    tcase_add_test(tests, an_idle_writer_folds_what_waits);
    tcase_add_test(tests, without_threads_commits_seal_for_themselves);
    return suite;
}
