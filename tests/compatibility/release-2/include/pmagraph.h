/* pmagraph: an embedded store for graphs that keep changing.
 *
 *     pmg_store *store;
 *     pmg_batch *batch;
 *     pmg_snapshot *graph;
 *     double weight;
 *     pmg_open_options options = {.size = sizeof options, .create = true};
 *     pmg_open("friends", &options, &store);
 *     pmg_batch_create(&batch);
 *     pmg_batch_add_edge(batch, pmg_key("alice"), pmg_key("bob"), 2.5);
 *     pmg_commit(store, batch, NULL, NULL);
 *     pmg_snapshot_take(store, &graph);
 *     pmg_edge_find(graph, pmg_key("alice"), pmg_key("bob"), &weight);
 *     pmg_snapshot_release(graph);
 *     pmg_batch_free(batch);
 *     pmg_close(store);
 *
 * This header is the reference. These rules hold for every call:
 *
 * Errors.     A call that can fail returns a pmg_status, and pmg_error_message() then gives the
 *             cause. The library never prints, exits or installs a signal handler.
 * Structs.    A struct that starts with `size` may grow in later releases. Set `size` to its
 *             sizeof, for options and outputs alike. A zero field is the default, and a NULL
 *             options pointer gives all the defaults.
 * Ownership.  A handle comes from one call and goes to one release call, which accepts NULL.
 *             Handles may be released in any order. Arguments are copied unless a call says
 *             otherwise.
 * NULL.       A NULL handle, callback or place for a result is PMG_INVALID, unless a call allows
 *             it. A call that has no status then does nothing, and returns 0 or NULL.
 * Threads.    Stores and snapshots may be shared by threads. A batch, cursor, scan or log reader
 *             belongs to one thread at a time.
 * Fork.       A child must not use or release the handles of its parent; it opens its own. It
 *             holds none of the parent's locks. It does inherit mappings, which keep deleted
 *             files on the disk, so a server had best fork its workers before it opens a store.
 * io_uring.   Closing a ring makes a later epoll_wait() or the like fail with EINTR, so the
 *             rings of up to 16 closed writers stay open for the next ones. A program that closes
 *             more than that at once must retry after EINTR, or set PMG_IO=sync.
 * Streams.    If standard input, output or error is closed, a descriptor that allows no I/O may be
 *             left in its place, so that what the program prints never lands in a store.
 * SIGBUS.     A store's files are mapped into memory. If the disk cannot read a mapped page, or
 *             another program cuts a file short while the store is open, the process gets SIGBUS
 *             and not a status. Copy a store off a failing disk before opening it, and never
 *             overwrite the files of an open store. */
#ifndef PMAGRAPH_H
#define PMAGRAPH_H

#include "pmagraph/types.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Stores ---- */

typedef struct pmg_store pmg_store;

/* As a time limit: do not wait at all. */
#define PMG_NO_WAIT (-1)

typedef struct pmg_open_options {
    size_t size;
    bool read_only; /* any number of these may be open beside the writers, in any process */
    bool create;    /* make the store if the path is missing or an empty directory */
    bool exclusive; /* with `create`: PMG_EXISTS if a store is there */

    /* The kind of a new store. An existing store keeps its own; see pmg_graph_info. */
    bool undirected;
    bool numbered;
    bool no_in_edges;

    bool no_background;       /* start no thread: commits make the checkpoints that are due */
    bool no_close_checkpoint; /* close quickly, and let the next open replay the log */
    uint64_t memory_bytes;    /* ceiling for pending changes and caches; default 1 GiB */
    pmg_progress progress;    /* of a migration (pmagraph/migrate.h), or a wait at the open */

    /* The turn is the right to make the next commit. An ordinary writer has it from its open to its
     * close. A shared one takes it for each commit, so any number may be open, in any process.
     * Its commits are never deferred, and its close writes no checkpoint. */
    bool shared;

    /* How long to wait for the turn before PMG_BUSY, or PMG_NO_WAIT. By default a shared handle
     * waits 5 seconds. The open of an ordinary writer by default does not wait, and its threads
     * wait for each other without a limit. */
    int64_t wait_ms;
} pmg_open_options;

