/* Looking many edges up at once. */
#include "engine/pma/edge_array.h"

#include <math.h>

enum {
    DENSE_KEYS = 12, /* with so many look-ups to a page, it is quicker to decode all of it */
    DENSE_ENTRIES = 4096,
    PROBE_BLOCK = 256, /* edges that go through each stage together, so their misses overlap */
    VERTICES_AHEAD = 24,
    LEAVES_AHEAD = 8,
    SHORT_LIST = 48 /* such a list seldom goes on into a second leaf */
};

/* An edge to look up whose source has a list, and a leaf at or before the one that would hold
 * it. */
typedef struct candidate {
    uint32_t place, leaf;
    const uint8_t *bytes;
} candidate;

typedef struct probe_plan {
    size_t count, long_count;
    candidate candidates[PROBE_BLOCK];
    uint16_t in_long_lists[PROBE_BLOCK];
} probe_plan;

static pmg_status find_sources(const edge_array *array, const edge_key *keys, const bool *wanted,
                               size_t size, double *weights, probe_plan *plan) {
    size_t count = 0, long_count = 0;
    for (size_t i = 0; i < size && i < VERTICES_AHEAD; i++) {
        vertex_array_prefetch(&array->vertices, key_source(keys[i]));
    }
    for (size_t i = 0; i < size; i++) {
        if (i + VERTICES_AHEAD < size) {
            vertex_array_prefetch(&array->vertices, key_source(keys[i + VERTICES_AHEAD]));
        }
        if (wanted && !wanted[i]) {
            continue;
        }
        vertex_slot slot;
        weights[i] = NAN;
        TRY(edge_array_slot(array, key_source(keys[i]), &slot));
        plan->candidates[count] = (candidate){(uint32_t)i, slot.leaf, NULL};
        plan->in_long_lists[long_count] = (uint16_t)count;
        count += slot.degree > 0;
        long_count += slot.degree > SHORT_LIST;
    }
    plan->count = count;
    plan->long_count = long_count;
    return PMG_OK;
}

static pmg_status find_leaves(const edge_array *array, const edge_key *keys, probe_plan *plan) {
    leaf_span spans[PROBE_BLOCK];
    for (size_t i = 0; i < plan->long_count + LEAVES_AHEAD; i++) {
        if (i < plan->long_count) {
            const candidate *one = &plan->candidates[plan->in_long_lists[i]];
            TRY(edge_array_find_span(array, one->leaf, keys[one->place], &spans[i]));
            for (size_t leaf = 0; leaf < LEAVES_PER_PAGE; leaf++) {
                __builtin_prefetch(spans[i].bytes +
                                   (leaf < spans[i].count ? leaf : 0) * LEAF_BYTES);
            }
        }
        if (i >= LEAVES_AHEAD) {
            const leaf_span *span = &spans[i - LEAVES_AHEAD];
            candidate *one = &plan->candidates[plan->in_long_lists[i - LEAVES_AHEAD]];
            one->leaf = span->first + span_place(span, keys[one->place]);
        }
    }
    for (candidate *one = plan->candidates; one < plan->candidates + plan->count; one++) {
        TRY(edge_array_leaf_bytes(array, one->leaf, &one->bytes));
        /* One line of each leaf first, so that the processor finds many pages' addresses at
         * once. */
        __builtin_prefetch(one->bytes);
    }
    return PMG_OK;
}

static pmg_status probe_finish(const edge_array *array, leaf_decoder *decoder, uint32_t leaf,
                               edge_key key, double *weight) {
    for (;;) {
        leaf_view view;
        TRY(edge_array_leaf(array, leaf, &view));
        bool found;
        uint32_t place = leaf_seek(decoder, &view, key, &found);
        if (found) {
            leaf_weights(&view, place, place + 1, weight);
        }
        if (place < view.header.entries || ++leaf == array->root.leaves) {
            return PMG_OK;
        }
    }
}

static pmg_status probe_sparse(const edge_array *array, const edge_key *keys, const bool *wanted,
                               size_t count, double *weights) {
    leaf_decoder decoder;
    leaf_decoder_init(&decoder);
    for (size_t first = 0; first < count; first += PROBE_BLOCK) {
        size_t size = count - first < PROBE_BLOCK ? count - first : PROBE_BLOCK;
        probe_plan plan;
        TRY(find_sources(array, keys + first, wanted ? wanted + first : NULL, size, weights + first,
                         &plan));
        TRY(find_leaves(array, keys + first, &plan));
        for (size_t i = 0; i < plan.count + LEAVES_AHEAD; i++) {
            if (i < plan.count) {
                leaf_prefetch(plan.candidates[i].bytes);
            }
            if (i >= LEAVES_AHEAD) {
                const candidate *one = &plan.candidates[i - LEAVES_AHEAD];
                TRY(probe_finish(array, &decoder, one->leaf, keys[first + one->place],
                                 &weights[first + one->place]));
            }
        }
    }
    return PMG_OK;
}

static pmg_status probe_dense(array_reader *reader, edge_list lists[2], const edge_key *keys,
                              const bool *wanted, size_t count, double *weights) {
    TRY(array_reader_seek(reader, keys[0]));
    for (size_t first = 0; first < count;) {
        edge_list_clear(&lists[0]);
        TRY(array_reader_read(reader, keys[count - 1] + 1, DENSE_ENTRIES, &lists[0]));
        size_t end = keys_seek(keys, first, count, reader->at);
        TRY(edge_list_probe(&lists[0], keys + first, wanted ? wanted + first : NULL, end - first,
                            &lists[1], weights + first));
        first = end;
    }
    return PMG_OK;
}

pmg_status edge_array_probe(const edge_array *array, const edge_key *keys, const bool *wanted,
                            size_t count, double *weights) {
    if (count == 1) {
        return !wanted || wanted[0] ? edge_array_find(array, keys[0], weights) : PMG_OK;
    }
    uint32_t first_page = 0, last_page = UINT32_MAX - 1;
    if (count >= 8 * DENSE_KEYS) {
        TRY(edge_array_find_page(array, 0, keys[0], &first_page));
        TRY(edge_array_find_page(array, first_page, keys[count - 1], &last_page));
    }
    if (count / DENSE_KEYS <= last_page - first_page) {
        return probe_sparse(array, keys, wanted, count, weights);
    }
    array_reader reader;
    edge_list lists[2] = {0};
    array_reader_init(&reader, array, true);
    pmg_status status = probe_dense(&reader, lists, keys, wanted, count, weights);
    edge_list_free(&lists[0]);
    edge_list_free(&lists[1]);
    return status;
}
