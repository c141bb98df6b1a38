/* Named snapshots: commits that a store keeps under a name until that is dropped. They last across
 * restarts, crashes, backups and compaction. Making one copies no data; it only keeps the store
 * from reusing the pages and files that hold that commit.
 *
 * A name is UTF-8 of 1 to 255 bytes, without control characters. Names are not commits, so they
 * are not in the log and do not replicate. */
#ifndef PMAGRAPH_NAMES_H
#define PMAGRAPH_NAMES_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

#define PMG_MAX_NAMED_SNAPSHOTS 10000u

typedef struct pmg_named_snapshot {
    size_t size;
    const char *name;
    uint64_t commit;
    uint64_t history_hash;
    int64_t time; /* of the commit, in microseconds since 1970 (UTC); 0 if it has none */

    /* What neither the current checkpoint nor another name needs, and so what a drop would free. */
    uint64_t own_bytes;
} pmg_named_snapshot;

/* Names the latest commit, durably. The handle may be an ordinary writer or a shared one, and other
 * commits go on meanwhile. PMG_EXISTS if the name is taken. `made` may be NULL; its `name` is the
 * caller's own. */
PMG_API pmg_status pmg_named_snapshot_create(pmg_store *store, const char *name,
                                             pmg_named_snapshot *made);

/* Drops a name, durably; PMG_NOT_FOUND if there is none. Snapshots that were taken at it stay
 * valid, in any process, and its space returns once they have been released. */
PMG_API pmg_status pmg_named_snapshot_drop(pmg_store *store, const char *name);

/* Is shown one name, which lasts until it returns. A status other than PMG_OK stops the visit,
 * which returns it. */
typedef pmg_status (*pmg_named_snapshot_fn)(void *context, const pmg_named_snapshot *named);

/* Calls `visit` for each of the store's names, the oldest first. The handle may be read-only. */
PMG_API pmg_status pmg_named_snapshots(pmg_store *store, pmg_named_snapshot_fn visit,
                                       void *context);

/* Like pmg_snapshot_take(), but gives the graph as it was when it got this name, with the ids that
 * it had then. PMG_NOT_FOUND if there is no such name. A NULL `name` gives the latest commit. */
PMG_API pmg_status pmg_snapshot_take_at(pmg_store *store, const char *name,
                                        pmg_snapshot **snapshot);

#ifdef __cplusplus
}
#endif

#endif
