#include "tests/crash/store_life.h"

#include "engine/base/failure.h"
#include "pmagraph/verify.h"
#include "tests/crash/faults.h"
#include "tests/crash/merges.h"

static const run_step EVERYTHING[] = {
    step_commit,     step_commit,         step_deferred_commit, step_deferred_commit,
    step_commit,     step_checkpoint,     step_many_edges,      step_change_indexes,
    step_commit,     step_checkpoint,     step_deferred_commit, step_checkpoint,
    step_commit,     step_load,           step_commit,          step_backup,
    step_commit,     step_reopen,         step_commit,          step_reopen,
    step_many_edges, step_change_indexes, step_checkpoint,      step_commit,
    step_compact,    step_commit,         step_close,           NULL};

static const run_step KEEPING_LOG[] = {
    step_load,   step_commit,  step_keep_log,   step_commit, step_checkpoint,
    step_load,   step_reopen,  step_many_edges, step_backup, step_compact,
    step_commit, step_salvage, step_checkpoint, step_close,  NULL};

static const run_step IN_BACKGROUND[] = {
    step_deferred_commit, step_many_edges,      step_deferred_commit, step_change_indexes,
    step_many_edges,      step_commit,          step_deferred_commit, step_many_edges,
    step_commit,          step_many_edges,      step_commit,          step_backup,
    step_many_edges,      step_deferred_commit, step_close,           NULL};

static const run_step LARGE_RECORDS[] = {
    step_commit,      step_large_value, step_commit, step_checkpoint,
    step_large_value, step_close,       NULL};

static const run_step REORDERING[] = {
    step_commit,       step_change_indexes, step_checkpoint, step_commit,
    step_reorder_into, step_commit,         step_reorder,    NULL};

static const run_step BRIEFLY[] = {step_commit,
                                   step_change_indexes,
                                   step_checkpoint,
                                   step_deferred_commit,
                                   step_change_indexes,
                                   step_seal,
                                   step_read,
                                   step_load,
                                   step_commit,
                                   step_backup,
                                   step_reopen,
                                   step_commit,
                                   step_reopen,
                                   step_compact,
                                   step_salvage,
                                   step_close,
                                   NULL};

static const run_step MERGING[] = {
    step_pile_up_tiers, step_advance_merge, step_commit,       step_load,  step_advance_merge,
    step_reopen,        step_commit,        step_finish_merge, step_close, NULL};

static const run_step MIGRATED[] = {step_commit, step_checkpoint, step_close, NULL};

static const run_step SEALING[] = {step_commit,
                                   step_seal,
                                   step_deferred_commit,
                                   step_seal,
                                   step_many_edges,
                                   step_seal,
                                   step_begin_side_fold,
                                   step_change_indexes,
                                   step_seal,
                                   step_commit,
                                   step_end_side_fold,
                                   step_begin_side_fold,
                                   step_end_side_fold,
                                   step_read,
                                   step_commit,
                                   step_seal,
                                   step_begin_side_fold,
                                   step_commit,
                                   step_checkpoint,
                                   step_commit,
                                   step_seal,
                                   step_read,
                                   step_backup,
                                   step_close,
                                   NULL};

static const run_step NAMING[] = {step_commit,     step_name,      step_deferred_commit,
                                  step_name,       step_load,      step_drop_name,
                                  step_keep_log,   step_commit,    step_reorder_into,
                                  step_compact,    step_commit,    step_name,
                                  step_read_names, step_drop_name, step_backup,
                                  step_drop_name,  step_close,     NULL};

static const run_step *const SCRIPTS[WORKLOADS] = {
    EVERYTHING, KEEPING_LOG, IN_BACKGROUND, LARGE_RECORDS, REORDERING,
    BRIEFLY,    MERGING,     MIGRATED,      SEALING,       NAMING};

static const uint64_t MEMORY_BYTES[WORKLOADS] = {
    [WORK_IN_BACKGROUND] = 256 << 10, [WORK_MERGING] = MERGING_MEMORY_BYTES};

/* Later lives make a commit and take two of these. */
static const run_step LATER_STEPS[] = {step_commit,     step_commit,     step_deferred_commit,
                                       step_checkpoint, step_checkpoint, step_checkpoint,
                                       step_reopen,     step_reopen,     step_load,
                                       step_backup,     step_compact,    step_change_indexes,
                                       step_seal,       step_seal,       step_name,
                                       step_drop_name};

