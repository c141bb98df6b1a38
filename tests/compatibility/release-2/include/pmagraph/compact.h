/* Compaction: rewrites a store in its smallest and fastest form. It stays an ordinary store. */
#ifndef PMAGRAPH_COMPACT_H
#define PMAGRAPH_COMPACT_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum pmg_reorder {
    PMG_REORDER_NONE = 0, /* ids and the history's hash stay */

    /* Renumbers the vertices from 0 by falling degree. Keys, weights and properties follow them,
     * and the history's hash starts anew. A numbered store needs `into`, and becomes keyed, with
     * its old ids in decimal as keys. */
    PMG_REORDER_DEGREE = 1
} pmg_reorder;

typedef struct pmg_compact_options {
    size_t size;
    const char *into; /* if not NULL, makes a new store there and only reads the old one */
    pmg_reorder reorder;
    bool dry_run;          /* only read the store, and estimate the sizes after */
    bool want_map;         /* give the old-to-new map of a reordering */
    double fill;           /* of the leaves, from 0.5 to 1; default 0.97, or 0.94 reordered */
    uint64_t memory_bytes; /* past this it sorts on disk; default 2 GiB */
    pmg_progress progress;

    /* With `into`: the new store gets the graph of this named snapshot, and no names or log. */
    const char *at;
} pmg_compact_options;

typedef struct pmg_compact_result {
    size_t size;
    uint64_t commit;
    uint64_t history_hash;
    uint64_t vertices;
    uint64_t edges;

    /* As in pmg_store_info. The catalog holds the keys and properties. */
    uint64_t disk_bytes_before, disk_bytes_after;
    uint64_t topology_bytes_before, topology_bytes_after;
    uint64_t vertex_array_bytes_before, vertex_array_bytes_after;
    uint64_t catalog_bytes_before, catalog_bytes_after;

    /* After a reordering with `want_map`, and else NULL: the vertex that had old_ids[i] now has
     * new_ids[i]. Each has `vertices` items, and old_ids ascends. Release both with pmg_free(). */
    pmg_id *old_ids;
    pmg_id *new_ids;

    /* Named snapshots keep their pages and files as they are, so compaction cannot free those.
     * `named_bytes` is the part of `disk_bytes_after` that they take. */
    uint64_t named_snapshots;
    uint64_t named_bytes;

    /* From a dry run, and else 0: the most that it would add to the disk while it works, sorts
     * included, and what that disk has free. */
    uint64_t disk_bytes_needed;
    uint64_t disk_bytes_free;
} pmg_compact_result;

/* Compacts the store at `path`. The commit number and the named snapshots stay. The log is folded
 * in; if the store is set to keep its log, that stays too, unless the vertices are reordered.
 *
 * In place it needs the store to itself, and gives PMG_BUSY if any handle or snapshot is open. The
 * new files are verified and then made current in one step, so a crash or a failure leaves the old
 * store or the new one, whole. It gives PMG_READ_ONLY if this process cannot give the new files to
 * the store's owner. `into` must not exist, and is never left half made. `result` may be
 * NULL. */
PMG_API pmg_status pmg_compact(const char *path, const pmg_compact_options *options,
                               pmg_compact_result *result);

#ifdef __cplusplus
}
#endif

#endif
