/* An update first only reads the backup, so that one which is refused stays as it is.
 * Then it locks it, and goes one of two ways:
 *
 *   in place         As the backup's writer, it commits one checkpoint, like a bulk load.
 *   by replacement   If either store is of format 1, or their seeds differ, none of the backup's
 *                    files can stay. It gets a new generation, as in a migration. */
#include "snapshot/compact/backup_update.h"

#include "snapshot/compact/backup.h"
#include "snapshot/compact/backup_kinship.h"
#include "snapshot/files/sweep.h"
#include "snapshot/store/open.h"

typedef enum update_way { UP_TO_DATE, IN_PLACE, BY_REPLACEMENT } update_way;

typedef struct update {
    backup_job job;
    os_dir *directory;
    store_root seen; /* the backup's root, as it was judged */
    uint64_t seen_generation;
} update;

static pmg_status open_backup(const update *self, lock_role role, pmg_store **backup) {
    pmg_open_options options = {.size = sizeof options,
                                .read_only = role == ROLE_READER,
                                .no_background = true,
                                .no_close_checkpoint = true,
                                .memory_bytes = self->job.memory_bytes};
    return store_open_in(self->directory, &options, role, backup);
}

/* Closes a handle that has no commit to lose, and keeps the status and the message of the work. */
static pmg_status close_backup(pmg_store *backup, pmg_status status) {
    failure work = {0};
    failure_note(&work, status);
    (void)store_close(backup);
    return failure_raise(&work);
}

/* ---- Judging ---- */

static update_way way_for(const update *self) {
    const store_root *ours = &self->seen, *theirs = &self->job.source->base->root;
    if (uuids_equal(&ours->lineage.source, &theirs->uuid) &&
        ours->lineage.copied_digest == self->job.lineage.copied_digest) {
        return UP_TO_DATE;
    }
    /* While both are of format 1, a copy would gain nothing, and release 1 could not open it. */
    if (ours->format == FORMAT_1 && theirs->format == FORMAT_1 &&
        ours->commit == self->job.source->commit &&
        ours->keep_log_bytes == theirs->keep_log_bytes) {
        return UP_TO_DATE;
    }
    bool can_stay = ours->format != FORMAT_1 && theirs->format != FORMAT_1 &&
                    uuids_share_seed(&ours->uuid, &theirs->uuid) &&
                    ours->array_count == theirs->array_count;
    return can_stay ? IN_PLACE : BY_REPLACEMENT;
}

/* The source's snapshot is taken after the backup's, so that no other update has gone past it. */
static pmg_status judge(update *self, pmg_store *store, pmg_progress progress,
                        pmg_backup_result *result) {
    pmg_store *backup;
    version *own = NULL;
    pmg_status status = open_backup(self, ROLE_READER, &backup);
    TRY(status == PMG_NOT_FOUND ? PMG_FOREIGN : status);
    status = store_snapshot(backup, &own);
    status = status == PMG_OK ? backup_job_begin(&self->job, store, NULL, true, progress) : status;
    if (status == PMG_OK) {
        self->seen = own->base->root;
        self->seen_generation = own->base->files->number;
        result->previous_commit = own->commit;
        status = backup_check_kinship(self->job.source, own, &result->guessed);
    }
    version_release(own);
    return close_backup(backup, status);
}

/* Gives the backup's latest version, once other writers are kept out. */
static pmg_status take_unchanged(const update *self, pmg_store *backup, version **own) {
    TRY(store_snapshot(backup, own));
    const checkpoint *base = (*own)->base;
    bool is_same = base->files->number == self->seen_generation &&
                   base->root.checkpoint == self->seen.checkpoint &&
                   (*own)->commit == self->seen.commit;
    return is_same ? PMG_OK
                   : pmg_set_error(PMG_BUSY, "%s: another handle has just written to it; try again",
                                   os_dir_path(self->directory));
}

/* ---- In place ---- */

/* A writable open does all that follows a committed checkpoint, as it does after a crash: it makes
 * it durable, notes it in the log, and removes the files that it has replaced. */
static pmg_status settle(const update *self) {
    pmg_store *backup;
    TRY(open_backup(self, ROLE_WRITER, &backup));
    /* The log has only the marks of earlier updates, which `keep-log` would keep for ever. */
    wal_retire(store_as_writer(backup)->log, self->job.source->commit, 0);
    return close_backup(backup, PMG_OK);
}

