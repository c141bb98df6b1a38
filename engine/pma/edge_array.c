/* Opening an edge array, and searching it. */
#include "engine/pma/edge_array.h"

#include <math.h>

pmg_status edge_array_open(edge_array *array, const page_view *view, const array_root *root) {
    *array = (edge_array){.root = *root};
    TRY(page_table_open(&array->pages, view, &root->pages));
    TRY(page_table_open(&array->vertices.groups, view, &root->vertex_groups));
    return page_table_open(&array->vertices.wide, view, &root->wide_groups);
}

void edge_array_close(edge_array *array) {
    page_table_close(&array->pages);
    page_table_close(&array->vertices.groups);
    page_table_close(&array->vertices.wide);
}

pmg_status edge_array_damage(const edge_array *array, const uint8_t *bytes, const char *fault) {
    const page_view *view = array->pages.view;
    return page_damage(view->file, (uint32_t)((bytes - view->bytes) / PAGE_BYTES), fault);
}

pmg_status edge_array_page_key(const edge_array *array, uint32_t page, edge_key *key) {
    const table_entry *entry;
    TRY(page_table_get(&array->pages, page, &entry));
    *key = page == 0 ? 0 : page < edge_array_page_count(array) ? entry->note : KEY_END;
    return PMG_OK;
}

pmg_status edge_array_find_page(const edge_array *array, uint32_t from, edge_key key,
                                uint32_t *page) {
    uint32_t end = edge_array_page_count(array);
    const table_entry *entry;
    /* Gallop, since a search from a vertex's first page seldom goes far. */
    for (uint32_t step = 1; from + step < end; step *= 4) {
        TRY(page_table_get(&array->pages, from + step, &entry));
        if (entry->note > key) {
            end = from + step;
        } else {
            from += step;
        }
    }
    while (from + 1 < end) {
        uint32_t middle = from + (end - from) / 2;
        TRY(page_table_get(&array->pages, middle, &entry));
        from = entry->note <= key ? middle : from;
        end = entry->note <= key ? end : middle;
    }
    *page = from;
    return PMG_OK;
}

/* The leaves of one page among which a key lies. */
typedef struct leaf_span {
    uint32_t first, count;
    const uint8_t *bytes;
} leaf_span;

static pmg_status find_span(const edge_array *array, uint32_t from, edge_key key, leaf_span *span) {
    uint32_t page;
    TRY(edge_array_find_page(array, from / LEAVES_PER_PAGE, key, &page));
    uint32_t first = page * LEAVES_PER_PAGE, left = array->root.leaves - first;
    span->first = first > from ? first : from;
    span->count = first + (left < LEAVES_PER_PAGE ? left : LEAVES_PER_PAGE) - span->first;
    return edge_array_leaf_bytes(array, span->first, &span->bytes);
}

/* Counts where a search would branch, so that the headers' cache misses overlap. */
static uint32_t span_place(const leaf_span *span, edge_key key) {
    uint32_t place = 0;
    for (size_t i = 1; i < span->count && i < LEAVES_PER_PAGE; i++) {
        place += leaf_first_key(span->bytes + i * LEAF_BYTES) <= key;
    }
    return place;
}

pmg_status edge_array_find_leaf(const edge_array *array, uint32_t from, edge_key key,
                                uint32_t *leaf) {
    *leaf = from;
    if (from < array->root.leaves) {
        leaf_span span;
        TRY(find_span(array, from, key, &span));
        *leaf = span.first + span_place(&span, key);
    }
    return PMG_OK;
}

pmg_status edge_array_first_leaf(const edge_array *array, pmg_id vertex, const vertex_slot *slot,
                                 uint32_t *leaf) {
    *leaf = slot->leaf;
    if (slot->exact) {
        return PMG_OK;
    }
    leaf_view view;
    TRY(edge_array_leaf(array, *leaf, &view));
    while (*leaf > 0 && view.header.first_source >= vertex) {
        TRY(edge_array_leaf(array, --*leaf, &view));
    }
    while (leaf_last_source(&view) < vertex) {
        TRY(edge_array_leaf(array, ++*leaf, &view));
    }
    return PMG_OK;
}

enum {
    DENSE_KEYS = 12, /* with so many keys to a page, it is quicker to decode all of it */
    DENSE_ENTRIES = 4096,
    PROBE_GROUP = 16, /* look-ups whose cache misses overlap */
    SHORT_LIST = 48   /* such a list seldom goes on into a second leaf */
};

/* Narrows a look-up to a span, of no leaves if the source has no edges, and prefetches. */
static pmg_status probe_start(const edge_array *array, edge_key key, leaf_span *span) {
    vertex_slot slot;
    TRY(vertex_array_get(&array->vertices, key_source(key), &slot));
    if (slot.degree == 0) {
        return PMG_OK;
    }
    TRY(edge_array_first_leaf(array, key_source(key), &slot, &span->first));
    if (slot.degree <= SHORT_LIST) {
        span->count = 1;
        TRY(edge_array_leaf_bytes(array, span->first, &span->bytes));
    } else {
        TRY(find_span(array, span->first, key, span));
    }
    for (size_t i = 0; i < span->count && i < LEAVES_PER_PAGE; i++) {
        __builtin_prefetch(span->bytes + i * LEAF_BYTES);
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
    for (size_t first = 0; first < count; first += PROBE_GROUP) {
        size_t size = count - first < PROBE_GROUP ? count - first : PROBE_GROUP;
        leaf_span spans[PROBE_GROUP];
        for (size_t i = 0; i < size; i++) {
            if (first + PROBE_GROUP + i < count) {
                vertex_array_prefetch(&array->vertices, key_source(keys[first + PROBE_GROUP + i]));
            }
            spans[i].count = 0;
            if (!wanted || wanted[first + i]) {
                weights[first + i] = NAN;
                TRY(probe_start(array, keys[first + i], &spans[i]));
            }
        }
        for (size_t i = 0; i < size; i++) {
            if (spans[i].count > 0) {
                uint32_t place = span_place(&spans[i], keys[first + i]);
                spans[i].first += place;
                leaf_prefetch(spans[i].bytes + (size_t)place * LEAF_BYTES);
            }
        }
        for (size_t i = 0; i < size; i++) {
            if (spans[i].count > 0) {
                TRY(probe_finish(array, &decoder, spans[i].first, keys[first + i],
                                 &weights[first + i]));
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
