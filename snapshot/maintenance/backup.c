#include "snapshot/maintenance/backup.h"

#include "api/support/destination.h"
#include "engine/pma/update.h"

pmg_status check_path_is_free(const char *path) {
    bool taken;
    TRY(os_name_is_taken(path, &taken));
    if (taken) {
        return pmg_set_error(PMG_EXISTS, "%s: it exists already; name a new directory", path);
    }
    return PMG_OK;
}

pmg_status keep_copy_private(const char *copy, const char *generation_folder) {
    os_path path;
    TRY(os_keep_as_private(copy, generation_folder));
    TRY(os_path_parent(&path, generation_folder));
    TRY(os_keep_as_private(copy, path.text));
    TRY(os_path_join(&path, generation_folder, PAGE_FILE_NAME));
    return os_keep_as_private(copy, path.text);
}

typedef struct new_store {
    os_path target, parent, partial;
} new_store;

static pmg_status make_partial(new_store *place, const char *into) {
    char name[256];
    TRY(os_path_absolute(&place->target, into));
    TRY(check_path_is_free(place->target.text));
    TRY(check_outside_stores(place->target.text));
    TRY(os_path_parent(&place->parent, place->target.text));
    (void)snprintf(name, sizeof name, "%.200s.pmagraph-partial",
                   strrchr(place->target.text, '/') + 1);
    TRY(os_path_join(&place->partial, place->parent.text, name));
    pmg_status status = os_make_directory(place->partial.text);
    return status == PMG_EXISTS ? PMG_OK : status;
}

/* What a crashed copy left is replaced as the leftovers of a creation are. */
static pmg_status build(const new_store *place, graph_copy *copy, inspect_fn inspect,
                        void *context) {
    const char *path = place->partial.text;
    store_identity identity;
    TRY(keep_copy_private(path, copy->source->base->files->folder.text));
    TRY(directory_create_store(path, copy_kind(copy), copy_fill, copy));
    TRY(directory_identify(path, &identity));
    TRY(inspect(context, path, &identity));
    return os_rename_new(path, place->target.text);
}

pmg_status copy_into_new_store(graph_copy *copy, const char *into, inspect_fn inspect,
                               void *context) {
    new_store place;
    lock_file *lock = NULL;
    failure first = {0};
    TRY(make_partial(&place, into));
    failure_note(&first, lock_file_open(place.partial.text, ROLE_WRITER, &lock));
    if (!failure_seen(&first)) {
        failure_note(&first, build(&place, copy, inspect, context));
    }
    if (failure_seen(&first) && first.status != PMG_BUSY) {
        (void)os_remove_tree(place.partial.text);
    }
    lock_file_release(lock);
    TRY(failure_raise(&first));
    return os_sync_directory(place.parent.text) == PMG_OK
               ? PMG_OK
               : pmg_set_error(PMG_OUTCOME_UNKNOWN, "%s: whole, but a crash may yet lose it: %s",
                               place.target.text, pmg_error_message());
}

static pmg_status note_size(void *context, const char *store_path, const store_identity *identity) {
    (void)identity;
    return directory_disk_bytes(store_path, context);
}

pmg_status backup_store(pmg_store *store, const char *into, const pmg_backup_options *options,
                        pmg_backup_result *result) {
    graph_copy copy = {.density = DENSITY_REBUILT,
                       .memory_bytes = store->options.memory_bytes,
                       .progress = options->progress};
    TRY(store_snapshot(store, &copy.source));
    const version *graph = copy.source;
    /* A copy of a commit that the store then lost would be of another history. */
    bool deferred = store->log && wal_durable_commit(store->log) < graph->commit;
    pmg_status status = deferred ? store_sync(store) : PMG_OK;
    if (status == PMG_OK) {
        status = copy_into_new_store(&copy, into, note_size, &result->disk_bytes);
    }
    result->commit = graph->commit;
    result->history_hash = graph->history_hash;
    result->vertices = graph->counts.vertices;
    result->edges = counts_edges(&graph->counts, graph->kind);
    version_release(copy.source);
    return status;
}
