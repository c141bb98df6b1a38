/* Group commit: records gather in one group while the group before is written, so that concurrent
 * committers share a write and its sync. writer.h gives the states, the lock and the invariants.
 *
 * No thread is set aside to write for committers. Each that needs its commit durable repeats this
 * until it is, or until the writer is broken:
 *
 *   1. If no write is under way, and the queued group is not still gathering, start its write.
 *   2. If a write is under way and unclaimed, claim it, wait for it, and wake the sleepers.
 *   3. Otherwise sleep until a write lands, or until the time for gathering is up.
 *
 * Nobody waits for a deferred commit, so the flusher thread goes through the same steps for it,
 * a little later.
 *
 * Gathering. If each write started as soon as it could, busy committers would split into two halves
 * that take turns, and each sync would serve only half of them. So after a landing, the next write
 * waits until as many committers have queued as were waiting then, but no longer than twice the
 * time that the last write took. Where a write is quicker than the committers' coming back, two
 * halves serve better, since the disk then works meanwhile. There it waits for only half.
 *
 * A function whose name ends in _locked is called with the lock and returns with it. One whose name
 * ends in _locked_then_unlock is called with the lock and returns without it. */
#include "wal/writer.h"

#include <inttypes.h>

enum {
    MAX_QUEUED_BYTES = 4 << 20,
    DEFERRED_DELAY_NS = 2000000,
    MAX_GATHER_NS = 2000000,
    RETURN_NS = 10000, /* about what each committer takes to wake and queue its next record */

    /* The first write to a block costs the file system a sync of its own metadata. A small group
     * pays that once for many, by writing zeros ahead. */
    SMALL_GROUP_BYTES = 64 << 10,
    FILL_BYTES = 512 << 10
};

/* How much a group of `bytes` writes at the current offset, with its padding and any zeros
 * ahead. */
static size_t write_bytes_locked(wal_writer *writer, size_t bytes) {
    ASSERT_LOCKED(&writer->lock);
    size_t padded = log_align(bytes, LOG_BLOCK_BYTES);
    if (padded > SMALL_GROUP_BYTES || writer->offset + padded <= writer->written_bytes) {
        return padded;
    }
    uint64_t room = writer->segment.bytes - writer->offset;
    return room < FILL_BYTES ? room : FILL_BYTES;
}

static void start_flight_locked(wal_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    ASSERT(writer->flight == FLIGHT_NONE && writer->flying.bytes == 0);
    ASSERT(writer->queued.bytes > 0 && writer->queued.last_commit == writer->last_logged);
    ASSERT(writer->file && !failure_seen(&writer->broken));
    record_group emptied = writer->flying;
    writer->flying = writer->queued;
    writer->queued = emptied;

    record_group *group = &writer->flying;
    uint64_t offset = writer->offset;
    size_t bytes = write_bytes_locked(writer, group->bytes);
    ASSERT(offset >= RECORDS_OFFSET && offset + bytes <= writer->segment.bytes);
    record_group_stamp(group, writer->segment.salt, offset, writer->durable, bytes);
    writer->offset += log_align(group->bytes, LOG_BLOCK_BYTES);
    writer->sent_bytes += writer->offset - offset;
    if (writer->written_bytes < offset + bytes) {
        writer->written_bytes = offset + bytes;
    }
    writer->flight = FLIGHT_STARTED;
    writer->has_timekeeper = false;
    writer->flight_start_ns = os_now_ns();
    os_durable_start(writer->device, writer->file, group->data, bytes, offset);
}

/* After a landing, decides how many committers the next group waits for, and for how long. */
static void plan_gathering_locked(wal_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    uint64_t now = os_now_ns(), took = now - writer->flight_start_ns;
    unsigned waiting = writer->flying.awaited + writer->queued.awaited;
    writer->gather_until_ns = now + (2 * took < MAX_GATHER_NS ? 2 * took : MAX_GATHER_NS);
    /* Steps of a fixed ratio make this follow the median, which a rare stall does not move. */
    uint64_t usual = writer->usual_flight_ns;
    writer->usual_flight_ns = usual == 0     ? took
                              : took > usual ? usual + usual / 16 + 1
                                             : usual - usual / 16;
    bool quick = writer->usual_flight_ns < (uint64_t)waiting * RETURN_NS;
    writer->expected_committers = quick ? (waiting + 1) / 2 : waiting;
}

