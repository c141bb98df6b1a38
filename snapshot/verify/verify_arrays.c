/* Holds each edge array against its vertex array, its root and its mirror image. One wrong fact
 * upsets many others, so an array gets one fault, for the first. */
#include "snapshot/verify/verify_leaves.h"
#include "snapshot/verify/verify_topology.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

typedef struct array_check {
    const topology *graph;
    const edge_array *array;
    bool check_targets; /* no mirror image shows that they exist */

    pmg_id source; /* the list being read, if `degree` is not 0 */
    uint32_t degree, first_leaf;
    const uint8_t *first_bytes;

    edge_tally tally;
    uint64_t used_bytes, sources;
    uint64_t digest, mirror_digest; /* sums of the entries' hashes, as they are and reversed */
} array_check;

__attribute__((format(printf, 3, 4))) static pmg_status
damage_at(const edge_array *array, const uint8_t *bytes, const char *format, ...) {
    char fault[160];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(fault, sizeof fault, format, arguments);
    va_end(arguments);
    return edge_array_damage(array, bytes, fault);
}

static pmg_status check_endpoint(const array_check *check, const uint8_t *bytes, pmg_id vertex) {
    vertex_slot slot;
    TRY(vertex_array_get(&check->graph->arrays[PMG_OUT].vertices, vertex, &slot));
    return slot.present
               ? PMG_OK
               : damage_at(check->array, bytes, "vertex %u has an edge but does not exist", vertex);
}

/* Between the steps of a fold, a layer may still have to add the target or to remove the edge. What
 * a damaged layer hides is let pass, since the check of the layers reports that. */
static pmg_status check_target(const array_check *check, const uint8_t *bytes, edge_key edge) {
    pmg_status status = check_endpoint(check, bytes, key_target(edge));
    if (status != PMG_DAMAGED || !topology_is_partly_folded(check->graph)) {
        return status;
    }
    edge_key vertex = key_of(key_target(edge), 0);
    double weight, presence;
    bool dangles = topology_probe(check->graph, PMG_OUT, &edge, 1, &weight) == PMG_OK &&
                   topology_probe(check->graph, RUN_OF_VERTICES, &vertex, 1, &presence) == PMG_OK &&
                   !isnan(weight) && isnan(presence);
    return dangles ? check_endpoint(check, bytes, key_target(edge)) : PMG_OK;
}

static pmg_status end_list(array_check *check) {
    const edge_array *array = check->array;
    if (check->degree == 0) {
        return PMG_OK;
    }
    vertex_slot slot;
    if (array->root.direction == PMG_OUT || !topology_is_partly_folded(check->graph)) {
        TRY(check_endpoint(check, check->first_bytes, check->source));
    }
    TRY(vertex_array_get(&array->vertices, check->source, &slot));
    if (slot.degree != check->degree) {
        return damage_at(array, check->first_bytes, "vertex %u has %u edges but the degree %u",
                         check->source, check->degree, slot.degree);
    }
    if (slot.exact ? slot.leaf != check->first_leaf : slot.leaf >= array->root.leaves) {
        return damage_at(array, check->first_bytes,
                         "vertex %u starts in leaf %u, but its first leaf is given as %u",
                         check->source, check->first_leaf, slot.leaf);
    }
    check->sources++;
    check->degree = 0;
    return PMG_OK;
}

static uint64_t mix(uint64_t bits) {
    bits = (bits ^ bits >> 32) * 0xD6E8FEB86659FD93u;
    bits = (bits ^ bits >> 32) * 0xD6E8FEB86659FD93u;
    return bits ^ bits >> 32;
}

static uint64_t entry_hash(edge_key key, double weight) {
    uint64_t bits;
    memcpy(&bits, &weight, sizeof bits);
    return mix(mix(key + 1) ^ bits);
}

/* NaN stands for an absent entry. */
static void add_to_digests(array_check *check, edge_key key, double weight, int sign) {
    if (!isnan(weight)) {
        check->digest += (uint64_t)sign * entry_hash(key, weight);
        check->mirror_digest += (uint64_t)sign * entry_hash(key_reversed(key), weight);
    }
}

