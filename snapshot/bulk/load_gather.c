#include "snapshot/bulk/load_typed.h"

#include "snapshot/store/turn.h"

#include "engine/columns/value.h"

enum { SHARED_NAMES = 2048, NAMES_AT_ONCE = 1 << 20 };

pmg_status load_begin(pmg_store *store, const pmg_load_options *options, pmg_load **load) {
    pmg_load *begun = os_alloc_zeroed(1, sizeof *begun);
    if (!begun) {
        return PMG_NO_MEMORY;
    }
    pmg_status status = turn_take(store_as_writer(store), options->progress, &begun->base);
    if (status != PMG_OK) {
        os_free(begun);
        return status;
    }
    begun->store = store;
    begun->options = *options;
    begun->id_bound = begun->base->counts.id_bound;
    begun->edges.options =
        (edge_sorter_options){.directory = begun->base->base->files->folder,
                              .memory_bytes = edge_sort_memory(options->memory_bytes),
                              .threads = pmg_threads(),
                              .duplicates = options->duplicates};
    const checkpoint *base = begun->base->base;
    volume_shelf shelf = {base->files->folder, base->root.uuid, base->root.kind};
    /* A logged load must fit in memory anyway, so spilling would only cost it time. */
    uint64_t memory =
        load_is_logged(begun) ? UINT64_MAX / 2 : cell_sort_memory(options->memory_bytes);
    cell_sorter_begin(&begun->cells, &shelf, memory, pmg_threads());
    *load = begun;
    return load_share_memory(begun, 0); /* which cannot fail while there are no cells */
}

void load_end(pmg_load *load) {
    edge_sorter_free(&load->edges);
    cell_sorter_free(&load->cells);
    typed_load_free(load->typed);
    id_set_free(&load->named);
    version_release(load->base);
    turn_give_back(store_as_writer(load->store));
    os_free(load);
}

pmg_status load_or_break(pmg_load *load, pmg_status status) {
    failure_note(&load->broken, status);
    return status;
}

/* An edge is sorted beside a spare and a mirror image. Typed edges become pairs only at the commit,
 * in a second sorter and with weights, and the same befalls plain edges beside them. */
pmg_status load_share_memory(pmg_load *load, uint64_t more_edges) {
    enum { COPIES = 3 };
    uint64_t edges = load->edges.added + more_edges;
    bool pairs = load->typed || load->base->counts.catalog.listed_pairs > 0;
    uint64_t typed = load->typed ? load->typed->edges.added : 0;
    edges = pairs ? 2 * edges + typed * (load->base->kind & KIND_UNDIRECTED ? 2 : 1) : edges;
    uint64_t edge_bytes = sizeof(edge_key) + (pairs || load->edges.weighted ? sizeof(double) : 0);
    uint64_t share = load->edges.options.memory_bytes;
    return load_is_logged(load)
               ? PMG_OK
               : cell_sorter_lend(&load->cells, share - min_of(share, edges * edge_bytes * COPIES));
}

/* ---- Vertices ---- */

static pmg_status no_such_id(pmg_id id) {
    return pmg_set_error(PMG_NOT_FOUND,
                         "no vertex has id %u, and in a keyed store only a key can add one", id);
}

pmg_status load_check_id(const pmg_load *load, pmg_id id) {
    if (load_is_numbered(load)) {
        return numbered_id(pmg_by_id(id), &id);
    }
    bool present = id < load->id_bound;
    if (id < load->base->counts.id_bound) {
        TRY(version_has_vertex(load->base, id, &present));
    }
    return present ? PMG_OK : no_such_id(id);
}

static pmg_status check_name(const pmg_load *load, pmg_name name) {
    pmg_id id;
    if (load_is_numbered(load)) {
        return numbered_id(name, &id);
    }
    return name.key ? vertex_key_check(name.key_bytes) : load_check_id(load, name.id);
}

typedef struct given_names {
    pmg_load *load;
    const pmg_name *names;
    pmg_id *ids;
    shares cut;
    pmg_id first_new;
    _Atomic uint64_t key_bytes;
} given_names;

