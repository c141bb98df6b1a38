#include "snapshot/scan.h"

enum {
    CHUNK_ENTRIES = 2048, /* a chunk and what its reader gathers stay in the first cache */
    CHANGES_AHEAD = 8,    /* how far down a list each stage of prefetching is */
    WORK_REPORTED = 1024
};

typedef struct pending_place {
    const change_run *run;
    size_t at;
} pending_place;

struct pmg_scan {
    version *graph;
    const edge_array *array;
    unsigned array_index;
    size_t work; /* of merging, not yet told to the version */
    bool weights, whole;
    uint32_t limit, enough;

    edge_key at, end; /* the range being read, which may be one long list of `vertices` */
    bool placed;      /* the reader and the pending places are at `at` */
    pmg_id last;      /* the last vertex handed out of this range */
    const pmg_id *vertices;
    size_t next_vertex, vertex_count;
    pmg_id only_vertex; /* the list, when a range is one vertex */

    pmg_chunk chunk;
    edge_list list, merged;
    change_buffer gathered[2], listed;
    array_reader reader;
    size_t run_count;
    pending_place runs[]; /* the newest first */
};

pmg_status scan_open(version *graph, const pmg_scan_options *options, pmg_scan **scan) {
    unsigned array;
    TRY(version_array(graph, options->direction, &array));
    pmg_scan *self = os_alloc(1, sizeof *self + graph->layer_count * sizeof(pending_place));
    if (!self) {
        return PMG_NO_MEMORY;
    }
    memset(self, 0, offsetof(pmg_scan, reader));
    self->graph = version_retain(graph);
    self->array = &graph->base->arrays[array];
    self->array_index = array;
    self->work = WORK_REPORTED; /* so that it asks before its first chunk */
    self->weights = options->weights;
    self->limit = options->limit > 0 ? options->limit : UINT32_MAX;
    self->whole = options->whole_lists || options->limit > 0;
    array_reader_init(&self->reader, self->array, options->weights);
    self->run_count = 0;
    for (size_t i = graph->layer_count; i-- > 0;) {
        if (graph->layers[i]->edges[array].changes.count > 0) {
            self->runs[self->run_count++] = (pending_place){&graph->layers[i]->edges[array], 0};
        }
    }
    *scan = self;
    return PMG_OK;
}

void scan_close(pmg_scan *scan) {
    if (scan) {
        edge_list_free(&scan->list);
        edge_list_free(&scan->merged);
        change_buffer_free(&scan->gathered[0]);
        change_buffer_free(&scan->gathered[1]);
        change_buffer_free(&scan->listed);
        version_release(scan->graph);
        os_free(scan);
    }
}

static void start_range(pmg_scan *scan, edge_key first, edge_key end) {
    scan->at = first;
    scan->end = end;
    scan->placed = false;
    scan->last = PMG_NO_ID;
    scan->enough = CHUNK_ENTRIES;
}

void scan_aim(pmg_scan *scan, edge_key first, edge_key end) {
    start_range(scan, first, end);
    scan->next_vertex = scan->vertex_count = 0;
}

void scan_aim_at_list(pmg_scan *scan, const pmg_id *vertices, size_t count) {
    scan_aim(scan, 0, 0);
    scan->vertices = vertices;
    scan->vertex_count = count;
}

void scan_aim_at_ids(pmg_scan *scan, pmg_id first, pmg_id end) {
    scan_aim(scan, key_of(first, 0), key_of(end, 0));
    if (first < end && end - first == 1) {
        scan->only_vertex = first;
        scan_aim_at_list(scan, &scan->only_vertex, 1);
    }
}

void scan_start_small(pmg_scan *scan) {
    scan->enough = 16;
}

void scan_skip(pmg_scan *scan) {
    if (scan->at < scan->end && key_source(scan->at) == scan->last) {
        scan->at = key_after_source(scan->last);
        scan->placed = false;
    }
}

/* ---- Pending changes ---- */

/* Puts an older run's changes under those gathered so far. They are few beside a chunk, so merging
 * them first spares a pass over the chunk for each run. */
