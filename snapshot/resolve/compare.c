/* Each task takes a block through all the steps while it is in the cache, and writes its changes
 * where the block lies in the list. The gaps between the blocks are closed at the end. */
#include "snapshot/resolve/compare.h"

#include "engine/base/tasks.h"

#include <math.h>

enum {
    BLOCK_CHANGES = 1024,
    /* Each look-up in a large graph misses the cache several times, so even a short list is worth
     * sharing among a few threads. */
    SHORT_LIST = 8192,
    SHORT_BLOCK_CHANGES = 256,
    LARGE_GRAPH_ENTRIES = 1 << 22,
    FEW_THREADS = 4
};

typedef struct comparison {
    const operations *ops;
    bool of_edges;
    size_t count; /* of the list */
    size_t block_changes;
    change_buffer *changes;
    change_stretch *kept; /* by each block */
    difference *found;    /* likewise */
} comparison;

static inline bool is_last_of_its_edge(const op_list *edges, size_t at) {
    return at + 1 == edges->count || edges->items[at + 1].key != edges->items[at].key;
}

/* Without weights or deleted vertices, the last change to an edge says all. */
static void final_plain_edges(const op_list edges, size_t first, size_t end,
                              change_buffer *wanted) {
    edge_key *restrict keys = wanted->keys;
    uint8_t *restrict states = wanted->states;
    size_t kept = 0;
    for (size_t i = first; i < end; i++) {
        keys[kept] = edges.items[i].key;
        states[kept] = op_deletes(&edges.items[i]) ? 0 : CHANGE_IS;
        kept += is_last_of_its_edge(&edges, i);
    }
    wanted->count = kept;
}

static void final_edges(const operations *ops, size_t first, size_t end, change_buffer *wanted) {
    if (ops->weight_count == 0 && ops->deletes.count == 0) {
        final_plain_edges(ops->edges, first, end, wanted);
        return;
    }
    for (size_t i = first; i < end; i++) {
        const sortable_op *edge = &ops->edges.items[i];
        if (!is_last_of_its_edge(&ops->edges, i)) {
            continue;
        }
        uint64_t number = op_number(edge);
        bool present = !op_deletes(edge) && (ops->deletes.count == 0 ||
                                             ends_deleted_at(ops, edge->key, UINT64_MAX) < number);
        change_buffer_add(wanted, edge->key, present ? CHANGE_IS : 0,
                          present && number < ops->weight_count ? ops->weights[number] : 1);
    }
}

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

static pmg_status compare_block(void *context, size_t block) {
    const comparison *self = context;
    const version *graph = self->ops->graph;
    size_t first = block * self->block_changes,
           end = min_of(first + self->block_changes, self->count);
    change_buffer wanted = change_buffer_window(self->changes, first);
    double before[BLOCK_CHANGES];
    if (self->of_edges) {
        final_edges(self->ops, first, end, &wanted);
        TRY(version_probe_edges(graph, wanted.keys, wanted.count, before));
    } else {
        wanted.count = end - first;
        TRY(version_probe_vertices(graph, wanted.keys, wanted.count, before));
    }
    bool mirrored = self->of_edges && graph->kind & KIND_UNDIRECTED;
    self->found[block] = wanted.weighted || graph->counts.edges.weighted > 0
                             ? drop_ineffective(&wanted, before, mirrored, true)
                             : drop_ineffective(&wanted, before, mirrored, false);
    self->kept[block] = (change_stretch){first, wanted.count};
    return PMG_OK;
}

static int threads_for(const comparison *self) {
    int threads = resolution_threads(self->ops->how);
    if (self->count >= SHORT_LIST) {
        return threads;
    }
    bool is_slow = self->of_edges && self->count >= (size_t)2 * SHORT_BLOCK_CHANGES &&
                   self->ops->graph->counts.edges.entries >= LARGE_GRAPH_ENTRIES;
    return is_slow ? (int)min_of(threads, FEW_THREADS) : 1;
}

static pmg_status compare_blocks(comparison *self, size_t blocks, difference *sum) {
    TRY(tasks_run(blocks, threads_for(self), compare_block, self));
    change_buffer_join(self->changes, self->kept, blocks);
    for (const difference *part = self->found; part < self->found + blocks; part++) {
        sum->added += part->added;
        sum->removed += part->removed;
        sum->reweighted += part->reweighted;
        tally_add(&sum->tally, &part->tally);
    }
    return PMG_OK;
}

static pmg_status compare(comparison self, difference *sum) {
    self.block_changes = self.count < SHORT_LIST ? SHORT_BLOCK_CHANGES : BLOCK_CHANGES;
    size_t blocks = divide_up(self.count, self.block_changes);
    *sum = (difference){0};
    if (blocks == 0) {
        return PMG_OK;
    }
    self.found = os_alloc(blocks, sizeof *self.found + sizeof *self.kept);
    if (!self.found) {
        return PMG_NO_MEMORY;
    }
    self.kept = (change_stretch *)(self.found + blocks);
    pmg_status status = compare_blocks(&self, blocks, sum);
    os_free(self.found);
    return status;
}

pmg_status effective_edges(const operations *ops, change_buffer *changes, difference *found) {
    TRY(change_buffer_reset(changes, ops->edges.count, ops->weight_count > 0));
    return compare((comparison){ops, true, ops->edges.count, .changes = changes}, found);
}

pmg_status effective_vertices(const operations *ops, change_buffer *changes, difference *found) {
    return compare((comparison){ops, false, changes->count, .changes = changes}, found);
}