/* Waits for the write under way. A write to a log that has been removed succeeds, but nobody could
 * ever read it back, so it counts as failed. That check runs while the disk works. */
static pmg_status finish_write(wal_writer *writer, const os_file *file) {
    failure first = {0};
    failure_note(&first, os_dir_check_linked(writer->place.folder));
    failure_note(&first, os_check_linked(file));
    failure_note(&first, os_durable_finish(writer->device));
    return failure_raise(&first);
}

/* Claims the write under way, waits for it without the lock, publishes its outcome, and wakes the
 * sleepers. */
static void land_flight_locked_then_unlock(wal_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    ASSERT(writer->flight == FLIGHT_STARTED);
    uint64_t commit = writer->flying.last_commit;
    const os_file *file = writer->file;
    writer->flight = FLIGHT_CLAIMED;
    pthread_mutex_unlock(&writer->lock);
    pmg_status status = finish_write(writer, file);
    if (status == PMG_OK && writer->options.on_durable) {
        writer->options.on_durable(writer->options.context, commit);
    }
    pthread_mutex_lock(&writer->lock);
    ASSERT(writer->flight == FLIGHT_CLAIMED && writer->flying.last_commit == commit);
    failure_note(&writer->broken, status);
    if (status == PMG_OK) {
        writer->syncs++;
        writer->durable = commit;
    }
    plan_gathering_locked(writer);
    record_group_clear(&writer->flying);
    writer->flight = FLIGHT_NONE;
    writer->landings++;
    bool wake = writer->sleepers > 0;
    writer->sleepers = 0;
    pthread_mutex_unlock(&writer->lock);
    if (wake) {
        os_wake_word(&writer->landings);
    }
}

static bool is_gathering_locked(wal_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    return writer->queued.awaited < writer->expected_committers &&
           os_now_ns() < writer->gather_until_ns;
}

/* Whether waiting for `commit` is over, for better or worse. This needs no lock, since an answer of
 * true stays true. */
static bool is_settled(const wal_writer *writer, uint64_t commit) {
    return writer->durable >= commit || failure_seen(&writer->broken);
}

/* Sleeps until a write lands. While a group gathers there is no write to wait for, so the first
 * thread to sleep also sets a timer, and will start the write for all if too few others come. */
static void sleep_locked_then_unlock(wal_writer *writer) {
    ASSERT_LOCKED(&writer->lock);
    ASSERT(writer->flight != FLIGHT_STARTED); /* nobody would land it */
    bool timed = writer->flight == FLIGHT_NONE && !writer->has_timekeeper;
    uint64_t until_ns = timed ? writer->gather_until_ns : 0;
    uint32_t seen = writer->landings;
    writer->has_timekeeper |= timed;
    writer->sleepers++;
    pthread_mutex_unlock(&writer->lock);
    do {
        os_wait_word(&writer->landings, seen, until_ns);
    } while (writer->landings == seen && (!timed || os_now_ns() < until_ns));
}

/* Returns once no record up to `commit` is left to be made durable, or the writer is broken. */
static void make_durable(wal_writer *writer, uint64_t commit, bool gather) {
    while (!is_settled(writer, commit)) {
        pthread_mutex_lock(&writer->lock);
        /* A commit that wal_skip() is passing over has no record to write. */
        bool is_empty = writer->flight == FLIGHT_NONE && writer->queued.bytes == 0;
        if (is_settled(writer, commit) || is_empty) {
            pthread_mutex_unlock(&writer->lock);
            return;
        }
        if (writer->flight == FLIGHT_NONE && !(gather && is_gathering_locked(writer))) {
            start_flight_locked(writer);
        }
        if (writer->flight == FLIGHT_STARTED) {
            land_flight_locked_then_unlock(writer);
        } else {
            sleep_locked_then_unlock(writer);
        }
    }
}

static pmg_status wait_for(wal_writer *writer, uint64_t commit, bool gather) {
    if (commit > writer->last_logged && commit > writer->durable) {
        return pmg_set_error(PMG_INVALID, "commit %" PRIu64 " has not been logged", commit);
    }
    make_durable(writer, commit, gather);
    if (writer->durable >= commit) {
        return PMG_OK;
    }
    pthread_mutex_lock(&writer->lock);
    (void)pmg_set_error(PMG_OUTCOME_UNKNOWN,
                        "%s; reopen the store to see whether commit %" PRIu64 " is there",
                        writer->broken.message, commit);
    pthread_mutex_unlock(&writer->lock);
    return PMG_OUTCOME_UNKNOWN;
}

