#include "snapshot/compact/restore.h"

#include "snapshot/compact/backup.h"
#include "snapshot/compact/restore_log.h"
#include "snapshot/files/progress.h"
#include "snapshot/store/commit.h"
#include "snapshot/store/log_reader.h"
#include "snapshot/store/open.h"

#include <inttypes.h>

enum { PROGRESS_COMMITS = 64 };

typedef struct restoration {
    const pmg_restore_options *options;
    pmg_restore_result *result;
    backup_job job;
    restore_log log;
    bool has_record; /* the log has given a commit that is still to be applied */
} restoration;

static void describe(const version *graph, pmg_restore_result *result) {
    result->commit = graph->commit;
    result->history_hash = graph->history_hash;
    result->time = graph->time;
    result->vertices = graph->counts.vertices;
    result->edges = counts_edges(&graph->counts, graph->kind);
}

static pmg_status read_ahead(restoration *self) {
    pmg_status status = restore_log_next(&self->log);
    self->has_record = status == PMG_OK;
    return status == PMG_DONE ? PMG_OK : status;
}

static pmg_status apply_record(pmg_store *store, const wal_record *record) {
    pmg_batch batch;
    pmg_commit_result made;
    /* A time before all others is raised only to that of the last commit, which has none either. */
    pmg_commit_options options = {.size = sizeof options,
                                  .deferred = true,
                                  .replica_commit = record->commit,
                                  .replica_hash = record->history_hash,
                                  .replica_time = record->time != 0 ? record->time : INT64_MIN};
    TRY(log_record_batch(record, &batch));
    return commit_batch(store_as_writer(store), &batch, &options, &made);
}

static pmg_status apply_records(restoration *self, pmg_store *store) {
    const pmg_progress *progress = &self->options->progress;
    for (uint64_t done = 0; self->has_record; done++) {
        TRY(done % PROGRESS_COMMITS == 0 ? progress_report(progress, "replaying the log", done, 0)
                                         : PMG_OK);
        TRY(apply_record(store, &self->log.record));
        TRY(read_ahead(self));
    }
    version *graph;
    TRY(store_snapshot(store, &graph));
    describe(graph, self->result);
    version_release(graph);
    return progress_report(progress, "syncing", 0, 0);
}

/* The copy has no name yet, so whatever fails here, nothing has happened. */
static pmg_status replay_into(void *context, const os_dir *directory,
                              const store_identity *identity) {
    restoration *self = context;
    pmg_open_options options = {
        .size = sizeof options, .no_background = true, .memory_bytes = self->options->memory_bytes};
    pmg_store *store;
    (void)identity;
    if (!self->has_record) {
        return PMG_OK;
    }
    TRY(store_open_in((os_dir *)directory, &options, ROLE_WRITER, &store));
    failure first = {0};
    failure_note(&first, apply_records(self, store));
    store->options.no_close_checkpoint = failure_seen(&first);
    failure_note(&first, store_close(store));
    return failure_raise(&first) == PMG_OUTCOME_UNKNOWN ? PMG_IO : first.status;
}

static pmg_status check_limit(const restoration *self, const char *backup) {
    const version *graph = self->job.source;
    const restore_log *log = &self->log;
    if (graph->commit > log->until_commit || (graph->time != 0 && graph->time > log->until_time)) {
        return pmg_set_error(PMG_INVALID,
                             "%s: it holds commit %" PRIu64 ", which is past the %s asked for; use "
                             "an older backup or a named snapshot",
                             backup, graph->commit,
                             graph->commit > log->until_commit ? "one" : "time");
    }
    return !self->options->log_from && log->until_commit != UINT64_MAX &&
                   graph->commit < log->until_commit
               ? pmg_set_error(PMG_INVALID,
                               "%s: it holds commit %" PRIu64 ", and later ones need a log", backup,
                               graph->commit)
               : PMG_OK;
}

/* The first record is read before anything is copied, since most refusals come with it. */
static pmg_status restore_from(restoration *self, pmg_store *backup, const char *into) {
    TRY(check_path_is_free(into));
    TRY(backup_job_begin(&self->job, backup, NULL, false, self->options->progress));
    const version *graph = self->job.source;
    TRY(check_limit(self, os_dir_path(backup->directory)));
    describe(graph, self->result);
    self->result->backup_commit = graph->commit;
    if (self->options->log_from) {
        TRY(restore_log_open(&self->log, self->options->log_from,
                             (history_point){graph->commit, graph->history_hash}));
        TRY(read_ahead(self));
    }
    return backup_into_new_store(backup, &self->job, into, replay_into, self);
}

pmg_status restore_store(const char *backup, const char *into, const pmg_restore_options *options,
                         pmg_restore_result *result) {
    restoration self = {
        .options = options,
        .result = result,
        .log.until_commit =
            options->limit == PMG_RESTORE_TO_COMMIT ? options->until_commit : UINT64_MAX,
        .log.until_time = options->limit == PMG_RESTORE_TO_TIME ? options->until_time : INT64_MAX};
    pmg_open_options reading = {
        .size = sizeof reading, .read_only = true, .memory_bytes = options->memory_bytes};
    pmg_store *source;
    TRY(store_open(backup, &reading, ROLE_READER, &source));
    pmg_status status = restore_from(&self, source, into);
    restore_log_close(&self.log);
    backup_job_end(&self.job);
    (void)store_close(source); /* which cannot fail for a reader */
    return status;
}
