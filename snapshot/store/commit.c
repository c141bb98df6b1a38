#include "snapshot/store/commit.h"

#include "snapshot/resolve/advance.h"
#include "snapshot/resolve/terms.h"
#include "snapshot/store/checkpointer.h"
#include "snapshot/store/shared_tip.h"
#include "snapshot/store/turn.h"

#include <inttypes.h>

static pmg_status refuse_diverged(uint64_t commit) {
    return pmg_set_error(PMG_DIVERGED,
                         "commit %" PRIu64 " comes from another history: this store has diverged",
                         commit);
}

/* A replica was given a commit that it has already. The two hashes must agree, if the replica can
 * still find its own: in the tip, in the checkpoint or in the log. */
static pmg_status check_known_locked(store_writer *writer, uint64_t commit, uint64_t hash) {
    ASSERT_LOCKED(&writer->lock);
    const store_root *root = &writer->tip->base->root;
    if (commit == writer->tip->commit || commit == root->commit) {
        uint64_t own = commit == root->commit ? root->history_hash : writer->tip->history_hash;
        return own == hash ? PMG_OK : refuse_diverged(commit);
    }
    uint64_t readable = writer->shared ? writer->tip->commit : wal_durable_commit(writer->log);
    wal_reader *log;
    wal_record record;
    TRY(wal_reader_open(writer->files->folder, &writer->files->uuid, commit - 1, &log));
    bool differs = wal_reader_next(log, readable, &record) == PMG_OK && record.history_hash != hash;
    wal_reader_close(log);
    return differs ? refuse_diverged(commit) : PMG_OK;
}

static pmg_status check_conditions_locked(store_writer *writer, const pmg_commit_options *options,
                                          bool *skip) {
    ASSERT_LOCKED(&writer->lock);
    uint64_t at = writer->tip->commit;
    *skip = options->replica_commit != 0 && options->replica_commit <= at;
    if (options->conditional && options->if_at != at) {
        return pmg_set_error(PMG_CONFLICT, "the store is at commit %" PRIu64 ", not %" PRIu64, at,
                             options->if_at);
    }
    if (options->replica_commit > at + 1) {
        return pmg_set_error(PMG_LOG_GAP,
                             "there is a gap: the store is at commit %" PRIu64
                             ", and was given commit %" PRIu64,
                             at, options->replica_commit);
    }
    return *skip ? check_known_locked(writer, options->replica_commit, options->replica_hash)
                 : PMG_OK;
}

static void limit_name_cache_locked(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    uint64_t budget = writer->options->memory_bytes / 4;
    if (name_cache_bytes(&writer->names) > budget) {
        name_cache_clear(&writer->names);
    }
    writer->names.budget_bytes = budget;
    if (writer->tip->kind & KIND_NUMBERED) {
        uint64_t bound = writer->tip->counts.id_bound;
        name_cache_cover(&writer->names, bound < 4 * budget ? bound : 4 * budget);
    }
}

typedef struct outgoing_record {
    store_writer *writer;
    wal_record record;
    bool awaited;
} outgoing_record;

/* The point of no return, which version_advance() reaches once the batch is resolved. */
static pmg_status queue_record(void *context) {
    const outgoing_record *outgoing = context;
    store_writer *writer = outgoing->writer;
    return writer->shared ? shared_append_locked(writer, &outgoing->record)
                          : wal_append(writer->log, &outgoing->record, outgoing->awaited);
}

static pmg_status advance_tip_locked(store_writer *writer, byte_span payload,
                                     const pmg_commit_options *options, pmg_commit_result *result) {
    ASSERT_LOCKED(&writer->lock);
    version *before = writer->tip;
    uint64_t commit = before->commit + 1, hash = history_after(before->history_hash, payload);
    if (options->replica_commit != 0 && options->replica_hash != hash) {
        return refuse_diverged(commit);
    }
    int64_t time = options->replica_time != 0 ? options->replica_time : time_after(before);
    time = time > before->time ? time : before->time;
    limit_name_cache_locked(writer);
    outgoing_record outgoing = {.writer = writer,
                                .record = {commit, hash, payload.data, payload.size, time},
                                .awaited = !options->deferred};
    advance step = {.how = {commit, &writer->names, .checkpoint_busy = &writer->checkpointer.busy,
                            .effort.memory_bytes = writer->options->memory_bytes / 4},
                    .history_hash = hash,
                    .time = time,
                    .frozen = writer->checkpointer.frozen,
                    .accept = queue_record,
                    .context = &outgoing};
    uint64_t start_ns = os_now_ns();
    TRY(version_advance(before, payload, &step, &writer->tip));
    writer->checkpointer.commit_ns = os_now_ns() - start_ns;
    ASSERT(writer->tip->commit == commit && writer->tip->base == before->base);
    version_release(before);
    *result = step.how.effect;
    result->commit = commit;
    result->history_hash = hash;
    result->time = time;
    return PMG_OK;
}

