#include "snapshot/directory.h"

#include "api/support/destination.h"
#include "snapshot/draft.h"
#include "wal/wal.h"

#include <inttypes.h>
#include <stdio.h>

#define GENERATION_PREFIX "gen-"
#define SWITCHING_NAME "CURRENT.next"

typedef struct current_record {
    file_stamp stamp;
    uint64_t generation;
    uint64_t checksum; /* of the bytes above */
} current_record;

pmg_status directory_generation_path(os_path *folder, const char *store_path, uint64_t number) {
    char name[32];
    (void)snprintf(name, sizeof name, GENERATION_PREFIX "%" PRIu64, number);
    return os_path_join(folder, store_path, name);
}

static bool is_generation(const char *name) {
    size_t prefix = strlen(GENERATION_PREFIX);
    return strncmp(name, GENERATION_PREFIX, prefix) == 0 && name[prefix] != '\0' &&
           name[prefix + strspn(name + prefix, "0123456789")] == '\0';
}

typedef struct directory_content {
    bool current, creating, generation, other;
} directory_content;

static pmg_status note_name(void *context, const char *name) {
    directory_content *content = context;
    if (strcmp(name, "CURRENT") == 0) {
        content->current = true;
    } else if (strcmp(name, "CREATING") == 0) {
        content->creating = true;
    } else if (is_generation(name)) {
        content->generation = true;
    } else if (strcmp(name, "LOCK") != 0 && strcmp(name, "lost+found") != 0) {
        content->other = true;
    }
    return PMG_OK;
}

static pmg_status read_current(const char *path, store_identity *identity) {
    os_file *file;
    current_record record = {0};
    uint64_t length = 0;
    TRY(os_open(path, OS_READ, &file));
    pmg_status status = os_length(file, &length);
    if (status == PMG_OK) {
        status = os_read(file, &record, length < sizeof record ? length : sizeof record, 0);
    }
    os_close(file);
    TRY(status);
    size_t magic_bytes = length < sizeof record.stamp.magic ? length : sizeof record.stamp.magic;
    if (length >= sizeof record.stamp || memcmp(&record, CURRENT_MAGIC, magic_bytes) != 0) {
        TRY(file_stamp_check(&record.stamp, CURRENT_MAGIC, NULL, path));
    }
    if (record.checksum != checksum64(&record, offsetof(current_record, checksum), 0)) {
        return pmg_set_error(PMG_DAMAGED, "%s: damaged at offset 0: it fails its checksum", path);
    }
    *identity = (store_identity){record.stamp.uuid, record.generation};
    return PMG_OK;
}

pmg_status directory_identify(const char *store_path, store_identity *identity) {
    os_file_facts facts;
    pmg_status status = os_stat(store_path, &facts);
    if (status == PMG_NOT_FOUND) {
        return pmg_set_error(PMG_NOT_FOUND, "%s: no such store", store_path);
    }
    TRY(status);
    if (!facts.is_directory) {
        return pmg_set_error(PMG_FOREIGN, "%s: not a store: a store is a directory", store_path);
    }
    /* The listing comes first, so that a store made meanwhile is not taken for a damaged one. */
    directory_content content = {0};
    os_path path;
    TRY(os_list(store_path, note_name, &content));
    TRY(os_path_join(&path, store_path, "CURRENT"));
    status = read_current(path.text, identity);
    if (status != PMG_NOT_FOUND) {
        return status;
    }
    if (content.current || (content.generation && !content.creating)) {
        return pmg_set_error(PMG_DAMAGED, "%s: the file is missing", path.text);
    }
    return content.other
               ? pmg_set_error(PMG_FOREIGN, "%s: not a store: the directory holds other files",
                               store_path)
               : pmg_set_error(PMG_NOT_FOUND, "%s: not a store: the directory is empty",
                               store_path);
}

static pmg_status commit_empty(void *context, checkpoint *nothing, uint64_t *commit) {
    (void)context;
    draft first;
    pmg_status status = draft_begin(&first, nothing, 0, 1);
    status = status == PMG_OK ? draft_commit(&first) : status;
    draft_end(&first);
    *commit = 0;
    return status;
}

pmg_status directory_make_generation(const char *store_path, const store_identity *identity,
                                     uint32_t kind, first_checkpoint_fn fill, void *context) {
    os_path folder, old_folder;
    checkpoint *nothing;
    uint64_t commit;
    TRY(directory_generation_path(&folder, store_path, identity->generation));
    TRY(directory_generation_path(&old_folder, store_path, identity->generation - 1));
    TRY(generation_create(folder.text, identity->generation > 1 ? old_folder.text : NULL,
                          &identity->uuid, kind, &nothing));
    pmg_status status = (fill ? fill : commit_empty)(context, nothing, &commit);
    checkpoint_release(nothing);
    /* Nothing names the folder yet, so whatever failed, nothing has happened. */
    TRY(status == PMG_OUTCOME_UNKNOWN ? pmg_set_error(PMG_IO, "%s", pmg_error_message()) : status);
    TRY(wal_create(folder.text, &identity->uuid, commit + 1, 1));
    return os_sync_directory(store_path);
}

