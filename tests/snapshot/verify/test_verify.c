/* Verify on sound stores, busy ones, and ones with damaged bytes. */
#include "engine/os/backend.h"
#include "tests/snapshot/verify/old_store.h"
#include "tests/snapshot/verify/report.h"
#include "tests/support/child.h"
#include "tests/support/damage.h"
#include "wal/segment.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

START_TEST(a_sound_store_is_counted) {
    model_store *pair = _i < 4 ? damage_make_store(_i, 0) : damage_make_tiered_store("store", _i);
    const model *graph = pair->graph;
    report seen;
    EXPECT_OK(verify_and_count(pair->path, &seen));
    pmg_verify_result result = seen.result;
    ck_assert(result.faults == 0 && !result.torn_end);
    ck_assert(result.commit == graph->commit && result.checkpoint_commit == graph->commit);
    ck_assert(result.vertices == graph->vertices.count && result.edges == graph->edges);
    ck_assert_uint_eq(result.keys, graph->ids.count);
    ck_assert_uint_eq(result.properties,
                      graph->vertex_properties.count + graph->edge_properties.count);
    checkpoint *current = damage_open_checkpoint(pair);
    ck_assert_uint_eq(result.pages, current->root.space.end - current->root.space.free_pages);
    checkpoint_release(current);
    model_store_free(pair);
}

static bool cancel_in_turn(void *calls_left, const char *stage, uint64_t done, uint64_t total) {
    EXPECT(stage[0] && (total == 0 || done <= total));
    return (*(int *)calls_left)-- > 0;
}

START_TEST(it_can_be_cancelled_at_every_stage) {
    model_store *pair = damage_make_store(0, 3);
    int calls = 0;
    for (pmg_status status = PMG_CANCELLED; status != PMG_OK; calls++) {
        int left = calls;
        pmg_verify_options options = {.size = sizeof options, .progress = {cancel_in_turn, &left}};
        status = pmg_verify(pair->path, &options, NULL);
        ck_assert_int_eq(status, left < 0 ? PMG_CANCELLED : PMG_OK);
    }
    ck_assert_int_ge(calls, 5);
    model_store_free(pair);
}

START_TEST(what_is_no_store_is_not_called_damaged) {
    EXPECT_STATUS(pmg_verify(NULL, NULL, NULL), PMG_INVALID);
    EXPECT_STATUS(pmg_verify(scratch_path("missing"), NULL, NULL), PMG_NOT_FOUND);
    file_replace(scratch_path("notes"), "text", 4);
    EXPECT_STATUS(pmg_verify(scratch_path("notes"), NULL, NULL), PMG_FOREIGN);
    EXPECT_STATUS(pmg_verify(scratch_path("."), NULL, NULL), PMG_FOREIGN);
    ck_assert(!file_exists(scratch_path("LOCK")));
}

static void write_without_end(const peer *parent, void *context) {
    model_store *pair = context;
    model_store_open(pair);
    peer_send(parent, 0);
    for (unsigned round = 1;; round++) {
        model_store_commit_many(pair, 2);
        EXPECT_OK(pmg_checkpoint(pair->store));
        if (round % 8 == 0) {
            model_store_close(pair);
            model_store_open(pair);
        }
    }
}

START_TEST(it_works_beside_a_writer) {
    model_store *pair = damage_make_store(0, 0);
    pair->generator.edges = 8000;
    pair->options.memory_bytes = 1 << 20; /* so that there are many volumes, and merges in steps */
    model_store_open(pair);
    EXPECT_OK(pmg_set_keep_log(pair->store, _i ? 50000 : 0));
    model_store_close(pair);
    peer child = child_start(write_without_end, pair);
    peer_receive(&child);
    report seen = {0};
    while (seen.result.commit < pair->graph->commit + 200 * test_scale()) {
        EXPECT_OK(verify_and_count(pair->path, &seen));
    }
    child_kill(&child, 0);
    model_store_free(pair);
}

