/* A shared writer makes the next commits of the workload in transactions and bulk loads, between
 * those of its like and of ordinary writers. So backups, followers and the rest also meet a log
 * that is shared. */
#include "pmagraph/indexes.h"
#include "pmagraph/transaction.h"
#include "tests/processes/roles.h"
#include "tests/processes/workload.h"
#include "tests/support/sealing.h"

#include <inttypes.h>

enum { MOST_TURNS = 24, WAIT_MS = 30 };

static void append(void *transaction, const pmg_change *change) {
    REQUIRE_OK(pmg_batch_append(pmg_transaction_batch(transaction), change));
}

static uint64_t commit_read_by(pmg_transaction *transaction) {
    pmg_graph_info info = {.size = sizeof info};
    pmg_snapshot *graph;
    REQUIRE_OK(pmg_transaction_snapshot(transaction, &graph));
    REQUIRE_OK(pmg_snapshot_get_info(graph, &info));
    pmg_snapshot_release(graph);
    return info.commit;
}

static bool had_turn(pmg_status status) {
    REQUIRE_OK(status == PMG_BUSY ? PMG_OK : status);
    return status == PMG_OK;
}

static void transact(pmg_store *store, uint64_t *random) {
    uint64_t promised = ledger->promised;
    pmg_transaction *transaction;
    pmg_commit_result result = {.size = sizeof result};
    if (!had_turn(pmg_transaction_begin(store, NULL, &transaction))) {
        return;
    }
    uint64_t base = commit_read_by(transaction);
    REQUIRE(base >= promised, "a transaction is back at commit %" PRIu64, base);
    workload_changes(base + 1, append, transaction);
    EXPECT(one_in(random, 2) || commit_read_by(transaction) == base);
    REQUIRE_OK(pmg_transaction_commit(transaction, &result));
    REQUIRE(result.commit == base + 1, "a transaction on %" PRIu64 " became commit %" PRIu64, base,
            result.commit);
    ledger_promise(result.commit);
    ledger_count(EVENT_TRANSACTION);
}

/* A load cannot be conditional, but it has the turn from its begin, so the commit stays put. */
static void load_if_only_adds(pmg_store *store) {
    pmg_load *load;
    if (!workload_only_adds(latest_commit(store) + 1) ||
        !had_turn(pmg_load_begin(store, NULL, &load))) {
        return;
    }
    uint64_t next = latest_commit(store) + 1;
    if (workload_only_adds(next)) {
        finish_load(store, load, next);
        ledger_count(EVENT_SHARED_LOAD);
    } else {
        pmg_load_abort(load);
    }
}

static bool stop_before_syncing(void *context, const char *stage, uint64_t done, uint64_t total) {
    (void)context, (void)done, (void)total;
    return strcmp(stage, "syncing") != 0;
}

/* The workload has no commit of an index alone, so the build is cancelled at its last moment. By
 * then it has held both locks, and has written pages and volumes that must do no harm. */
static void build_index_in_vain(pmg_store *store) {
    pmg_index index = {sizeof index, .property = "data"};
    pmg_status status = pmg_index_create(store, &index, &(pmg_progress){stop_before_syncing, NULL});
    REQUIRE(status == PMG_CANCELLED || status == PMG_BUSY, "the build of an index gave %s: %s",
            pmg_status_name(status), pmg_error_message());
    if (status == PMG_CANCELLED) {
        ledger_count(EVENT_SHARED_INDEX_BUILD);
    }
}

void play_shared_writer(actor *self) {
    uint64_t *random = &self->random;
    pmg_store *store = try_to_open(
        (pmg_open_options){.shared = true,
                           .wait_ms = WAIT_MS,
                           .no_background = one_in(random, 2),
                           .memory_bytes = one_in(random, 2) ? 32 << 10 : SMALL_MEMORY_BYTES});
    for (uint64_t left = store ? random_below(random, MOST_TURNS) : 0; left > 0; left--) {
        if (one_in(random, 2)) {
            load_if_only_adds(store);
        }
        transact(store, random);
        if (one_in(random, 20)) {
            build_index_in_vain(store);
        } else if (one_in(random, 12) && had_turn(pmg_checkpoint(store))) {
            ledger_count(EVENT_ASKED_CHECKPOINT);
        } else if (one_in(random, 12)) {
            (void)had_turn(store_seal(store));
        } else if (one_in(random, 30)) {
            oracle_look(store);
        }
        actor_rest(self, 3);
    }
    REQUIRE_OK(pmg_close(store));
    actor_rest(self, 200); /* so that ordinary writers, which do not wait, get in */
}
