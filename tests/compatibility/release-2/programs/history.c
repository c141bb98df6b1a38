/* Shared writers, transactions, watches, named snapshots, differences, trackers, backups and
 * tables. Each run works in a new folder. */
#include <inttypes.h>
#include <pmagraph.h>
#include <pmagraph/arrow.h>
#include <pmagraph/backup.h>
#include <pmagraph/diff.h>
#include <pmagraph/history.h>
#include <pmagraph/migrate.h>
#include <pmagraph/names.h>
#include <pmagraph/tracker.h>
#include <pmagraph/transaction.h>
#include <pmagraph/verify.h>
#include <pmagraph/watch.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Returns false at the end of an iteration, and exits on an error. */
static bool ok(pmg_status status) {
    if (status != PMG_OK && status != PMG_DONE) {
        fprintf(stderr, "%s\n", pmg_error_message());
        exit(1);
    }
    return status == PMG_OK;
}

static void open_accounts(pmg_store *store) {
    pmg_batch *batch;
    ok(pmg_batch_create(&batch));
    ok(pmg_batch_set(batch, pmg_key("a"), "balance", pmg_int64(100)));
    ok(pmg_batch_add_edge(batch, pmg_key("b"), pmg_key("c"), 1));
    ok(pmg_commit(store, batch, NULL, NULL));
    pmg_batch_free(batch);
}

/* The thread that has the turn cannot ask for it again, even through another handle. */
static int64_t transfer(pmg_store *store, pmg_store *other) {
    pmg_transaction_options at_once = {sizeof at_once, .wait_ms = PMG_NO_WAIT};
    pmg_commit_result result = {.size = sizeof result};
    pmg_edge_name paid = {pmg_key("a"), pmg_key("b"), "paid", .rule = PMG_SERIAL_NEXT};
    pmg_transaction *transaction, *second;
    pmg_savepoint savepoint;
    pmg_snapshot *graph;
    pmg_value balance;
    ok(pmg_transaction_begin(store, NULL, &transaction));
    printf("second: %s\n", pmg_status_name(pmg_transaction_begin(other, &at_once, &second)));
    ok(pmg_transaction_snapshot(transaction, &graph));
    ok(pmg_get(graph, 0, "balance", &balance));
    pmg_snapshot_release(graph);
    pmg_batch *batch = pmg_transaction_batch(transaction);
    ok(pmg_batch_set(batch, pmg_by_id(0), "balance", pmg_int64(balance.integer - 5)));
    ok(pmg_batch_add_typed_edge(batch, &paid, 5));
    ok(pmg_transaction_savepoint(transaction, &savepoint));
    ok(pmg_batch_delete_vertex(batch, pmg_key("c")));
    ok(pmg_transaction_check(transaction, savepoint));
    ok(pmg_transaction_roll_back(transaction, savepoint));
    ok(pmg_transaction_commit(transaction, &result));
    printf("commit %" PRIu64 ", hash %016" PRIx64 "\n", result.commit, result.history_hash);
    return result.time;
}

static pmg_status print_change(void *what, const pmg_change *change) {
    printf("%s: kind %d, type %s, value %" PRId64 "\n", (const char *)what, (int)change->kind,
           change->kind == PMG_ADD_TYPED_EDGE ? change->type : "-",
           change->kind == PMG_SET ? change->value.integer : 0);
    return PMG_OK;
}

static void follow(pmg_store *store, int64_t time) {
    pmg_log_entry entry = {.size = sizeof entry};
    pmg_watch *watch;
    pmg_log *log;
    uint64_t commit;
    ok(pmg_commit_at_time(store, time - 1, &commit));
    ok(pmg_watch_open(store, &watch));
    ok(pmg_log_open(store, commit, &log));
    while (ok(pmg_watch_log(watch, log, PMG_NO_WAIT, &entry))) {
        ok(pmg_batch_visit(entry.batch, print_change, entry.time == time ? "log" : "wrong time"));
    }
    pmg_log_close(log);
    pmg_watch_close(watch);
}

static pmg_status print_name(void *context, const pmg_named_snapshot *named) {
    (void)context;
    printf("%s is commit %" PRIu64 "\n", named->name, named->commit);
    return PMG_OK;
}

