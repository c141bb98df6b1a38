#include "snapshot/read/scan.h"

#include "snapshot/read/scan_list.h"
#include "snapshot/read/scan_range.h"

/* A scan reports its work to version_flat_run() whenever it has done this much. */
enum { WORK_REPORTED = 1024 };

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
            self->runs[self->run_count++] = (pending_place){.run = &graph->layers[i]->edges[array]};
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
        os_free(scan->ceilings);
        version_release(scan->graph);
        os_free(scan);
    }
}

void scan_aim(pmg_scan *scan, edge_key first, edge_key end) {
    scan_start_range(scan, first, end);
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

/* Moves to the version's one merged run, once there is one. */
static void prefer_flat_run(pmg_scan *scan) {
    if (scan->run_count == 0 || scan->flat || scan->work < WORK_REPORTED) {
        return;
    }
    const change_run *flat = version_flat_run(scan->graph, scan->array_index, scan->work);
    scan->work = 0;
    if (flat) {
        scan->runs[0] = (pending_place){flat, .at = change_run_seek(flat, scan->at)};
        scan->run_count = flat->changes.count > 0;
        scan->flat = true;
    }
}

pmg_status scan_next(pmg_scan *scan, const pmg_chunk **chunk) {
    TRY(version_check_usable(scan->graph));
    edge_list *list = &scan->list;
    edge_list_clear(list);
    while (list->entries == 0) {
        prefer_flat_run(scan);
        if (scan->at < scan->end) {
            TRY(scan_read_range(scan));
        } else if (scan->next_vertex < scan->vertex_count) {
            TRY(scan_read_list(scan));
        } else {
            return PMG_DONE;
        }
    }
    edge_list_pad(list);
    scan->chunk = (pmg_chunk){.count = list->lists,
                              .continued = list->sources[0] == scan->last,
                              .vertices = list->sources,
                              .offsets = list->offsets,
                              .targets = list->targets,
                              .weights = list->weighted ? list->weights : NULL};
    scan->last = list->sources[list->lists - 1];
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
        TRY(change_run_check(run, first, end));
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
        if (!by_changes) {
            TRY(edge_array_page_key(base, (uint32_t)at, &key));
        }
        pmg_id bound = key_source(key) < end ? key_source(key) : end;
        bounds[part] = bound > bounds[part - 1] ? bound : bounds[part - 1];
    }
    bounds[parts] = end;
    return PMG_OK;
}
