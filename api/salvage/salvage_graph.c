/* Loads the readable vertices and edges of the root into the new store. */
#include "api/salvage/salvage.h"

#include "snapshot/verify/verify_leaves.h"

typedef struct graph_salvage {
    salvage *job;
    pmg_load *load;
    bool undirected;
    bool only_notes_ends; /* of the edges, and does not load them yet */
    pmg_id sources[LEAF_MAX_ENTRIES], targets[LEAF_MAX_ENTRIES];
    double weights[LEAF_MAX_ENTRIES];
    size_t count;
} graph_salvage;

/* ---- Vertices ---- */

/* False if the array cannot tell which of these ids are vertices. */
static bool read_group(const salvage *job, pmg_id first, pmg_id end, bool *present,
                       bool *is_empty) {
    const vertex_array *array = &job->graph.arrays[PMG_OUT].vertices;
    const table_entry *entry;
    if (page_table_get(&array->groups, first / GROUP_IDS, &entry) != PMG_OK) {
        return false;
    }
    *is_empty = group_form_of(entry) == GROUP_ABSENT;
    return *is_empty || vertex_array_read(array, first, end, present, NULL) == PMG_OK;
}

static pmg_status save_group(graph_salvage *self, pmg_id first, pmg_id end) {
    salvage *job = self->job;
    bool present[GROUP_IDS], is_empty = true;
    pmg_name names[GROUP_IDS];
    edge_changes sealed;
    TRY(change_run_range(&job->sealed.changes->vertices, first, end, &sealed));
    /* Where changes are lost, the keys are a better witness than the array. */
    if (job->exists && span_list_meets(&job->sealed.lost_vertices, first, end - 1)) {
        return span_list_add(&job->unread_vertices, first, end - 1);
    }
    if (!read_group(job, first, end, present, &is_empty)) {
        TRY(span_list_add(&job->unread_vertices, first, end - 1));
        is_empty = true;
    }
    if (is_empty && sealed.count == 0) {
        return PMG_OK;
    }
    if (is_empty) {
        memset(present, 0, sizeof present);
    }
    for (size_t i = 0; i < sealed.count; i++) {
        present[key_source(sealed.keys[i]) - first] = change_is_present(&sealed, i);
    }
    size_t count = 0;
    for (pmg_id id = first; id < end; id++) {
        if (present[id - first] && job->exists) {
            bit_set(job->exists, id);
        } else if (present[id - first]) {
            names[count++] = pmg_by_id(id);
        }
    }
    return pmg_load_vertices(self->load, names, count, NULL);
}

/* In a keyed store this only notes them, since they are loaded with their keys. */
static pmg_status save_vertices(graph_salvage *self) {
    salvage *job = self->job;
    uint64_t bound = job->graph.root.id_bound;
    if (!job->has_arrays) {
        return bound > 0 ? span_list_add(&job->unread_vertices, 0, bound - 1) : PMG_OK;
    }
    for (uint64_t first = 0; first < bound; first += GROUP_IDS) {
        uint64_t end = first + GROUP_IDS < bound ? first + GROUP_IDS : bound;
        TRY(save_group(self, (pmg_id)first, (pmg_id)end));
    }
    return PMG_OK;
}

/* ---- Edges ---- */

static void queue_edge(graph_salvage *self, edge_key key, double weight) {
    self->sources[self->count] = key_source(key);
    self->targets[self->count] = key_target(key);
    self->weights[self->count++] = weight;
    if (self->job->exists) {
        bit_set(self->job->exists, key_source(key));
        bit_set(self->job->exists, key_target(key));
    }
}

static pmg_status load_queued(graph_salvage *self) {
    size_t count = self->count;
    self->count = 0;
    if (self->only_notes_ends) {
        return PMG_OK;
    }
    bool weighted = self->job->graph.root.arrays[PMG_OUT].tally.weighted > 0 ||
                    self->job->sealed.changes->edges[PMG_OUT].changes.weights ||
                    topology_is_partly_folded(&self->job->graph);
    return pmg_load_edges(self->load, self->sources, self->targets, weighted ? self->weights : NULL,
                          count);
}

static bool stands_for_its_edge(const graph_salvage *self, edge_key key) {
    return !self->undirected || key_source(key) <= key_target(key);
}

/* Queues an edge of the arrays, unless a sealed layer has the last word on it. */
static pmg_status queue_stored_edge(graph_salvage *self, edge_key key, double weight) {
    bool stands = true;
    TRY(change_run_probe(&self->job->sealed.changes->edges[PMG_OUT], &key, 1, &stands,
                         &(double){0}));
    if (stands) {
        queue_edge(self, key, weight);
    }
    return PMG_OK;
}