static pmg_status gather(pmg_scan *scan, edge_changes older, edge_changes *gathered) {
    older.weights = scan->weights ? older.weights : NULL;
    if (older.count == 0 || gathered->count == 0) {
        *gathered = older.count == 0 ? *gathered : older;
        return PMG_OK;
    }
    change_buffer *spare = &scan->gathered[gathered->keys == scan->gathered[0].keys];
    TRY(changes_merge(&older, gathered, spare));
    *gathered = change_buffer_view(spare);
    return PMG_OK;
}

/* The most removals that one source has. */
static uint32_t most_removals(const edge_changes *changes) {
    uint32_t most = 0, count = 0;
    for (size_t at = 0; at < changes->count; at++) {
        bool same = at > 0 && key_source(changes->keys[at]) == key_source(changes->keys[at - 1]);
        count = (same ? count : 0) + !change_is_present(changes, at);
        most = count > most ? count : most;
    }
    return most;
}

static uint32_t capped_sum(uint32_t a, uint32_t b) {
    return a + b < a ? UINT32_MAX : a + b;
}

static edge_changes changes_before(const pending_place *place, edge_key end) {
    const edge_changes *all = &place->run->changes;
    return changes_slice(all, place->at, keys_seek(all->keys, place->at, all->count, end));
}

static pmg_status merge_changes(pmg_scan *scan, const edge_changes *changes) {
    if (changes->count > 0) {
        TRY(edge_list_merge(&scan->list, changes, &scan->merged, NULL));
        edge_list_swap(&scan->list, &scan->merged);
    }
    if (scan->limit != UINT32_MAX && scan->run_count > 0) {
        edge_list_limit(&scan->list, scan->limit);
    }
    return PMG_OK;
}

/* Moves to the version's one merged run, once there is one. */
static void prefer_flat_run(pmg_scan *scan) {
    if (scan->run_count < 2 || scan->work < WORK_REPORTED) {
        return;
    }
    const change_run *flat = version_flat_run(scan->graph, scan->array_index, scan->work);
    scan->work = 0;
    if (flat) {
        scan->runs[0] = (pending_place){flat, change_run_seek(flat, scan->at)};
        scan->run_count = flat->changes.count > 0;
    }
}

/* ---- Ranges ---- */

/* With whole lists, moves a cut to the end of the list that it is in. */
static edge_key cut_at(const pmg_scan *scan, edge_key key) {
    if (scan->whole && key_target(key) != 0) {
        key = key_after_source(key_source(key));
    }
    return key < scan->end ? key : scan->end;
}

/* Where the chunk must end, if it is not to take too many changes from any run. */
static edge_key pending_cut(const pmg_scan *scan) {
    edge_key cut = scan->end;
    for (size_t i = 0; i < scan->run_count; i++) {
        const edge_changes *changes = &scan->runs[i].run->changes;
        size_t far = scan->runs[i].at + scan->enough;
        cut = far < changes->count && changes->keys[far] < cut ? changes->keys[far] : cut;
    }
    return cut_at(scan, cut);
}

static pmg_status read_base(pmg_scan *scan, edge_list *list) {
    array_reader *reader = &scan->reader;
    if (!scan->placed) {
        TRY(array_reader_seek(reader, scan->at));
        for (size_t i = 0; i < scan->run_count; i++) {
            scan->runs[i].at = change_run_seek(scan->runs[i].run, scan->at);
        }
    }
    scan->placed = false; /* until the whole chunk has been made */
    edge_key cut = pending_cut(scan);
    reader->keep = scan->limit;
    for (size_t i = 0; scan->limit != UINT32_MAX && i < scan->run_count; i++) {
        if (scan->runs[i].run->removes) {
            edge_changes changes = changes_before(&scan->runs[i], cut);
            reader->keep = capped_sum(reader->keep, most_removals(&changes));
        }
    }
    TRY(array_reader_read(reader, cut, scan->enough, list));
    return array_reader_read(reader, cut_at(scan, reader->at), UINT32_MAX, list);
}