/* Opens the store in the directory `path`, recovering it after a crash. An ordinary writer gets
 * PMG_BUSY while another handle, in this process or another, has the turn; a shared one opens all
 * the same. The environment variable PMG_IO=sync turns io_uring off.
 * A writable open first migrates a store of an earlier format, as pmg_migrate() does.
 * The handle touches only that directory, even if it is renamed and another store takes its path.
 * Neither this call nor any other makes a store or a file inside a store: that is PMG_INVALID. */
PMG_API pmg_status pmg_open(const char *path, const pmg_open_options *options, pmg_store **store);

/* Syncs, checkpoints, gives free space back and releases the handle, whatever the status. No other
 * call on the handle may be under way. Its snapshots and log readers stay valid. A shared handle
 * only waits for a checkpoint that it has begun. */
PMG_API pmg_status pmg_close(pmg_store *store);

/* Folds every commit made so far into the PMA file, and waits for that. */
PMG_API pmg_status pmg_checkpoint(pmg_store *store);

/* Waits until every commit made so far is durable. */
PMG_API pmg_status pmg_sync(pmg_store *store);

/* Sets how many bytes of log are kept after a checkpoint has made them needless, for pmg_log_open()
 * to read. The setting is stored, and its default is 0. */
PMG_API pmg_status pmg_set_keep_log(pmg_store *store, uint64_t bytes);

typedef struct pmg_store_info {
    size_t size;
    uint8_t uuid[16];
    uint32_t format_version;
    bool read_only;
    bool dropped_torn_end;     /* this open found a half-written, unacknowledged commit */
    const char *io;            /* "io_uring" or "sync" */
    uint64_t replayed_commits; /* by this open */
    uint64_t commit;
    uint64_t durable_commit;
    uint64_t checkpoint_commit;
    uint64_t checkpoints;          /* in the life of the store */
    uint64_t oldest_pinned_commit; /* of the oldest checkpoint that any snapshot holds */
    uint64_t pending_changes;      /* entries that wait to be folded, sealed or not */
    uint64_t pending_bytes;
    uint64_t pending_cap_bytes; /* a fold starts here */
    uint64_t keep_log_bytes;
    uint64_t log_bytes;
    uint64_t topology_bytes;     /* live pages of the PMA file */
    uint64_t vertex_array_bytes; /* the part of those that holds vertex arrays */
    uint64_t free_pages;
    uint64_t disk_bytes;    /* what all the files take */
    uint64_t log_syncs;     /* by this handle */
    uint64_t pages_written; /* by this handle's checkpoints */
    uint64_t pages_checked; /* first uses of a page, by this handle */

    /* A handle stays with the directory that it opened. `replaced` says that its path now leads to
     * another directory, or nowhere; open the path again to use what is there now. */
    bool replaced;
    bool removed; /* the directory is gone altogether, so commits fail */

    uint64_t catalog_bytes; /* the checkpoint's files of keys and properties */

    bool shared;
    uint64_t replayed_bytes;   /* of log, by this open */
    uint64_t sealed_layers;    /* files of pending changes, which need no log and no replay */
    uint64_t sealed_bytes;     /* the part of `pending_bytes` that lies in those */
    uint64_t keep_log_seconds; /* see pmagraph/history.h */
} pmg_store_info;

/* Reports the state of the store and of this handle. Set `info->size` first. */
PMG_API pmg_status pmg_store_get_info(pmg_store *store, pmg_store_info *info);

/* ---- Batches ---- */

/* An ordered list of changes. It belongs to no store, and a commit leaves it as it is. A call that
 * fails leaves the batch as it was before the call. */
typedef struct pmg_batch pmg_batch;

/* Makes an empty batch. */
PMG_API pmg_status pmg_batch_create(pmg_batch **batch);