/* Every page that is not free is checked, and only its own offset is blamed. */
START_TEST(a_flipped_bit_in_any_live_page_is_found) {
    model_store *pair = damage_make_store(_i, 0);
    const char *path = damage_path(PAGE_FILE_NAME);
    uint64_t random = test_seed(), pages = file_length(path) / PAGE_BYTES, found = 0;
    report seen;
    for (uint64_t page = 0; page < pages; page++) {
        uint64_t bit = random_below(&random, PAGE_BYTES * 8);
        char place[64];
        (void)snprintf(place, sizeof place, "offset %llu", (unsigned long long)page * PAGE_BYTES);
        file_flip_bit(path, page * PAGE_BYTES + bit / 8, bit % 8);
        if (verify_and_count(pair->path, &seen) != PMG_OK) {
            EXPECT_MESSAGE(PAGE_FILE_NAME);
            EXPECT(page == 0 || strstr(pmg_error_message(), place));
            EXPECT(seen.result.faults == 1 && seen.in_part[PMG_PART_TOPOLOGY] == 1);
            found++;
        }
        file_flip_bit(path, page * PAGE_BYTES + bit / 8, bit % 8);
    }
    EXPECT_OK(verify_and_count(pair->path, &seen));
    ck_assert_uint_eq(found, seen.result.pages - 1); /* the older slot is of no use */
    model_store_free(pair);
}

/* ---- Volumes ---- */

static const char *volume_path(const checkpoint *current, size_t at) {
    return damage_path(volume_name_of(current->volumes.items[at].entry.id).text);
}

START_TEST(a_flipped_bit_anywhere_in_a_volume_is_found) {
    model_store *pair = damage_make_tiered_store("store", 0);
    checkpoint *current = damage_open_checkpoint(pair);
    uint64_t random = test_seed();
    for (unsigned i = 0; i < test_rounds(200); i++) {
        size_t at = i % current->volumes.count;
        const volume *file = current->volumes.items[at].file;
        uint64_t first = i % 5 == 0 ? file->footer.lmdb_bytes : 0; /* the extents and the footer */
        uint64_t offset = first + random_below(&random, file->bytes - first);
        unsigned bit = (unsigned)random_below(&random, 8);
        file_flip_bit(volume_path(current, at), offset, bit);
        report seen = expect_fault(pair->path, PMG_PART_CATALOG, volume_name_of(file->id).text);
        EXPECT(seen.result.faults == 1 && strstr(pmg_error_message(), "damaged at offset"));
        file_flip_bit(volume_path(current, at), offset, bit);
    }
    checkpoint_release(current);
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    model_store_free(pair);
}

static void keep_message(void *messages, const pmg_fault *fault) {
    size_t used = strlen(messages);
    (void)snprintf((char *)messages + used, 4096 - used, "%s\n", fault->message);
}

START_TEST(each_bad_volume_is_named) {
    static const char *const faults[] = {": the file is missing", " belongs to another store",
                                         ": the file holds another volume",
                                         "or the file is cut short"};
    model_store *pair = damage_make_tiered_store("store", 0);
    model_store *other = damage_make_tiered_store("other", 1);
    checkpoint *current = damage_open_checkpoint(pair), *foreign = damage_open_checkpoint(other);
    EXPECT(unlink(volume_path(current, 0)) == 0);
    file_copy(foreign->volumes.items[0].file->path, volume_path(current, 1));
    file_copy(volume_path(current, 3), volume_path(current, 2));
    EXPECT(truncate(volume_path(current, 3), PAGE_BYTES) == 0);
    char messages[4096] = "", *rest = messages;
    pmg_verify_options options = {sizeof options, keep_message, .context = messages};
    EXPECT_STATUS(pmg_verify(pair->path, &options, NULL), PMG_DAMAGED);
    for (size_t i = 0; i < 4; i++) {
        const char *line = strsep(&rest, "\n");
        ck_assert_msg(strstr(line, volume_path(current, i)) && strstr(line, faults[i]), "%s", line);
    }
    ck_assert_str_eq(rest, "");
    checkpoint_release(foreign);
    checkpoint_release(current);
    model_store_free(other);
    model_store_free(pair);
}

/* Makes checkpoints until a merge has deleted a volume that verify knows of. */
static model_store *merging;

static void merge_away(const char *path) {
    model_store *pair = merging;
    merging = NULL;
    while (file_exists(path)) {
        model_store_commit_many(pair, 10);
        EXPECT_OK(pmg_checkpoint(pair->store));
    }
}

