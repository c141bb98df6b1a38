#include "snapshot/checkpoint.h"

void generation_release(generation *files) {
    if (files && atomic_fetch_sub(&files->references, 1) == 1) {
        catalog_close(files->catalog);
        page_file_close(files->pages);
        lock_file_release(files->lock);
        pthread_mutex_destroy(&files->guard);
        os_free(files);
    }
}

static pmg_status open_files(generation *files, const char *folder, catalog_mode mode) {
    os_path path;
    TRY(os_path_absolute(&files->folder, folder));
    TRY(os_path_join(&path, files->folder.text, PAGE_FILE_NAME));
    TRY(page_file_open(path.text, &files->uuid, mode != CATALOG_READ, &files->pages));
    TRY(os_path_join(&path, files->folder.text, CATALOG_FILE_NAME));
    pmg_status status = catalog_open(path.text, mode, &files->catalog);
    if (status != PMG_READ_ONLY || mode != CATALOG_READ) {
        return status;
    }
    if (files->lock) {
        TRY(lock_file_keep_writers_out(files->lock));
    }
    return catalog_open(path.text, CATALOG_UNLOCKED, &files->catalog);
}

static pmg_status open_generation(const char *folder, const store_uuid *uuid, lock_file *lock,
                                  catalog_mode mode, generation **opened) {
    generation *files = os_alloc_zeroed(1, sizeof *files);
    if (!files) {
        return PMG_NO_MEMORY;
    }
    files->references = 1;
    files->uuid = *uuid;
    files->lock = lock_file_retain(lock);
    pthread_mutex_init(&files->guard, NULL);
    pmg_status status = open_files(files, folder, mode);
    if (status != PMG_OK) {
        generation_release(files);
        return status;
    }
    *opened = files;
    return PMG_OK;
}

pmg_status generation_open(const char *folder, const store_uuid *uuid, lock_file *lock,
                           bool writable, generation **files) {
    return open_generation(folder, uuid, lock, writable ? CATALOG_WRITE : CATALOG_READ, files);
}

static checkpoint *checkpoint_new(generation *files) {
    checkpoint *self = os_alloc_zeroed(1, sizeof *self);
    if (self) {
        self->references = 1;
        self->files = files;
        atomic_fetch_add(&files->references, 1);
    }
    return self;
}

static pmg_status open_arrays(checkpoint *self) {
    TRY(page_view_open(self->files->pages, self->root.space.live_end, &self->view));
    self->view.id_bound = self->root.id_bound;
    for (uint32_t i = 0; i < self->root.array_count; i++) {
        TRY(edge_array_open(&self->arrays[i], &self->view, &self->root.arrays[i]));
    }
    return PMG_OK;
}

/* Its permissions may be wider than the data's, so that others can read beside a writer. */
static pmg_status inherit_catalog_lock(const char *folder, const char *old_folder) {
    os_path path, model;
    os_file *file;
    TRY(os_path_join(&path, folder, CATALOG_FILE_NAME "-lock"));
    TRY(os_path_join(&model, old_folder, CATALOG_FILE_NAME "-lock"));
    TRY(os_open_like(path.text, OS_CREATE, model.text, &file));
    os_close(file);
    return PMG_OK;
}

static pmg_status start_folder(const char *folder, const char *old_folder, const store_uuid *uuid) {
    os_path path, model;
    TRY(os_path_join(&path, folder, PAGE_FILE_NAME));
    if (!old_folder) {
        TRY(os_make_directory(folder));
        return page_file_create(path.text, NULL, uuid);
    }
    TRY(os_path_absolute(&model, old_folder));
    TRY(os_make_directory_like(folder, model.text));
    TRY(inherit_catalog_lock(folder, model.text));
    TRY(os_path_join(&model, model.text, PAGE_FILE_NAME));
    return page_file_create(path.text, model.text, uuid);
}

