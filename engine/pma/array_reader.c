/* Reads a range of an edge array, in ascending order. */
#include "engine/pma/edge_array.h"

enum { LEAVES_AHEAD = 6, SHORT_HEAD = 4 };

void array_reader_init(array_reader *reader, const edge_array *array, bool weights) {
    reader->array = array;
    reader->weights = weights;
    reader->keep = UINT32_MAX;
    reader->at = 0;
    reader->leaf = 0;
    leaf_decoder_init(&reader->decoder);
}

pmg_status array_reader_seek(array_reader *reader, edge_key key) {
    const edge_array *array = reader->array;
    vertex_slot slot;
    TRY(vertex_array_get(&array->vertices, key_source(key), &slot));
    uint32_t from = key >= reader->at ? reader->leaf : 0;
    reader->at = key;
    if (slot.degree > 0) {
        TRY(edge_array_first_leaf(array, key_source(key), &slot, &from));
        if (key_target(key) == 0) {
            reader->leaf = from;
            return PMG_OK;
        }
    }
    return edge_array_find_leaf(array, from, key, &reader->leaf);
}

static uint32_t place_of(array_reader *reader, const leaf_view *view, edge_key key) {
    if (key_target(key) == 0) {
        return leaf_start(view, leaf_seek_list(view, key_source(key)));
    }
    bool found;
    return leaf_seek(&reader->decoder, view, key, &found);
}

/* Appends the first `keep` entries of each decoded list from `list` on. With `are_short`, that is
 * at most SHORT_HEAD. */
INLINED void append_heads(const pmg_id *decoded, const leaf_view leaf, uint32_t list, uint32_t keep,
                          bool are_short, edge_list *edges) {
    pmg_id *restrict sources = edges->sources + edges->lists, *restrict targets = edges->targets;
    uint32_t *ends = edges->offsets + edges->lists + 1, entries = edges->entries;
    size_t count = leaf.header.lists - list;
    uint32_t first = leaf_start(&leaf, list);
    leaf_later_lists(&leaf, list, 0, sources, ends - 1);
    ends[-1] = entries;
    ends[count - 1] = leaf.header.entries;
    for (size_t i = 0; i < count; i++) {
        uint32_t end = ends[i];
        uint32_t kept = end - first < keep ? end - first : keep;
        if (are_short) {
            memcpy(targets + entries, decoded + first, SHORT_HEAD * sizeof(pmg_id));
        } else {
            ids_copy(targets + entries, decoded + first, kept);
        }
        ends[i] = entries += kept;
        first = end;
    }
    edges->lists += (uint32_t)count;
    edges->entries = entries;
}

/* Appends the entries from place `first` up to `end`, list by list, heeding `keep`. */
static pmg_status append_lists(array_reader *reader, const leaf_view *view, uint32_t first,
                               uint32_t end, edge_list *edges) {
    const leaf_view leaf = *view; /* which the stores below then cannot change */
    TRY(edge_list_reserve(edges, leaf.header.lists + LISTS_AT_ONCE, end - first,
                          reader->weights && leaf.weight_form != WEIGHTS_ONE));
    uint32_t list = leaf_seek_list(&leaf, key_source(reader->at)), keep = reader->keep, room = keep;
    if (edges->lists > 0 && edges->sources[edges->lists - 1] == leaf_source(&leaf, list)) {
        room -= edges->entries - edges->offsets[edges->lists - 1];
    }
    /* One call decodes from the first entry that is kept to the last. */
    uint32_t last_start = leaf_start(&leaf, leaf.header.lists - 1u);
    uint32_t from = room > 0 ? first : leaf_start(&leaf, list + 1);
    leaf_decode(&reader->decoder, view, from < end ? from : end,
                last_start < end && end - last_start > keep && last_start >= first
                    ? last_start + keep
                    : end);
    bool takes_all_heads = end == leaf.header.entries && !edges->weighted;
    for (; first < end; list++, room = keep) {
        uint32_t list_end = leaf_start(&leaf, list + 1);
        uint32_t count = (list_end < end ? list_end : end) - first;
        count = count < room ? count : room;
        if (count > 0) {
            leaf_copy_decoded(&reader->decoder, view, first, first + count, edges);
            edge_list_extend(edges, leaf_source(&leaf, list), count, true);
        }
        first = list_end;
        if (takes_all_heads && first < end && keep <= SHORT_HEAD) {
            append_heads(reader->decoder.targets, leaf, list + 1, keep, true, edges);
            break;
        }
        if (takes_all_heads && first < end) {
            append_heads(reader->decoder.targets, leaf, list + 1, keep, false, edges);
            break;
        }
    }
    return PMG_OK;
}

/* The hardware does not prefetch across pages. This skips pages that were never checked, so it
 * touches nothing that the read would not. */
INLINED void prefetch_ahead(const array_reader *reader) {
    const page_table *pages = &reader->array->pages;
    uint32_t leaf = reader->leaf + LEAVES_AHEAD, page = leaf / LEAVES_PER_PAGE;
    const table_entry *entries =
        leaf < reader->array->root.leaves
            ? atomic_load_explicit(&pages->bottom[page / TABLE_FANOUT], memory_order_relaxed)
            : NULL;
    if (entries && entries[page % TABLE_FANOUT].ref.page < pages->view->end) {
        leaf_prefetch(pages->view->bytes +
                      (size_t)entries[page % TABLE_FANOUT].ref.page * PAGE_BYTES +
                      (size_t)(leaf % LEAVES_PER_PAGE) * LEAF_BYTES);
    }
}