static int merge_before_opening(int at, const char *name, int flags, mode_t permissions) {
    if (merging && volume_id_in_name(name) != 0) {
        os_path path = {0};
        (void)snprintf(path.text, sizeof path.text, "%s", damage_path(name));
        merge_away(path.text);
    }
    return os_system_backend.open(at, name, flags, permissions);
}

static bool merge_before_checking(void *path, const char *stage, uint64_t done, uint64_t total) {
    (void)done, (void)total;
    if (merging && strcmp(stage, "checking volumes") == 0) {
        merge_away(path);
    }
    return true;
}

START_TEST(a_merge_may_delete_a_volume_before_or_after_it_is_opened) {
    model_store *pair = merging = model_store_plan("store", 0);
    pair->options.no_background = true;
    model_store_open(pair);
    model_store_commit_many(pair, 20);
    EXPECT_OK(pmg_checkpoint(pair->store));
    uint64_t commit = pair->graph->commit;
    checkpoint *current = damage_open_checkpoint(pair);
    os_backend interrupting = os_system_backend;
    interrupting.open = merge_before_opening;
    os_set_backend(_i == 0 ? &interrupting : NULL);
    pmg_verify_options options = {
        .size = sizeof options,
        .progress = {merge_before_checking, current->volumes.items[0].file->path}};
    pmg_verify_result result = {.size = sizeof result};
    EXPECT_OK(pmg_verify(pair->path, &options, &result));
    os_set_backend(NULL);
    ck_assert(!merging && result.keys > 0);
    ck_assert_uint_eq(result.checkpoint_commit, _i == 0 ? pair->graph->commit : commit);
    checkpoint_release(current);
    model_store_free(pair);
}

/* ---- The root, and several faults at once ---- */

/* The older root is not checked in its place, for its volumes and pages may be gone. */
START_TEST(a_lost_slot_is_the_only_fault) {
    model_store *pair = damage_make_store(0, 0);
    checkpoint *current = damage_open_checkpoint(pair);
    store_root stale = current->root;
    if (_i == 0) {
        damage_zero_page(PAGE_FILE_NAME, slot_page_of(stale.checkpoint));
    } else {
        stale.checkpoint -= SLOTS;
        EXPECT_OK(root_write_slot(current->files->pages, &stale));
    }
    char place[64];
    (void)snprintf(place, sizeof place, "offset %u: the root's slot",
                   slot_page_of(stale.checkpoint) * PAGE_BYTES);
    report seen = expect_fault(pair->path, PMG_PART_TOPOLOGY, place);
    ck_assert(seen.result.faults == 1 && seen.result.keys == pair->graph->ids.count);
    ck_assert_uint_eq(seen.result.checkpoint_commit, pair->graph->commit);
    checkpoint_release(current);
    model_store_free(pair);
}

START_TEST(it_goes_on_past_a_fault) {
    model_store *pair = damage_make_store(0, 4);
    checkpoint *current = damage_open_checkpoint(pair);
    uint64_t commit = current->root.commit;
    damage_zero_page(PAGE_FILE_NAME, damage_page_of(&current->arrays[PMG_IN].pages, 1));
    damage_zero_page(PAGE_FILE_NAME, current->root.page);
    damage_zero_page(volume_name_of(current->volumes.items[0].entry.id).text, 1);
    checkpoint_release(current);
    file_flip_bit(scratch_path("store/CURRENT"), 50, 0);
    EXPECT(truncate(damage_log_path(), RECORDS_OFFSET + 1) == 0);
    report seen = expect_fault(pair->path, PMG_PART_FILES, "CURRENT");
    ck_assert(seen.in_part[PMG_PART_TOPOLOGY] == 2 && seen.in_part[PMG_PART_CATALOG] == 1);
    ck_assert(seen.in_part[PMG_PART_LOG] == 1 && seen.result.faults == 5);
    ck_assert_uint_eq(seen.result.checkpoint_commit, commit);
    model_store_free(pair);
}

/* ---- The program around it ---- */

static unsigned forks;

static void count_fork(void) {
    forks++;
}

