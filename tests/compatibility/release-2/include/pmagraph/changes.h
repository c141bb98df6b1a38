/* The change stream: commits as text, one change a line. Link with -lpmagraph_formats -lpmagraph.
 *
 *     begin
 *     add-edge alice "Bob Smith" 2.5
 *     add-edge alice bob type=knows
 *     set alice age 41
 *     commit
 *
 * The rules at the top of pmagraph.h hold here too. docs/changes.md gives the grammar. The calls
 * borrow their file descriptors, which may be pipes, and never close them. */
#ifndef PMAGRAPH_CHANGES_H
#define PMAGRAPH_CHANGES_H

#include "../pmagraph.h"
#include "query.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Room for the largest value with every byte escaped. A longer line is refused with PMG_LIMIT. */
#define PMG_MAX_CHANGE_LINE_BYTES 1612709888u

/* ---- Applying ---- */

/* Told of each commit once it is durable, or was skipped because the store had it. A status other
 * than PMG_OK stops the stream and is returned. */
typedef pmg_status (*pmg_committed_fn)(void *context, const pmg_commit_result *result);

typedef struct pmg_apply_options {
    size_t size;
    const char *name;           /* of the input, for messages */
    pmg_committed_fn committed; /* may be NULL */
    void *context;
    pmg_progress progress; /* in bytes; also asked before each commit, and while input is idle */
} pmg_apply_options;

typedef struct pmg_apply_result {
    size_t size;
    uint64_t commits; /* made by this call */
    uint64_t skipped; /* numbered commits that the store had */
    uint64_t changes; /* in the commits made */
} pmg_apply_result;

/* Commits the stream on `input`, each commit as soon as its last line arrives. It stops at the
 * first that fails, with a message that names the line; those before it stay. `result` may be NULL,
 * and is filled on failure too. */
PMG_API pmg_status pmg_changes_apply(pmg_store *store, int input, const pmg_apply_options *options,
                                     pmg_apply_result *result);

/* ---- Reading ---- */

/* Parses a stream into batches. It belongs to one thread at a time. */
typedef struct pmg_changes pmg_changes;

/* Opens a reader of the descriptor `input`. `name` stands for it in messages, and may be NULL. */
PMG_API pmg_status pmg_changes_open(int input, const char *name, pmg_changes **changes);

/* Releases the reader, and leaves its descriptor open. */
PMG_API void pmg_changes_close(pmg_changes *changes);

/* The next commit, or PMG_DONE. Its number, hash and time are 0 unless its `begin` line gave them.
 * After a failure the reader can only be closed. */
PMG_API pmg_status pmg_changes_next(pmg_changes *changes, pmg_log_entry *entry);

/* ---- Writing ---- */

/* Writes one commit, from `begin` to `commit`. An entry from pmg_log_next() keeps its number and
 * hash, so that applying it replicates the history; with a `commit` of 0 it is an ordinary one. */
PMG_API pmg_status pmg_changes_write(int output, const pmg_log_entry *entry);

/* The same, with the entry's time after its hash, unless it has none. A replica keeps that time. */
PMG_API pmg_status pmg_changes_write_timed(int output, const pmg_log_entry *entry);

/* Writes the whole graph as one commit, losslessly: vertices in the order of their ids, edges,
 * weights, types, serials, labels, properties and indexes. `progress` may be NULL. */
PMG_API pmg_status pmg_changes_export(pmg_snapshot *graph, int output,
                                      const pmg_progress *progress);

/* ---- Conditions and times as text ---- */

/* Parses a condition such as `age >= 18` or `"first name" ^= "Al"`: a property, one of =, !=, <,
 * <=, >, >= and ^= (prefix), and a value as the change stream spells it. The result holds its own
 * name and value. Release it with pmg_free(). */
PMG_API pmg_status pmg_condition_parse(const char *text, pmg_condition **condition);

/* Parses a time in ISO 8601, as it may stand between the quotes of t"...". Without a zone it is in
 * UTC. Digits finer than a microsecond must be 0. */
PMG_API pmg_status pmg_timestamp_parse(const char *text, int64_t *microseconds);

#define PMG_TIMESTAMP_TEXT_BYTES 40u

/* Writes a time in UTC, such as 2026-03-01T09:30:00Z, as a C string of at most so many bytes. */
PMG_API void pmg_timestamp_format(int64_t microseconds, char *text);

#ifdef __cplusplus
}
#endif

#endif