static pmg_status update_in_place(update *self) {
    pmg_store *backup;
    version *own = NULL;
    TRY(open_backup(self, ROLE_WRITER, &backup));
    failure first = {0};
    failure_note(&first, take_unchanged(self, backup, &own));
    failure_note(&first, failure_seen(&first) ? PMG_OK : backup_write_over(&self->job, own));
    version_release(own);
    /* The handle may stand on a checkpoint that is no longer current, so its close must not
     * tidy. */
    writer_break(store_as_writer(backup), PMG_IO);
    (void)store_close(backup);
    TRY(failure_raise(&first));
    (void)settle(self); /* the update is durable, and the next one can do the rest */
    return PMG_OK;
}

/* ---- By replacement ---- */

/* Readers of format 1 may stay, and their pins must be below the new generation's checkpoints. */
static pmg_status fill_after_old(void *context, checkpoint *nothing) {
    update *self = context;
    nothing->root.checkpoint = self->seen.checkpoint;
    return backup_fill(&self->job, nothing);
}

static pmg_status replace_files(update *self, lock_file *lock) {
    store_identity old, next = {.format = FORMAT_VERSION};
    TRY(directory_identify(self->directory, &old));
    TRY(directory_make_current_durable(self->directory));
    TRY(directory_clear_leftovers(self->directory, &old));
    next.uuid = old.uuid;
    memcpy(&next.uuid, &self->job.source->base->root.uuid, UUID_SEED_BYTES);
    TRY(directory_next_generation(self->directory, old.generation, &next.generation));
    failure first = {0};
    failure_note(&first, directory_make_generation(self->directory, &next, self->job.source->kind,
                                                   fill_after_old, self));
    if (failure_seen(&first)) {
        (void)generation_remove(self->directory, next.generation);
        return failure_raise(&first);
    }
    if (directory_switch(self->directory, &next) != PMG_OK) {
        return pmg_set_error(PMG_OUTCOME_UNKNOWN,
                             "the backup is whole, but may or may not have been updated: %s",
                             pmg_error_message());
    }
    uint64_t oldest_pinned = NO_PIN;
    if (pin_lowest(lock, PIN_CHECKPOINT, &oldest_pinned) == PMG_OK && oldest_pinned == NO_PIN) {
        (void)directory_remove_earlier(self->directory, &next); /* else a later update will */
    }
    return PMG_OK;
}

/* A reader follows a store to its next generation only from format 1, so others must be gone. */
static pmg_status update_by_replacement(update *self) {
    bool is_old = self->seen.format == FORMAT_1;
    lock_file *lock = NULL;
    pmg_store *backup = NULL;
    version *own = NULL;
    TRY(is_old ? lock_file_open(self->directory, ROLE_MIGRATOR, &lock) : PMG_OK);
    pmg_status status = open_backup(self, is_old ? ROLE_READER : ROLE_ALONE, &backup);
    if (status == PMG_OK) {
        lock = is_old ? lock : lock_file_retain(backup->lock_file);
        status = take_unchanged(self, backup, &own);
        version_release(own);
        status = close_backup(backup, status);
    }
    status = status == PMG_OK ? replace_files(self, lock) : status;
    lock_file_release(lock);
    return status;
}

/* ---- Either ---- */

static pmg_status run_update(update *self, pmg_store *store, pmg_progress progress,
                             pmg_backup_result *result) {
    TRY(judge(self, store, progress, result));
    update_way way = way_for(self);
    /* The update that made it so may have failed or died before it was durable. */
    TRY(way == UP_TO_DATE && self->seen.format != FORMAT_1 ? settle(self) : PMG_OK);
    TRY(way == IN_PLACE ? update_in_place(self) : PMG_OK);
    TRY(way == BY_REPLACEMENT ? update_by_replacement(self) : PMG_OK);
    result->updated = true;
    result->copied_all =
        way == BY_REPLACEMENT ||
        (way == IN_PLACE && self->seen.lineage.rewrites != self->job.lineage.rewrites);
    backup_describe(&self->job, result);
    /* The update is committed, so a size that cannot be measured must not make it seem failed. */
    (void)directory_disk_bytes(self->directory, &result->disk_bytes);
    return PMG_OK;
}

pmg_status backup_update(pmg_store *store, const char *into, const pmg_backup_options *options,
                         pmg_backup_result *result) {
    update self = {.job.memory_bytes = store->options.memory_bytes};
    pmg_status status = directory_open(into, &self.directory);
    if (status == PMG_NOT_FOUND) {
        return backup_store(store, into, options, result);
    }
    TRY(status);
    status = run_update(&self, store, options->progress, result);
    backup_job_end(&self.job);
    os_dir_release(self.directory);
    return status;
}
