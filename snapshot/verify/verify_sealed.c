/* Checks the sealed layers: each file's bytes, and then what its changes say. One wrong fact upsets
 * many others, so that second part stops at its first fault. */
#include "snapshot/pending/run_stripes.h"
#include "snapshot/verify/verify_topology.h"

#include <math.h>

typedef struct sealed_check {
    const topology *graph;
    size_t layer;      /* the one being checked */
    edge_tally tally;  /* of the out-edges, with the changes so far */
    uint64_t vertices; /* likewise */
} sealed_check;

static const change_run *run_of(const sealed_check *self, unsigned run) {
    return layer_run(self->graph->sealed.layers[self->layer], run);
}

/* How many layers make a whole graph with the one being checked. */
static size_t layers_of_graph(const sealed_check *self) {
    return topology_is_partly_folded(self->graph) ? self->graph->sealed.count : self->layer + 1;
}

/* Degrees are computed from what each change says was there before it. */
static pmg_status check_what_was(sealed_check *self, unsigned run, const edge_changes *block) {
    ASSERT(block->states);
    double before[OWNER_BLOCK];
    TRY(topology_probe_below(self->graph, self->layer, run, block->keys, block->count, before));
    for (size_t i = 0; i < block->count; i++) {
        bool was = !isnan(before[i]), is = block->states[i] & CHANGE_IS;
        if (was != ((block->states[i] & CHANGE_WAS) != 0)) {
            return run_damage_at(run_of(self, run), key_source(block->keys[i]),
                                 "a change misstates what was there before it");
        }
        if (run == PMG_OUT) {
            tally_count(&self->tally, block->keys[i], before[i], -was);
            tally_count(&self->tally, block->keys[i], change_weight(block, i), is);
        } else if (run == RUN_OF_VERTICES) {
            self->vertices += (uint64_t)(is - was);
        }
    }
    return PMG_OK;
}

static pmg_status check_end_exists(const sealed_check *self, unsigned run, edge_key edge,
                                   pmg_id end) {
    double presence;
    TRY(topology_probe_below(self->graph, layers_of_graph(self), RUN_OF_VERTICES,
                             &(edge_key){key_of(end, 0)}, 1, &presence));
    return isnan(presence) ? run_damage_at(run_of(self, run), key_source(edge),
                                           "a vertex has an edge but does not exist")
                           : PMG_OK;
}

static pmg_status check_edge(const sealed_check *self, unsigned run, edge_key edge, double weight) {
    const store_root *root = &self->graph->root;
    if (!isnan(weight) && run == PMG_OUT) {
        TRY(check_end_exists(self, run, edge, key_source(edge)));
        TRY(check_end_exists(self, run, edge, key_target(edge)));
    }
    if (root->array_count == 1 && !(root->kind & KIND_UNDIRECTED)) {
        return PMG_OK;
    }
    /* A change that changes nothing may have no mirror image, so this asks the whole graph. */
    double mirrored;
    TRY(topology_probe_below(self->graph, layers_of_graph(self), root->array_count - 1 - run,
                             &(edge_key){key_reversed(edge)}, 1, &mirrored));
    return same_weight(mirrored, weight) || (isnan(mirrored) && isnan(weight))
               ? PMG_OK
               : run_damage_at(run_of(self, run), key_source(edge),
                               "an edge is changed at only one of its ends");
}

static pmg_status check_has_no_edges(const sealed_check *self, pmg_id vertex) {
    const topology *graph = self->graph;
    for (unsigned array = 0; array < graph->root.array_count; array++) {
        vertex_slot slot;
        TRY(vertex_array_get(&graph->arrays[array].vertices, vertex, &slot));
        for (size_t i = 0; i < layers_of_graph(self); i++) {
            TRY(change_run_add_degree(&graph->sealed.layers[i]->edges[array], vertex,
                                      &slot.degree));
        }
        if (slot.degree != 0) {
            return run_damage_at(run_of(self, RUN_OF_VERTICES), vertex,
                                 "a vertex is removed but keeps edges");
        }
    }
    return PMG_OK;
}

static pmg_status check_run(sealed_check *self, unsigned run, const findings *found) {
    const edge_changes *all = &run_of(self, run)->changes;
    if (all->count > 0 && run == PMG_IN && self->graph->root.array_count == 1) {
        return run_damage_at(run_of(self, run), 0, "the store has no array of in-edges");
    }
    for (size_t first = 0; first < all->count; first += OWNER_BLOCK) {
        edge_changes block = changes_slice(all, first, min_of(first + OWNER_BLOCK, all->count));
        if (first / OWNER_BLOCK % OWNER_BLOCK == 0) {
            TRY(findings_progress(found, "checking sealed layers", first, all->count));
        }
        TRY(check_what_was(self, run, &block));
        double after[OWNER_BLOCK];
        TRY(topology_probe_below(self->graph, layers_of_graph(self), run, block.keys, block.count,
                                 after));
        for (size_t i = 0; i < block.count; i++) {
            if (run != RUN_OF_VERTICES) {
                TRY(check_edge(self, run, block.keys[i], after[i]));
            } else if (isnan(after[i])) {
                TRY(check_has_no_edges(self, key_source(block.keys[i])));
            }
        }
    }
    return PMG_OK;
}

static pmg_status check_changes(const topology *graph, const findings *found) {
    const array_root *array = &graph->root.arrays[PMG_OUT];
    sealed_check self = {graph, 0, array->tally, array->vertices};
    for (; self.layer < graph->sealed.count; self.layer++) {
        for (unsigned run = 0; run < LAYER_RUNS; run++) {
            TRY(check_run(&self, run, found));
        }
    }
    edge_tally counted = root_edges(&graph->root);
    return self.vertices == root_vertices(&graph->root) &&
                   memcmp(&self.tally, &counted, sizeof counted) == 0
               ? PMG_OK
               : topology_root_damage(graph, "the root miscounts what its sealed layers add");
}

pmg_status verify_sealed(const topology *graph, bool arrays_are_sound, findings *found) {
    uint64_t faults = found->faults;
    for (size_t i = 0; i < graph->sealed.count; i++) {
        TRY(findings_note(found, PMG_PART_TOPOLOGY, sealed_file_verify(graph->sealed.layers[i])));
    }
    if (found->faults > faults || !arrays_are_sound || !topology_has_all_layers(graph)) {
        return PMG_OK;
    }
    return findings_note(found, PMG_PART_TOPOLOGY, check_changes(graph, found));
}
