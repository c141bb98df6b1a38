#include "snapshot/maintenance/verify_files.h"

#include "wal/segment.h"

#include <stdlib.h>

typedef struct generation_search {
    const char *store_path;
    uint64_t best;
    bool has_log;
} generation_search;

/* A generation gets its log last, so the highest with a log is whole. */
static pmg_status consider_generation(void *context, const char *name) {
    generation_search *search = context;
    uint64_t number = strtoull(name + strcspn(name, "0123456789"), NULL, 10);
    os_path folder;
    log_place place;
    segment_range segments;
    TRY(directory_generation_path(&folder, search->store_path, number));
    if (strcmp(strrchr(folder.text, '/') + 1, name) != 0) {
        return PMG_OK;
    }
    TRY(log_place_init(&place, folder.text, &(store_uuid){0}));
    bool has_log = segment_list(&place, &segments) == PMG_OK;
    if (has_log > search->has_log || (has_log == search->has_log && number > search->best)) {
        *search = (generation_search){search->store_path, number, has_log};
    }
    return PMG_OK;
}

static bool read_uuid(const char *path, const char *magic, store_uuid *uuid) {
    os_file *file = NULL;
    file_stamp stamp;
    bool sound = os_open(path, OS_READ, &file) == PMG_OK &&
                 os_read(file, &stamp, sizeof stamp, 0) == PMG_OK &&
                 file_stamp_check(&stamp, magic, NULL, path) == PMG_OK;
    os_close(file);
    if (sound) {
        *uuid = stamp.uuid;
    }
    return sound;
}

static bool read_log_uuid(const suspect *files, store_uuid *uuid) {
    log_place place;
    segment_range segments;
    os_path path;
    return log_place_init(&place, files->folder.text, &(store_uuid){0}) == PMG_OK &&
           segment_list(&place, &segments) == PMG_OK &&
           segment_path(&place, SEGMENT_PREFIX, segments.newest, &path) == PMG_OK &&
           read_uuid(path.text, SEGMENT_MAGIC, uuid);
}

/* CURRENT says whose files these are, unless it is unreadable or both other files outvote it. */
static pmg_status settle_uuid(suspect *files, bool has_current, findings *found) {
    store_uuid of_pages, of_log;
    bool has_pages = read_uuid(files->pages_path.text, PAGE_FILE_MAGIC, &of_pages);
    bool has_log = read_log_uuid(files, &of_log);
    if (!has_current && !has_pages && !has_log) {
        return pmg_set_error(PMG_DAMAGED, "%s: no file there names the store", files->folder.text);
    }
    if (!has_current) {
        files->uuid = has_pages ? of_pages : of_log;
    } else if (has_pages && has_log && memcmp(&of_pages, &of_log, sizeof of_log) == 0 &&
               memcmp(&of_pages, &files->uuid, sizeof of_pages) != 0) {
        files->uuid = of_pages;
        return findings_note(found, PMG_PART_FILES,
                             pmg_set_error(PMG_FOREIGN, "%s/CURRENT: it belongs to another store",
                                           files->path.text));
    }
    return PMG_OK;
}

static pmg_status read_identity(suspect *files, store_identity *identity) {
    os_file_facts facts;
    TRY(directory_identify(files->path.text, identity));
    files->uuid = identity->uuid;
    TRY(directory_generation_path(&files->folder, files->path.text, identity->generation));
    pmg_status status = os_stat(files->folder.text, &facts);
    return status == PMG_NOT_FOUND
               ? pmg_set_error(PMG_DAMAGED, "%s: CURRENT names this folder, which is missing",
                               files->folder.text)
               : status;
}

static pmg_status find_files(suspect *files, findings *found) {
    store_identity identity;
    pmg_status status = read_identity(files, &identity);
    TRY(findings_note(found, PMG_PART_FILES, status));
    if (status != PMG_OK) {
        generation_search search = {.store_path = files->path.text};
        TRY(os_list(files->path.text, consider_generation, &search));
        TRY(directory_generation_path(&files->folder, files->path.text, search.best));
    }
    TRY(os_path_join(&files->pages_path, files->folder.text, PAGE_FILE_NAME));
    TRY(os_path_join(&files->catalog_path, files->folder.text, CATALOG_FILE_NAME));
    return settle_uuid(files, status == PMG_OK, found);
}

pmg_status suspect_open_pages(const suspect *files, page_file **pages) {
    *pages = os_alloc_zeroed(1, sizeof **pages);
    if (!*pages) {
        return PMG_NO_MEMORY;
    }
    pthread_mutex_init(&(*pages)->lock, NULL);
    pmg_status status = os_open(files->pages_path.text, OS_READ, &(*pages)->file);
    if (status != PMG_OK) {
        page_file_close(*pages);
        *pages = NULL;
    }
    return status;
}

static pmg_status open_pages(suspect *files, findings *found) {
    store_uuid other;
    pmg_status status = page_file_open(files->pages_path.text, &files->uuid, false, &files->pages);
    TRY(findings_note(found, PMG_PART_TOPOLOGY, status));
    if (status == PMG_OK || read_uuid(files->pages_path.text, PAGE_FILE_MAGIC, &other)) {
        return PMG_OK;
    }
    status = suspect_open_pages(files, &files->pages);
    return status == PMG_NOT_FOUND ? PMG_OK : status;
}

/* What is no store must not get a lock file, and is not called damaged. */
static pmg_status check_is_store(const suspect *files) {
    store_identity identity;
    pmg_status status = directory_identify(files->path.text, &identity);
    if (status != PMG_FOREIGN) {
        return status == PMG_DAMAGED ? PMG_OK : status;
    }
    generation_search search = {.store_path = files->path.text};
    (void)os_list(files->path.text, consider_generation, &search);
    return search.best > 0 ? PMG_OK : directory_identify(files->path.text, &identity);
}

pmg_status suspect_keep_writers_out(suspect *files) {
    files->is_still = true;
    pmg_status status = files->lock ? lock_file_keep_writers_out(files->lock) : PMG_OK;
    return status == PMG_BUSY
               ? pmg_set_error(PMG_BUSY, "%s: the store is busy: another handle is writing to it",
                               files->path.text)
               : status;
}

static pmg_status take_locks(suspect *files, bool still) {
    os_path path;
    os_file_facts facts;
    TRY(os_path_join(&path, files->path.text, "LOCK"));
    if (!still || os_stat(path.text, &facts) != PMG_NOT_FOUND) {
        TRY(lock_file_open(files->path.text, ROLE_READER, &files->lock));
    }
    if (still) {
        return suspect_keep_writers_out(files);
    }
    TRY(pin_set(&files->pins[PIN_CHECKPOINT], files->lock, PIN_CHECKPOINT, 0, 0));
    return pin_set(&files->pins[PIN_LOG], files->lock, PIN_LOG, 0, 0);
}

pmg_status suspect_open(suspect *files, const char *path, bool still, findings *found) {
    TRY(os_path_absolute(&files->path, path));
    TRY(check_is_store(files));
    TRY(take_locks(files, still));
    TRY(find_files(files, found));
    return open_pages(files, found);
}

void suspect_close(suspect *files) {
    page_file_close(files->pages);
    pin_clear(&files->pins[PIN_CHECKPOINT]);
    pin_clear(&files->pins[PIN_LOG]);
    lock_file_release(files->lock);
}
