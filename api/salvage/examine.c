#include "pmagraph/verify.h"

#include "api/salvage/salvage.h"
#include "api/support/sized.h"

#include <inttypes.h>

/* Several paths and a message are too much for a small thread's stack. */
typedef struct examination {
    findings found;
    suspect files;
} examination;

static pmg_status examine(const char *path, findings found, bool still, examination **made) {
    examination *self = *made = os_alloc_zeroed(1, sizeof *self);
    if (!self) {
        return PMG_NO_MEMORY;
    }
    if (!path) {
        return pmg_set_error(PMG_INVALID, "the store's path is NULL");
    }
    self->found = found;
    return suspect_open(&self->files, path, still, &self->found);
}

static void end_examination(examination *self) {
    if (self) {
        suspect_close(&self->files);
        os_free(self);
    }
}

static pmg_status verdict(const findings *found) {
    if (found->faults > 1) {
        return pmg_set_error(PMG_DAMAGED, "%s (the first of %" PRIu64 " faults)", found->first,
                             found->faults);
    }
    return found->faults == 0 ? PMG_OK : pmg_set_error(PMG_DAMAGED, "%s", found->first);
}

pmg_status pmg_verify(const char *path, const pmg_verify_options *options,
                      pmg_verify_result *result) {
    pmg_verify_options given;
    TRY(sized_read(&given, sizeof given, options));
    TRY(sized_check(result));
    pmg_verify_result outcome = {0};
    examination *self = NULL;
    pmg_status status = examine(
        path, (findings){given.on_fault, given.context, .progress = given.progress}, false, &self);
    if (status == PMG_OK) {
        self->files.checked_name = given.at;
        status = verify_store(&self->files, &self->found, &outcome);
    }
    if (self && (status == PMG_OK || status == PMG_DAMAGED)) {
        (void)findings_note(&self->found, PMG_PART_FILES, status);
        outcome.faults = self->found.faults;
        sized_write(result, &outcome, sizeof outcome);
        status = verdict(&self->found);
    }
    end_examination(self);
    return status;
}

pmg_status pmg_recover(const char *path, const char *into, const pmg_recover_options *options,
                       pmg_recover_result *result) {
    pmg_recover_options given;
    TRY(sized_read(&given, sizeof given, options));
    TRY(sized_check(result));
    if (!into) {
        return pmg_set_error(PMG_INVALID, "the new store's path is NULL");
    }
    pmg_recover_result outcome = {0};
    examination *self = NULL;
    pmg_status status = examine(
        path, (findings){given.on_fault, given.context, .progress = given.progress}, true, &self);
    if (status == PMG_OK) {
        status = salvage_store(&self->files, into, &given, &self->found, &outcome);
    }
    if (status == PMG_OK) {
        sized_write(result, &outcome, sizeof outcome);
    }
    end_examination(self);
    return status;
}
