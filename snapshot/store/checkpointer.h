/* When and how the pending changes go into the next checkpoint.
 *
 * A checkpoint either seals them or folds them (checkpoint_fill.h). One is due when
 *
 *   - the log has grown by a few MiB, or the layers in memory take half their share of it;
 *   - all pending layers, the sealed ones too, have grown to their cap, and are to be folded;
 *   - a fold that goes in steps (fold.h) has more of them to take;
 *   - an index of a store that is not small waits to be built; or
 *   - the background thread sees that changes wait, and that no commit has come for a while.
 *
 * It then runs on the background thread, or on a committer's if there is none:
 *
 *   freeze   under the lock: take the tip as it is
 *   write    without it: wait for the log, merge the layers into a draft, and commit the draft
 *   adopt    move the tip onto the new checkpoint, and retire the log (adopt.h)
 *
 * Commits go on meanwhile. They are slowed as they near the limit of the log or the cap again, and
 * wait if they reach it. So that they need not wait for a long fold, the background thread leaves
 * that to a second thread (side_fold.h), and goes on sealing.
 *
 *   IDLE --start--> RUNNING --failure--> FAILED --start--> RETRYING
 *    ^                 |                   ^                 |  |
 *    |                 |                   '-----failure-----'  |
 *    '-----success-----'------------------------success---------'
 *
 * After a failure the background thread is not asked again, since nobody would hear of its errors.
 * The next committer that finds no room tries for itself, and gets either the room or the error.
 *
 * The writer's `lock` guards all this state (state.h), and no checkpoint is written under it.
 *
 * 1. At most one checkpoint runs at a time. While the turn is taken, only its holder starts one.
 * 2. The layers that a running checkpoint takes are frozen: later commits lie on top of them and
 *    are never merged into them, so adopting the checkpoint can simply drop them.
 * 3. A checkpoint holds only commits that are durable in the log.
 * 4. A call that waits to run a checkpoint goes before one that is merely due. */
#ifndef PMG_SNAPSHOT_STORE_CHECKPOINTER_H
#define PMG_SNAPSHOT_STORE_CHECKPOINTER_H

#include "snapshot/store/checkpoint_due.h"
#include "snapshot/store/checkpoint_fill.h"

/* Whether checkpointer_start_if_due() has anything to do. */
bool checkpointer_is_due_locked(store_writer *writer);

/* Waits until the pending changes leave room for a commit, or a bulk load has the turn and so folds
 * them. It may run a checkpoint itself to make that room. */
pmg_status checkpointer_await_room_relocking(store_writer *writer);

/* Starts a checkpoint if one is due: in the background, or else on this thread. A failure is left
 * for the commit that next finds no room. */
void checkpointer_start_if_due(store_writer *writer);

/* Folds all commits so far into a checkpoint, on this thread. */
pmg_status checkpointer_run(store_writer *writer);

/* Puts all commits so far into a checkpoint, on this thread. It folds only if the root has no room
 * for another sealed layer. */
pmg_status checkpointer_seal(store_writer *writer);

/* Folds all commits so far, for the thread that has just taken the turn. */
pmg_status checkpointer_run_for_turn_relocking(store_writer *writer);

/* For the holder of the turn: commits, ends and adopts a draft that was filled from the tip. */
pmg_status checkpointer_commit_draft(store_writer *writer, draft *filled);

/* Changes to the limits of the kept log. NULL leaves a limit as it is. */
typedef struct keep_log_change {
    const uint64_t *bytes, *seconds;
} keep_log_change;

/* Sets how much of the log the store keeps. The setting lies in the root, so this checkpoints. */
pmg_status checkpointer_set_keep_log(store_writer *writer, keep_log_change change);

/* Makes or drops a named snapshot. The list hangs from the root, so this checkpoints too. A new
 * name seals what is pending. A drop leaves that in the log, so that it needs little room on the
 * disk. */
pmg_status checkpointer_change_names(store_writer *writer, struct named_change *change);

/* Waits for the background thread to end its checkpoint and its side fold, if it has them, and to
 * exit. */
void checkpointer_stop_background(store_writer *writer);

#endif
