/* The edges and vertices of a resolution. The last change to each one stands, unless a vertex that
 * it needs is deleted later. What stands is then compared with the graph. */
#include "snapshot/resolve/resolve.h"

#include "engine/base/bytes.h"
#include "snapshot/index/follow.h"
#include "snapshot/pending/change_transpose.h"
#include "snapshot/read/scan.h"
#include "snapshot/resolve/compare.h"
#include "snapshot/resolve/keyed.h"
#include "snapshot/resolve/numbered.h"
#include "snapshot/resolve/resolve_cells.h"
#include "snapshot/resolve/resolve_typed.h"

/* ---- The edges that go with deleted vertices ---- */

/* Lists a delete for each edge that the scan finds. These have the number 0, so that the batch's
 * own changes come later and override them. */
static pmg_status list_lost_edges(const operations *ops, pmg_scan *scan, pmg_direction direction,
                                  bool only_to_deleted, op_list *lost) {
    const pmg_chunk *chunk;
    pmg_status status;
    while ((status = scan_next(scan, &chunk)) == PMG_OK) {
        for (uint32_t list = 0; list < chunk->count; list++) {
            for (uint32_t at = chunk->offsets[list]; at < chunk->offsets[list + 1]; at++) {
                pmg_id near = chunk->vertices[list], far = chunk->targets[at];
                edge_key edge = direction == PMG_IN ? key_of(far, near)
                                                    : edge_as_stored(ops->graph->kind, near, far);
                if (!only_to_deleted || vertex_deleted_at(ops, far, UINT64_MAX) != 0) {
                    TRY(op_list_add(lost, edge, edge_op(0, true)));
                }
            }
        }
    }
    return status == PMG_DONE ? PMG_OK : status;
}

/* A store without in-edges must search all its edges for those that lead to a deleted vertex. */
static pmg_status list_lost_one_way(const operations *ops, pmg_direction direction, op_list *lost) {
    bool search = direction == PMG_IN && (ops->graph->kind & KIND_NO_IN_EDGES);
    pmg_scan_options options = {.direction = search ? PMG_OUT : direction};
    pmg_scan *scan;
    TRY(scan_open(ops->graph, &options, &scan));
    pmg_status status = PMG_OK;
    if (search) {
        scan_aim(scan, 0, KEY_END);
        status = list_lost_edges(ops, scan, PMG_OUT, true, lost);
    }
    for (size_t i = 0; !search && status == PMG_OK && i < ops->deletes.count; i++) {
        edge_key vertex = ops->deletes.items[i].key;
        if (i == 0 || vertex != ops->deletes.items[i - 1].key) {
            scan_aim(scan, vertex, key_after_source(key_source(vertex)));
            status = list_lost_edges(ops, scan, direction, false, lost);
        }
    }
    scan_close(scan);
    return status;
}

static pmg_status add_lost_edges(operations *ops) {
    op_list lost = {0};
    pmg_status status = list_lost_one_way(ops, PMG_OUT, &lost);
    if (status == PMG_OK && !(ops->graph->kind & KIND_UNDIRECTED)) {
        status = list_lost_one_way(ops, PMG_IN, &lost);
    }
    for (size_t i = 0; status == PMG_OK && i < ops->edges.count; i++) {
        status = op_list_add(&lost, ops->edges.items[i].key, ops->edges.items[i].value);
    }
    os_free(ops->edges.items);
    ops->edges = lost;
    return status;
}

/* ---- The vertices that stand ---- */

/* A sorted list of changes to vertices, and how far it has been read. */
typedef struct vertex_walk {
    const op_list *list;
    size_t at;
} vertex_walk;

static inline edge_key next_vertex(const vertex_walk *walk) {
    return walk->at < walk->list->count ? walk->list->items[walk->at].key : KEY_END;
}

/* Moves past the vertex's changes, and gives the number of its last one, or 0 if it has none. */
static inline uint64_t pass_vertex(vertex_walk *walk, edge_key vertex) {
    uint64_t last = 0;
    while (next_vertex(walk) == vertex) {
        last = walk->list->items[walk->at++].value;
    }
    return last;
}

/* A vertex exists in the end if it was mentioned after it was last deleted. */
static pmg_status final_vertices(const operations *ops, change_buffer *wanted) {
    vertex_walk mentions = {.list = &ops->mentions}, deletes = {.list = &ops->deletes};
    TRY(change_buffer_reset(wanted, ops->mentions.count + ops->deletes.count, false));
    edge_key vertex;
    while ((vertex = min_of(next_vertex(&mentions), next_vertex(&deletes))) != KEY_END) {
        bool present = pass_vertex(&mentions, vertex) > pass_vertex(&deletes, vertex);
        change_buffer_add(wanted, vertex, present ? CHANGE_IS : 0, 1);
    }
    return PMG_OK;
}

