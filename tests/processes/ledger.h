/* What the processes of a test know together. It lies in shared memory, so it outlives each of
 * them, and it is changed by single atomic stores, so no kill leaves it half written. */
#ifndef PMG_TESTS_PROCESSES_LEDGER_H
#define PMG_TESTS_PROCESSES_LEDGER_H

#include "tests/support/model.h"
#include "tests/support/testing.h"

#include <limits.h>
#include <stdatomic.h>

/* Things that a torture run counts. It goes on until each has happened. */
typedef enum event {
    EVENT_COMMIT,
    EVENT_DEFERRED_COMMIT,
    EVENT_TRANSACTION,
    EVENT_LOAD,
    EVENT_SHARED_LOAD,
    EVENT_SHARED_INDEX_BUILD,
    EVENT_CHECKPOINT,
    EVENT_ASKED_CHECKPOINT,
    EVENT_RECOVERY,
    EVENT_CLOSE,
    EVENT_SNAPSHOT,
    EVENT_HELD_SNAPSHOT,
    EVENT_FOLLOWED_COMMIT,
    EVENT_BACKUP,
    EVENT_UPDATE,
    EVENT_RESTORE,
    EVENT_VERIFY,
    EVENT_COMPACTION,
    EVENT_SEAL,
    EVENT_MERGE_STEP,
    EVENT_SNAPSHOT_IN_MERGE,
    EVENT_SNAPSHOT_OF_DELETED_VOLUME,
    EVENT_FOLLOWING_IN_MERGE,
    EVENT_BACKUP_IN_MERGE,
    EVENT_VERIFY_IN_MERGE,
    EVENT_NAME,
    EVENT_DROP,
    EVENT_NAMED_SNAPSHOT,
    EVENTS
} event;

enum { NAME_SLOTS = 4, REMEMBERED_LOADS = 1 << 16, CHANGE_KINDS = 32 /* more than there are */ };

/* Stands for a set of changes: for each kind, how many there are and the sum of their hashes. */
typedef struct digest {
    uint64_t count[CHANGE_KINDS], sum[CHANGE_KINDS];
} digest;

typedef struct shared_ledger {
    uint64_t seed;
    model_kind kind;
    char store[PATH_MAX];
    char scene[256]; /* what the test is doing, for the message of a failure */

    /* A store that release 1 made has a graph already, and the workload starts after its commit. */
    uint64_t inherited_commit;
    digest inherited;

    /* The highest commit that was acknowledged as durable or shown to a reader. Whoever looks at
     * the store from then on must find that commit or a later one. */
    _Atomic uint64_t promised;
    _Atomic uint64_t backed_up; /* likewise, of the backup that is kept up to date */

    _Atomic uint64_t unlogged[REMEMBERED_LOADS];
    _Atomic uint64_t checkpoints_at_last_open;
    _Atomic uint64_t last_merge_step;   /* the commit of that checkpoint */
    _Atomic uint64_t named[NAME_SLOTS]; /* see named.c */
    _Atomic uint64_t events[EVENTS];
} shared_ledger;

extern shared_ledger *ledger;

/* Call it before the first fork. The store is to be in `directory`. */
void ledger_create(const char *directory, model_kind kind);

/* The store's path with a suffix, for a file beside it. `path` has PATH_MAX bytes. */
void ledger_path(char *path, const char *suffix);

void ledger_promise(uint64_t commit);
void ledger_count(event what);
const char *event_name(event what);

/* A bulk load may leave a gap in the log. Its writer says so before it starts. */
void ledger_allow_gap(uint64_t commit);
bool ledger_allows_gap(uint64_t commit);

/* Zeroed memory that later children share with this process. */
void *shared_memory(size_t bytes);

/* These fail the test from any of its processes, and name the scene. */
#define REQUIRE(condition, format, ...)                                                            \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            ck_abort_msg("%s: " format, ledger->scene, ##__VA_ARGS__);                             \
        }                                                                                          \
    } while (0)

#define REQUIRE_OK(call)                                                                           \
    do {                                                                                           \
        pmg_status got_ = (call);                                                                  \
        REQUIRE(got_ == PMG_OK, "%s gave %s: %s", #call, pmg_status_name(got_),                    \
                pmg_error_message());                                                              \
    } while (0)

#endif