static pmg_status save_sealed_edges(graph_salvage *self) {
    const edge_changes *sealed = &self->job->sealed.changes->edges[PMG_OUT].changes;
    for (size_t i = 0; i < sealed->count; i++) {
        if (change_is_present(sealed, i) && stands_for_its_edge(self, sealed->keys[i])) {
            queue_edge(self, sealed->keys[i], change_weight(sealed, i));
        }
        TRY(self->count == LEAF_MAX_ENTRIES ? load_queued(self) : PMG_OK);
    }
    return load_queued(self);
}

static pmg_status save_leaf(void *context, const sound_leaf *leaf) {
    graph_salvage *self = context;
    for (uint32_t i = 0; i < leaf->count; i++) {
        if (stands_for_its_edge(self, leaf->keys[i])) {
            TRY(queue_stored_edge(self, leaf->keys[i], leaf->weights[i]));
        }
    }
    return load_queued(self);
}

static pmg_status note_gap(void *context, edge_key first, edge_key end) {
    graph_salvage *self = context;
    if (first >= end) {
        return PMG_OK;
    }
    TRY(span_list_add(&self->job->lost_pairs, first, end - 1));
    return span_list_add(&self->job->lost_sources, key_source(first), key_source(end - 1));
}

static bool mirrors_a_lost_edge(const graph_salvage *self, edge_key image) {
    return stands_for_its_edge(self, key_reversed(image)) &&
           span_list_has(&self->job->lost_pairs, key_reversed(image));
}

/* Between the steps of a fold, a lost page may have had changes that its mirror image still lacks.
 * Those are then in this run. */
static const change_run *changes_to_mirror(const graph_salvage *self) {
    return &self->job->sealed.changes->edges[self->job->graph.root.array_count - 1];
}

static pmg_status save_mirror_leaf(void *context, const sound_leaf *leaf) {
    graph_salvage *self = context;
    for (uint32_t i = 0; i < leaf->count; i++) {
        bool stands = mirrors_a_lost_edge(self, leaf->keys[i]);
        TRY(stands ? change_run_probe(changes_to_mirror(self), &leaf->keys[i], 1, &stands,
                                      &(double){0})
                   : PMG_OK);
        TRY(stands ? queue_stored_edge(self, key_reversed(leaf->keys[i]), leaf->weights[i])
                   : PMG_OK);
    }
    return load_queued(self);
}

static pmg_status save_mirror_changes(graph_salvage *self) {
    const edge_changes *images = &changes_to_mirror(self)->changes;
    for (size_t i = 0; i < images->count; i++) {
        if (change_is_present(images, i) && mirrors_a_lost_edge(self, images->keys[i])) {
            TRY(queue_stored_edge(self, key_reversed(images->keys[i]), change_weight(images, i)));
        }
        TRY(self->count == LEAF_MAX_ENTRIES ? load_queued(self) : PMG_OK);
    }
    return load_queued(self);
}

static pmg_status save_edges(graph_salvage *self) {
    salvage *job = self->job;
    const topology *graph = &job->graph;
    job->lost_pairs.count = job->lost_sources.count = 0;
    TRY(save_sealed_edges(self));
    if (!job->has_arrays) {
        return note_gap(self, 0, KEY_END);
    }
    TRY(leaves_walk(&(leaf_walk){&graph->arrays[PMG_OUT], graph->root.id_bound, &job->quiet,
                                 "saving edges", save_leaf, note_gap, self}));
    bool has_mirror =
        self->undirected || (graph->root.array_count == 2 && !job->sealed.lacks_in_edges);
    if (job->lost_pairs.count == 0 || !has_mirror) {
        return PMG_OK;
    }
    TRY(save_mirror_changes(self));
    return leaves_walk(
        &(leaf_walk){&graph->arrays[graph->root.array_count - 1], graph->root.id_bound, &job->quiet,
                     "saving edges from their other ends", save_mirror_leaf, NULL, self});
}

/* ---- The whole ---- */

static pmg_status fill_load(graph_salvage *self, uint64_t *made_up) {
    TRY(save_vertices(self));
    /* Keys are loaded before edges, but where the vertex array is lost it may take an edge to show
     * that a key's vertex exists. */
    self->only_notes_ends = made_up && self->job->unread_vertices.count > 0;
    TRY(self->only_notes_ends ? save_edges(self) : PMG_OK);
    self->only_notes_ends = false;
    TRY(made_up ? salvage_keys(self->job, self->load, made_up) : PMG_OK);
    return save_edges(self);
}