/* Releases a batch. */
PMG_API void pmg_batch_free(pmg_batch *batch);

/* Empties a batch, so that it can be filled again. */
PMG_API void pmg_batch_clear(pmg_batch *batch);

/* The number of changes in the batch. */
PMG_API uint64_t pmg_batch_count(const pmg_batch *batch);

/* Adds a vertex. If it is there already, nothing changes. */
PMG_API pmg_status pmg_batch_add_vertex(pmg_batch *batch, pmg_name vertex);

/* Deletes a vertex, if it is there, with its edges, its key and all their properties. In a directed
 * store without in-edges, a commit that deletes vertices reads every edge once. */
PMG_API pmg_status pmg_batch_delete_vertex(pmg_batch *batch, pmg_name vertex);

/* Adds an edge, and any endpoint that is missing. If the edge is there, sets its weight. A weight
 * of NaN is refused. */
PMG_API pmg_status pmg_batch_add_edge(pmg_batch *batch, pmg_name source, pmg_name target,
                                      double weight);

/* Deletes an edge and its properties, but not its endpoints. If it is absent, nothing changes. */
PMG_API pmg_status pmg_batch_delete_edge(pmg_batch *batch, pmg_name source, pmg_name target);

/* Adds `count` edges by id, each as pmg_batch_add_edge() would. NULL `weights` means 1. */
PMG_API pmg_status pmg_batch_add_edges(pmg_batch *batch, const pmg_id *sources,
                                       const pmg_id *targets, const double *weights, size_t count);

/* Deletes `count` edges by id, each as pmg_batch_delete_edge() would. */
PMG_API pmg_status pmg_batch_delete_edges(pmg_batch *batch, const pmg_id *sources,
                                          const pmg_id *targets, size_t count);

/* Adds `count` edges by name, each as pmg_batch_add_edge() would. NULL `weights` means 1. */
PMG_API pmg_status pmg_batch_add_named_edges(pmg_batch *batch, const pmg_name *sources,
                                             const pmg_name *targets, const double *weights,
                                             size_t count);

/* Deletes `count` edges by name, each as pmg_batch_delete_edge() would. */
PMG_API pmg_status pmg_batch_delete_named_edges(pmg_batch *batch, const pmg_name *sources,
                                                const pmg_name *targets, size_t count);

/* Sets a property of a vertex, and adds the vertex if it is missing. A property's name is UTF-8 of
 * 1 to 255 bytes. */
PMG_API pmg_status pmg_batch_set(pmg_batch *batch, pmg_name vertex, const char *property,
                                 pmg_value value);

/* Removes a property of a vertex. If either is absent, nothing changes. */
PMG_API pmg_status pmg_batch_unset(pmg_batch *batch, pmg_name vertex, const char *property);

/* Sets a property of an edge. If the edge is missing, the commit fails with PMG_NOT_FOUND. A
 * property's name is UTF-8 of 1 to 255 bytes. */
PMG_API pmg_status pmg_batch_set_edge(pmg_batch *batch, pmg_name source, pmg_name target,
                                      const char *property, pmg_value value);

/* Removes a property of an edge. If either is absent, nothing changes. */
PMG_API pmg_status pmg_batch_unset_edge(pmg_batch *batch, pmg_name source, pmg_name target,
                                        const char *property);

typedef enum pmg_change_kind {
    PMG_ADD_VERTEX = 1,
    PMG_DELETE_VERTEX = 2,
    PMG_ADD_EDGE = 3,
    PMG_DELETE_EDGE = 4,
    PMG_SET = 5,
    PMG_UNSET = 6,
    PMG_SET_EDGE = 7,
    PMG_UNSET_EDGE = 8,

    /* See pmagraph/typed.h. The first four name an edge by its type and serial too. */
    PMG_ADD_TYPED_EDGE = 9,
    PMG_DELETE_TYPED_EDGE = 10,
    PMG_SET_TYPED_EDGE = 11,
    PMG_UNSET_TYPED_EDGE = 12,
    PMG_LABEL = 13,
    PMG_UNLABEL = 14,

    /* See pmagraph/indexes.h. These name no vertex: only a property, and a label or a type. */
    PMG_CREATE_INDEX = 15,
    PMG_DROP_INDEX = 16,
    PMG_CREATE_EDGE_INDEX = 17,
    PMG_DROP_EDGE_INDEX = 18
} pmg_change_kind;