/* Makes the digests those of the array with the sealed layers on top. */
static pmg_status add_layers_to_digests(array_check *check) {
    unsigned array = check->array->root.direction;
    for (size_t at = 0; at < check->graph->sealed.count; at++) {
        const change_run *run = &check->graph->sealed.layers[at]->edges[array];
        const edge_changes *all = &run->changes;
        TRY(change_run_check_all(run));
        for (size_t first = 0; first < all->count; first += OWNER_BLOCK) {
            size_t count = min_of(OWNER_BLOCK, all->count - first);
            double before[OWNER_BLOCK];
            TRY(topology_probe_below(check->graph, at, array, all->keys + first, count, before));
            for (size_t i = first; i < first + count; i++) {
                add_to_digests(check, all->keys[i], before[i - first], -1);
                add_to_digests(check, all->keys[i], change_weight(all, i),
                               change_is_present(all, i));
            }
        }
    }
    return PMG_OK;
}

/* Searches go by the table's copy of each page's first key. */
static pmg_status check_page_key(const edge_array *array, const sound_leaf *leaf) {
    const table_entry *entry;
    TRY(page_table_get(&array->pages, leaf->index / LEAVES_PER_PAGE, &entry));
    return entry->note == leaf->keys[0]
               ? PMG_OK
               : edge_array_damage(array, leaf->bytes, "the table misstates the page's first edge");
}

/* A leaf is packed left, and the array's last page ends in leaves of nothing. */
static pmg_status check_slack(const edge_array *array, const sound_leaf *leaf) {
    size_t used = leaf_header_of(leaf->bytes).bytes;
    bool is_last = leaf->index + 1 == array->root.leaves;
    size_t end = (is_last ? LEAVES_PER_PAGE - leaf->index % LEAVES_PER_PAGE : 1) * LEAF_BYTES;
    return memcmp(leaf->bytes + used, table_zero_page, end - used) == 0
               ? PMG_OK
               : edge_array_damage(array, leaf->bytes, "there are bytes past the end of a leaf");
}

static pmg_status check_leaf(void *context, const sound_leaf *leaf) {
    array_check *check = context;
    if (leaf->index % LEAVES_PER_PAGE == 0) {
        TRY(check_page_key(check->array, leaf));
    }
    TRY(check_slack(check->array, leaf));
    check->used_bytes += leaf_header_of(leaf->bytes).bytes;
    for (uint32_t i = 0; i < leaf->count; i++) {
        edge_key key = leaf->keys[i];
        if (check->degree == 0 || key_source(key) != check->source) {
            TRY(end_list(check));
            check->source = key_source(key);
            check->first_leaf = leaf->index;
            check->first_bytes = leaf->bytes;
        }
        check->degree++;
        if (check->check_targets) {
            TRY(check_target(check, leaf->bytes, key));
        }
        tally_count(&check->tally, key, leaf->weights[i], 1);
        add_to_digests(check, key, leaf->weights[i], 1);
    }
    return PMG_OK;
}

/* The walk has reported why. */
static pmg_status stop_at_gap(void *context, edge_key first, edge_key end) {
    (void)context, (void)first, (void)end;
    return PMG_DONE;
}

/* Lists agree with their slots, so equal counts show that no other slot claims a list. */
static pmg_status check_vertices(const array_check *check) {
    const edge_array *array = check->array;
    uint64_t vertices = 0, sources = 0;
    pmg_id vertex;
    TRY(vertex_array_next(&array->vertices, 0, &vertex));
    while (vertex < check->graph->root.id_bound) {
        vertex_slot slot;
        TRY(vertex_array_get(&array->vertices, vertex, &slot));
        vertices++;
        sources += slot.degree > 0;
        TRY(vertex_array_next(&array->vertices, vertex + 1, &vertex));
    }
    const char *fault = vertex != PMG_NO_ID                ? "a vertex lies past the id bound"
                        : sources != check->sources        ? "a vertex has a degree but no edges"
                        : vertices != array->root.vertices ? "the root miscounts the vertices"
                                                           : NULL;
    return fault ? topology_root_damage(check->graph, fault) : PMG_OK;
}

