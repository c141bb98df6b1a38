/* Checking a store, and salvaging a damaged one. Despite its name, pmg_recover() is that salvage:
 * recovery after a crash needs no call, since pmg_open() does it.
 *
 * The calls take a path, since a damaged store may not open. They work on formats 1 and 2, change
 * none of the store's data, and start no process. Callbacks run in the calling thread, and their
 * structs last until they return. */
#ifndef PMAGRAPH_VERIFY_H
#define PMAGRAPH_VERIFY_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef enum pmg_part {
    PMG_PART_FILES = 1,    /* which files there are, and whose */
    PMG_PART_TOPOLOGY = 2, /* the PMA file: the root, vertices, edges and weights */
    PMG_PART_CATALOG = 3,  /* keys and properties; in format 1 also the place of the root */
    PMG_PART_LOG = 4,
    PMG_PART_NAMES = 5 /* the list of named snapshots, or what one of them keeps */
} pmg_part;

typedef struct pmg_fault {
    size_t size;
    pmg_part part;
    const char *message; /* one line that names the file, the place and what is wrong */
} pmg_fault;

typedef void (*pmg_fault_fn)(void *context, const pmg_fault *fault);

/* ---- Verify ---- */

typedef struct pmg_verify_options {
    size_t size;
    pmg_fault_fn on_fault; /* may be NULL */
    void *context;
    pmg_progress progress;
    uint32_t stall_ms; /* is accepted and has no effect, since no check can hang on damage */

    /* Also check what the graph of this named snapshot says, as that of the latest commit is
     * checked. Of other names, only the checksums are. PMG_NOT_FOUND if there is no such name. */
    const char *at;
} pmg_verify_options;

typedef struct pmg_verify_result {
    size_t size;
    bool torn_end; /* the log ends in a half-written commit; that is no fault */
    uint64_t faults;
    uint64_t checkpoint_commit;
    uint64_t commit; /* the last that is readable */

    /* What was checked, and found sound, in the checkpoint. */
    uint64_t pages;
    uint64_t vertices;
    uint64_t edges;
    uint64_t keys;
    uint64_t properties;

    uint64_t named_snapshots; /* that are sound */
} pmg_verify_result;

/* Checks every checksum; the order and the densities of the edge arrays; degrees and counts;
 * in-edges against out-edges; keys both ways; that each property has its vertex or edge; the
 * catalog's digest; that no page is leaked or used twice; the log; and every page and file
 * that named snapshots keep. It goes on past a fault where it can, and works while another process
 * writes.
 *
 * PMG_OK means sound. PMG_DAMAGED means that there were faults, and the message is the first's; a
 * file of another store is a fault. Any other status means that the check could not be made.
 * `result` may be NULL, and is filled for PMG_DAMAGED too. */
PMG_API pmg_status pmg_verify(const char *path, const pmg_verify_options *options,
                              pmg_verify_result *result);

/* ---- Recover ---- */

/* A loss covers the commits, or the ids of the damaged store, from `first` to `last`, both
 * included. Not all of a range need be lost; the result has the totals. Where the place of a loss
 * cannot be told, its range is all ids. */
typedef enum pmg_loss_kind {
    PMG_LOST_COMMITS = 1,  /* `last` is UINT64_MAX if the end of the log is not known */
    PMG_LOST_VERTICES = 2, /* those of these ids that no saved edge or key names */
    PMG_LOST_EDGES = 3,    /* edges that leave these ids */
    PMG_LOST_KEYS = 4,     /* these vertices are saved under the key "lost-key-ID-STORE" */
    PMG_LOST_VERTEX_PROPERTIES = 5,
    PMG_LOST_EDGE_PROPERTIES = 6, /* of edges that leave these ids */

    /* Types, serials and own weights of edges that leave these ids. A pair there keeps the edges
     * that are readable. If none is, it is saved as one plain edge with the pair's weight. */
    PMG_LOST_EDGE_TYPES = 7,
    PMG_LOST_LABELS = 8,

    /* It has no range. With `property`, a unique index on that was dropped, since two saved
     * vertices have equal values. Without, definitions of indexes are unreadable or doubtful. */
    PMG_LOST_INDEXES = 9,

    /* The new store has no named snapshots, so each is reported, with its `name` and its commit as
     * the range. Without `name`, their list is unreadable. */
    PMG_LOST_NAMES = 10
} pmg_loss_kind;