pmg_status generation_create(const char *folder, const char *old_folder, const store_uuid *uuid,
                             uint32_t kind, checkpoint **nothing) {
    generation *files;
    TRY(start_folder(folder, old_folder, uuid));
    TRY(open_generation(folder, uuid, NULL, CATALOG_CREATE, &files));
    checkpoint *self = checkpoint_new(files);
    generation_release(files);
    if (!self) {
        return PMG_NO_MEMORY;
    }
    self->root = root_of_nothing(uuid, kind);
    /* The same commits make another graph in a store of another kind. */
    self->root.history_hash = kind & (KIND_UNDIRECTED | KIND_NUMBERED);
    pmg_status status = open_arrays(self);
    if (status != PMG_OK) {
        checkpoint_release(self);
        return status;
    }
    *nothing = self;
    return PMG_OK;
}

static pmg_status read_root(checkpoint *self, root_place place) {
    generation *files = self->files;
    uint8_t page[PAGE_BYTES];
    self->root_page = (uint32_t)place.page;
    TRY(os_read(files->pages->file, page, sizeof page, (uint64_t)self->root_page * PAGE_BYTES));
    pmg_status status = root_decode(files->pages, page, self->root_page, &files->uuid, &self->root);
    if (status == PMG_DAMAGED || (status == PMG_OK && self->root.checkpoint != place.checkpoint)) {
        return page_damage(files->pages, self->root_page,
                           "it is not the root that " CATALOG_FILE_NAME
                           " names; one of the two files is damaged or out of date");
    }
    return status;
}

/* The pin is set before the catalog is read, at a checkpoint no later than the one found there. A
 * writer that missed it had already made that one current, and leaves its pages alone. */
static pmg_status load_current(checkpoint *self, checkpoint **current) {
    generation *files = self->files;
    root_place place;
    TRY(pin_set(&self->pin, files->lock, PIN_CHECKPOINT, files->newest_number,
                files->newest_commit));
    TRY(catalog_view_open(files->catalog, &files->uuid, &place, &self->records));
    if (files->newest && files->newest_number == place.checkpoint) {
        *current = checkpoint_retain(files->newest);
        return PMG_OK;
    }
    TRY(read_root(self, place));
    TRY(open_arrays(self));
    TRY(pin_set(&self->pin, files->lock, PIN_CHECKPOINT, place.checkpoint, self->root.commit));
    files->newest_number = place.checkpoint;
    files->newest_commit = self->root.commit;
    *current = files->newest = checkpoint_retain(self);
    return PMG_OK;
}

pmg_status checkpoint_acquire(generation *files, checkpoint **current) {
    checkpoint *loaded = checkpoint_new(files);
    if (!loaded) {
        return PMG_NO_MEMORY;
    }
    pthread_mutex_lock(&files->guard);
    pmg_status status = load_current(loaded, current);
    pthread_mutex_unlock(&files->guard);
    checkpoint_release(loaded);
    return status;
}

checkpoint *checkpoint_retain(checkpoint *self) {
    if (self) {
        atomic_fetch_add(&self->references, 1);
    }
    return self;
}

/* The last reference goes under the guard, so that `newest` is never taken as it dies. */
static bool drop_reference(checkpoint *self) {
    size_t held = atomic_load(&self->references);
    while (held > 1) {
        if (atomic_compare_exchange_weak(&self->references, &held, held - 1)) {
            return false;
        }
    }
    pthread_mutex_lock(&self->files->guard);
    bool last = atomic_fetch_sub(&self->references, 1) == 1;
    if (last && self->files->newest == self) {
        self->files->newest = NULL;
    }
    pthread_mutex_unlock(&self->files->guard);
    return last;
}

void checkpoint_release(checkpoint *self) {
    if (!self || !drop_reference(self)) {
        return;
    }
    edge_array_close(&self->arrays[PMG_OUT]);
    edge_array_close(&self->arrays[PMG_IN]);
    page_view_close(&self->view);
    catalog_view_close(self->records);
    pin_clear(&self->pin);
    generation_release(self->files);
    os_free(self);
}