static pmg_status read_range(pmg_scan *scan) {
    edge_changes changes = {0};
    TRY(read_base(scan, &scan->list));
    for (size_t i = 0; i < scan->run_count; i++) {
        edge_changes older = changes_before(&scan->runs[i], scan->reader.at);
        scan->runs[i].at += older.count;
        TRY(gather(scan, older, &changes));
    }
    TRY(merge_changes(scan, &changes));
    scan->work += changes.count + 16;
    scan->at = scan->reader.at;
    scan->placed = true;
    scan->enough = scan->enough < CHUNK_ENTRIES / 4 ? scan->enough * 4 : CHUNK_ENTRIES;
    return PMG_OK;
}

/* ---- Lists ---- */

/* Adds a vertex's changes to those of the chunk, with `place` for its source. */
static pmg_status list_changes(pmg_scan *scan, const edge_changes *changes, uint32_t place) {
    change_buffer *listed = &scan->listed;
    TRY(change_buffer_reserve(listed, changes->count, changes->weights != NULL));
    for (size_t at = 0; at < changes->count; at++) {
        change_buffer_add(listed, key_of(place, key_target(changes->keys[at])), changes->states[at],
                          changes->weights ? changes->weights[at] : 1);
    }
    return PMG_OK;
}

static pmg_status changes_of(pmg_scan *scan, pmg_id vertex, edge_changes *changes) {
    *changes = change_run_of_source(scan->runs[0].run, vertex);
    changes->weights = scan->weights ? changes->weights : NULL;
    for (size_t i = 1; i < scan->run_count; i++) {
        TRY(gather(scan, change_run_of_source(scan->runs[i].run, vertex), changes));
    }
    return PMG_OK;
}

/* With a limit, the next vertices need so many more entries as any of them has removals. */
static void set_list_keep(pmg_scan *scan, const vertex_list *part) {
    scan->reader.keep = scan->limit;
    for (size_t i = 0; scan->limit != UINT32_MAX && i < scan->run_count; i++) {
        const change_run *run = scan->runs[i].run;
        uint32_t most = 0;
        for (uint32_t at = part->done;
             run->removes && at < part->count && at - part->done < LIST_BLOCK; at++) {
            edge_changes changes = change_run_of_source(run, part->vertices[at]);
            uint32_t removals = most_removals(&changes);
            most = removals > most ? removals : most;
        }
        scan->reader.keep = capped_sum(scan->reader.keep, most);
    }
}

static void prefetch_changes(const pmg_scan *scan, const vertex_list *part, uint32_t place) {
    for (size_t i = 0; part->count - place > 2 * CHANGES_AHEAD && i < scan->run_count; i++) {
        const change_run *run = scan->runs[i].run;
        const run_bucket *bucket = change_run_bucket(run, part->vertices[place + CHANGES_AHEAD]);
        __builtin_prefetch(change_run_bucket(run, part->vertices[place + 2 * CHANGES_AHEAD]));
        if (bucket) {
            __builtin_prefetch(run->changes.keys + bucket->first);
            __builtin_prefetch(run->changes.states + bucket->first);
        }
    }
}

/* Lists the changes of the vertices that have just been read, from `place` on. If they are too
 * many, it takes the rest of those vertices back. */
static pmg_status list_block_changes(pmg_scan *scan, vertex_list *part, uint32_t place) {
    bool too_long = false;
    for (; place < part->done && scan->listed.count < CHUNK_ENTRIES; place++) {
        edge_changes changes;
        prefetch_changes(scan, part, place);
        TRY(changes_of(scan, part->vertices[place], &changes));
        too_long = changes.count > part->longest;
        if (too_long) {
            break;
        }
        TRY(changes.count > 0 ? list_changes(scan, &changes, place) : PMG_OK);
    }
    if (place < part->done) {
        edge_list *list = &scan->list;
        while (list->runs > 0 && list->sources[list->runs - 1] >= place) {
            list->entries = list->offsets[--list->runs];
        }
        part->done = place;
        part->stopped = too_long;
    }
    return PMG_OK;
}

/* Vertices come in any order, and may repeat. So until the merge is done, a source is the place in
 * the chunk's part of the list. A long list is read as a range, in chunks of its own. */
