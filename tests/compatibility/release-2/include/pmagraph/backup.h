/* Backups: one commit of a store, copied while writers go on; bringing such a copy up to date; and
 * restoring a store from a backup and the log. */
#ifndef PMAGRAPH_BACKUP_H
#define PMAGRAPH_BACKUP_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pmg_backup_options {
    size_t size;
    pmg_progress progress;
    bool update; /* if `into` exists, bring it up to date */

    /* Copy the commit of this named snapshot, with the settings of that time and without any names.
     * Not with `update`. */
    const char *at;
} pmg_backup_options;

typedef struct pmg_backup_result {
    size_t size;
    uint64_t commit;
    uint64_t history_hash;
    uint64_t vertices;
    uint64_t edges;
    uint64_t disk_bytes; /* of the copy */
    int64_t time;        /* of the commit; 0 if release 1 made it */

    uint64_t written_bytes;   /* of pages and data files; 0 if the backup was up to date */
    bool updated;             /* a backup was there already, and the rest tells of that */
    bool copied_all;          /* a migration or a compaction lay between, so all was copied */
    bool guessed;             /* release 1 made it, and only its contents say whose it was */
    uint64_t previous_commit; /* the one that it held */
} pmg_backup_result;

/* Copies the latest durable commit into a new store at `into`, which must not exist. The handle may
 * be read-only. The copy has the same commit number, history hash, time, ids, settings and named
 * snapshots, so it can take the later commits of this store's log. Its UUID is its own, and its log
 * is empty.
 *
 * The copy is built in a directory beside `into`, synced and then renamed, so it is never half made
 * under its name. `result` may be NULL.
 *
 * With `update`, a backup at `into` gets only what it lacks, in one atomic step: a failure or a
 * crash leaves the old backup, and its readers may go on. It is refused unchanged with PMG_FOREIGN
 * if it is no backup of this store, and with PMG_DIVERGED if it has been written to or holds a
 * commit that this store never made. */
PMG_API pmg_status pmg_backup(pmg_store *store, const char *into, const pmg_backup_options *options,
                              pmg_backup_result *result);

typedef enum pmg_restore_limit {
    PMG_RESTORE_ALL = 0, /* every commit that is durable in the log */
    PMG_RESTORE_TO_COMMIT = 1,
    PMG_RESTORE_TO_TIME = 2 /* up to the last commit that is not later */
} pmg_restore_limit;

typedef struct pmg_restore_options {
    size_t size;
    const char *log_from; /* the store whose log follows the backup; NULL for none */
    pmg_restore_limit limit;
    uint64_t until_commit;
    int64_t until_time;    /* see pmagraph/history.h */
    uint64_t memory_bytes; /* as for pmg_open() */
    pmg_progress progress;
} pmg_restore_options;

typedef struct pmg_restore_result {
    size_t size;
    uint64_t backup_commit; /* the commits after this one came from the log */
    uint64_t commit;
    uint64_t history_hash;
    int64_t time;
    uint64_t vertices;
    uint64_t edges;
} pmg_restore_result;

/* Makes a new store at `into`, which must not exist, from a backup and the commits after it in a
 * store's log. They keep their numbers, hashes and times. Only that store's log needs to be sound,
 * and its writers may go on. The new store appears whole or not at all, and has the named snapshots
 * of the backup. `options` and `result` may be NULL.
 *
 * PMG_LOG_GAP names the commits that are wanted and are not in the log. PMG_DIVERGED means that the
 * log is of another history, and PMG_INVALID that the backup is past the limit already. */
PMG_API pmg_status pmg_restore(const char *backup, const char *into,
                               const pmg_restore_options *options, pmg_restore_result *result);

#ifdef __cplusplus
}
#endif

#endif