typedef struct pmg_loss {
    size_t size;
    pmg_loss_kind kind;
    uint64_t first;
    uint64_t last;
    const char *message; /* the loss, as one line for people */

    /* The damaged part that held these keys or properties. `file` is NULL if that is not known, as
     * in format 1. `offset` is where its row group starts; it is 0 if the file is missing.
     *
     * For edges and vertices, a `file` is a sealed layer. Its changes in the range are lost, so
     * what it added is missing, and what it removed or reweighted is saved as it was before. */
    const char *file;
    uint64_t offset;
    const char *property; /* if only this property or label is affected, or else NULL */

    /* Of edge properties and types: the range runs from the edge (first, first_target) to the edge
     * (last, last_target), in the order of sources and then targets. Undirected, the lower id is
     * first. */
    uint64_t first_target;
    uint64_t last_target;

    uint64_t values; /* at most so many keys or values are lost here; 0 if that is not known */

    /* So many older values in the range are readable, but the lost part may have replaced or
     * deleted them. They are saved, unless `drop_doubtful` is set. */
    uint64_t doubtful;

    const char *type; /* if only edges of this type are affected, with "" for none; or else NULL */
    const char *name; /* of a named snapshot, or else NULL */
} pmg_loss;

typedef void (*pmg_loss_fn)(void *context, const pmg_loss *loss);

typedef struct pmg_recover_options {
    size_t size;
    pmg_fault_fn on_fault; /* the damage that it meets; may be NULL */
    pmg_loss_fn on_loss;   /* what that damage costs; may be NULL */
    void *context;
    pmg_progress progress;
    uint32_t stall_ms;     /* as for pmg_verify() */
    uint64_t memory_bytes; /* as for pmg_load_begin() */
    bool drop_doubtful;    /* leave out the values that may be out of date; see pmg_loss */
} pmg_recover_options;

typedef struct pmg_recover_result {
    size_t size;
    bool root_by_scan; /* the current root was not in its place, and a search found this one */
    uint64_t faults;
    uint64_t losses;            /* 0: the new store holds exactly the graph of `commit` */
    uint64_t checkpoint_commit; /* of the root that was used */
    uint64_t commit;            /* the last of the damaged store that went in */

    /* What the new store holds. */
    uint64_t vertices;
    uint64_t edges;
    uint64_t properties;

    /* Against the counts in the root. */
    uint64_t vertices_lost;
    uint64_t edges_lost;
    uint64_t keys_lost;
    uint64_t properties_lost;

    uint64_t properties_doubtful; /* the sum of the losses' `doubtful` */

    /* The current root is destroyed or cannot be told, so an older one or none stood in for it. The
     * counts of what is lost may then be too low. A loss of commits is reported with it. */
    bool root_is_guess;

    uint64_t labels_lost; /* against the count in the root */
} pmg_recover_result;

/* Saves all that is readable of the store at `path` in a new store at `into`, which must not exist
 * and is never left half made. Commits of the log are saved up to the first that is lost. The new
 * store is of format 2, and has its own identity and commit numbers. Vertices keep their ids and
 * keys.
 *
 * PMG_OK means that the new store was made, whatever was lost. PMG_DAMAGED means that there was
 * nothing to make it from. A store that is being written gives PMG_BUSY. `result` may be NULL. */
PMG_API pmg_status pmg_recover(const char *path, const char *into,
                               const pmg_recover_options *options, pmg_recover_result *result);

#ifdef __cplusplus
}
#endif

#endif