/* Which serial a change means. The commit works it out, among the edges that the pair has of that
 * type when the change comes, and the log shows the number. */
typedef enum pmg_serial_rule {
    PMG_SERIAL_GIVEN = 0,
    PMG_SERIAL_NEXT = 1, /* one more than the greatest, or 0; only to add an edge */
    PMG_SERIAL_LAST = 2  /* the greatest, or 0; such as that of an edge just added by NEXT */
} pmg_serial_rule;

/* Any one change. Fields that its kind does not use are ignored. */
typedef struct pmg_change {
    size_t size;
    pmg_change_kind kind;
    uint32_t edge_type; /* must be 0 */
    pmg_name source;    /* or the vertex */
    pmg_name target;
    double weight;
    const char *property;
    pmg_value value;
    const char *type; /* NULL or "" for none */
    uint64_t serial;
    pmg_serial_rule rule;
    bool unique;       /* of an index */
    const char *label; /* for an index, NULL or "" means all vertices */
} pmg_change;

/* Appends a change of any kind, such as one that pmg_batch_visit() has shown. */
PMG_API pmg_status pmg_batch_append(pmg_batch *batch, const pmg_change *change);

/* Is shown one change of a batch. */
typedef pmg_status (*pmg_change_fn)(void *context, const pmg_change *change);

/* Calls `visit` for each change in order. A status other than PMG_OK stops it and is returned. The
 * change's bytes are valid until the batch changes, which `visit` must not make it do. */
PMG_API pmg_status pmg_batch_visit(const pmg_batch *batch, pmg_change_fn visit, void *context);

/* ---- Commits ---- */

typedef struct pmg_commit_options {
    size_t size;

    /* Return, and show the commit to this handle's snapshots, before it is durable. A crash may
     * then lose a tail of whole commits. pmg_sync() waits. */
    bool deferred;

    /* Fail with PMG_CONFLICT unless the store is at commit `if_at`. */
    bool conditional;
    uint64_t if_at;

    /* If not 0, the batch is this commit of another store's log, which gave it this hash. It is
     * skipped if the store has it, and else fails with PMG_LOG_GAP or PMG_DIVERGED unless it is the
     * next of the same history. */
    uint64_t replica_commit;
    uint64_t replica_hash;
    int64_t replica_time; /* if not 0, the time that the other store gave it */

    pmg_progress progress; /* called while it waits for the turn, which it can so cancel */
} pmg_commit_options;

/* Counts compare the graph after the commit with the graph before it. */
typedef struct pmg_commit_result {
    size_t size;
    bool skipped; /* a replicated commit that the store had */
    uint64_t commit;
    uint64_t history_hash;
    uint64_t vertices_added;
    uint64_t vertices_removed;
    uint64_t edges_added;
    uint64_t edges_removed;
    uint64_t edges_reweighted;
    int64_t time; /* of the commit, in microseconds since 1970; it never goes backwards */
} pmg_commit_result;

/* Applies the batch whole or not at all, and returns once it is durable. Threads that commit at
 * once share a sync. Every failure but PMG_OUTCOME_UNKNOWN means that nothing was applied. After
 * that one the handle refuses writes until it is reopened. `result` may be NULL. */
PMG_API pmg_status pmg_commit(pmg_store *store, const pmg_batch *batch,
                              const pmg_commit_options *options, pmg_commit_result *result);

/* ---- Snapshots ---- */

/* The whole graph at one commit. It never changes, and it keeps its pages from being reused. Bytes
 * that it hands out (keys, property names, values) are valid until it is released. */
