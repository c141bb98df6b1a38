#include "snapshot/store/checkpointer.h"

#include "snapshot/files/named_change.h"
#include "snapshot/store/adopt.h"
#include "snapshot/store/maintenance.h"
#include "snapshot/store/side_fold.h"

/* The root that the tip stands on, or last stood on if it is a shared writer's and rests. */
static const store_root *last_root_locked(const store_writer *writer) {
    return &(writer->tip->base ? writer->tip->base : writer->shared->kept)->root;
}

/* The background thread is what notices that the writer has become idle. A shared handle that is
 * opened for a commit or two is spared it. */
static bool lacks_idle_watch_locked(const store_writer *writer) {
    enum { FEW_COMMITS = 4 };
    return writer->tip->base->sealed.count > 0 && !writer->checkpointer.thread &&
           !writer->options->no_background && writer->checkpointer.order != BACKGROUND_STOP &&
           (!writer->shared || writer->shared->commits > FEW_COMMITS);
}

bool checkpointer_is_due_locked(store_writer *writer) {
    return checkpoint_is_due_locked(writer) || lacks_idle_watch_locked(writer);
}

/* ---- Running one ---- */

static bool is_running(const checkpointer *self) {
    return self->phase == CHECKPOINTER_RUNNING || self->phase == CHECKPOINTER_RETRYING;
}

static bool last_one_failed(const checkpointer *self) {
    return self->phase == CHECKPOINTER_FAILED || self->phase == CHECKPOINTER_RETRYING;
}

/* Gives a reference to the version that the checkpoint is to hold. */
static pmg_status freeze_locked(store_writer *writer, bool leaves_pending, version **frozen) {
    ASSERT_LOCKED(&writer->lock);
    checkpointer *self = &writer->checkpointer;
    ASSERT(!is_running(self) && self->frozen == 0);
    if (leaves_pending) {
        TRY(version_of_checkpoint(writer->tip->base, frozen));
    } else {
        *frozen = version_retain(writer->tip);
        self->backlog = (log_backlog){.sent_before = writer_logged_bytes(writer)};
    }
    self->phase = last_one_failed(self) ? CHECKPOINTER_RETRYING : CHECKPOINTER_RUNNING;
    self->busy = true;
    self->frozen = (*frozen)->commit;
    self->frozen_tally = (*frozen)->counts.catalog;
    /* Frozen layers do not count towards the cap, so committers that wait for room now have it. */
    pthread_cond_broadcast(&writer->changed);
    return PMG_OK;
}

/* What a checkpoint is to do. */
typedef struct checkpoint_job {
    bool folds;          /* all layers at once; else it seals */
    bool may_step;       /* a large fold may be made of several checkpoints */
    size_t step_layers;  /* it also takes a step of the fold of so many sealed layers */
    bool ends_side;      /* it waits for the side fold, and joins it */
    bool leaves_pending; /* it takes no commits, and only changes the root */
    int threads;
    struct named_change *naming; /* NULL unless the names change */
    keep_log_change keep;
    draft *filled; /* NULL unless the caller has filled the draft */
} checkpoint_job;

static pmg_status fill_draft(store_writer *writer, const version *frozen, const checkpoint_job *job,
                             draft *next) {
    draft_budget budget = {writer->options->memory_bytes, job->threads};
    if (job->folds) {
        return checkpoint_fill_draft(next, frozen, budget, NULL);
    }
    side_fold *side = writer->checkpointer.side;
    if (job->ends_side) {
        TRY(side_fold_await(side, job->threads));
    }
    ASSERT(!side || job->step_layers == 0);
    seal_options options = {.kept = side ? side->step.layers : job->step_layers,
                            .cap_bytes = pending_cap_bytes(frozen, budget.memory_bytes),
                            .keeps_tiers = job->leaves_pending};
    TRY(checkpoint_seal_draft(next, frozen, budget, options));
    if (job->step_layers > 0) {
        fold_step step = {.layers = job->step_layers};
        TRY(fold_step_write(&next->edges, frozen->base, budget.memory_bytes, &step));
        return fold_step_apply(&step, next);
    }
    return job->ends_side ? side_fold_join(side, next) : PMG_OK;
}

