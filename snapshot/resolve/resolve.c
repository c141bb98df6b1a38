/* The edges and vertices of a resolution. The last change to each one stands, unless a vertex that
 * it needs is deleted later. What stands is then compared with the graph. */
#include "snapshot/resolve/resolve.h"

#include "engine/base/bytes.h"
#include "engine/base/failure.h"
#include "snapshot/index/follow.h"
#include "snapshot/read/scan.h"
#include "snapshot/resolve/keyed.h"
#include "snapshot/resolve/numbered.h"
#include "snapshot/resolve/resolve_cells.h"
#include "snapshot/resolve/resolve_typed.h"

#include <math.h>

enum { PARALLEL_PROBES = 8192, PROBE_TASK = 1024 };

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

/* ---- What stands ---- */

/* Without weights or deleted vertices, the last change to an edge says all. */
static void final_plain_edges(const op_list edges, change_buffer *wanted) {
    edge_key *restrict keys = wanted->keys;
    uint8_t *restrict states = wanted->states;
    size_t kept = 0;
    for (size_t i = 0; i < edges.count; i++) {
        kept -= i > 0 && edges.items[i].key == edges.items[i - 1].key;
        keys[kept] = edges.items[i].key;
        states[kept++] = op_deletes(&edges.items[i]) ? 0 : CHANGE_IS;
    }
    wanted->count = kept;
}

static pmg_status final_edges(const operations *ops, change_buffer *wanted) {
    const sortable_op *edges = ops->edges.items;
    size_t count = ops->edges.count;
    TRY(change_buffer_reset(wanted, count, ops->weight_count > 0));
    if (ops->weight_count == 0 && ops->deletes.count == 0) {
        final_plain_edges(ops->edges, wanted);
        return PMG_OK;
    }
    for (size_t i = 0; i < count; i++) {
        if (i + 1 < count && edges[i + 1].key == edges[i].key) {
            continue;
        }
        uint64_t number = op_number(&edges[i]);
        bool present =
            !op_deletes(&edges[i]) &&
            (ops->deletes.count == 0 || ends_deleted_at(ops, edges[i].key, UINT64_MAX) < number);
        change_buffer_add(wanted, edges[i].key, present ? CHANGE_IS : 0,
                          present && number < ops->weight_count ? ops->weights[number] : 1);
    }
    return PMG_OK;
}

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

/* ---- Against the graph ---- */

typedef pmg_status (*probe_fn)(const version *, const edge_key *, size_t, double *);

static pmg_status probe_all(const operations *ops, probe_fn probe, const change_buffer *wanted,
                            double *before) {
    size_t count = wanted->count;
    if (count < PARALLEL_PROBES || resolution_threads(ops->how) == 1) {
        return probe(ops->graph, wanted->keys, count, before);
    }
    failure first = {0};
#pragma omp parallel for schedule(dynamic) num_threads(pmg_team(resolution_threads(ops->how)))
    for (size_t at = 0; at < count; at += PROBE_TASK) {
        size_t size = count - at < PROBE_TASK ? count - at : PROBE_TASK;
        failure_note(&first, probe(ops->graph, wanted->keys + at, size, before + at));
    }
    return failure_raise(&first);
}

typedef struct difference {
    uint64_t added, removed, reweighted;
    edge_tally tally; /* of the entries, of which an edge may have two */
} difference;

/* Whether an edge was there cannot be predicted, so the loop does not branch on it. It writes every
 * change, and steps back over one that changes nothing; such a change adds 0 to each sum.
 * `mirrored` says that an edge has an entry at both its ends. `weights` is false if all weights are
 * 1, both before and after. */
INLINED difference drop_ineffective(change_buffer *wanted, const double *before, bool mirrored,
                                    bool weights) {
    change_buffer kept = *wanted;
    difference sum = {0};
    kept.count = 0;
    kept.weighted &= weights;
    for (size_t i = 0, count = wanted->count; i < count; i++) {
        edge_key key = kept.keys[i];
        bool is = kept.states[i], was = !isnan(before[i]),
             loop = key_source(key) == key_target(key);
        double weight = kept.weighted ? kept.weights[i] : 1;
        bool reweighted = weights & is & was & !same_weight(weight, before[i]);
        if (weights) {
            int64_t entries = 1 + (mirrored & !loop);
            sum.tally.weighted +=
                (uint64_t)(entries * ((is & (weight != 1)) - (was & (before[i] != 1))));
        }
        if (loop) {
            sum.tally.loops += (uint64_t)is - was;
        }
        sum.added += is & !was;
        sum.removed += was & !is;
        sum.reweighted += reweighted;
        change_buffer_add(&kept, key, (uint8_t)(is * CHANGE_IS | was * CHANGE_WAS), weight);
        kept.count -= (is == was) & !reweighted;
    }
    uint64_t edges = sum.added - sum.removed;
    sum.tally.entries = mirrored ? 2 * edges - sum.tally.loops : edges;
    wanted->count = kept.count;
    return sum;
}

/* Drops the changes that change nothing, and notes in the rest what was there. */
static pmg_status keep_effective(const operations *ops, probe_fn probe, bool mirrored,
                                 change_buffer *wanted, difference *found) {
    *found = (difference){0};
    if (wanted->count == 0) {
        return PMG_OK;
    }
    double *before = os_alloc(wanted->count, sizeof *before);
    pmg_status status = before ? probe_all(ops, probe, wanted, before) : PMG_NO_MEMORY;
    if (status == PMG_OK) {
        *found = wanted->weighted || ops->graph->counts.edges.weighted > 0
                     ? drop_ineffective(wanted, before, mirrored, true)
                     : drop_ineffective(wanted, before, mirrored, false);
    }
    os_free(before);
    return status;
}

/* Makes the same changes as their targets see them: each edge reversed, and sorted again. */
static pmg_status transpose(const change_buffer *changes, int threads, change_buffer *turned) {
    TRY(change_buffer_reset(turned, changes->count, changes->weighted));
    sortable_op *ops = os_alloc(changes->count, sizeof *ops);
    if (!ops) {
        return PMG_NO_MEMORY;
    }
    /* They are in the order of their sources, so a stable sort by target alone is enough. */
    for (size_t i = 0; i < changes->count; i++) {
        edge_key key = changes->keys[i];
        ops[i] = (sortable_op){key_target(key), key_of(key_source(key), (uint32_t)i)};
    }
    pmg_status status = op_sort(ops, changes->count, threads);
    for (size_t i = 0; status == PMG_OK && i < changes->count; i++) {
        uint32_t from = key_target(ops[i].value);
        change_buffer_add(turned, key_of((pmg_id)ops[i].key, key_source(ops[i].value)),
                          changes->states[from], changes->weighted ? changes->weights[from] : 1);
    }
    os_free(ops);
    return status;
}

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
    TRY(final_edges(ops, forward));
    TRY(keep_effective(ops, version_probe_edges, kind & KIND_UNDIRECTED, forward, &found));
    tally_add(&counts->edges, &found.tally);
    ops->how->effect.edges_added = found.added;
    ops->how->effect.edges_removed = found.removed;
    ops->how->effect.edges_reweighted = found.reweighted;
    int threads = resolution_threads(ops->how);
    if ((kind & KIND_UNDIRECTED) || !(kind & KIND_NO_IN_EDGES)) {
        TRY(transpose(forward, threads, backward));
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
    TRY(keep_effective(ops, version_probe_vertices, false, wanted, &found));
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