typedef struct pmg_snapshot pmg_snapshot;

/* Takes a snapshot of the newest commit that this handle can see. That is O(1) on a writing handle.
 * A read-only handle first reads the log that is new to it. */
PMG_API pmg_status pmg_snapshot_take(pmg_store *store, pmg_snapshot **snapshot);

/* Adds a reference, which needs its own release. Returns `snapshot`. */
PMG_API pmg_snapshot *pmg_snapshot_retain(pmg_snapshot *snapshot);

/* Drops one reference. With the last, the snapshot and the bytes that it handed out are gone. */
PMG_API void pmg_snapshot_release(pmg_snapshot *snapshot);

/* What-if: a new snapshot that is `base` with the batch applied, in time that follows the batch.
 * The store is untouched, and the result keeps the commit number of `base`. */
PMG_API pmg_status pmg_snapshot_apply(pmg_snapshot *base, const pmg_batch *batch,
                                      pmg_snapshot **result);

/* Appends the addition of every edge of `graph`, with its type, serial and own weight, so that
 * committing the batch forms the union of two graphs. It goes by the vertices' names, and suits a
 * store of any kind: a numbered vertex is named by its id in decimal, and an undirected edge is
 * appended in both directions. */
PMG_API pmg_status pmg_batch_add_graph(pmg_batch *batch, pmg_snapshot *graph);

/* Appends the deletion of every edge of `graph`, so that committing the batch subtracts one graph
 * from another. Edges are named as by pmg_batch_add_graph(). */
PMG_API pmg_status pmg_batch_delete_graph(pmg_batch *batch, pmg_snapshot *graph);

typedef struct pmg_graph_info {
    size_t size;
    bool directed;
    bool keyed;
    bool has_in_edges; /* PMG_IN may be read; always so if undirected */
    bool weighted;     /* some pair's weight is not 1 */
    uint64_t commit;
    uint64_t history_hash; /* equal in two stores that hold the same commit of one history */
    uint64_t vertices;
    uint64_t edges;    /* parallel ones too; an undirected edge counts once */
    uint64_t entries;  /* the sum of the out-degrees */
    uint64_t id_bound; /* every id is below this, so it is the length of an array by id */
    uint64_t vertex_properties;
    uint64_t edge_properties;
    uint64_t pairs;  /* of vertices that edges join; see pmagraph/typed.h */
    uint64_t labels; /* summed over the vertices */
    bool plain;      /* no edge has a type or a serial */
    int64_t time;    /* of the commit; 0 if release 1 made it */
} pmg_graph_info;

/* Reports the kind of the graph and its counts. Set `info->size` first. */
PMG_API pmg_status pmg_snapshot_get_info(const pmg_snapshot *snapshot, pmg_graph_info *info);

/* The number of vertices. */
PMG_API uint64_t pmg_vertex_count(const pmg_snapshot *snapshot);

/* The number of edges, parallel ones included. An undirected edge counts once. */
PMG_API uint64_t pmg_edge_count(const pmg_snapshot *snapshot);

/* The number of pairs of vertices that edges join, which is what scans and degrees see. */
PMG_API uint64_t pmg_pair_count(const pmg_snapshot *snapshot);

/* A number above every id, and so the length of an array by id. */
PMG_API pmg_id pmg_id_bound(const pmg_snapshot *snapshot);

/* The id of a vertex, or PMG_NOT_FOUND. `id` may be NULL. */
PMG_API pmg_status pmg_vertex_find(pmg_snapshot *snapshot, pmg_name vertex, pmg_id *id);

/* The name of a vertex, with `id` set, or PMG_NOT_FOUND. In a numbered store its key is NULL. */
PMG_API pmg_status pmg_vertex_name(pmg_snapshot *snapshot, pmg_id id, pmg_name *name);

/* The first vertex whose id is at least `from`, or PMG_DONE. Holes are skipped quickly. */
PMG_API pmg_status pmg_vertex_next(pmg_snapshot *snapshot, pmg_id from, pmg_id *id);

