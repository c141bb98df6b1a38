/* Single moments at which a death or a stop needs special care from the library. */
#include "tests/processes/merges.h"
#include "tests/processes/operations.h"
#include "tests/processes/process.h"
#include "tests/processes/survivor.h"
#include "tests/processes/tracer.h"
#include "tests/support/model_store.h"

#include <stdio.h>

/* Kills a bulk load as soon as readers see it, which is before the log notes it. Returns its
 * commit. */
static uint64_t kill_load_before_its_mark(void) {
    traced loader = trace_start(prepare_load, act_load);
    pmg_store *reader = try_to_read();
    uint64_t before = oracle_look(reader);
    while (latest_commit(reader) == before) {
        EXPECT(trace_step(&loader));
    }
    EXPECT(oracle_look(reader) == before + 1);
    process_kill(loader.process);
    EXPECT_OK(pmg_close(reader));
    return before + 1;
}

START_TEST(a_killed_load_is_a_gap_in_the_log_while_the_next_writer_opens) {
    make_starting_point(scratch_path("load"), FROM_CLOSED_STORE, model_kind_at(KEYED_DIRECTED));
    uint64_t loaded = kill_load_before_its_mark();
    pmg_store *reader = try_to_read();
    traced writer = trace_start(NULL, act_open);
    do {
        pmg_log_entry entry = {.size = sizeof entry};
        pmg_log *log;
        EXPECT_OK(pmg_log_open(reader, loaded - 1, &log));
        EXPECT_STATUS(pmg_log_next(log, &entry), PMG_LOG_GAP);
        pmg_log_close(log);
    } while (trace_step(&writer));
    process_kill(writer.process);
    EXPECT_OK(pmg_close(reader));
}
END_TEST

/* Kills a reader at that step of those in which it has LMDB's lock file open, as another reader may
 * be waiting for it. Returns false if there are fewer such steps. */
static bool kill_first_reader(const survivor *second, unsigned step) {
    traced first = trace_start(NULL, act_read);
    bool reached = true;
    for (unsigned seen = 0; reached && seen <= step; seen += trace_uses_lmdb_locks(&first)) {
        reached = trace_step(&first);
    }
    survivor_outlive(second, first.process, true);
    return reached;
}

/* The first process to open a store of format 1 sets LMDB's lock file up, and the second trusts
 * that it did. */
START_TEST(a_reader_killed_as_it_sets_up_the_lock_file_harms_nobody) {
    enum { SET_UP_STEPS = 40 }; /* the rest are those of an ordinary read */
    make_starting_point(scratch_path("first"), FROM_RELEASE_1, (model_kind){0});
    unsigned step = 0;
    for (bool more = true; more && step < SET_UP_STEPS; step++) {
        char lock_file[PATH_MAX];
        ledger_path(lock_file, "/gen-1/catalog.mdb-lock");
        EXPECT(!_i || remove(lock_file) == 0); /* it holds no data, so a user may leave it out */
        (void)snprintf(ledger->scene, sizeof ledger->scene, "step %u", step);
        survivor second = survivor_start(ARRIVING_READER);
        more = kill_first_reader(&second, step);
        survivor_finish(&second);
    }
    ck_assert_uint_gt(step, 1);
    EXPECT(oracle_verify(ledger->store, ledger->promised));
}
END_TEST

/* A reader that has read the root, and not yet opened the volumes, may find them merged away. */
START_TEST(a_reader_that_is_overtaken_at_any_step_reads_one_whole_commit) {
    make_starting_point(scratch_path("overtaken"), FROM_CLOSED_STORE,
                        model_kind_at(KEYED_DIRECTED));
    pmg_store *writer = open_writer();
    unsigned stride = test_scale() > 1 ? 1 : test_is_brief() ? 61 : 23;
    unsigned step = (unsigned)(test_seed() % stride);
    for (bool more = true; more; step += stride) {
        (void)snprintf(ledger->scene, sizeof ledger->scene, "step %u", step);
        traced reader = trace_start(NULL, act_read);
        for (unsigned taken = 0; more && taken <= step; taken++) {
            more = trace_step(&reader);
        }
        pmg_snapshot *before = take_snapshot(writer);
        while (!merge_has_deleted_volume(before)) {
            commit_more(writer, 2);
            EXPECT_OK(pmg_checkpoint(writer));
        }
        pmg_snapshot_release(before);
        while (more && trace_step(&reader)) {
        }
        process_kill(reader.process);
    }
    ck_assert_uint_gt(step, 2 * stride);
    EXPECT_OK(pmg_close(writer));
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("moments");
    TCase *tests = test_case(suite, "moments");
    tcase_add_test(tests, a_killed_load_is_a_gap_in_the_log_while_the_next_writer_opens);
    tcase_add_loop_test(tests, a_reader_killed_as_it_sets_up_the_lock_file_harms_nobody, 0, 2);
    tcase_add_test(tests, a_reader_that_is_overtaken_at_any_step_reads_one_whole_commit);
    return suite;
}
