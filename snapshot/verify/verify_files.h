/* The files of a store that may be damaged, opened as far as they allow. */
#ifndef PMG_SNAPSHOT_VERIFY_VERIFY_FILES_H
#define PMG_SNAPSHOT_VERIFY_VERIFY_FILES_H

#include "snapshot/files/directory.h"
#include "snapshot/verify/verify_findings.h"

/* Starts zeroed, and must not move. */
typedef struct suspect {
    os_dir *directory, *folder;
    store_uuid uuid;
    uint64_t generation; /* the folder's number */
    uint32_t format;
    lock_file *lock; /* may be NULL if `is_still` */
    pin pins[PIN_KINDS];
    bool is_still;            /* writers are kept out, so LMDB needs no lock file */
    page_file *pages;         /* NULL if the file is missing or another store's */
    const char *checked_name; /* the named snapshot whose whole graph is checked, or NULL */
} suspect;

/* Pins every checkpoint and the whole log. With `still` it keeps writers out instead, and makes no
 * file, not even a lock file. If CURRENT is damaged it goes by the other files; with nothing to go
 * by it is PMG_DAMAGED. A failed open still needs its close. */
pmg_status suspect_open(suspect *files, const char *path, bool still, findings *found);
void suspect_close(suspect *files);

/* Makes `folder` the generation to examine, and takes over that reference. */
void suspect_use_folder(suspect *files, os_dir *folder);

pmg_status suspect_keep_writers_out(suspect *files);

/* Opens the PMA file whatever its stamp says. */
pmg_status suspect_open_pages(const suspect *files, page_file **pages);

#endif
