/* Applies pending changes to the chunk that a scan has read from the checkpoint. */
#ifndef PMG_SNAPSHOT_READ_SCAN_MERGE_H
#define PMG_SNAPSHOT_READ_SCAN_MERGE_H

#include "snapshot/read/scan_state.h"

/* Merges an older run's changes under those in `gathered`. The changes are few beside a chunk, so
 * merging them with each other first spares a pass over the chunk for each run. */
pmg_status scan_gather(pmg_scan *scan, edge_changes older, edge_changes *gathered);

/* Narrows the changes to those that bear on the heads in `scan->list`. Where a list has `keep`
 * entries, and so may have been cut short, it drops the changes past its last entry. No such list
 * loses more than `*removals` entries. */
pmg_status scan_narrow_changes(pmg_scan *scan, uint32_t keep, edge_changes *changes,
                               uint32_t *removals);

/* Applies the changes, and then the limit, to `scan->list`. */
pmg_status scan_merge(pmg_scan *scan, const edge_changes *changes);

#endif
