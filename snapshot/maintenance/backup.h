/* New stores that hold a copy of a version. */
#ifndef PMG_SNAPSHOT_MAINTENANCE_BACKUP_H
#define PMG_SNAPSHOT_MAINTENANCE_BACKUP_H

#include "pmagraph/backup.h"
#include "snapshot/maintenance/compact_copy.h"
#include "snapshot/store.h"

/* PMG_EXISTS if anything is there. */
pmg_status check_path_is_free(const char *path);

/* Closes a new store's directory to those who cannot read its source. */
pmg_status keep_copy_private(const char *copy, const char *generation_folder);

/* Sees the finished store before that gets its name, and may refuse it. */
typedef pmg_status (*inspect_fn)(void *context, const char *store_path,
                                 const store_identity *identity);

/* Builds the store in a directory beside `into`, and renames it. A crash leaves that directory,
 * which the next copy to the same place takes over. */
pmg_status copy_into_new_store(graph_copy *copy, const char *into, inspect_fn inspect,
                               void *context);

pmg_status backup_store(pmg_store *store, const char *into, const pmg_backup_options *options,
                        pmg_backup_result *result);

#endif
