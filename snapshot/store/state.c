#include "snapshot/store/state.h"

#include "snapshot/store/retention.h"

pmg_status writer_check_sound_locked(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    if (failure_seen(&writer->broken)) {
        return pmg_set_error(PMG_IO, "reopen the store to write again, since this failed: %s",
                             writer->broken.message);
    }
    return PMG_OK;
}

void writer_break_locked(store_writer *writer, pmg_status status) {
    ASSERT_LOCKED(&writer->lock);
    ASSERT(status != PMG_OK);
    failure_note(&writer->broken, status);
    /* A committer may be waiting for a checkpoint to make room, which will now never happen. */
    pthread_cond_broadcast(&writer->changed);
}

void writer_break(store_writer *writer, pmg_status status) {
    pthread_mutex_lock(&writer->lock);
    writer_break_locked(writer, status);
    pthread_mutex_unlock(&writer->lock);
}

void writer_wait_relocking(store_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    pthread_cond_wait(&writer->changed, &writer->lock);
}

version *writer_visible_version(store_writer *writer) {
    pthread_mutex_lock(&writer->visible_lock);
    version *visible = version_retain(writer->visible);
    pthread_mutex_unlock(&writer->visible_lock);
    return visible;
}

uint64_t writer_visible_commit(store_writer *writer) {
    pthread_mutex_lock(&writer->visible_lock);
    uint64_t commit = writer->visible->commit;
    pthread_mutex_unlock(&writer->visible_lock);
    return commit;
}

patience writer_patience(const store_writer *writer) {
    const pmg_open_options *options = writer->options;
    bool by_default = options->shared && options->wait_ms == 0;
    return (patience){.wait_ms = by_default ? DEFAULT_SHARED_WAIT_MS : options->wait_ms};
}

pmg_status writer_wait_durable(store_writer *writer, uint64_t commit) {
    shared_writer *shared = writer->shared;
    return shared ? shared_log_await(&shared->log, shared->epoch, commit)
                  : wal_wait(writer->log, commit);
}

uint64_t writer_logged_bytes(store_writer *writer) {
    return writer->shared ? writer->shared->logged_bytes : wal_sent_bytes(writer->log);
}

/* Of two versions of one commit, the one on the newer checkpoint counts as later. Showing it lets
 * the older checkpoint and its layers go. */
static bool is_later(const version *next, const version *shown) {
    if (next->commit != shown->commit) {
        return next->commit > shown->commit;
    }
    ASSERT(next->history_hash == shown->history_hash);
    return next->base->root.checkpoint > shown->base->root.checkpoint;
}

void writer_show(store_writer *writer, version *next) {
    version *replaced = NULL;
    pthread_mutex_lock(&writer->visible_lock);
    if (is_later(next, writer->visible)) {
        replaced = writer->visible;
        writer->visible = version_retain(next);
    }
    pthread_mutex_unlock(&writer->visible_lock);
    version_release(replaced);
}

typedef struct durable_wait {
    store_writer *writer;
    uint64_t commit;
    pmg_status status;
} durable_wait;

static void wait_durable(void *context) {
    durable_wait *self = context;
    self->status = writer_wait_durable(self->writer, self->commit);
}

pmg_status writer_show_when_durable(store_writer *writer, version *next) {
    durable_wait wait = {writer, next->commit, PMG_OK};
    os_wait_with_team_asleep(wait_durable, &wait);
    pmg_status status = wait.status;
    if (status != PMG_OK) {
        writer_break(writer, status);
    } else if (!writer->shared) {
        ASSERT(wal_durable_commit(writer->log) >= next->commit);
        writer_show(writer, next);
    }
    return status;
}

pmg_status writer_sync(store_writer *writer) {
    pthread_mutex_lock(&writer->lock);
    version *tip = version_retain(writer->tip);
    pthread_mutex_unlock(&writer->lock);
    pmg_status status = writer_show_when_durable(writer, tip);
    version_release(tip);
    return status;
}

pmg_status writer_publish(store_writer *writer, uint64_t commit, uint64_t current) {
    return lock_file_publish(writer->files->lock, &writer->files->uuid, commit, current);
}

void writer_retire_log(store_writer *writer, const checkpoint *current) {
    uint64_t unneeded = current->root.commit;
    if (pin_lowest(writer->files->lock, PIN_LOG, &unneeded) != PMG_OK) {
        unneeded = 0; /* what readers need is not known, so all of it stays */
    }
    wal_writer *lent = NULL;
    if (!writer->shared || shared_log_lend_writer(&writer->shared->log, &lent) == PMG_OK) {
        retire_unkept_log(lent ? lent : writer->log, writer->files->folder, &current->root,
                          unneeded);
    }
    wal_writer_close(lent);
}