static pmg_status check_totals(const array_check *check) {
    const array_root *root = &check->array->root;
    const char *fault = NULL;
    if (memcmp(&check->tally, &root->tally, sizeof root->tally) != 0) {
        fault = "the root miscounts the edges";
    } else if (check->used_bytes != root->used_bytes) {
        fault = "the root misstates the density of the leaves";
    } else if (root->used_bytes < root->floor_bytes) {
        fault = "the density of the leaves is below its bound";
    }
    return fault ? topology_root_damage(check->graph, fault) : PMG_OK;
}

static pmg_status check_array(array_check *check, findings *found) {
    bool in = check->array->root.direction == PMG_IN;
    TRY(leaves_walk(&(leaf_walk){check->array, check->graph->root.id_bound, found,
                                 in ? "checking in-edges" : "checking edges", check_leaf,
                                 stop_at_gap, check}));
    TRY(end_list(check));
    TRY(check_totals(check));
    return check_vertices(check);
}

typedef struct mirror_search {
    const edge_array *array, *mirror;
} mirror_search;

static pmg_status find_unmirrored(void *context, const sound_leaf *leaf) {
    const mirror_search *search = context;
    for (uint32_t i = 0; i < leaf->count; i++) {
        edge_key reversed = key_reversed(leaf->keys[i]);
        double weight;
        TRY(edge_array_probe(search->mirror, &reversed, NULL, 1, &weight));
        if (!same_weight(weight, leaf->weights[i])) {
            return damage_at(search->array, leaf->bytes,
                             "vertex %u lists vertex %u, which does not list it with that weight",
                             key_target(reversed), key_source(reversed));
        }
    }
    return PMG_OK;
}

/* The digests differ. Only now is it worth a look-up for each edge, to name the first. */
static pmg_status report_unmirrored(const topology *graph, findings *found) {
    uint32_t count = graph->root.array_count;
    for (uint32_t i = 0; i < count && !topology_is_partly_folded(graph); i++) {
        mirror_search search = {&graph->arrays[i], &graph->arrays[count - 1 - i]};
        TRY(leaves_walk(&(leaf_walk){search.array, graph->root.id_bound, found, "matching edges",
                                     find_unmirrored, NULL, &search}));
    }
    return topology_root_damage(graph, "the in-edges are not those of the out-edges");
}

pmg_status verify_arrays(const topology *graph, findings *found) {
    uint32_t count = graph->root.array_count;
    bool mirrored = count == 2 || graph->root.kind & KIND_UNDIRECTED;
    bool is_partly_folded = topology_is_partly_folded(graph);
    uint64_t faults = found->faults;
    array_check checks[2] = {
        {graph, &graph->arrays[PMG_OUT], .check_targets = !mirrored || is_partly_folded},
        {graph, &graph->arrays[PMG_IN], .check_targets = false}};
    for (uint32_t i = 0; i < count; i++) {
        pmg_status status = check_array(&checks[i], found);
        TRY(findings_note(found, PMG_PART_TOPOLOGY, status == PMG_DONE ? PMG_OK : status));
    }
    if (found->faults > faults || !mirrored) {
        return PMG_OK;
    }
    for (uint32_t i = 0; i < count && is_partly_folded; i++) {
        pmg_status status =
            topology_has_all_layers(graph) ? add_layers_to_digests(&checks[i]) : PMG_DAMAGED;
        if (status != PMG_OK) {
            return status == PMG_DAMAGED ? PMG_OK : status; /* the check of the layers says why */
        }
    }
    if (checks[PMG_OUT].digest == checks[count == 2 ? PMG_IN : PMG_OUT].mirror_digest) {
        return PMG_OK;
    }
    return findings_note(found, PMG_PART_TOPOLOGY, report_unmirrored(graph, found));
}
