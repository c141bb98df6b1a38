/* Writing a version and its named snapshots into a backup, new or old.
 *
 * The backup goes through the states that the source went through, as a chain of drafts:
 *
 *   a draft for each name that it lacks   mirrors that name's checkpoint, and takes the name
 *   a draft for the source's checkpoint   mirrors it
 *   a draft for the pending commits       seals them, if there are any
 *
 * So its names share pages and files as the source's do. If the source has written no checkpoint
 * since the last backup, only the last draft is needed, and it takes only the commits that are new.
 *
 * 1. Only the last root gets a slot, so the whole chain is committed in one step.
 * 2. That slot is the one that the old backup's root is not in.
 * 3. The old root is pinned throughout, so no draft reuses a page that it or a reader needs. No
 *    file is removed until the chain has been committed or has failed.
 * 4. A draft's number is at least that of the checkpoint that it mirrors, since the catalog orders
 *    its tiers by those numbers.
 * 5. Every byte that is copied has passed its checksum. */
#ifndef PMG_SNAPSHOT_COMPACT_BACKUP_CHAIN_H
#define PMG_SNAPSHOT_COMPACT_BACKUP_CHAIN_H

#include "snapshot/files/named_list.h"
#include "snapshot/store/store.h"

typedef struct backup_job {
    version *source;
    named_list *names;    /* of its checkpoint */
    root_lineage lineage; /* that the copy gets */
    uint64_t memory_bytes;
    pmg_progress progress;
    uint64_t written_bytes;
} backup_job;

/* Takes the store's latest commit, and waits until that is durable; or, unless `at` is NULL, the
 * commit of that name, without any names. Unless `is_backup`, the copy will be an ordinary store. A
 * failed begin still needs its end. */
pmg_status backup_job_begin(backup_job *job, pmg_store *store, const char *at, bool is_backup,
                            pmg_progress progress);
void backup_job_end(backup_job *job);

/* A first_checkpoint_fn whose context is a backup_job. */
pmg_status backup_fill(void *context, checkpoint *nothing);

/* Commits the job on top of `own`, the latest version of a backup that the caller has open to
 * write, and whose seed is the source's. After PMG_OK or PMG_OUTCOME_UNKNOWN that handle is out of
 * date. */
pmg_status backup_write_over(backup_job *job, version *own);

/* A digest of all that a user can change in a checkpoint: its commit, its settings and its
 * names. */
pmg_status backup_digest(const checkpoint *base, uint64_t *digest);

#endif
