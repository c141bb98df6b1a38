/* Builds the buckets and the balances of a run. Private to this folder. */
#ifndef PMG_SNAPSHOT_PENDING_RUN_INDEX_H
#define PMG_SNAPSHOT_PENDING_RUN_INDEX_H

#include "snapshot/pending/change_run.h"

/* The run has at least one change, and gets at most one bucket more than `most_buckets`. */
pmg_status run_index_make(change_run *run, size_t most_buckets, int threads);

#endif
