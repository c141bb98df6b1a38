/* A fold that goes in steps: what readers, verify, backups, names, diffs and a salvage make of the
 * store between two steps. */
#include "pmagraph/backup.h"
#include "pmagraph/compact.h"
#include "pmagraph/verify.h"
#include "snapshot/store/store.h"
#include "tests/support/files.h"
#include "tests/support/model_store.h"
#include "tests/support/sealing.h"

#include <fcntl.h>
#include <unistd.h>

enum { LITTLE_MEMORY = 200 << 10 };

/* Leaves three sealed layers, which add, change and remove edges and vertices, on a few dozen
 * pages. The handle's memory is so small that a step takes a few pages. */
static model_store *open_with_layers(unsigned kind) {
    model_store *pair = model_store_plan("store", kind);
    pair->options.no_background = pair->options.no_close_checkpoint = true;
    pair->generator.names = 2500;
    model_store_open(pair);
    model_store_add_edges(pair, 20000);
    EXPECT_OK(pmg_checkpoint(pair->store));
    pair->generator.names = 3000;
    for (size_t edges = 4000; edges > 100; edges /= 4) {
        model_store_add_edges(pair, edges);
        model_store_commit_many(pair, 25);
        EXPECT_OK(store_seal(pair->store));
    }
    model_store_close(pair);
    pair->options.memory_bytes = LITTLE_MEMORY;
    model_store_open(pair);
    return pair;
}

static const store_root *root_of(const model_store *pair) {
    return &store_as_writer(pair->store)->tip->base->root;
}

static bool is_partly_folded(const model_store *pair) {
    return sealed_list_folding(&root_of(pair)->sealed) > 0;
}

static void take_step(model_store *pair) {
    EXPECT_OK(store_begin_side_fold(pair->store));
    store_write_side_fold(pair->store);
    EXPECT_OK(store_seal(pair->store));
}

static void check_path(const model_store *pair, const char *path, unsigned how) {
    pmg_store *reader;
    EXPECT_OK(
        pmg_open(path, &(pmg_open_options){sizeof(pmg_open_options), .read_only = true}, &reader));
    EXPECT_OK(model_compare_store(pair->graph, reader, how));
    EXPECT_OK(pmg_close(reader));
    EXPECT_OK(pmg_verify(path, NULL, NULL));
}

/* A commit on this handle takes a step too, since the fold is due until it ends. */
START_TEST(the_graph_is_whole_between_steps) {
    model_store *pair = open_with_layers(_i);
    unsigned steps = 0;
    take_step(pair);
    for (; is_partly_folded(pair); steps++) {
        check_path(pair, pair->path, steps == 1 ? MODEL_EXACT : MODEL_QUICK);
        if (steps % 3 == 0) {
            EXPECT_OK(pmg_backup(pair->store, scratch_path("backup"),
                                 &(pmg_backup_options){sizeof(pmg_backup_options), .update = true},
                                 NULL));
            check_path(pair, scratch_path("backup"), MODEL_QUICK);
        }
        if (steps == 2) {
            model_store_close(pair);
            tree_copy(pair->path, scratch_path("compacted"));
            EXPECT_OK(pmg_compact(scratch_path("compacted"), NULL, NULL));
            check_path(pair, scratch_path("compacted"), MODEL_QUICK);
            model_store_open(pair);
        }
        uint64_t pending = store_info(pair->store).sealed_bytes;
        if (steps % 2 == 0) {
            take_step(pair);
            ck_assert_uint_lt(store_info(pair->store).sealed_bytes, pending);
        } else {
            model_store_commit_many(pair, 1);
        }
    }
    ck_assert_uint_ge(steps, 3);
    check_path(pair, pair->path, MODEL_QUICK);
    model_store_free(pair);
}

START_TEST(a_checkpoint_folds_everything_in_little_more_space) {
    model_store *pair = open_with_layers(_i);
    take_step(pair);
    take_step(pair);
    model_store_commit_many(pair, 2);
    ck_assert(is_partly_folded(pair));
    uint64_t checkpoints = store_info(pair->store).checkpoints;
    EXPECT_OK(pmg_checkpoint(pair->store));
    pmg_store_info info = store_info(pair->store);
    EXPECT(info.pending_changes == 0 && info.checkpoints > checkpoints + 3);
    ck_assert_uint_lt(info.free_pages * PAGE_BYTES, info.topology_bytes);
    check_path(pair, pair->path, MODEL_QUICK);
    model_store_free(pair);
}