static pmg_status read_list(pmg_scan *scan) {
    edge_list *list = &scan->list;
    size_t left = scan->vertex_count - scan->next_vertex;
    vertex_list part = {.vertices = scan->vertices + scan->next_vertex,
                        .count = left < PMG_MAX_ID ? (uint32_t)left : PMG_MAX_ID,
                        .longest = scan->whole ? UINT32_MAX : CHUNK_ENTRIES};
    scan->last = PMG_NO_ID;
    scan->listed.count = 0;
    scan->listed.weighted = false;
    while (!part.stopped && part.done < part.count &&
           list->entries + scan->listed.count < CHUNK_ENTRIES) {
        uint32_t first = part.done;
        set_list_keep(scan, &part);
        TRY(array_reader_list(&scan->reader, &part, CHUNK_ENTRIES, list));
        TRY(scan->run_count > 0 ? list_block_changes(scan, &part, first) : PMG_OK);
    }
    edge_changes changes = change_buffer_view(&scan->listed);
    TRY(merge_changes(scan, &changes));
    for (uint32_t run = 0; run < list->runs; run++) {
        list->sources[run] = part.vertices[list->sources[run]];
    }
    if (part.stopped && list->entries == 0) {
        pmg_id vertex = part.vertices[part.done++];
        start_range(scan, key_of(vertex, 0), key_after_source(vertex));
    }
    scan->next_vertex += part.done;
    scan->work += (size_t)part.done * 16;
    return PMG_OK;
}

pmg_status scan_next(pmg_scan *scan, const pmg_chunk **chunk) {
    TRY(version_check_usable(scan->graph));
    edge_list *list = &scan->list;
    edge_list_clear(list);
    while (list->entries == 0) {
        prefer_flat_run(scan);
        if (scan->at < scan->end) {
            TRY(read_range(scan));
        } else if (scan->next_vertex < scan->vertex_count) {
            TRY(read_list(scan));
        } else {
            return PMG_DONE;
        }
    }
    edge_list_pad(list);
    scan->chunk = (pmg_chunk){.count = list->runs,
                              .continued = list->sources[0] == scan->last,
                              .vertices = list->sources,
                              .offsets = list->offsets,
                              .targets = list->targets,
                              .weights = list->weighted ? list->weights : NULL};
    scan->last = list->sources[list->runs - 1];
    *chunk = &scan->chunk;
    return PMG_OK;
}

/* ---- Splitting ---- */

static const change_run *longest_run(const version *graph, unsigned array) {
    const change_run *longest = NULL;
    for (size_t i = 0; i < graph->layer_count; i++) {
        const change_run *run = &graph->layers[i]->edges[array];
        longest = !longest || run->changes.count > longest->changes.count ? run : longest;
    }
    return longest;
}

pmg_status scan_split(const version *graph, unsigned array, pmg_id first, pmg_id end, size_t parts,
                      pmg_id *bounds) {
    const edge_array *base = &graph->base->arrays[array];
    const change_run *run = longest_run(graph, array);
    bool by_changes = run && run->changes.count > base->root.tally.entries;
    uint64_t low, high;
    if (by_changes) {
        low = change_run_seek(run, key_of(first, 0));
        high = change_run_seek(run, key_of(end, 0));
    } else {
        uint32_t first_page, last_page;
        TRY(edge_array_find_page(base, 0, key_of(first, 0), &first_page));
        TRY(edge_array_find_page(base, first_page, key_of(end, 0), &last_page));
        low = first_page;
        high = (uint64_t)last_page + 1;
    }
    bounds[0] = first;
    for (size_t part = 1; part < parts; part++) {
        uint64_t at = low + (uint64_t)((double)(high - low) * (double)part / (double)parts);
        edge_key key = by_changes && at < high ? run->changes.keys[at] : KEY_END;
        TRY(by_changes ? PMG_OK : edge_array_page_key(base, (uint32_t)at, &key));
        pmg_id bound = key_source(key) < end ? key_source(key) : end;
        bounds[part] = bound > bounds[part - 1] ? bound : bounds[part - 1];
    }
    bounds[parts] = end;
    return PMG_OK;
}
