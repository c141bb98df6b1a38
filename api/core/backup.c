#include "snapshot/compact/backup.h"

#include "api/support/memory.h"
#include "api/support/sized.h"
#include "snapshot/compact/backup_update.h"
#include "snapshot/compact/restore.h"

pmg_status pmg_backup(pmg_store *store, const char *into, const pmg_backup_options *options,
                      pmg_backup_result *result) {
    pmg_backup_options ours;
    pmg_backup_result made = {.size = sizeof made};
    TRY(store_check_usable(store));
    TRY(sized_read(&ours, sizeof ours, options));
    TRY(sized_check(result));
    if (!into || !*into) {
        return pmg_set_error(PMG_INVALID, "a backup needs a path");
    }
    if (ours.update && ours.at) {
        return pmg_set_error(PMG_INVALID, "an update goes to the latest commit, and not to a name");
    }
    TRY((ours.update ? backup_update : backup_store)(store, into, &ours, &made));
    sized_write(result, &made, sizeof made);
    return PMG_OK;
}

pmg_status pmg_restore(const char *backup, const char *into, const pmg_restore_options *options,
                       pmg_restore_result *result) {
    pmg_restore_options ours;
    pmg_restore_result made = {.size = sizeof made};
    TRY(sized_read(&ours, sizeof ours, options));
    TRY(sized_check(result));
    if (!backup || !*backup || !into || !*into || (ours.log_from && !*ours.log_from)) {
        return pmg_set_error(PMG_INVALID, "a restore's paths cannot be empty");
    }
    if ((unsigned)ours.limit > PMG_RESTORE_TO_TIME) {
        return pmg_set_error(PMG_INVALID, "%d is no limit of a restore", (int)ours.limit);
    }
    ours.memory_bytes = memory_or_default(ours.memory_bytes);
    TRY(restore_store(backup, into, &ours, &made));
    sized_write(result, &made, sizeof made);
    return PMG_OK;
}