/* Only the thread that runs a checkpoint changes `side`, so it may read that without the lock. */
static void end_side_fold(store_writer *writer, bool may_be_current) {
    side_fold *side = writer->checkpointer.side;
    failure cause = {0}; /* the caller may be about to report a failure */
    failure_note(&cause, PMG_IO);
    os_thread_join(side->thread);
    pthread_mutex_lock(&writer->lock);
    writer->checkpointer.side = NULL;
    pthread_mutex_unlock(&writer->lock);
    side_fold_end(side, may_be_current);
    (void)failure_raise(&cause);
}

/* Releases `frozen`, and ends the draft. */
static pmg_status write_and_adopt(store_writer *writer, version *frozen,
                                  const checkpoint_job *job) {
    draft own = {0}, *next = job->filled ? job->filled : &own;
    /* If a crash left the checkpoint ahead of the log, readers of the log would find a hole. */
    pmg_status status = writer_wait_durable(writer, frozen->commit);
    if (status == PMG_OK && !job->filled) {
        status = fill_draft(writer, frozen, job, next);
    }
    next->naming = job->naming;
    keep_log_change keep = job->keep;
    next->root.keep_log_bytes = keep.bytes ? *keep.bytes : next->root.keep_log_bytes;
    next->root.keep_log_seconds = keep.seconds ? *keep.seconds : next->root.keep_log_seconds;
    status = status == PMG_OK ? draft_commit(next) : status;
    bool may_be_current = next->may_be_current;
    draft_end(next);
    if (job->ends_side) {
        end_side_fold(writer, may_be_current);
    }
    writer->checkpointer.busy = writer->checkpointer.side != NULL;
    version_release(frozen);
    return adopt_draft(writer, status, DRAFT_OF_PENDING);
}

static bool would_change_root(const version *tip, const checkpoint_job *job) {
    const store_root *root = &tip->base->root;
    return tip->commit != root->commit || job->ends_side || job->naming || job->step_layers > 0 ||
           (job->folds && root->sealed.count > 0) ||
           (job->keep.bytes && *job->keep.bytes != root->keep_log_bytes) ||
           (job->keep.seconds && *job->keep.seconds != root->keep_log_seconds);
}

static pmg_status run_one_relocking(store_writer *writer, const checkpoint_job *job) {
    checkpointer *self = &writer->checkpointer;
    TRY(writer_check_sound_locked(writer));
    if (!would_change_root(writer->tip, job)) {
        return PMG_OK;
    }
    log_backlog backlog = self->backlog;
    version *frozen;
    TRY(freeze_locked(writer, job->leaves_pending, &frozen));
    self->folds_all = job->folds;
    pthread_mutex_unlock(&writer->lock);
    pmg_status status = write_and_adopt(writer, frozen, job);
    pthread_mutex_lock(&writer->lock);
    ASSERT(is_running(self));
    self->folds_all = false;
    if (status == PMG_OK) {
        ASSERT(self->frozen == 0);
        self->phase = CHECKPOINTER_IDLE;
    } else {
        self->phase = CHECKPOINTER_FAILED;
        self->frozen = 0;
        self->backlog = backlog;
    }
    self->ended++;
    os_wake_word(&self->ended);
    pthread_cond_broadcast(&writer->changed);
    return status;
}

static bool is_crowded_locked(const store_writer *writer) {
    return writer->tip->base->sealed.count >= MOST_OWN_SEALED;
}

static bool needs_steps_locked(const store_writer *writer) {
    return fold_needs_steps(writer->tip, writer->options->memory_bytes);
}

/* Folds all commits so far. Those that are made meanwhile are only sealed. */
static pmg_status fold_in_steps_relocking(store_writer *writer, int threads) {
    TRY(run_one_relocking(writer, &(checkpoint_job){.threads = threads}));
    /* All layers take part, and a fold that was under way starts again from the lowest source. */
    size_t layers = writer->tip->base->sealed.count;
    while (layers > 0) {
        bool is_crowded = is_crowded_locked(writer);
        TRY(run_one_relocking(writer, &(checkpoint_job){.folds = is_crowded,
                                                        .step_layers = is_crowded ? 0 : layers,
                                                        .threads = threads}));
        layers = sealed_list_folding(&writer->tip->base->root.sealed);
    }
    return PMG_OK;
}

/* A side fold must have joined a seal before another fold starts. A list of layers that is nearly
 * full is folded at once, which needs no room in it. */
