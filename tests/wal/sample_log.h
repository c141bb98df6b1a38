/* A log whose records follow from their commit numbers, so that any reader can check them. */
#ifndef PMG_TESTS_WAL_SAMPLE_LOG_H
#define PMG_TESTS_WAL_SAMPLE_LOG_H

#include "tests/support/files.h"
#include "wal/segment.h"
#include "wal/wal.h"

extern const store_uuid SAMPLE_UUID;

/* The folder "log" in the scratch directory, with its first segment. */
void sample_create(void);
const char *sample_segment(uint64_t sequence);
uint64_t sample_count_files(const char *prefix);

/* Replays all after `after`, and takes over. `options` may be NULL. */
wal_writer *sample_writer(uint64_t after, const wal_writer_options *options);
wal_reader *sample_reader(uint64_t after);

pmg_status sample_append(wal_writer *writer, uint64_t commit, size_t bytes, bool awaited);

/* Commits from `first` to `last`, each with a sync of its own. */
void sample_commit(wal_writer *writer, uint64_t first, uint64_t last, size_t bytes);
void sample_finish(wal_writer *writer);

void sample_expect_record(const wal_record *record, uint64_t commit);

typedef struct sample_replay {
    pmg_status status; /* what ended it */
    uint64_t last;
    wal_end end;
} sample_replay;

/* Reads and checks every record after `after`. */
sample_replay sample_read(uint64_t after, uint64_t durable);

#endif
