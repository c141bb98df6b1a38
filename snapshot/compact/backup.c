#include "snapshot/compact/backup.h"

pmg_status check_path_is_free(const char *path) {
    bool taken;
    TRY(os_name_is_taken(NULL, path, &taken));
    if (taken) {
        return pmg_set_error(PMG_EXISTS, "%s: it exists already; name a new directory", path);
    }
    return PMG_OK;
}

pmg_status keep_copy_private(const os_dir *copy, const os_dir *directory, const os_dir *folder) {
    TRY(os_keep_as_private(copy, directory, "."));
    TRY(os_keep_as_private(copy, folder, "."));
    return os_keep_as_private(copy, folder, PAGE_FILE_NAME);
}

pmg_status new_store_plan(new_store *place, const char *into, const char *suffix) {
    os_path parent;
    place->parent = NULL;
    TRY(os_path_absolute(&place->target, into));
    TRY(check_path_is_free(place->target.text));
    TRY(directory_check_outside_stores(place->target.text));
    place->target_name = strrchr(place->target.text, '/') + 1;
    (void)snprintf(place->partial_name, sizeof place->partial_name, "%.200s%s", place->target_name,
                   suffix);
    TRY(os_path_parent(&parent, place->target.text));
    return os_dir_open(NULL, parent.text, &place->parent);
}

static pmg_status uuid_for_copy(const store_uuid *source, store_uuid *uuid) {
    TRY(os_random(uuid, sizeof *uuid));
    memcpy(uuid, source, UUID_SEED_BYTES);
    return PMG_OK;
}

/* What goes into a new store. */
typedef struct store_recipe {
    uint32_t kind;
    uint64_t first_generation;
    first_checkpoint_fn fill;
    void *fill_context;
    inspect_fn inspect;
    void *inspect_context;
} store_recipe;

typedef struct store_copy {
    pmg_store *source;
    store_recipe recipe;
    new_store place;
    os_dir *partial;
    os_file *claim;
} store_copy;

/* Whoever builds a store holds this byte of its file LOCK until the store has its name. The
 * writer's lock would not do, since a restore opens and closes the store meanwhile. */
enum { CLAIM_BYTE = 63 };

static pmg_status claim_partial(store_copy *self) {
    const new_store *place = &self->place;
    os_whereabouts where;
    TRY(os_dir_open(place->parent, place->partial_name, &self->partial));
    TRY(os_open_like(self->partial, "LOCK", OS_OPEN_OR_CREATE, "CURRENT", &self->claim));
    pmg_status status = os_lock(self->claim, CLAIM_BYTE, OS_EXCLUSIVE);
    if (status == PMG_BUSY) {
        return pmg_set_error(PMG_BUSY, "%s: it is busy: another copy is being made to there",
                             place->target.text);
    }
    TRY(status);
    TRY(os_dir_locate(self->partial, &where));
    return where == OS_IN_PLACE
               ? PMG_OK
               : pmg_set_error(PMG_BUSY, "%s: another copy to there has just ended",
                               place->target.text);
}

/* What a crashed copy left is replaced as the leftovers of a creation are. */
static pmg_status create_in_partial(store_copy *self) {
    const store_recipe *recipe = &self->recipe;
    store_identity identity = {.generation = recipe->first_generation, .format = FORMAT_VERSION};
    lock_file *lock;
    TRY(lock_file_open(self->partial, ROLE_WRITER, &lock));
    generation *files = store_acquire_files(self->source);
    pmg_status status = keep_copy_private(self->partial, self->source->directory, files->folder);
    status = status == PMG_OK ? uuid_for_copy(&files->uuid, &identity.uuid) : status;
    generation_release(files);
    if (status == PMG_OK) {
        status = directory_create_store_as(self->partial, &identity, recipe->kind, recipe->fill,
                                           recipe->fill_context);
    }
    lock_file_release(lock);
    return status;
}

static pmg_status build(store_copy *self) {
    const new_store *place = &self->place;
    store_identity identity;
    TRY(claim_partial(self));
    TRY(create_in_partial(self));
    TRY(directory_identify(self->partial, &identity));
    TRY(self->recipe.inspect(self->recipe.inspect_context, self->partial, &identity));
    return os_rename_new(place->parent, place->partial_name, place->target_name);
}

static pmg_status build_and_sync(store_copy *self) {
    const new_store *place = &self->place;
    failure first = {0};
    pmg_status status = os_make_directory(place->parent, place->partial_name);
    TRY(status == PMG_EXISTS ? PMG_OK : status);
    failure_note(&first, build(self));
    if (failure_seen(&first) && first.status != PMG_BUSY) {
        (void)os_remove_tree(place->parent, place->partial_name);
    }
    os_close(self->claim);
    os_dir_release(self->partial);
    TRY(failure_raise(&first));
    return os_sync_directory(place->parent) == PMG_OK
               ? PMG_OK
               : pmg_set_error(PMG_OUTCOME_UNKNOWN, "%s: whole, but a crash may yet lose it: %s",
                               place->target.text, pmg_error_message());
}

static pmg_status make_new_store(pmg_store *source, store_recipe recipe, const char *into) {
    store_copy self = {.source = source, .recipe = recipe};
    pmg_status status = new_store_plan(&self.place, into, ".pmagraph-partial");
    status = status == PMG_OK ? build_and_sync(&self) : status;
    os_dir_release(self.place.parent);
    return status;
}

pmg_status copy_into_new_store(pmg_store *source, graph_copy *copy, const char *into,
                               inspect_fn inspect, void *context) {
    store_recipe recipe = {copy_kind(copy), copy_first_generation(copy), copy_fill, copy, inspect,
                           context};
    return make_new_store(source, recipe, into);
}

pmg_status backup_into_new_store(pmg_store *source, backup_job *job, const char *into,
                                 inspect_fn inspect, void *context) {
    store_recipe recipe = {job->source->kind, 1, backup_fill, job, inspect, context};
    return make_new_store(source, recipe, into);
}

static pmg_status note_size(void *context, const os_dir *directory,
                            const store_identity *identity) {
    (void)identity;
    return directory_disk_bytes(directory, context);
}

void backup_describe(const backup_job *job, pmg_backup_result *result) {
    const version *graph = job->source;
    result->commit = graph->commit;
    result->history_hash = graph->history_hash;
    result->time = graph->time;
    result->vertices = graph->counts.vertices;
    result->edges = counts_edges(&graph->counts, graph->kind);
    result->written_bytes = job->written_bytes;
}

pmg_status backup_store(pmg_store *store, const char *into, const pmg_backup_options *options,
                        pmg_backup_result *result) {
    backup_job job;
    pmg_status status = backup_job_begin(&job, store, options->at, true, options->progress);
    if (status == PMG_OK) {
        status = backup_into_new_store(store, &job, into, note_size, &result->disk_bytes);
        backup_describe(&job, result);
    }
    backup_job_end(&job);
    return status;
}