static void compare(pmg_snapshot *before, pmg_snapshot *now) {
    pmg_diff_result difference = {.size = sizeof difference};
    pmg_tracker_options options = {.size = sizeof options, .algorithm = PMG_TRACK_WCC};
    pmg_tracker_state state = {.size = sizeof state};
    pmg_tracker *tracker;
    ok(pmg_diff(before, now, NULL, print_change, "difference", &difference));
    printf("edges added: %" PRIu64 "\n", difference.edges_added);
    ok(pmg_tracker_open(before, &options, &tracker));
    ok(pmg_tracker_advance(tracker, now, NULL));
    ok(pmg_tracker_get(tracker, &state));
    printf("%zu changed, and c is in group %u\n", state.changed_count, state.numbers[2]);
    pmg_tracker_close(tracker);
}

static void preview_table(pmg_snapshot *graph) {
    pmg_table_options options = {.size = sizeof options, .edges = true};
    struct ArrowArrayStream stream;
    pmg_arrow_input input = {.size = sizeof input, .stream = &stream};
    pmg_arrow_options dry = {.size = sizeof dry, .dry_run = true};
    pmg_import_result result = {.size = sizeof result};
    pmg_table *table;
    ok(pmg_table_open(graph, &options, &table));
    ok(pmg_table_stream(table, &stream));
    pmg_table_close(table);
    ok(pmg_import_arrow("never", &input, 1, &dry, &result));
    stream.release(&stream);
    const pmg_preview_file *file = result.preview->files[0];
    for (size_t i = 0; i < file->column_count; i++) {
        printf("column %s is the %s\n", file->columns[i]->heading, file->columns[i]->role);
    }
    for (size_t i = 0; i < file->edge_count; i++) {
        printf("row of weight %g\n", file->edges[i]->weight);
    }
    pmg_import_preview_free(result.preview);
}

static void maintain(pmg_store *store) {
    pmg_restore_options to_commit = {sizeof to_commit, "bank", PMG_RESTORE_TO_COMMIT,
                                     .until_commit = 2};
    pmg_backup_options update = {.size = sizeof update, .update = true};
    pmg_verify_options in_full = {.size = sizeof in_full, .at = "monday"};
    pmg_restore_result restored = {.size = sizeof restored};
    pmg_backup_result copied = {.size = sizeof copied};
    pmg_migrate_result migration = {.size = sizeof migration};
    ok(pmg_restore("nightly", "restored", &to_commit, &restored));
    ok(pmg_backup(store, "nightly", &update, &copied));
    ok(pmg_verify("nightly", &in_full, NULL));
    ok(pmg_migrate("restored", NULL, &migration));
    printf("restored %" PRIu64 " to %" PRIu64 ", updated %" PRIu64 " to %" PRIu64 ", migrated %d\n",
           restored.backup_commit, restored.commit, copied.previous_commit, copied.commit,
           migration.migrated);
}

int main(void) {
    pmg_open_options options = {sizeof options, .create = true, .shared = true, .wait_ms = 60000};
    pmg_store *store, *other;
    pmg_snapshot *before, *now;
    char folder[] = "run-XXXXXX";
    if (!mkdtemp(folder) || chdir(folder) != 0) {
        return 1;
    }
    ok(pmg_open("bank", &options, &store));
    ok(pmg_open("bank", &options, &other));
    ok(pmg_set_keep_log_age(store, 86400));
    open_accounts(store);
    ok(pmg_named_snapshot_create(store, "monday", NULL));
    ok(pmg_backup(store, "nightly", NULL, NULL));
    follow(store, transfer(other, store));
    ok(pmg_named_snapshots(other, print_name, NULL));
    ok(pmg_snapshot_take_at(other, "monday", &before));
    ok(pmg_snapshot_take(store, &now));
    compare(before, now);
    preview_table(now);
    maintain(store);
    ok(pmg_named_snapshot_drop(store, "monday"));
    pmg_snapshot_release(before);
    pmg_snapshot_release(now);
    ok(pmg_close(other));
    return pmg_close(store);
}
