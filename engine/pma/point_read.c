/* Reads one edge, or prefetches one list. With no other look-ups to overlap with, the time goes in
 * a chain of cache misses that each depend on the one before. To shorten the chain, these functions
 * search the page table, which is small enough to stay in the cache, and prefetch all the leaves of
 * the page before they know which one they need. */
#include "engine/pma/edge_array.h"

#include <math.h>

enum {
    SEARCH_WAYS = 8,
    USUAL_GROUP_PAGES = 32,
    LINE_ENTRIES = 64 / sizeof(table_entry),
    CACHED_LEAVES = 8192 /* in a smaller array there are few misses to hide */
};

/* The pages that a source's vertex group spans, or more. The array is not empty. */
static pmg_status group_pages(const edge_array *array, pmg_id source, uint32_t *first,
                              uint32_t *last) {
    const table_entry *own, *next;
    TRY(page_table_get(&array->vertices.groups, source / GROUP_IDS, &own));
    TRY(page_table_get(&array->vertices.groups, source / GROUP_IDS + 1, &next));
    uint32_t last_leaf = group_first_leaf(next), first_leaf = group_first_leaf(own);
    last_leaf =
        last_leaf > 0 && last_leaf < array->root.leaves ? last_leaf : array->root.leaves - 1;
    *first = (first_leaf < last_leaf ? first_leaf : last_leaf) / LEAVES_PER_PAGE;
    *last = last_leaf / LEAVES_PER_PAGE;
    return PMG_OK;
}

/* Finds the page that would hold an edge. Each round reads several notes, whose misses overlap. */
static inline pmg_status find_page(const edge_array *array, edge_key key, uint32_t *page) {
    uint32_t first, last;
    const table_entry *entries;
    TRY(group_pages(array, key_source(key), &first, &last));
    while (first / TABLE_FANOUT != last / TABLE_FANOUT) {
        uint32_t middle = (first / TABLE_FANOUT + last / TABLE_FANOUT + 1) / 2 * TABLE_FANOUT;
        TRY(page_table_get(&array->pages, middle, &entries));
        first = entries->note <= key ? middle : first;
        last = entries->note <= key ? last : middle - 1;
    }
    TRY(page_table_get(&array->pages, first, &entries));
    size_t place = 0, top = last - first;
    for (size_t at = 0; at < USUAL_GROUP_PAGES; at += LINE_ENTRIES) {
        __builtin_prefetch(entries + (at < top ? at : top));
    }
    for (size_t step = top < 64 ? 8 : 64; step > 0; step /= SEARCH_WAYS) {
        size_t passed = 0;
        for (size_t way = 1, at = place + step; way < SEARCH_WAYS; way++, at += step) {
            passed += entries[at < top ? at : top].note <= key;
        }
        place += passed * step;
    }
    *page = first + (uint32_t)(place < top ? place : top);
    return PMG_OK;
}

static inline pmg_status fetch_page(const edge_array *array, edge_key key, uint32_t *page,
                                    const uint8_t **leaves) {
    TRY(find_page(array, key, page));
    TRY(edge_array_leaf_bytes(array, *page * LEAVES_PER_PAGE, leaves));
    for (size_t i = 0; i < LEAVES_PER_PAGE; i++) {
        __builtin_prefetch(*leaves + i * LEAF_BYTES);
    }
    return PMG_OK;
}

/* Inside a long list, targets are spread evenly enough to tell which leaf of a page has one. */
static pmg_status prefetch_likely_leaf(const edge_array *array, uint32_t page, edge_key key,
                                       const uint8_t *leaves) {
    const table_entry *own, *next;
    TRY(page_table_get(&array->pages, page, &own));
    TRY(page_table_get(&array->pages, page + 1, &next));
    if (own->note <= key && key < next->note) {
        double ids = (double)array->pages.view->id_bound;
        double width = ids * (key_source(next->note) - key_source(own->note)) +
                       key_target(next->note) - key_target(own->note);
        double way = ids * (key_source(key) - key_source(own->note)) + key_target(key) -
                     key_target(own->note);
        /* A forged table may have targets past the bound, and then any figure can come out. */
        size_t leaf = way >= 0 && way < width ? (size_t)(LEAVES_PER_PAGE * way / width) : 0;
        leaf_prefetch(leaves + leaf % LEAVES_PER_PAGE * LEAF_BYTES);
    }
    return PMG_OK;
}

pmg_status edge_array_find(const edge_array *array, edge_key key, double *weight) {
    *weight = NAN;
    if (array->root.leaves == 0) {
        return PMG_OK;
    }
    uint32_t page, place = 0;
    const uint8_t *leaves;
    TRY(fetch_page(array, key, &page, &leaves));
    TRY(prefetch_likely_leaf(array, page, key, leaves));
    for (size_t i = 1; i < LEAVES_PER_PAGE; i++) {
        const uint8_t *leaf = leaves + i * LEAF_BYTES;
        place += (uint32_t)(leaf_first_key(leaf) <= key) & (leaf_header_of(leaf).entries > 0);
    }
    const uint8_t *leaf = leaves + (size_t)place * LEAF_BYTES;
    leaf_prefetch(leaf);
    if (leaf_header_of(leaf).entries == 0) {
        return edge_array_damage(array, leaf, "a leaf is empty");
    }
    leaf_view view = leaf_open(leaf);
    leaf_decoder decoder;
    leaf_decoder_init(&decoder);
    bool found;
    place = leaf_seek(&decoder, &view, key, &found);
    if (found) {
        leaf_weights(&view, place, place + 1, weight);
    }
    return PMG_OK;
}

pmg_status edge_array_prefetch_list(const edge_array *array, pmg_id vertex) {
    if (array->root.leaves < CACHED_LEAVES) {
        return PMG_OK;
    }
    uint32_t page;
    const uint8_t *leaves;
    vertex_array_prefetch(&array->vertices, vertex);
    return fetch_page(array, key_of(vertex, 0), &page, &leaves);
}
