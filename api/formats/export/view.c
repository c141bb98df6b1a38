#include "api/formats/export/view.h"

enum { REPORT_EVERY = 4096 };

uint32_t view_rank(const graph_view *view, pmg_id id) {
    pmg_id offset = id - view->ids[0];
    if (offset < view->count && view->ids[offset] == id) {
        return offset;
    }
    const pmg_id *found = view->ids;
    for (uint32_t count = view->count; count > 1; count -= count / 2) {
        found += found[count / 2] <= id ? count / 2 : 0;
    }
    return *found == id ? (uint32_t)(found - view->ids) : PMG_NO_ID;
}

typedef struct walker {
    const graph_view *view;
    const view_walk *walk;
    uint32_t begun; /* how many vertices */
} walker;

/* Ends and begins vertices until `goal` have begun. One past the last stands for the end. */
static pmg_status move_on(walker *at, uint32_t goal) {
    const view_walk *walk = at->walk;
    for (; at->begun < goal; at->begun++) {
        if (at->begun > 0 && walk->after) {
            TRY(walk->after(walk->context, at->begun - 1));
        }
        if (at->begun % REPORT_EVERY == 0) {
            TRY(progress_tell(&at->view->progress, "writing", at->begun, at->view->count));
        }
        if (at->begun < at->view->count && walk->before) {
            TRY(walk->before(walk->context, at->begun));
        }
    }
    return PMG_OK;
}

static pmg_status visit_chunk(walker *at, const pmg_chunk *chunk) {
    bool once = !at->view->info.directed && !at->walk->both_ends;
    for (uint32_t i = 0; i < chunk->count; i++) {
        view_edge edge = {.source = view_rank(at->view, chunk->vertices[i])};
        TRY(move_on(at, edge.source + 1));
        for (uint32_t j = chunk->offsets[i]; j < chunk->offsets[i + 1]; j++) {
            if (once && chunk->targets[j] < chunk->vertices[i]) {
                continue;
            }
            edge.target = view_rank(at->view, chunk->targets[j]);
            edge.weight = chunk->weights ? chunk->weights[j] : 1;
            if (edge.target != PMG_NO_ID) {
                TRY(at->walk->edge(at->walk->context, &edge));
            }
        }
    }
    return PMG_OK;
}

static pmg_status visit_edges(walker *at) {
    const graph_view *view = at->view;
    pmg_scan_options options = {.size = sizeof options, .weights = true};
    pmg_scan *scan = NULL;
    TRY(pmg_scan_open(view->graph, &options, &scan));
    if (view->count == view->info.vertices) {
        pmg_scan_range(scan, 0, PMG_NO_ID);
    } else {
        pmg_scan_list(scan, view->ids, view->count);
    }
    const pmg_chunk *chunk = NULL;
    pmg_status scanned = PMG_OK;
    pmg_status visited = PMG_OK;
    while (visited == PMG_OK && (scanned = pmg_scan_next(scan, &chunk)) == PMG_OK) {
        visited = visit_chunk(at, chunk);
    }
    pmg_scan_close(scan);
    return scanned == PMG_OK || scanned == PMG_DONE ? visited : scanned;
}

pmg_status view_visit(const graph_view *view, const view_walk *walk) {
    walker at = {view, walk, 0};
    pmg_status status = walk->edge ? visit_edges(&at) : PMG_OK;
    if (status == PMG_OK) {
        status = move_on(&at, view->count + 1);
    }
    return status == PMG_DONE ? PMG_OK : status;
}

static pmg_status list_all(const graph_view *view, byte_array *ids) {
    TRY(bytes_reserve(ids, (view->info.vertices + 1) * sizeof(pmg_id)));
    pmg_status status = PMG_OK;
    for (pmg_id id = 0; (status = pmg_vertex_next(view->graph, id, &id)) == PMG_OK; id++) {
        TRY(bytes_append(ids, &id, sizeof id));
    }
    return status == PMG_DONE ? PMG_OK : status;
}

static pmg_status list_vertices(graph_view *view, const pmg_export_options *options) {
    pmg_id centre = 0;
    if (options->around) {
        TRY(pmg_vertex_find(view->graph, pmg_key(options->around), &centre));
    }
    byte_array ids = {0};
    pmg_status status = options->around ? find_surroundings(view->graph, centre,
                                                            options->hops ? options->hops : 1, &ids)
                                        : list_all(view, &ids);
    view->ids = (pmg_id *)ids.data;
    view->count = (uint32_t)(ids.size / sizeof(pmg_id));
    return status;
}

static pmg_status fetch_keys(graph_view *view) {
    view->keys = pmg_alloc((size_t)view->count + 1, sizeof *view->keys);
    if (!view->keys) {
        return PMG_NO_MEMORY;
    }
    for (uint32_t rank = 0; rank < view->count; rank++) {
        pmg_name name;
        TRY(pmg_vertex_name(view->graph, view->ids[rank], &name));
        view->keys[rank] = (span){name.key, name.key_bytes};
    }
    return PMG_OK;
}

typedef struct census {
    graph_view *view;
    bool *touched; /* by rank */
} census;

static pmg_status count_edge(void *context, const view_edge *edge) {
    census *counts = context;
    graph_view *view = counts->view;
    view->edges++;
    view->loops += edge->source == edge->target;
    if (edge->weight != 1) {
        view->weighted = true;
        view->fractional |=
            edge->weight < 1 || edge->weight > INT32_MAX || edge->weight != floor(edge->weight);
    }
    counts->touched[edge->source] = counts->touched[edge->target] = true;
    return PMG_OK;
}

static pmg_status take_census(graph_view *view) {
    census counts = {view, pmg_alloc((size_t)view->count + 1, sizeof(bool))};
    if (!counts.touched) {
        return PMG_NO_MEMORY;
    }
    pmg_status status = view_visit(view, &(view_walk){.context = &counts, .edge = count_edge});
    for (uint32_t rank = 0; rank < view->count; rank++) {
        view->isolated += !counts.touched[rank];
    }
    pmg_free(counts.touched);
    return status;
}

pmg_status view_open(graph_view *view, pmg_snapshot *graph, const pmg_export_options *options) {
    *view =
        (graph_view){.graph = graph, .info.size = sizeof view->info, .progress = options->progress};
    TRY(pmg_snapshot_get_info(graph, &view->info));
    TRY(list_vertices(view, options));
    if (view->info.keyed) {
        TRY(fetch_keys(view));
    }
    return take_census(view);
}

void view_free(graph_view *view) {
    pmg_free(view->ids);
    pmg_free(view->keys);
}
