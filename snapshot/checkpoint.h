/* A generation is the folder of a store's data files. A checkpoint is one root in it, open for
 * reading and pinned. Both are counted references, and threads may share them. */
#ifndef PMG_SNAPSHOT_CHECKPOINT_H
#define PMG_SNAPSHOT_CHECKPOINT_H

#include "engine/catalog/catalog.h"
#include "snapshot/lock_file.h"

#define CATALOG_FILE_NAME "catalog.mdb"

typedef struct checkpoint checkpoint;

typedef struct generation {
    _Atomic size_t references;
    os_path folder;
    store_uuid uuid;
    lock_file *lock; /* NULL while no other handle can know of the folder */
    page_file *pages;
    catalog *catalog;

    pthread_mutex_t guard; /* of the rest */
    checkpoint *newest;    /* while anybody holds it */
    uint64_t newest_number, newest_commit;
} generation;

struct checkpoint {
    _Atomic size_t references;
    generation *files;
    pin pin;
    store_root root;
    uint32_t root_page;
    page_view view;
    edge_array arrays[2];  /* by pmg_direction, as many as the root has */
    catalog_view *records; /* NULL before the first checkpoint */
};

/* Takes its own reference to `lock`, which may be NULL. */
pmg_status generation_open(const char *folder, const store_uuid *uuid, lock_file *lock,
                           bool writable, generation **files);
void generation_release(generation *files);

/* Makes the folder with an empty PMA file and catalog, and gives checkpoint 0, which holds nothing
 * and is not on disk. To finish it, commit a draft on that, and then call wal_create().
 * It takes its owner and permissions from the generation in `old_folder`, unless that is NULL. */
pmg_status generation_create(const char *folder, const char *old_folder, const store_uuid *uuid,
                             uint32_t kind, checkpoint **nothing);

/* The checkpoint that the catalog names now. */
pmg_status checkpoint_acquire(generation *files, checkpoint **current);

/* Both accept NULL. */
checkpoint *checkpoint_retain(checkpoint *self);
void checkpoint_release(checkpoint *self);

#endif
