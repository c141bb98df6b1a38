/* Transactions: read, change, read those changes, and then commit or abort.
 *
 *     pmg_transaction *transaction;
 *     pmg_snapshot *graph;
 *     pmg_transaction_begin(store, NULL, &transaction);
 *     pmg_transaction_snapshot(transaction, &graph);
 *     pmg_get(graph, id, "balance", &balance);
 *     pmg_snapshot_release(graph);
 *     pmg_batch_set(pmg_transaction_batch(transaction), pmg_by_id(id), "balance",
 *                   pmg_int64(balance.integer - 5));
 *     pmg_transaction_commit(transaction, NULL);
 *
 * A transaction holds the turn, which is the right to make the next commit, from its begin to its
 * end. So transactions are serial, and none conflicts or has to be retried. Every other writer
 * waits meanwhile, so keep them short. Readers never wait.
 *
 * It may read commits whose sync is still under way. Ending it, in any way, waits until those are
 * durable, so act on what it read only after an end that gave PMG_OK or a refusal.
 *
 * The rules at the top of pmagraph.h hold here too. A transaction belongs to one thread at a time.
 * pmg_close() aborts one that is still open. It must be ended all the same, which frees it. */
#ifndef PMAGRAPH_TRANSACTION_H
#define PMAGRAPH_TRANSACTION_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pmg_transaction pmg_transaction;

typedef struct pmg_transaction_options {
    size_t size;
    int64_t wait_ms;       /* for the turn, or PMG_NO_WAIT; by default that of pmg_open_options */
    pmg_progress progress; /* asked many times a second during that wait, so that it can cancel */
    bool deferred;         /* commit as pmg_commit_options says of this */
} pmg_transaction_options;

/* Waits for the turn. At the time limit it gives PMG_BUSY, with a message that names the holder. A
 * thread that holds the turn already gets an error at once, as it does from pmg_commit(). */
PMG_API pmg_status pmg_transaction_begin(pmg_store *store, const pmg_transaction_options *options,
                                         pmg_transaction **transaction);

/* The batch through which the transaction changes the graph. It is the same one until the end, and
 * the transaction owns it. A snapshot, a savepoint or a check takes the changes out of it. In a
 * keyed store an id stands for the key that it had at the last of those calls. */
PMG_API pmg_batch *pmg_transaction_batch(pmg_transaction *transaction);

/* A snapshot of the newest commit with all the transaction's changes so far. It is like any other:
 * it needs its own release, does not show later changes, and may outlive the transaction. New
 * vertices and edges have the ids and serials that the commit will give them.
 *
 * The call takes time for the changes since the last one, and none if there are no changes. If they
 * cannot be made, as when they set a property of a missing edge, it fails as the commit would. They
 * then stay in the batch: roll back to a savepoint, or abort.
 *
 * Uniqueness is left to the commit, so two vertices may share a value for a while, as in a swap. */
PMG_API pmg_status pmg_transaction_snapshot(pmg_transaction *transaction, pmg_snapshot **snapshot);

/* Commits all the changes as one, and frees the transaction whatever the status. It fails as
 * pmg_commit() does. Without changes it makes no commit, and `result`, which may be NULL, names the
 * commit that was read. */
PMG_API pmg_status pmg_transaction_commit(pmg_transaction *transaction, pmg_commit_result *result);

/* Drops the changes, and frees the transaction whatever the status. A failure means that what it
 * read may not have become durable. Accepts NULL. */
PMG_API pmg_status pmg_transaction_abort(pmg_transaction *transaction);

/* ---- Savepoints. They nest. Naming one that has ended is PMG_NOT_FOUND. ---- */

typedef uint64_t pmg_savepoint;

/* The savepoint that every transaction has, before its first change. It cannot be released. */
#define PMG_TRANSACTION_START 0u

/* Marks the changes so far. It fails where pmg_transaction_snapshot() would. */
PMG_API pmg_status pmg_transaction_savepoint(pmg_transaction *transaction,
                                             pmg_savepoint *savepoint);

/* Undoes the changes since the savepoint, which stays. Later savepoints end. */
PMG_API pmg_status pmg_transaction_roll_back(pmg_transaction *transaction, pmg_savepoint savepoint);

/* Ends the savepoint and all later ones, and keeps the changes. */
PMG_API pmg_status pmg_transaction_release(pmg_transaction *transaction, pmg_savepoint savepoint);

/* Fails if the changes since the savepoint would make a commit fail now, with PMG_NOT_UNIQUE too.
 * The transaction goes on either way, so that part can be rolled back and the rest committed. It
 * takes time for those changes alone. */
PMG_API pmg_status pmg_transaction_check(pmg_transaction *transaction, pmg_savepoint since);

#ifdef __cplusplus
}
#endif

#endif