/* The layer says that an edge is new which the array has. Later layers are left, so the counts of
 * the whole graph cannot show it. */
START_TEST(a_step_that_would_miscount_is_refused) {
    model_store *pair = model_store_plan("store", NUMBERED_DIRECTED);
    pair->options.no_background = pair->options.no_close_checkpoint = true;
    model_store_open(pair);
    EXPECT_OK(pmg_batch_add_edge(pair->batch, pmg_by_id(0), pmg_by_id(1), 1));
    EXPECT_OK(pmg_commit(pair->store, pair->batch, NULL, NULL));
    EXPECT_OK(pmg_checkpoint(pair->store));
    EXPECT_OK(pmg_batch_add_edge(pair->batch, pmg_by_id(0), pmg_by_id(1), 2));
    EXPECT_OK(pmg_commit(pair->store, pair->batch, NULL, NULL));
    store_as_writer(pair->store)->tip->layers[0]->edges[PMG_OUT].owned.states[0] = CHANGE_IS;
    EXPECT_OK(store_seal(pair->store));
    EXPECT_OK(store_begin_side_fold(pair->store));
    EXPECT_OK(pmg_batch_add_edge(pair->batch, pmg_by_id(1), pmg_by_id(0), 1));
    EXPECT_OK(pmg_commit(pair->store, pair->batch, NULL, NULL));
    store_write_side_fold(pair->store);
    EXPECT_STATUS(store_seal(pair->store), PMG_DAMAGED);
    model_store_free(pair);
}

static void spoil_page(const model_store *pair, uint32_t page, const char *store) {
    char path[PATH_MAX];
    (void)snprintf(path, sizeof path, "%s/gen-%d/%s", store,
                   (int)store_as_writer(pair->store)->files->number, PAGE_FILE_NAME);
    int file = open(path, O_WRONLY | O_CLOEXEC);
    EXPECT(pwrite(file, "spoiled!", 8, (off_t)page * PAGE_BYTES + 20) == 8 && close(file) == 0);
}

/* The first page is folded by the first step, and its mirror images only by later ones. */
START_TEST(a_salvage_between_steps_loses_nothing) {
    model_store *pair = open_with_layers(_i);
    for (unsigned step = 0; step == 0 || is_partly_folded(pair); step++) {
        take_step(pair);
        if (step % 4 != 0) {
            continue;
        }
        tree_copy(pair->path, scratch_path("damaged"));
        const table_entry *entry;
        EXPECT_OK(page_table_get(&store_as_writer(pair->store)->tip->base->arrays[PMG_OUT].pages, 0,
                                 &entry));
        if (root_of(pair)->array_count == 2) {
            spoil_page(pair, entry->ref.page, scratch_path("damaged"));
        }
        pmg_recover_result result = {.size = sizeof result};
        EXPECT_OK(pmg_recover(scratch_path("damaged"), scratch_path("saved"), NULL, &result));
        EXPECT(result.edges_lost == 0 && result.vertices_lost == 0);
        pmg_store *saved;
        EXPECT_OK(pmg_open(scratch_path("saved"), NULL, &saved));
        EXPECT_OK(model_compare_store(pair->graph, saved, MODEL_QUICK | MODEL_ANY_COMMIT));
        EXPECT_OK(pmg_close(saved));
        tree_remove(scratch_path("saved"));
        tree_remove(scratch_path("damaged"));
    }
    model_store_free(pair);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("fold steps");
    TCase *tests = test_case(suite, "steps");
    test_add_variants(tests, the_graph_is_whole_between_steps, 0, MODEL_KINDS);
    test_add_variants(tests, a_checkpoint_folds_everything_in_little_more_space, 0, 3);
    tcase_add_test(tests, a_step_that_would_miscount_is_refused);
    test_add_variants(tests, a_salvage_between_steps_loses_nothing, 0, MODEL_KINDS);
    return suite;
}
