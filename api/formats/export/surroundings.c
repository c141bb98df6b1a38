/* The vertices near one vertex, whichever way the edges point. */
#include "api/formats/export/view.h"

typedef struct search {
    pmg_snapshot *graph;
    byte_array *inside; /* ascending ids */
    byte_array frontier;
    byte_array found;
} search;

static int compare_vertex_ids(const void *left, const void *right) {
    pmg_id a = *(const pmg_id *)left;
    pmg_id b = *(const pmg_id *)right;
    return (a > b) - (a < b);
}

static size_t id_count(const byte_array *ids) {
    return ids->size / sizeof(pmg_id);
}

static bool holds(const byte_array *ids, pmg_id id) {
    return bsearch(&id, ids->data, id_count(ids), sizeof id, compare_vertex_ids);
}

/* Going `backwards` finds the sources of edges into the frontier among all the out-edges. */
static pmg_status gather(search *walk, const pmg_chunk *chunk, bool backwards) {
    for (uint32_t i = 0; i < chunk->count; i++) {
        for (uint32_t j = chunk->offsets[i]; j < chunk->offsets[i + 1]; j++) {
            pmg_id reached = backwards ? chunk->vertices[i] : chunk->targets[j];
            if ((!backwards || holds(&walk->frontier, chunk->targets[j])) &&
                !holds(walk->inside, reached)) {
                TRY(bytes_append(&walk->found, &reached, sizeof reached));
            }
        }
    }
    return PMG_OK;
}

static pmg_status follow(search *walk, pmg_direction direction, bool backwards) {
    pmg_scan_options options = {.size = sizeof options, .direction = direction};
    pmg_scan *scan = NULL;
    TRY(pmg_scan_open(walk->graph, &options, &scan));
    if (backwards) {
        pmg_scan_range(scan, 0, PMG_NO_ID);
    } else {
        pmg_scan_list(scan, (const pmg_id *)walk->frontier.data, id_count(&walk->frontier));
    }
    const pmg_chunk *chunk = NULL;
    pmg_status status = PMG_OK;
    while (status == PMG_OK && (status = pmg_scan_next(scan, &chunk)) == PMG_OK) {
        status = gather(walk, chunk, backwards);
    }
    pmg_scan_close(scan);
    return status == PMG_DONE ? PMG_OK : status;
}

/* Makes what was found the frontier, and part of the inside. */
static pmg_status absorb(search *walk) {
    pmg_id *found = (pmg_id *)walk->found.data;
    qsort(found, id_count(&walk->found), sizeof *found, compare_vertex_ids);
    walk->frontier.size = 0;
    for (size_t i = 0; i < id_count(&walk->found); i++) {
        if (i == 0 || found[i] != found[i - 1]) {
            TRY(bytes_append(&walk->frontier, &found[i], sizeof *found));
        }
    }
    walk->found.size = 0;
    TRY(bytes_append(walk->inside, walk->frontier.data, walk->frontier.size));
    qsort(walk->inside->data, id_count(walk->inside), sizeof *found, compare_vertex_ids);
    return PMG_OK;
}

static pmg_status spread(search *walk, pmg_id centre, uint32_t hops) {
    pmg_graph_info info = {.size = sizeof info};
    TRY(pmg_snapshot_get_info(walk->graph, &info));
    TRY(bytes_append(&walk->found, &centre, sizeof centre));
    TRY(absorb(walk));
    for (; hops > 0 && walk->frontier.size > 0; hops--) {
        TRY(follow(walk, PMG_OUT, false));
        if (info.directed) {
            TRY(follow(walk, info.has_in_edges ? PMG_IN : PMG_OUT, !info.has_in_edges));
        }
        TRY(absorb(walk));
    }
    return PMG_OK;
}

pmg_status find_surroundings(pmg_snapshot *graph, pmg_id centre, uint32_t hops, byte_array *ids) {
    search walk = {.graph = graph, .inside = ids};
    pmg_status status = spread(&walk, centre, hops);
    bytes_free(&walk.frontier);
    bytes_free(&walk.found);
    return status;
}