/* ---- The whole ---- */

/* The buffers of one resolution. They lie together so that one place frees them, whatever fails. */
typedef struct resolve_buffers {
    change_buffer forward;   /* the changed edges */
    change_buffer backward;  /* those edges reversed */
    change_buffer both_ways; /* the two merged, in an undirected store */
    change_buffer vertices;
} resolve_buffers;

static void free_buffers(resolve_buffers *buffers) {
    change_buffer_free(&buffers->forward);
    change_buffer_free(&buffers->backward);
    change_buffer_free(&buffers->both_ways);
    change_buffer_free(&buffers->vertices);
}

static pmg_status resolve_edges(operations *ops, resolve_buffers *buffers, layer *made,
                                graph_counts *counts) {
    uint32_t kind = ops->graph->kind;
    change_buffer *forward = &buffers->forward, *backward = &buffers->backward;
    difference found;
    TRY(effective_edges(ops, forward, &found));
    tally_add(&counts->edges, &found.tally);
    ops->how->effect.edges_added = found.added;
    ops->how->effect.edges_removed = found.removed;
    ops->how->effect.edges_reweighted = found.reweighted;
    int threads = resolution_threads(ops->how);
    if ((kind & KIND_UNDIRECTED) || !(kind & KIND_NO_IN_EDGES)) {
        TRY(changes_transpose(forward, threads, backward));
    }
    if (kind & KIND_UNDIRECTED) {
        edge_changes ways[] = {change_buffer_view(forward), change_buffer_view(backward)};
        TRY(changes_merge_all(ways, 2, threads, &buffers->both_ways));
        return change_run_make(&made->edges[PMG_OUT], &buffers->both_ways, threads);
    }
    TRY(change_run_make(&made->edges[PMG_IN], backward, threads));
    return change_run_make(&made->edges[PMG_OUT], forward, threads);
}

static pmg_status resolve_vertices(operations *ops, change_buffer *wanted, layer *made,
                                   graph_counts *counts) {
    difference found;
    TRY(final_vertices(ops, wanted));
    TRY(effective_vertices(ops, wanted, &found));
    counts->vertices += found.added - found.removed;
    counts->id_bound = ops->id_bound;
    ops->how->effect.vertices_added = found.added;
    ops->how->effect.vertices_removed = found.removed;
    return change_run_make(&made->vertices, wanted, resolution_threads(ops->how));
}

static pmg_status resolve_layer(operations *ops, byte_span payload, resolve_buffers *buffers,
                                layer *made, graph_counts *counts) {
    if (ops->graph->kind & KIND_NUMBERED) {
        TRY(numbered_list_changes(ops, payload));
    } else {
        TRY(keyed_list_changes(ops, payload));
    }
    int threads = resolution_threads(ops->how);
    TRY(op_sort(ops->deletes.items, ops->deletes.count, threads));
    if (ops->deletes.count > 0) {
        TRY(add_lost_edges(ops));
    }
    pmg_commit_result of_edges = {0};
    bool is_typed = ops->typed_count > 0 || counts->catalog.listed_pairs > 0;
    TRY(is_typed ? resolve_typed(ops, payload, &counts->catalog, &of_edges)
                 : op_sort(ops->edges.items, ops->edges.count, threads));
    TRY(op_sort(ops->mentions.items, ops->mentions.count, threads));
    TRY(resolve_edges(ops, buffers, made, counts));
    if (is_typed) { /* what was just counted are pairs */
        ops->how->effect.edges_added = of_edges.edges_added;
        ops->how->effect.edges_removed = of_edges.edges_removed;
        ops->how->effect.edges_reweighted = of_edges.edges_reweighted;
    } else {
        TRY(remove_properties_of_deleted(ops, &ops->edges, TABLE_EDGES));
    }
    TRY(resolve_cells(ops, payload, made, &counts->catalog));
    return resolve_vertices(ops, &buffers->vertices, made, counts);
}

pmg_status resolve(version *graph, byte_span payload, resolution *how, version **made) {
    operations ops = {.graph = graph, .how = how, .id_bound = graph->counts.id_bound};
    resolve_buffers buffers = {0};
    graph_counts counts = graph->counts;
    layer *top = layer_new(how->last_commit);
    pmg_status status = top ? resolve_layer(&ops, payload, &buffers, top, &counts) : PMG_NO_MEMORY;
    operations_free(&ops);
    free_buffers(&buffers);
    status = status == PMG_OK ? version_extend(graph, top, made) : status;
    if (status == PMG_OK) {
        (*made)->counts = counts;
        status =
            indexes_follow_commit(graph, *made, top, how->allows_duplicates ? NULL : &how->effort);
    }
    layer_release(top);
    return status;
}