/* ---- Passing over the rest of long lists, when only their heads are kept ---- */

/* Whether the leaf is the middle of a list of which enough has been kept. */
static bool is_surplus(const array_reader *reader, const uint8_t *leaf, const edge_list *edges) {
    leaf_header header = leaf_header_of(leaf);
    return header.lists == 1 && edges->lists > 0 &&
           edges->sources[edges->lists - 1] == header.first_source &&
           edges->entries - edges->offsets[edges->lists - 1] == reader->keep;
}

/* Moves to the last page that starts in the same list as this one, which only the page table
 * tells. */
static pmg_status pass_inner_pages(const edge_array *array, uint32_t *page) {
    edge_key own, next;
    TRY(edge_array_page_key(array, *page, &own));
    TRY(edge_array_page_key(array, *page + 1, &next));
    return key_source(own) == key_source(next) && *page > 0
               ? edge_array_find_page(array, *page, key_after_source(key_source(own)) - 1, page)
               : PMG_OK;
}

/* The next two pages in which a list starts, or NULL for those past the range. They may not have
 * been checked, so what they hold only steers prefetching. */
typedef struct coming_pages {
    uint32_t after; /* the page being read */
    uint32_t numbers[2];
    const uint8_t *bytes[2];
} coming_pages;

static pmg_status take_coming_page(const edge_array *array, edge_key end, coming_pages *coming) {
    const table_entry *entry;
    uint32_t page = coming->numbers[1] + 1;
    TRY(page < edge_array_page_count(array) ? pass_inner_pages(array, &page) : PMG_OK);
    TRY(page_table_get(&array->pages, page, &entry));
    const page_view *view = array->pages.view;
    bool is_wanted = entry->note < end && entry->ref.page > 0 && entry->ref.page < view->end;
    *coming = (coming_pages){
        coming->numbers[0],
        {coming->numbers[1], page},
        {coming->bytes[1], is_wanted ? view->bytes + (size_t)entry->ref.page * PAGE_BYTES : NULL}};
    return PMG_OK;
}

/* Most leaves of a skewed graph are surplus. So it asks for a leaf's header first, and a page later
 * for the rest, if a list starts there. */
static inline pmg_status prefetch_heads(const array_reader *reader, edge_key end,
                                        coming_pages *coming) {
    uint32_t page = reader->leaf / LEAVES_PER_PAGE;
    if (coming->after != page && coming->numbers[0] != page) {
        coming->numbers[1] = page;
        TRY(take_coming_page(reader->array, end, coming));
    }
    if (coming->after != page) {
        TRY(take_coming_page(reader->array, end, coming));
        coming->after = page;
    }
    size_t place = (size_t)(reader->leaf % LEAVES_PER_PAGE) * LEAF_BYTES;
    if (coming->bytes[1]) {
        __builtin_prefetch(coming->bytes[1] + place);
    }
    if (coming->bytes[0] && leaf_header_of(coming->bytes[0] + place).lists > 1) {
        leaf_prefetch(coming->bytes[0] + place);
    }
    return PMG_OK;
}

/* Moves past a surplus leaf. At the end of a page it also passes the pages that hold only more of
 * that list. */
static pmg_status pass_surplus(array_reader *reader, pmg_id source) {
    uint32_t page = ++reader->leaf / LEAVES_PER_PAGE;
    if (reader->leaf % LEAVES_PER_PAGE == 0 && reader->leaf < reader->array->root.leaves) {
        TRY(edge_array_find_page(reader->array, page, key_after_source(source) - 1, &page));
        reader->leaf = page * LEAVES_PER_PAGE;
    }
    return PMG_OK;
}

/* ---- Reading ---- */

pmg_status array_reader_read(array_reader *reader, edge_key end, uint32_t enough,
                             edge_list *edges) {
    const edge_array *array = reader->array;
    bool keeps_all = reader->keep == UINT32_MAX;
    coming_pages coming = {UINT32_MAX, {UINT32_MAX}, {NULL}};
    for (uint32_t done = 0; reader->leaf < array->root.leaves && reader->at < end; done++) {
        leaf_view view;
        TRY(edge_array_leaf(array, reader->leaf, &view));
        edge_key first_key = leaf_first_key(view.bytes);
        if (first_key >= end) {
            break;
        }
        if (edges->entries >= enough && first_key > reader->at) {
            reader->at = first_key;
            return PMG_OK;
        }
        if (done > 0 && keeps_all) {
            prefetch_ahead(reader);
        } else if (done > 0) {
            TRY(prefetch_heads(reader, end, &coming));
        }
        pmg_id source = key_source(first_key);
        if (!keeps_all && source < key_source(end) && is_surplus(reader, view.bytes, edges)) {
            TRY(pass_surplus(reader, source));
            continue;
        }
        uint32_t first = first_key >= reader->at ? 0 : place_of(reader, &view, reader->at);
        uint32_t stop = key_source(end) > leaf_last_source(&view) ? view.header.entries
                                                                  : place_of(reader, &view, end);
        if (first == 0 && stop == view.header.entries && keeps_all) {
            TRY(leaf_append(&reader->decoder, &view, reader->weights, edges));
        } else if (first < stop) {
            TRY(append_lists(reader, &view, first, stop, edges));
        }
        if (stop < view.header.entries) {
            break;
        }
        reader->leaf++;
    }
    reader->at = end > reader->at ? end : reader->at;
    return PMG_OK;
}