static pmg_status run_job_relocking(store_writer *writer, checkpoint_job job) {
    ASSERT_LOCKED(&writer->lock);
    const checkpointer *self = &writer->checkpointer;
    if (job.leaves_pending) {
        return run_one_relocking(writer, &job);
    }
    job.folds |= is_crowded_locked(writer);
    if (self->side && job.folds) {
        TRY(run_one_relocking(writer,
                              &(checkpoint_job){.ends_side = true, .threads = job.threads}));
    }
    job.ends_side = self->side && (job.ends_side || self->side->is_written);
    job.step_layers = job.folds ? 0 : job.step_layers;
    if (job.folds && job.may_step && needs_steps_locked(writer) && !is_crowded_locked(writer)) {
        TRY(fold_in_steps_relocking(writer, job.threads));
        job.folds = false;
    }
    return run_one_relocking(writer, &job);
}

static pmg_status run_fold_relocking(store_writer *writer, int threads) {
    return run_job_relocking(writer,
                             (checkpoint_job){.folds = true, .may_step = true, .threads = threads});
}

/* Where nothing is sealed yet, the store is small or a commit is large, and to seal first would
 * only write the changes twice. */
static pmg_status run_fold_or_step_relocking(store_writer *writer, int threads) {
    const sealed_list *sealed = &writer->tip->base->root.sealed;
    bool steps = sealed->count > 0 && needs_steps_locked(writer);
    return run_job_relocking(writer,
                             (checkpoint_job){.folds = !steps,
                                              .step_layers = steps ? fold_step_layers(sealed) : 0,
                                              .threads = threads});
}

static pmg_status run_due_relocking(store_writer *writer, int threads) {
    return fold_is_due_locked(writer)
               ? run_fold_or_step_relocking(writer, threads)
               : run_job_relocking(writer, (checkpoint_job){.threads = threads});
}

/* ---- Starting one because it is due ---- */

/* Calls that wait to run a checkpoint go first, or busy committers could keep them out for ever. */
static bool may_start_locked(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    const checkpointer *self = &writer->checkpointer;
    return !is_running(self) && !writer->turn_taken && self->callers_waiting == 0;
}

/* Work in the background uses half the cores, and leaves the rest to the commits beside it. */
static int background_threads(void) {
    return (pmg_threads() + 1) / 2;
}

static void give_order_locked(store_writer *writer, background_order order) {
    ASSERT_LOCKED(&writer->lock);
    checkpointer *self = &writer->checkpointer;
    if (self->order != BACKGROUND_STOP && self->order != order) {
        self->order = order;
        self->bell++;
        os_wake_word(&self->bell);
        pthread_cond_broadcast(&writer->changed);
    }
}

static void run_side_thread(void *context) {
    store_writer *writer = context;
    pthread_mutex_lock(&writer->lock);
    side_fold *side = writer->checkpointer.side;
    pthread_mutex_unlock(&writer->lock);
    side_fold_write_paced(side, background_threads());
    pthread_mutex_lock(&writer->lock);
    side->is_written = true;
    give_order_locked(writer, BACKGROUND_CHECKPOINT);
    pthread_cond_broadcast(&writer->changed);
    pthread_mutex_unlock(&writer->lock);
}

static bool start_side_fold_locked(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    checkpointer *self = &writer->checkpointer;
    side_fold *side;
    if (writer->tip->base->sealed.count == 0 ||
        side_fold_begin(writer->tip->base, writer->options->memory_bytes, &side) != PMG_OK) {
        return false;
    }
    if (os_thread_start(run_side_thread, writer, &side->thread) != PMG_OK) {
        side_fold_end(side, false);
        return false;
    }
    self->side = side;
    self->busy = true;
    pthread_cond_broadcast(&writer->changed); /* its layers no longer count towards the cap */
    return true;
}

static void run_in_background_relocking(store_writer *writer, bool is_idle) {
    int threads = background_threads();
    bool folds = is_idle || fold_is_due_locked(writer);
    if (folds && (writer->tip->base->sealed.count == 0 || writer->options->shared)) {
        /* Other processes get their chance at the maintenance lock before the next step. */
        if (run_fold_or_step_relocking(writer, threads) == PMG_OK && fold_is_due_locked(writer)) {
            give_order_locked(writer, BACKGROUND_CHECKPOINT);
        }
        return;
    }
    /* A step joins without a seal where it can, since that would only make a small layer. */
    const side_fold *side = writer->checkpointer.side;
    bool only_joins =
        side && side->is_written && !seal_is_due_locked(writer) && !pending_is_full_locked(writer);
    checkpoint_job job = {
        .ends_side = only_joins, .leaves_pending = only_joins, .threads = threads};
    if (run_job_relocking(writer, job) != PMG_OK || writer->options->shared) {
        return;
    }
    /* A new fold is to take all commits so far, so it begins in the next round, after a seal. */
    if (only_joins && sealed_list_folding(&writer->tip->base->root.sealed) == 0) {
        give_order_locked(writer, BACKGROUND_CHECKPOINT);
        return;
    }
    /* The seal has put the cells into the catalog, which may have left the rest under the cap. */
    if (may_start_locked(writer) && (is_idle || fold_is_due_locked(writer)) &&
        writer->checkpointer.order != BACKGROUND_STOP && !start_side_fold_locked(writer)) {
        (void)run_fold_or_step_relocking(writer, threads);
    }
}

