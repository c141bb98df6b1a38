/* A step of a fold (fold.h) that is written beside the checkpoints, and joins one when it is ready.
 *
 * A step of a large array takes long. If it were a checkpoint of its own, nothing could be sealed
 * for that long, so either commits would wait or the log would grow. A side fold takes only sealed
 * layers of one checkpoint, and writes new arrays into free pages. Seals go on meanwhile, and the
 * first after it has ended takes those arrays in place of what it took from those layers.
 *
 * 1. Until then no root reaches its pages, and the free lists hold them. A crash leaves no trace.
 * 2. Seals get their few pages from its page writer (page_writer.h), so none is written twice.
 * 3. Seals do not merge the layers that it takes, and no other fold runs beside it.
 * 4. It begins, joins and ends only while no other thread writes a checkpoint. Other processes know
 *    nothing of its pages, so only a writer that has the store to itself makes one. */
#ifndef PMG_SNAPSHOT_STORE_SIDE_FOLD_H
#define PMG_SNAPSHOT_STORE_SIDE_FOLD_H

#include "engine/base/failure.h"
#include "snapshot/store/fold.h"

typedef struct side_fold {
    version *graph; /* a checkpoint, whose sealed layers it takes */
    uint64_t memory_bytes;
    page_writer *pages;
    fold_step step;
    failure failed;

    /* For whoever runs it. */
    os_thread *thread;
    bool is_written;
} side_fold;

pmg_status side_fold_begin(checkpoint *current, uint64_t memory_bytes, side_fold **begun);

/* The long step. A failure is kept in `failed`. */
void side_fold_write(side_fold *self, int threads);

/* The same for its own thread, which leaves the disk to the log between its writes. */
void side_fold_write_paced(side_fold *self, int threads);

/* Waits for its thread, or writes it on this one if nobody has, and gives the outcome. */
pmg_status side_fold_await(side_fold *self, int threads);

/* Puts the written arrays into the draft of a seal. */
pmg_status side_fold_join(side_fold *self, draft *next);

/* Frees it, and its space too unless a draft that it joined may have been committed. */
void side_fold_end(side_fold *self, bool may_be_current);

#endif