pmg_status wal_wait(wal_writer *writer, uint64_t commit) {
    return wait_for(writer, commit, true);
}

pmg_status wal_drain(wal_writer *writer) {
    return wait_for(writer, writer->last_logged, false);
}

static void run_flusher(void *context) {
    wal_writer *writer = context;
    for (uint32_t seen = writer->nudges; !writer->stopping; seen = writer->nudges) {
        bool idle = is_settled(writer, writer->last_logged);
        os_wait_word(&writer->nudges, seen, idle ? 0 : os_now_ns() + DEFERRED_DELAY_NS);
        if (!idle && !writer->stopping) {
            make_durable(writer, writer->last_logged, false);
        }
    }
}

static void nudge_flusher(wal_writer *writer) {
    writer->nudges++;
    os_wake_word(&writer->nudges);
}

void wal_stop_flusher(wal_writer *writer) {
    writer->stopping = true;
    nudge_flusher(writer);
    os_thread_join(writer->flusher);
    writer->flusher = NULL;
}

/* Sees to it that a record of `bytes` fits in the segment, and that the queue is not too long. The
 * queued group may be sent off before the record joins it, which then starts the next block, so
 * room is counted from there. */
static pmg_status make_room(wal_writer *writer, uint64_t bytes) {
    pthread_mutex_lock(&writer->lock);
    bool is_full = writer->queued.bytes >= MAX_QUEUED_BYTES;
    uint64_t start = writer->offset + log_align(writer->queued.bytes, LOG_BLOCK_BYTES);
    bool fits = writer->file && start + bytes <= writer->segment.bytes;
    pthread_mutex_unlock(&writer->lock);
    if (is_full || !fits) {
        make_durable(writer, writer->last_logged, false);
    }
    TRY(wal_refusal(writer));
    return fits ? PMG_OK : wal_roll(writer, bytes);
}

/* Adds a record for which there is room. If its committer will wait, and the disk is idle, starts
 * the write at once. */
static pmg_status enqueue_locked(wal_writer *writer, const wal_record *record, uint64_t checksum,
                                 bool awaited) {
    ASSERT_LOCKED(&writer->lock);
    record_group *group = &writer->queued;
    bool was_empty = group->bytes == 0;
    size_t bytes = group->bytes + record_bytes(record_length_field(record));
    ASSERT(record->commit == writer->next_commit);
    ASSERT(writer->file && writer->offset + bytes <= writer->segment.bytes);
    TRY(record_group_reserve(group, write_bytes_locked(writer, bytes)));
    record_group_add(group, record, checksum);
    writer->last_logged = record->commit;
    writer->next_commit = record->commit + 1;
    group->awaited += awaited;
    if (awaited && writer->flight == FLIGHT_NONE && !failure_seen(&writer->broken) &&
        !is_gathering_locked(writer)) {
        start_flight_locked(writer);
    } else if (!awaited && was_empty && writer->flusher) {
        nudge_flusher(writer);
    }
    return PMG_OK;
}

pmg_status wal_append(wal_writer *writer, const wal_record *record, bool awaited) {
    if (writer->finished || record->commit != writer->next_commit) {
        return pmg_set_error(PMG_INVALID, "the log cannot take commit %" PRIu64 " next",
                             record->commit);
    }
    if (!awaited && writer->options.background && !writer->flusher) {
        TRY(os_thread_start(run_flusher, writer, &writer->flusher));
    }
    TRY(make_room(writer, record_bytes(record_length_field(record))));
    uint64_t checksum = record_payload_checksum(record, writer->segment.salt);
    pthread_mutex_lock(&writer->lock);
    pmg_status status = enqueue_locked(writer, record, checksum, awaited);
    pthread_mutex_unlock(&writer->lock);
    return status;
}

uint64_t wal_durable_commit(wal_writer *writer) {
    return writer->durable;
}

uint64_t wal_sync_count(wal_writer *writer) {
    return writer->syncs;
}

uint64_t wal_sent_bytes(wal_writer *writer) {
    return writer->sent_bytes;
}