static pmg_status check_failure(store_run *run, pmg_status status) {
    TRY(is_proper_failure(status) ? PMG_OK : status);
    PROMISED(*pmg_error_message(), "%s came with no message", pmg_status_name(status));
    if (run->store && status != PMG_OUTCOME_UNKNOWN) {
        TRY(model_compare_store(run_latest(run), run->store, MODEL_QUICK));
    }
    return PMG_OK;
}

/* Want of memory passes without reopening. After the rest the handle may go on, or refuse. */
static pmg_status take_step(store_run *run, run_step step) {
    (void)pmg_set_error(PMG_OK, "%s", "");
    pmg_status status = step(run);
    if (status == PMG_OK || !faults_fired()) {
        return status;
    }
    TRY(check_failure(run, status));
    if (run->store && status != PMG_OUTCOME_UNKNOWN) {
        pmg_status again = step(run);
        if (again == PMG_OK || status == PMG_NO_MEMORY) {
            return again;
        }
        TRY(check_failure(run, again));
    } else if (run->store) {
        PROMISED(step_commit(run) == PMG_IO, "a commit was not refused after an unknown outcome");
    }
    (void)pmg_close(run->store);
    run->store = NULL;
    TRY(run_recover(run));
    return step == run_recover ? PMG_OK : step(run);
}

static pmg_status work(store_run *run, workload script) {
    life *self = run->self;
    if (self->deaths == 0) {
        for (const run_step *step = SCRIPTS[script]; *step; step++) {
            TRY(take_step(run, *step));
        }
        return PMG_OK;
    }
    TRY(step_commit(run));
    for (int i = 0; i < 2; i++) {
        TRY(LATER_STEPS[random_below(&self->random, sizeof LATER_STEPS / sizeof *LATER_STEPS)](
            run));
    }
    return PMG_OK;
}

/* A life that begins with a store, as after a migration, may meet its fault in such a check. */
static pmg_status check_despite_fault(store_run *run, pmg_status (*check)(const store_run *run)) {
    bool had_fired = faults_fired();
    pmg_status status = check(run);
    if (status == PMG_OK || had_fired || !faults_fired()) {
        return status;
    }
    /* To a verification, a page that cannot be read is a damaged one. */
    bool is_unreadable = status == PMG_DAMAGED && faults_kind() == FAULT_OTHER;
    TRY(is_unreadable ? PMG_OK : check_failure(run, status));
    return check(run);
}

static pmg_status run_verify(const store_run *run) {
    return pmg_verify(run->path.text, NULL, NULL);
}

static pmg_status live(store_run *run, workload script) {
    life *self = run->self;
    if (!self->promised.history) {
        run_attempt(run, model_create(run->kind));
    }
    for (copy_kind kind = COPY_BACKUP; kind < COPY_KINDS; kind++) {
        TRY(run_check_copy(run, kind));
    }
    if (self->promised.exists &&
        (self->only_reads || self->promised.shown || random_below(&self->random, 3) == 0)) {
        TRY(check_despite_fault(run, run_inspect));
    }
    if (self->only_reads) {
        self->is_last = self->promised.shown <= self->promised.acknowledged; /* nothing to lose */
        return PMG_OK;
    }
    /* A writer writes an unconfirmed slot again, and a cut may garble that on this disk. */
    self->promised.shown = 0;
    life_promise(self);
    if (self->promised.exists && random_below(&self->random, 12) == 0) {
        TRY(check_despite_fault(run, run_verify));
    }
    TRY(take_step(run, run_recover));
    life_recovered(self);
    return self->is_last || self->promised.renumbered ? PMG_OK : work(run, script);
}

pmg_status store_life(life *self) {
    workload script = (workload)(self->variant / MODEL_KINDS);
    store_run run = {
        .self = self,
        .kind = model_kind_at(self->variant),
        .generator = {
            .random = random_next(&self->random), .changes = 25, .rich = true, .indexes = true}};
    if (self->promised.history) {
        run.kind = run_latest(&run)->kind;
    }
    run.options = model_open_options(run.kind);
    run.options.no_background = script != WORK_IN_BACKGROUND;
    run.options.memory_bytes = MEMORY_BYTES[script];
    EXPECT_OK(os_path_join(&run.path, self->root, "store"));
    EXPECT_OK(os_path_join(&run.copy_paths[COPY_BACKUP], self->root, "backup"));
    EXPECT_OK(os_path_join(&run.copy_paths[COPY_SALVAGE], self->root, "salvage"));
    EXPECT_OK(os_path_join(&run.copy_paths[COPY_REORDERED], self->root, "reordered"));

    failure outcome = {0};
    failure_note(&outcome, live(&run, script));
    failure_note(&outcome, step_close(&run));
    return failure_raise(&outcome);
}