/* The length of a vertex's neighbour list, or PMG_NOT_FOUND. */
PMG_API pmg_status pmg_degree(pmg_snapshot *snapshot, pmg_id vertex, pmg_direction direction,
                              uint32_t *degree);

/* Sets present[i] to whether `first + i` is a vertex, for the ids from `first` up to `end`. */
PMG_API pmg_status pmg_vertices_present(pmg_snapshot *snapshot, pmg_id first, pmg_id end,
                                        bool *present);

/* Sets degrees[i] to the degree of `first + i`, for the ids from `first` up to `end`. An id that is
 * no vertex has degree 0. */
PMG_API pmg_status pmg_degrees(pmg_snapshot *snapshot, pmg_direction direction, pmg_id first,
                               pmg_id end, uint32_t *degrees);

/* A zeroed array with one item per id, and at least one, for pmg_free(). Fails with PMG_LIMIT, and
 * says what to do, where sparse ids would make it absurdly large. */
PMG_API pmg_status pmg_alloc_by_id(const pmg_snapshot *snapshot, size_t item_bytes, void **array);

/* The weight of a pair, or PMG_NOT_FOUND. `weight` may be NULL. */
PMG_API pmg_status pmg_edge_find(pmg_snapshot *snapshot, pmg_name source, pmg_name target,
                                 double *weight);

/* ---- Properties ---- */

/* The value of a vertex's property, or PMG_NOT_FOUND. `value` may be NULL. */
PMG_API pmg_status pmg_get(pmg_snapshot *snapshot, pmg_id vertex, const char *property,
                           pmg_value *value);

/* The value of an edge's property, or PMG_NOT_FOUND. `value` may be NULL. */
PMG_API pmg_status pmg_get_edge(pmg_snapshot *snapshot, pmg_id source, pmg_id target,
                                const char *property, pmg_value *value);

/* Is shown one property. A status other than PMG_OK stops the visit, which returns it. */
typedef pmg_status (*pmg_property_fn)(void *context, const char *property, const pmg_value *value);

/* Calls `visit` for each property of a vertex, in the byte order of the names. A vertex that is
 * absent has no properties. */
PMG_API pmg_status pmg_properties(pmg_snapshot *snapshot, pmg_id vertex, pmg_property_fn visit,
                                  void *context);

/* Calls `visit` for each property of an edge, in the byte order of the names. An edge that is
 * absent has no properties. */
PMG_API pmg_status pmg_edge_properties(pmg_snapshot *snapshot, pmg_id source, pmg_id target,
                                       pmg_property_fn visit, void *context);

/* Reads one vertex property into an array by id of int64_t, double or bool, as `type` says. Items
 * of vertices without it are left as they are. An integer may be read as a double that holds it
 * exactly; any other mismatch is PMG_INVALID. Timestamps are read as int64_t. `present`, also by
 * id, may be NULL. It works in parallel. For edges and other types, see pmagraph/columns.h. */
PMG_API pmg_status pmg_get_column(pmg_snapshot *snapshot, const char *property, pmg_type type,
                                  void *values, bool *present);

/* ---- Reading edges ---- */

typedef struct pmg_scan_options {
    size_t size;
    pmg_direction direction;
    uint32_t edge_type; /* must be 0 */
    bool weights;       /* hand out weights too */
    bool whole_lists;   /* never split a list between chunks; memory then follows the top degree */
    uint32_t limit;     /* if not 0, only so many first neighbours of each vertex */
} pmg_scan_options;

/* A few thousand edges, in compressed sparse rows. The neighbours of vertices[i], ascending, are
 * targets[j] for offsets[i] <= j < offsets[i + 1]. Vertices without neighbours are left out. The
 * scan owns the chunk, which is valid until its next call. */
