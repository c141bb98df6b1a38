/* Migration: brings a store that an earlier release wrote to this release's format.
 *
 * A read-only open reads such a store in place, and its first writable open migrates it. Call
 * pmg_migrate() to do that at a time of your choosing. Earlier releases cannot open the result. */
#ifndef PMAGRAPH_MIGRATE_H
#define PMAGRAPH_MIGRATE_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pmg_migrate_options {
    size_t size;
    uint64_t memory_bytes; /* as in pmg_open_options */
    pmg_progress progress; /* is called only if there is something to migrate */
} pmg_migrate_options;

typedef struct pmg_migrate_result {
    size_t size;
    bool migrated; /* false if the store had the newest format already */
    uint32_t format_before, format_after;
} pmg_migrate_result;

/* Migrates the store at `path`. Commit numbers, ids, the history's hash, the settings and the kept
 * log stay, so replicas go on. A store in the newest format is left alone, even beside a writer.
 *
 * The new files are written beside the old ones, so the disk must hold both. They are verified and
 * then made current in one step, so a crash leaves the old store or the new one, whole. Every
 * failure but PMG_OUTCOME_UNKNOWN leaves the old one, PMG_CANCELLED and PMG_DAMAGED included.
 *
 * Readers of this release may have the store open meanwhile. A process of an earlier release that
 * has it open, or another migration, gives PMG_BUSY. `result` may be NULL. */
PMG_API pmg_status pmg_migrate(const char *path, const pmg_migrate_options *options,
                               pmg_migrate_result *result);

#ifdef __cplusplus
}
#endif

#endif