static void run_if_due_relocking(store_writer *writer, bool in_background) {
    if (!maintenance_try_relocking(writer)) {
        return;
    }
    bool runs = may_start_locked(writer) && checkpoint_is_due_locked(writer);
    if (runs && in_background) {
        run_in_background_relocking(writer, false);
    } else if (runs) {
        (void)run_due_relocking(writer, pmg_threads());
    }
    maintenance_release_locked(writer);
}

/* A fold may rewrite the whole array, so a larger store waits longer before it counts as idle. */
static uint64_t idle_ns(const store_root *root) {
    enum { SECOND_NS = 1000000000, BYTES_PER_SECOND = 64 << 20 };
    return (2 + root_live_bytes(root) / BYTES_PER_SECOND) * SECOND_NS;
}

static bool has_pending_locked(const store_writer *writer) {
    const store_root *root = last_root_locked(writer);
    return root->sealed.count > 0 || writer->tip->commit > root->commit;
}

/* Sleeps until an order comes, or else folds if no commit has come either. */
static void fold_if_idle_relocking(store_writer *writer) {
    checkpointer *self = &writer->checkpointer;
    uint64_t commit = writer->tip->commit, until = os_now_ns() + idle_ns(last_root_locked(writer));
    uint32_t bell = self->bell;
    pthread_mutex_unlock(&writer->lock);
    while (self->bell == bell && os_now_ns() < until) {
        os_wait_word(&self->bell, bell, until);
    }
    pthread_mutex_lock(&writer->lock);
    if (self->bell != bell || writer->tip->commit != commit || !maintenance_try_relocking(writer)) {
        return;
    }
    /* A shared writer has only just learned of the commits of other processes. */
    if (writer->tip->commit == commit && may_start_locked(writer) && !self->side) {
        run_in_background_relocking(writer, true);
    }
    maintenance_release_locked(writer);
}

static void run_background_thread(void *context) {
    store_writer *writer = context;
    checkpointer *self = &writer->checkpointer;
    pthread_mutex_lock(&writer->lock);
    while (self->order != BACKGROUND_STOP) {
        if (self->order == BACKGROUND_CHECKPOINT && may_start_locked(writer)) {
            self->order = BACKGROUND_WAIT;
            run_if_due_relocking(writer, true);
        } else if (self->order == BACKGROUND_WAIT && has_pending_locked(writer) &&
                   !last_one_failed(self) && !failure_seen(&writer->broken)) {
            fold_if_idle_relocking(writer);
        } else {
            writer_wait_relocking(writer);
        }
    }
    pthread_mutex_unlock(&writer->lock);
}

/* False if there is no thread to ask, and none can be started. */
static bool ask_background_locked(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    checkpointer *self = &writer->checkpointer;
    ASSERT(self->order != BACKGROUND_STOP);
    if (writer->options->no_background) {
        return false;
    }
    if (!self->thread && os_thread_start(run_background_thread, writer, &self->thread) != PMG_OK) {
        return false;
    }
    give_order_locked(writer, BACKGROUND_CHECKPOINT);
    return true;
}

void checkpointer_stop_background(store_writer *writer) {
    checkpointer *self = &writer->checkpointer;
    pthread_mutex_lock(&writer->lock);
    give_order_locked(writer, BACKGROUND_STOP);
    pthread_mutex_unlock(&writer->lock);
    if (self->thread) {
        os_thread_join(self->thread);
        self->thread = NULL;
    }
    if (self->side) {
        pthread_mutex_lock(&writer->lock);
        (void)run_job_relocking(writer,
                                (checkpoint_job){.ends_side = true, .threads = pmg_threads()});
        pthread_mutex_unlock(&writer->lock);
    }
    if (self->side) {
        end_side_fold(writer, false); /* the writer is broken */
    }
}