typedef struct pmg_chunk {
    uint32_t count; /* of vertices; at least 1 */
    bool continued; /* the first list started in the chunk before */
    const pmg_id *vertices;
    const uint32_t *offsets; /* count + 1 of them, from 0 */
    const pmg_id *targets;
    const double *weights; /* NULL if not asked for; may be NULL if all of the chunk's are 1 */
} pmg_chunk;

/* The fast way to read edges. Open one for each thread, and aim it as often as needed. */
typedef struct pmg_scan pmg_scan;

/* Opens a scan of a snapshot. Aim it with pmg_scan_range() or pmg_scan_list(), and then read it
 * with pmg_scan_next(). */
PMG_API pmg_status pmg_scan_open(pmg_snapshot *snapshot, const pmg_scan_options *options,
                                 pmg_scan **scan);

/* Releases a scan and its last chunk. */
PMG_API void pmg_scan_close(pmg_scan *scan);

/* Aims at the ids from `first` up to `end`; PMG_NO_ID is past them all. */
PMG_API void pmg_scan_range(pmg_scan *scan, pmg_id first, pmg_id end);

/* Aims at these vertices, in this order; ascending is fastest. The array is borrowed until the
 * scan ends or is aimed again. */
PMG_API void pmg_scan_list(pmg_scan *scan, const pmg_id *vertices, size_t count);

/* The next chunk, or PMG_DONE. */
PMG_API pmg_status pmg_scan_next(pmg_scan *scan, const pmg_chunk **chunk);

/* Drops what is left of the last chunk's last list, as a search does that has found its answer. */
PMG_API void pmg_scan_skip(pmg_scan *scan);

/* Cuts the ids from `first` up to `end` into `parts` ranges of about equal work, for threads or
 * machines. Writes `parts + 1` ascending bounds; a range may be empty. Reads few pages. */
PMG_API pmg_status pmg_split(pmg_snapshot *snapshot, pmg_direction direction, pmg_id first,
                             pmg_id end, size_t parts, pmg_id *bounds);

/* One vertex's neighbours, one at a time and ascending. */
typedef struct pmg_cursor pmg_cursor;

/* Opens a cursor over out-neighbours or in-neighbours. Place it with pmg_cursor_seek(). */
PMG_API pmg_status pmg_cursor_open(pmg_snapshot *snapshot, pmg_direction direction,
                                   pmg_cursor **cursor);

/* Releases a cursor. */
PMG_API void pmg_cursor_close(pmg_cursor *cursor);

/* Moves to the first neighbour of `vertex` that is at least `from`. */
PMG_API void pmg_cursor_seek(pmg_cursor *cursor, pmg_id vertex, pmg_id from);

/* The next neighbour, or PMG_DONE. `weight` may be NULL. */
PMG_API pmg_status pmg_cursor_next(pmg_cursor *cursor, pmg_id *neighbor, double *weight);

/* ---- Reading the log ---- */

/* Reads durable commits in order. While it is open, what it has not read is kept. */
typedef struct pmg_log pmg_log;

typedef struct pmg_log_entry {
    size_t size;
    uint64_t commit;
    uint64_t history_hash;
    const pmg_batch *batch; /* owned by the reader, valid until its next call */
    int64_t time;           /* of the commit; 0 if release 1 made it */
} pmg_log_entry;

/* Opens a reader whose first commit is the one after `since`. */
PMG_API pmg_status pmg_log_open(pmg_store *store, uint64_t since, pmg_log **log);

/* Releases a reader, and lets go of the log that it kept. */
PMG_API void pmg_log_close(pmg_log *log);

/* The next commit. PMG_DONE means that there is none yet: call again to follow. PMG_LOG_GAP means
 * that the store has the commit and the log does not, and PMG_NOT_FOUND that the store's directory
 * has been removed. */
PMG_API pmg_status pmg_log_next(pmg_log *log, pmg_log_entry *entry);

#ifdef __cplusplus
}
#endif

#include "pmagraph/lists.h"
#include "pmagraph/load.h"
#include "pmagraph/typed.h"

#endif
