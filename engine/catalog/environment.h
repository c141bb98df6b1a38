/* The open LMDB file. Private to engine/catalog. */
#ifndef PMG_ENGINE_CATALOG_ENVIRONMENT_H
#define PMG_ENGINE_CATALOG_ENVIRONMENT_H

#include "engine/catalog/catalog.h"

#include <lmdb.h>

struct catalog {
    MDB_env *env;
    MDB_dbi records;
    os_path path;
    uint64_t map_bytes, page_bytes;

    /* For the list of this process's catalogs, and guarded by its lock. */
    uint64_t device, inode, fork_epoch;
    bool writable, unlocked;
    size_t users;
    catalog *next;
};

/* The status and message for one of LMDB's error codes. */
pmg_status catalog_error(const catalog *self, int code);

/* PMG_DAMAGED if the file lacks a page that is in use, which would be a SIGBUS. */
pmg_status catalog_check_length(const catalog *self);

#endif