void checkpointer_start_if_due(store_writer *writer) {
    pthread_mutex_lock(&writer->lock);
    /* A shared writer's tip may be at rest, so the caller's word must do until it has the lock. */
    if ((writer->shared || checkpointer_is_due_locked(writer)) &&
        !last_one_failed(&writer->checkpointer) && !ask_background_locked(writer)) {
        run_if_due_relocking(writer, false);
    }
    pthread_mutex_unlock(&writer->lock);
}

/* Many short waits are better than the long one that a full log or cap would bring. Each is up to a
 * few times as long as the last commit took, so it suits batches of any size. */
static void pace_relocking(store_writer *writer) {
    enum { MOST_COMMIT_TIMES = 3, MOST_WAIT_NS = 100000000, LEAST_WAIT_NS = 100000 };
    checkpointer *self = &writer->checkpointer;
    if (!self->busy || !self->thread || writer->shared || writer->turn_taken) {
        return;
    }
    double wanted = pending_pressure_locked(writer) * MOST_COMMIT_TIMES * (double)self->commit_ns;
    self->owed_ns = min_of(self->owed_ns + (uint64_t)wanted, MOST_WAIT_NS);
    if (self->owed_ns < LEAST_WAIT_NS) {
        return;
    }
    uint64_t until = os_now_ns() + self->owed_ns;
    uint32_t ended = self->ended;
    self->owed_ns = 0;
    pthread_mutex_unlock(&writer->lock);
    os_wait_word(&self->ended, ended, until);
    pthread_mutex_lock(&writer->lock);
}

pmg_status checkpointer_await_room_relocking(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    pace_relocking(writer);
    while (!writer->turn_taken && pending_is_full_locked(writer)) {
        TRY(writer_check_sound_locked(writer));
        if (may_start_locked(writer) && checkpoint_is_due_locked(writer) &&
            (writer->shared || last_one_failed(&writer->checkpointer) ||
             !ask_background_locked(writer))) {
            TRY(run_due_relocking(writer, pmg_threads()));
            /* Other committers may have used up the room that this one made. It goes ahead all the
             * same, since they could do that every time. */
            break;
        }
        writer_wait_relocking(writer);
    }
    return PMG_OK;
}

/* ---- Starting one on request ---- */

static void await_right_to_run_relocking(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    checkpointer *self = &writer->checkpointer;
    self->callers_waiting++;
    while (is_running(self) || writer->turn_taken) {
        writer_wait_relocking(writer);
    }
    self->callers_waiting--;
    pthread_cond_broadcast(&writer->changed);
}

static pmg_status run_requested(store_writer *writer, checkpoint_job job) {
    TRY(maintenance_enter(writer));
    pthread_mutex_lock(&writer->lock);
    await_right_to_run_relocking(writer);
    job.threads = pmg_threads();
    pmg_status status = run_job_relocking(writer, job);
    if (status == PMG_OK && lacks_idle_watch_locked(writer)) {
        (void)ask_background_locked(writer);
    }
    pthread_mutex_unlock(&writer->lock);
    maintenance_leave(writer);
    return status;
}

pmg_status checkpointer_run(store_writer *writer) {
    return run_requested(writer, (checkpoint_job){.folds = true, .may_step = true});
}

pmg_status checkpointer_seal(store_writer *writer) {
    return run_requested(writer, (checkpoint_job){0});
}

pmg_status checkpointer_set_keep_log(store_writer *writer, keep_log_change change) {
    return run_requested(writer, (checkpoint_job){.folds = true, .may_step = true, .keep = change});
}

pmg_status checkpointer_change_names(store_writer *writer, struct named_change *change) {
    return run_requested(writer,
                         (checkpoint_job){.naming = change, .leaves_pending = !change->added});
}

pmg_status checkpointer_run_for_turn_relocking(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    ASSERT(writer->turn_taken);
    while (is_running(&writer->checkpointer)) {
        writer_wait_relocking(writer);
    }
    return run_fold_relocking(writer, pmg_threads());
}

pmg_status checkpointer_commit_draft(store_writer *writer, draft *filled) {
    pthread_mutex_lock(&writer->lock);
    ASSERT(writer->turn_taken && filled->root.commit == writer->tip->commit);
    pmg_status status = run_one_relocking(writer, &(checkpoint_job){.filled = filled});
    pthread_mutex_unlock(&writer->lock);
    return status;
}