static pmg_status load_graph(salvage *job, uint64_t *made_up) {
    graph_salvage *self = os_alloc_zeroed(1, sizeof *self);
    if (!self) {
        return PMG_NO_MEMORY;
    }
    self->job = job;
    self->undirected = job->graph.root.kind & KIND_UNDIRECTED;
    pmg_load_options options = {.size = sizeof options,
                                .memory_bytes = job->options->memory_bytes,
                                .progress = job->quiet.progress};
    pmg_status status = pmg_load_begin(job->store, &options, &self->load);
    status = status == PMG_OK ? fill_load(self, made_up) : status;
    if (status == PMG_OK) {
        status = pmg_load_commit(self->load, NULL);
    } else {
        pmg_load_abort(self->load);
    }
    os_free(self);
    return status;
}

/* A key was made up for each unused id too, to keep the ids after it. Those vertices go again. */
static pmg_status delete_placeholders(salvage *job) {
    for (uint64_t id = 0; id < job->graph.root.id_bound; id++) {
        if (!bit_is_set(job->exists, id)) {
            TRY(pmg_batch_delete_vertex(job->batch, pmg_by_id((pmg_id)id)));
            TRY(salvage_commit(job, true));
        }
    }
    return salvage_commit(job, false);
}

static bool hole_covers(const catalog_hole *hole, uint64_t id) {
    return hole->first <= vertex_row((pmg_id)id) && vertex_row((pmg_id)id) <= hole->last;
}

/* The narrowest is the likeliest to have held the key. NULL if the catalog knows of none. */
static const catalog_hole *hole_of_key(const salvage *job, uint64_t id) {
    const hole_list *holes = &job->catalog->holes[TABLE_KEYS];
    const catalog_hole *best = NULL;
    for (size_t i = 0; i < holes->count; i++) {
        const catalog_hole *hole = &holes->items[i];
        if (hole_covers(hole, id) &&
            (!best || hole->last - hole->first < best->last - best->first)) {
            best = hole;
        }
    }
    return best;
}

/* Reports each run of vertices whose keys are made up. A run ends with the hole that it lies in. */
static void report_made_up_keys(salvage *job, const uint64_t *made_up) {
    uint64_t bound = job->graph.root.id_bound;
    for (uint64_t id = 0; id < bound;) {
        if (!bit_is_set(job->exists, id) || !bit_is_set(made_up, id)) {
            id++;
            continue;
        }
        const catalog_hole *hole = hole_of_key(job, id);
        pmg_loss loss = loss_of_ids(PMG_LOST_KEYS, id, id);
        for (; id < bound && bit_is_set(made_up, id) && (!hole || hole_covers(hole, id)); id++) {
            loss.last = bit_is_set(job->exists, id) ? id : loss.last;
            loss.values += bit_is_set(job->exists, id);
        }
        job->result->keys_lost += loss.values;
        salvage_report(job, loss, hole);
    }
}

static pmg_status report_shortfalls(salvage *job) {
    pmg_recover_result *result = job->result;
    pmg_snapshot *saved;
    TRY(pmg_snapshot_take(job->store, &saved));
    result->vertices_lost = shortfall(root_vertices(&job->graph.root), pmg_vertex_count(saved));
    result->edges_lost = shortfall(topology_edges(&job->graph), pmg_edge_count(saved));
    bool lacks_pairs = pmg_pair_count(saved) < topology_pairs(&job->graph);
    pmg_snapshot_release(saved);
    /* What the sealed layers have lost has been reported, and may explain all that is missing. */
    bool explains_vertices = job->sealed.lost_vertices.count > 0 && job->unread_vertices.count == 0;
    bool explains_edges = job->sealed.lost_sources.count > 0 && job->lost_sources.count == 0;
    if ((result->vertices_lost > 0 && !explains_vertices) || !salvage_has_root(job)) {
        salvage_report_spans(job, PMG_LOST_VERTICES, &job->unread_vertices);
    }
    if ((lacks_pairs && !explains_edges) || !salvage_has_root(job)) {
        salvage_report_spans(job, PMG_LOST_EDGES, &job->lost_sources);
    }
    return PMG_OK;
}

static pmg_status save_keyed_graph(salvage *job) {
    size_t words = job->graph.root.id_bound / 64 + 1;
    uint64_t *made_up = os_alloc_zeroed(words, sizeof *made_up);
    job->exists = os_alloc_zeroed(words, sizeof *job->exists);
    pmg_status status = made_up && job->exists ? load_graph(job, made_up) : PMG_NO_MEMORY;
    status = status == PMG_OK ? delete_placeholders(job) : status;
    if (status == PMG_OK) {
        report_made_up_keys(job, made_up);
    }
    os_free(made_up);
    return status;
}

pmg_status salvage_graph(salvage *self) {
    TRY(self->graph.root.kind & KIND_NUMBERED ? load_graph(self, NULL) : save_keyed_graph(self));
    TRY(salvage_listed_edges(self));
    return report_shortfalls(self);
}
