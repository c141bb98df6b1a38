/* When a checkpoint is due, and when commits must wait for one. checkpointer.h acts on these. */
#ifndef PMG_SNAPSHOT_STORE_CHECKPOINT_DUE_H
#define PMG_SNAPSHOT_STORE_CHECKPOINT_DUE_H

#include "snapshot/store/state.h"

/* How many bytes of pending layers make a fold due, for a handle that may use so much memory. It
 * grows with the graph, so that the cost of folding for each change stays the same. */
uint64_t pending_cap_bytes(const version *graph, uint64_t memory_bytes);

bool checkpoint_is_due_locked(store_writer *writer);

/* Whether that is for the sake of the commits in memory, and not only of a fold. */
bool seal_is_due_locked(store_writer *writer);

/* Whether that checkpoint should fold, and not only seal. */
bool fold_is_due_locked(const store_writer *writer);

/* How near commits are to outrunning the work in the background, from 0 to 1. */
double pending_pressure_locked(store_writer *writer);

/* Whether there is no room for another commit. A checkpoint is then due or under way, or else a
 * side fold is. */
bool pending_is_full_locked(store_writer *writer);

#endif
