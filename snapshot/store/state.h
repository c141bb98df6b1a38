/* What the threads of a writing handle share: those that commit, those that take snapshots, and the
 * one that writes checkpoints in the background. store.h gives the order of the locks.
 *
 * A writer keeps two versions. The tip has every commit whose record is queued in the log, and the
 * next commit builds on it. The visible version is what a new snapshot gets.
 *
 * A shared writer has no visible version, since its handle gets snapshots as a follower does. Its
 * tip is as the invariants say only while it is awake (shared_tip.h).
 *
 * I/O under `lock`: resolving a commit reads the checkpoint; queueing its record may start the
 * write, or prepare and sync a new segment; a replica's repeated commit is looked up in the log;
 * and adopting a bulk load starts a segment. Waiting for a commit's sync and writing a checkpoint
 * are done without it.
 *
 * 1. The tip's commit is the last that was queued in the log, or was made by a bulk load.
 * 2. The visible version is never ahead of the tip, and never goes back. Its commit is durable,
 *    unless that commit asked to be deferred.
 * 3. Unless the writer is broken or is adopting a checkpoint, the tip stands on the current one.
 * 4. What `names` knows is true of the tip.
 * 5. A broken writer stays broken. */
#ifndef PMG_SNAPSHOT_STORE_STATE_H
#define PMG_SNAPSHOT_STORE_STATE_H

#include "engine/base/check.h"
#include "engine/base/failure.h"
#include "snapshot/read/version.h"
#include "snapshot/resolve/name_cache.h"
#include "snapshot/store/replay.h"
#include "snapshot/store/shared_log.h"
#include "snapshot/store/turn_queue.h"

/* checkpointer.h draws the transitions. */
typedef enum checkpointer_phase {
    CHECKPOINTER_IDLE,
    CHECKPOINTER_RUNNING,
    CHECKPOINTER_FAILED,  /* none runs, and the last one failed */
    CHECKPOINTER_RETRYING /* one runs, and the one before it failed */
} checkpointer_phase;

/* What the background thread is to do next. */
typedef enum background_order {
    BACKGROUND_WAIT,
    BACKGROUND_CHECKPOINT,
    BACKGROUND_STOP
} background_order;

/* Measures the log that no checkpoint has taken yet. That is `inherited_bytes`, and whatever this
 * writer has sent to the log beyond `sent_before`. */
typedef struct log_backlog {
    uint64_t inherited_bytes; /* left by earlier writers; 0 once a checkpoint has begun */
    uint64_t sent_before;     /* wal_sent_bytes() when the last checkpoint began */
} log_backlog;

typedef struct checkpointer {
    checkpointer_phase phase;
    uint64_t frozen; /* the commit that the running checkpoint takes, until it is adopted; or 0 */
    catalog_tally frozen_tally; /* of that commit, before any index is built or discarded */
    bool folds_all;             /* the running checkpoint folds all that it has frozen */
    log_backlog backlog;
    size_t callers_waiting; /* calls such as pmg_checkpoint() that wait to run the next one */
    uint64_t commit_ns;     /* how long the last commit took to resolve */
    uint64_t owed_ns;       /* of waits that were too short to sleep for */
    _Atomic uint32_t ended; /* counts the checkpoints, and wakes the commits that are paced */
    background_order order;
    os_thread *thread;      /* NULL until it is first needed */
    _Atomic uint32_t bell;  /* changes with each order, to wake that thread from a timed sleep */
    struct side_fold *side; /* NULL unless one has begun and not yet joined a checkpoint */

    /* Whether a checkpoint is keeping cores busy, so that a large commit should use fewer. This
     * field alone is used without the lock. */
    atomic_bool busy;
} checkpointer;

/* What only a shared writer has. The writer's `lock` guards all but `log` and the atomic fields. */
typedef struct shared_writer {
    shared_log log;
    atomic_bool has_joined; /* it is live, and stays so until it closes */

    size_t users;       /* that keep the tip awake */
    checkpoint *kept;   /* the base of the tip while that rests */
    wal_reader *reader; /* as a rule it stands after the tip's commit; may be NULL */
    uint64_t epoch;     /* that the tip's commits were queued in */
    wal_tail seen;      /* the end of the log at the tip's commit */
    uint64_t known_durable;
    uint64_t commits;      /* that this handle has queued */
    uint64_t logged_bytes; /* by all processes, as far as the tip has read */
    replay_summary found;  /* when the tip last started afresh */

    bool has_turn;               /* among the processes, and has caught up */
    bool was_full, was_overfull; /* at the end of its last turn; see turn.c */
    size_t maintainers;          /* it has the maintenance lock while this is not 0 */
    turn_queue gate;             /* lets one thread at a time ask the other processes for that */
} shared_writer;

typedef struct store_writer {
    /* These do not change between the writer's begin and its end, and need no lock. */
    const pmg_open_options *options;
    generation *files;
    wal_writer *log;       /* NULL if it is shared */
    shared_writer *shared; /* NULL unless it is */

    /* `visible_lock` guards `visible`. It is held only to copy or replace the pointer, so a
     * snapshot never waits for a commit. */
    pthread_mutex_t visible_lock;
    version *visible;

    /* `lock` guards all the fields after it. `changed` is broadcast whenever the turn, the
     * checkpointer or `broken` changes in a way that a thread may be waiting for. */
    pthread_mutex_t lock;
    pthread_cond_t changed;
    version *tip;
    name_cache names;
    turn_queue turn;
    bool turn_taken;      /* the turn is held for a bulk load or an index; see turn.h */
    bool turn_lacks_room; /* the transaction that has it began after a checkpoint had failed */
    checkpointer checkpointer;
    bool wrote_checkpoint; /* since the writer began */
    failure broken;        /* why it refuses to write */
} store_writer;

/* Gives PMG_IO if the writer is broken. */
pmg_status writer_check_sound_locked(store_writer *writer);

/* Stops all further writes, and keeps `status` and this thread's message as the reason. */
void writer_break(store_writer *writer, pmg_status status);

void writer_break_locked(store_writer *writer, pmg_status status);

/* Sleeps until another thread broadcasts `changed`. */
void writer_wait_relocking(store_writer *writer);

/* Gives a reference. */
version *writer_visible_version(store_writer *writer);

uint64_t writer_visible_commit(store_writer *writer);

/* The time limit of a call that has none of its own. */
patience writer_patience(const store_writer *writer);

/* Waits until the log is durable up to `commit`, which is the tip's or an earlier one. A shared
 * writer must have the maintenance lock, so that the tip's epoch does not change. */
pmg_status writer_wait_durable(store_writer *writer, uint64_t commit);

/* A count that grows with the log. Only its differences mean something. It needs the lock. */
uint64_t writer_logged_bytes(store_writer *writer);

/* Makes a version the visible one, unless a later one is visible already. */
void writer_show(store_writer *writer, version *next);

/* Waits until the version's commit is durable, and then shows it. A failure breaks the writer. */
pmg_status writer_show_when_durable(store_writer *writer, version *next);

/* Waits until all commits so far are durable, and shows the tip. */
pmg_status writer_sync(store_writer *writer);

/* For an ordinary writer. Tells other handles, through the file LOCK, that the log is durable up to
 * `commit`, and that checkpoint number `current` is committed. Either may be 0, to leave it as it
 * was. */
pmg_status writer_publish(store_writer *writer, uint64_t commit, uint64_t current);

/* Lets go of the log that neither `current`, nor a reader, nor the store's setting needs. */
void writer_retire_log(store_writer *writer, const checkpoint *current);

#endif