static pmg_status write_current(os_path *path, const char *store_path, const char *name,
                                const store_identity *identity) {
    current_record record = {file_stamp_make(CURRENT_MAGIC, &identity->uuid), identity->generation,
                             0};
    record.checksum = checksum64(&record, offsetof(current_record, checksum), 0);
    os_file *file;
    TRY(os_path_join(path, store_path, name));
    TRY(os_open_like(path->text, OS_OPEN_OR_CREATE, "CURRENT", &file));
    pmg_status status = os_write(file, &record, sizeof record, 0);
    status = status == PMG_OK ? os_sync(file) : status;
    os_close(file);
    return status;
}

static pmg_status make_current(const char *store_path, const os_path *written) {
    os_path path;
    TRY(os_path_join(&path, store_path, "CURRENT"));
    TRY(os_rename(written->text, path.text));
    return os_sync_directory(store_path);
}

pmg_status directory_create_store(const char *store_path, uint32_t kind, first_checkpoint_fn fill,
                                  void *context) {
    store_identity identity = {0};
    os_path creating, parent;
    TRY(directory_clear_leftovers(store_path, &identity));
    identity.generation = 1;
    TRY(os_random(&identity.uuid, sizeof identity.uuid));
    TRY(write_current(&creating, store_path, "CREATING", &identity));
    TRY(os_sync_directory(store_path));
    TRY(directory_make_generation(store_path, &identity, kind, fill, context));
    /* Before the rename, since nobody who finds the store later would sync this. */
    TRY(os_path_parent(&parent, store_path));
    TRY(os_sync_directory(parent.text));
    return make_current(store_path, &creating);
}

pmg_status directory_switch(const char *store_path, const store_identity *identity) {
    os_path next;
    TRY(write_current(&next, store_path, SWITCHING_NAME, identity));
    return make_current(store_path, &next);
}

static pmg_status remove_data_file(void *folder, const char *name) {
    os_path path;
    if (strcmp(name, PAGE_FILE_NAME) != 0 && strcmp(name, CATALOG_FILE_NAME) != 0 &&
        strcmp(name, CATALOG_FILE_NAME "-lock") != 0 && !wal_owns_name(name)) {
        return PMG_OK;
    }
    TRY(os_path_join(&path, folder, name));
    return os_remove(path.text);
}

/* What somebody else has put there stays, and the folder with it. Trying to remove first means that
 * a symbolic link is never followed. */
static pmg_status remove_generation(const char *store_path, uint64_t number) {
    os_path folder;
    os_file_facts facts;
    TRY(directory_generation_path(&folder, store_path, number));
    pmg_status status = os_stat(folder.text, &facts);
    if (status != PMG_OK || !facts.is_directory) {
        return status == PMG_NOT_FOUND ? PMG_OK : status;
    }
    bool removed;
    TRY(os_remove_if_empty(folder.text, &removed));
    TRY(removed ? PMG_OK : os_list(folder.text, remove_data_file, folder.text));
    return removed ? PMG_OK : os_remove_if_empty(folder.text, &removed);
}

/* A switch goes to the next number, and starts with a sweep, so no other can be a leftover. */
pmg_status directory_clear_leftovers(const char *store_path, const store_identity *identity) {
    os_path switching;
    os_file_facts facts;
    TRY(os_path_join(&switching, store_path, SWITCHING_NAME));
    pmg_status status = os_stat(switching.text, &facts);
    TRY(status == PMG_NOT_FOUND ? PMG_OK : status);
    TRY(status == PMG_OK && !facts.is_directory ? os_remove(switching.text) : PMG_OK);
    TRY(identity->generation > 1 ? remove_generation(store_path, identity->generation - 1)
                                 : PMG_OK);
    return remove_generation(store_path, identity->generation + 1);
}

typedef struct disk_sum {
    const char *folder;
    uint64_t *bytes;
    bool top;
} disk_sum;

static pmg_status add_disk_bytes(void *context, const char *name) {
    const disk_sum *sum = context;
    os_path path;
    os_file_facts facts;
    TRY(os_path_join(&path, sum->folder, name));
    pmg_status status = os_stat(path.text, &facts);
    if (status == PMG_OK && !facts.is_directory) {
        *sum->bytes += facts.disk_bytes;
    } else if (status == PMG_OK && sum->top && is_generation(name)) {
        status = os_list(path.text, add_disk_bytes, &(disk_sum){path.text, sum->bytes, false});
    }
    return status == PMG_NOT_FOUND ? PMG_OK : status; /* a writer has just removed it */
}

pmg_status directory_disk_bytes(const char *store_path, uint64_t *bytes) {
    *bytes = 0;
    return os_list(store_path, add_disk_bytes, &(disk_sum){store_path, bytes, true});
}