static pmg_status queue_commit_locked(store_writer *writer, const pmg_batch *batch,
                                      const pmg_commit_options *options,
                                      pmg_commit_result *result) {
    TRY(writer_check_sound_locked(writer));
    TRY(check_conditions_locked(writer, options, &result->skipped));
    if (result->skipped) {
        result->commit = options->replica_commit;
        result->history_hash = options->replica_hash;
        result->time = options->replica_time;
        return PMG_OK;
    }
    pmg_batch restated = {0};
    byte_span payload;
    pmg_status status = batch_in_store_terms(writer->tip, batch, &restated, &payload);
    if (status == PMG_OK) {
        status = advance_tip_locked(writer, payload, options, result);
    }
    os_free(restated.bytes);
    return status;
}

static bool only_drops_indexes(const pmg_batch *batch) {
    batch_reader reader = batch_reader_of(batch_payload(batch));
    pmg_change change;
    byte_span encoded;
    while (batch_reader_section(&reader) == PMG_OK) {
        const change_traits *traits = traits_of((pmg_change_kind)reader.section.kind);
        if (traits->subject != SUBJECT_INDEX || !traits->removes ||
            batch_reader_next(&reader, &change, &encoded) != PMG_OK) {
            return false;
        }
    }
    return batch->count > 0;
}

/* Dropping an index does not wait for room. Only a checkpoint makes room, and that has to build the
 * index, so an index too large for the disk could otherwise never be dropped. */
static bool needs_room_locked(store_writer *writer, const pmg_batch *batch) {
    ASSERT_LOCKED(&writer->lock);
    return (!writer->shared && writer->tip->counts.catalog.cells[TABLE_INDEXES] == 0) ||
           !only_drops_indexes(batch);
}

/* A refusal says something of commits that may not be durable yet, so it waits for them too. */
static pmg_status refuse_locked_then_unlock(store_writer *writer, pmg_status status,
                                            turn_ending ending) {
    failure refusal = {0};
    failure_note(&refusal, status);
    bool was_broken = failure_seen(&writer->broken);
    pmg_status ended = turn_pass_locked_then_unlock(writer, ending);
    if (ended != PMG_OK && !was_broken) {
        return pmg_set_error(PMG_IO, "nothing was committed: %s", pmg_error_message());
    }
    return failure_raise(&refusal);
}

static pmg_status commit_locked_then_unlock(store_writer *writer, const pmg_batch *batch,
                                            const pmg_commit_options *options,
                                            turn_ending if_refused, pmg_commit_result *result) {
    pmg_status status = queue_commit_locked(writer, batch, options, result);
    if (status != PMG_OK) {
        return refuse_locked_then_unlock(writer, status, if_refused);
    }
    bool checkpoint_due = checkpointer_is_due_locked(writer);
    TRY(turn_pass_locked_then_unlock(writer, options->deferred ? END_DEFERRED : END_DURABLE));
    if (checkpoint_due) {
        checkpointer_start_if_due(writer);
    }
    return PMG_OK;
}

pmg_status commit_batch(store_writer *writer, const pmg_batch *batch,
                        const pmg_commit_options *options, pmg_commit_result *result) {
    patience limit = writer_patience(writer);
    limit.progress = options->progress;
    *result = (pmg_commit_result){0};
    lock_spinning(&writer->lock);
    pmg_status status =
        needs_room_locked(writer, batch) ? turn_await_room_relocking(writer, &limit) : PMG_OK;
    status = status == PMG_OK ? turn_acquire_relocking(writer, DOING_COMMIT, &limit) : status;
    if (status != PMG_OK) {
        pthread_mutex_unlock(&writer->lock);
        return status;
    }
    return commit_locked_then_unlock(writer, batch, options, END_REFUSED, result);
}

pmg_status commit_and_end_turn(store_writer *writer, const pmg_batch *batch,
                               const pmg_commit_options *options, pmg_commit_result *result) {
    patience limit = writer_patience(writer);
    *result = (pmg_commit_result){0};
    lock_spinning(&writer->lock);
    pmg_status status = writer->turn_lacks_room && needs_room_locked(writer, batch)
                            ? turn_await_room_relocking(writer, &limit)
                            : PMG_OK;
    return status == PMG_OK ? commit_locked_then_unlock(writer, batch, options, END_DURABLE, result)
                            : refuse_locked_then_unlock(writer, status, END_DURABLE);
}

pmg_status commit_in_turn(store_writer *writer, const pmg_batch *batch, pmg_commit_result *result) {
    *result = (pmg_commit_result){0};
    pthread_mutex_lock(&writer->lock);
    ASSERT(writer->turn_taken);
    pmg_status status = queue_commit_locked(writer, batch, &(pmg_commit_options){0}, result);
    pthread_mutex_unlock(&writer->lock);
    return status == PMG_OK ? writer_sync(writer) : status;
}

pmg_status commit_resolved_in_turn(store_writer *writer, byte_span payload, version *next) {
    pthread_mutex_lock(&writer->lock);
    version *before = writer->tip;
    ASSERT(writer->turn_taken && next->commit == before->commit + 1 && next->base == before->base);
    wal_record record = {next->commit, next->history_hash, payload.data, payload.size, next->time};
    pmg_status status = writer_check_sound_locked(writer);
    status = status == PMG_OK ? queue_record(&(outgoing_record){writer, record, true}) : status;
    if (status == PMG_OK) {
        writer->tip = version_retain(next);
        version_release(before);
    }
    pthread_mutex_unlock(&writer->lock);
    return status == PMG_OK ? writer_show_when_durable(writer, next) : status;
}