static pmg_status check_names(void *context, size_t share) {
    const given_names *job = context;
    for (size_t i = shares_start(job->cut, share), end = shares_start(job->cut, share + 1); i < end;
         i++) {
        TRY(check_name(job->load, job->names[i]));
    }
    return PMG_OK;
}

/* Leaves PMG_NO_ID for each key that the store lacks. */
static pmg_status find_ids(void *context, size_t share) {
    given_names *job = context;
    const version *base = job->load->base;
    uint64_t key_bytes = 0;
    for (size_t i = shares_start(job->cut, share), end = shares_start(job->cut, share + 1); i < end;
         i++) {
        pmg_name name = job->names[i];
        job->ids[i] = name.key ? PMG_NO_ID : name.id;
        key_bytes += name.key ? name.key_bytes : 0;
        if (load_is_numbered(job->load)) {
            TRY(numbered_id(name, &job->ids[i]));
        } else if (name.key && base->counts.vertices > 0) {
            TRY(version_id_of_key(base, (byte_span){name.key, name.key_bytes}, &job->ids[i]));
        }
    }
    job->key_bytes += key_bytes;
    return PMG_OK;
}

static pmg_status log_new_keys(void *context, index_range items, const uint32_t *numbers,
                               cell_log *into) {
    const given_names *job = context;
    for (size_t i = items.first; i < items.end; i++) {
        if (job->ids[i] >= job->first_new) {
            byte_span key = {job->names[i].key, job->names[i].key_bytes};
            TRY(cell_sorter_log_key(&job->load->cells, job->ids[i], key, numbers[0], into));
        }
    }
    return PMG_OK;
}

static pmg_status add_vertices(given_names *job) {
    pmg_load *load = job->load;
    size_t count = job->cut.items;
    TRY(tasks_run(job->cut.count, load_threads(load), find_ids, job));
    if (load_is_numbered(load)) {
        for (size_t i = 0; i < count; i++) {
            load_raise_bound(load, job->ids[i]);
        }
        return id_set_add_shared(&load->named, job->ids, count, load_threads(load));
    }
    job->first_new = (pmg_id)load->id_bound;
    for (size_t i = 0; i < count; i++) {
        if (job->ids[i] == PMG_NO_ID && load->id_bound > PMG_MAX_ID) {
            return pmg_set_error(PMG_LIMIT,
                                 "the store has used all its 2^32 - 2 ids; compacting it "
                                 "with reordering reclaims those of deleted vertices");
        }
        job->ids[i] = job->ids[i] == PMG_NO_ID ? (pmg_id)load->id_bound++ : job->ids[i];
    }
    cell_items keys = {count,
                       job->key_bytes + count * MOST_RECORD_BYTES,
                       (const char *[]){UNNAMED},
                       1,
                       log_new_keys,
                       job};
    return load->id_bound > job->first_new ? cell_sorter_add_items(&load->cells, &keys) : PMG_OK;
}

pmg_status load_vertices(pmg_load *load, const pmg_name *vertices, size_t count, pmg_id *ids) {
    int threads = load_threads(load);
    given_names all = {load, vertices, .cut = shares_of(count, SHARED_NAMES, threads)};
    TRY(tasks_run(all.cut.count, threads, check_names, &all));
    pmg_id one, *unwanted = NULL;
    if (!ids && count > 1 && !(unwanted = os_alloc(min_of(count, NAMES_AT_ONCE), sizeof one))) {
        return load_or_break(load, PMG_NO_MEMORY);
    }
    pmg_status status = PMG_OK;
    for (size_t at = 0; status == PMG_OK && at < count; at += NAMES_AT_ONCE) {
        pmg_id *room = unwanted ? unwanted : &one;
        given_names some = {
            load, vertices + at, ids ? ids + at : room,
            .cut = shares_of(min_of(count - at, NAMES_AT_ONCE), SHARED_NAMES, threads)};
        status = add_vertices(&some);
    }
    os_free(unwanted);
    return load_or_break(load, status);
}
