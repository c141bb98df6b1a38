/* What a scan holds. scan.c opens and aims it. It asks scan_range.c or scan_list.c for each chunk,
 * and those have scan_merge.c apply the pending changes. */
#ifndef PMG_SNAPSHOT_READ_SCAN_STATE_H
#define PMG_SNAPSHOT_READ_SCAN_STATE_H

#include "snapshot/read/scan.h"

/* Small enough that a chunk, and what its reader gathers, stay in the processor's first cache. */
enum { CHUNK_ENTRIES = 2048 };

typedef struct pending_place {
    const change_run *run;
    size_t at;
    size_t checked_end; /* the changes from `at` up to here may be read */
} pending_place;

struct pmg_scan {
    version *graph;
    const edge_array *array;
    unsigned array_index;
    size_t work;     /* not yet reported to version_flat_run() */
    bool flat;       /* it reads the version's flat run in place of the layers */
    bool weights;    /* the caller wants them */
    bool whole;      /* a vertex's list is never split between chunks */
    uint32_t limit;  /* the most neighbours to give for a vertex, or UINT32_MAX */
    uint32_t spare;  /* how many more than that to read, in case some are removed */
    uint32_t enough; /* a chunk of a range may end once it has so many entries */

    edge_key at, end; /* the range being read, which may be one long list of `vertices` */
    bool placed;      /* the reader and the pending places are at `at` */
    pmg_id last;      /* the last vertex handed out of this range */
    const pmg_id *vertices;
    size_t next_vertex, vertex_count;
    bool scattered;     /* the ids in `vertices` are far apart, so prefetching pays */
    pmg_id only_vertex; /* the list, when a range is one vertex */

    pmg_chunk chunk;
    edge_list list, merged;
    change_buffer gathered[2], listed;
    pmg_id *ceilings; /* scratch space of scan_narrow_changes() */
    size_t ceiling_capacity;
    array_reader reader;
    size_t run_count;
    pending_place runs[]; /* the newest first */
};

/* Makes the scan read the edges from `first` up to `end` next. */
static inline void scan_start_range(pmg_scan *scan, edge_key first, edge_key end) {
    scan->at = first;
    scan->end = end;
    scan->placed = false;
    scan->last = PMG_NO_ID;
    scan->enough = CHUNK_ENTRIES;
}

static inline uint32_t capped_sum(uint32_t a, uint32_t b) {
    return a + b < a ? UINT32_MAX : a + b;
}

#endif