/* A fork runs the handlers of every library in the program, and some of those wait for threads
 * that are busy. */
START_TEST(it_does_not_fork) {
    model_store *pair = damage_make_store(0, 2);
    const char *old = unpack_old_store("keyed-directed");
    EXPECT(pthread_atfork(count_fork, NULL, NULL) == 0);
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    EXPECT_OK(pmg_verify(old, NULL, NULL));
    ck_assert_uint_eq(forks, 0);
    model_store_free(pair);
}

/* ---- The log ---- */

START_TEST(the_kept_log_is_checked) {
    model_store *pair = model_store_create("store", 0);
    EXPECT_OK(pmg_set_keep_log(pair->store, 1 << 20));
    model_store_add_edges(pair, 10);
    model_store_add_edges(pair, 10);
    model_store_close(pair);
    file_flip_bit(damage_log_path(), RECORDS_OFFSET + sizeof(record_header), 0);
    model_store_open(pair);
    model_store_check(pair);
    expect_fault(pair->path, PMG_PART_LOG, SEGMENT_PREFIX);
    model_store_free(pair);
}

static void commit_twice_and_wait(const peer *parent, void *pair) {
    model_store_open(pair);
    model_store_add_edges(pair, 10);
    model_store_add_edges(pair, 10);
    peer_send(parent, 0);
    pause();
}

/* The second commit vouches for the first, and nothing for the second. */
START_TEST(a_torn_end_is_no_fault_and_a_damaged_record_is) {
    model_store *pair = model_store_plan("store", 1);
    peer child = child_start(commit_twice_and_wait, pair);
    peer_receive(&child);
    child_kill(&child, 0);
    file_flip_bit(damage_log_path(), RECORDS_OFFSET + _i * LOG_BLOCK_BYTES + sizeof(record_header),
                  0);
    report seen;
    EXPECT_STATUS(verify_and_count(pair->path, &seen), _i ? PMG_OK : PMG_DAMAGED);
    ck_assert(seen.result.torn_end == _i && seen.result.commit == (uint64_t)_i);
    model_store_free(pair);
}

START_TEST(a_checkpoint_replaces_a_damaged_list_of_volumes) {
    model_store *pair = damage_make_store(0, 0);
    checkpoint *current = damage_open_checkpoint(pair);
    damage_zero_page(PAGE_FILE_NAME, current->root.volumes.heads[_i].page);
    checkpoint_release(current);
    EXPECT_STATUS(pmg_verify(pair->path, NULL, NULL), PMG_DAMAGED);
    model_store_open(pair);
    pmg_batch_clear(pair->batch);
    EXPECT_OK(pmg_batch_set(pair->batch, pmg_key("new"), "age", pmg_int64(1)));
    model_store_commit_batch(pair);
    EXPECT_OK(pmg_checkpoint(pair->store));
    model_store_check(pair);
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    model_store_free(pair);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("verify");
    TCase *tests = test_case(suite, "verify");
    test_add_variants(tests, a_sound_store_is_counted, 0, 6);
    tcase_add_test(tests, it_can_be_cancelled_at_every_stage);
    tcase_add_test(tests, what_is_no_store_is_not_called_damaged);
    test_add_variants(tests, it_works_beside_a_writer, 0, 2);
    test_add_variants(tests, a_flipped_bit_in_any_live_page_is_found, 1, 2);
    tcase_add_test(tests, a_flipped_bit_anywhere_in_a_volume_is_found);
    tcase_add_test(tests, each_bad_volume_is_named);
    tcase_add_loop_test(tests, a_merge_may_delete_a_volume_before_or_after_it_is_opened, 0, 2);
    tcase_add_loop_test(tests, a_lost_slot_is_the_only_fault, 0, 2);
    tcase_add_loop_test(tests, a_checkpoint_replaces_a_damaged_list_of_volumes, 0, ENTRY_CHAINS);
    tcase_add_test(tests, it_does_not_fork);
    tcase_add_test(tests, it_goes_on_past_a_fault);
    tcase_add_test(tests, the_kept_log_is_checked);
    test_add_variants(tests, a_torn_end_is_no_fault_and_a_damaged_record_is, 0, 2);
    return suite;
}
