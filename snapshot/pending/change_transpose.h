/* The same changes to edges, as their targets see them. */
#ifndef PMG_SNAPSHOT_PENDING_CHANGE_TRANSPOSE_H
#define PMG_SNAPSHOT_PENDING_CHANGE_TRANSPOSE_H

#include "snapshot/pending/change_run.h"

/* Replaces `turned` by the changes with each edge reversed, and sorted again. */
pmg_status changes_transpose(const change_buffer *changes, int threads, change_buffer *turned);

#endif
