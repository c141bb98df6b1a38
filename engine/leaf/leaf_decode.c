/* Checks that a leaf is safe to read, and decodes its targets and weights. leaf.h gives the
 * layout. */
#include "engine/leaf/leaf.h"

/* Reading a little past a leaf is safe unless that crosses into the next page of memory. */
enum { SMALLEST_MEMORY_PAGE = 4096 };

static const char *lists_fault(const leaf_view *view) {
    for (uint32_t list = 1; list <= view->header.lists; list++) {
        if (leaf_start(view, list) <= leaf_start(view, list - 1)) {
            return "a leaf's lists are out of order";
        }
        if (list < view->header.lists && leaf_source(view, list) <= leaf_source(view, list - 1)) {
            return "a leaf's sources are out of order";
        }
    }
    return leaf_last_source(view) > PMG_MAX_ID ? "a leaf's source is no id" : NULL;
}

const char *leaf_fault(const uint8_t *leaf) {
    leaf_header header = leaf_header_of(leaf);
    if (header.entries == 0 || header.entries > LEAF_MAX_ENTRIES || header.lists == 0 ||
        header.lists > header.entries || header.bytes > LEAF_BYTES || header.id_bits == 0 ||
        header.id_bits > 32 || (header.forms >> 2 & 3) > STARTS_U16 ||
        header.forms >> 4 >= WEIGHT_FORMS) {
        return "a leaf's header is impossible";
    }
    uint32_t blocks = block_count(header.entries);
    uint32_t bytes = sizeof header + source_bytes((source_form)(header.forms & 3), header.lists) +
                     start_bytes((start_form)(header.forms >> 2 & 3), header.lists) + blocks;
    if (bytes > header.bytes) {
        return "a leaf's tables overrun it";
    }
    leaf_view view = leaf_open(leaf);
    for (uint32_t block = 0; block < blocks; block++) {
        uint32_t width = view.codes[block] & ~(uint32_t)CODE_SIGNED;
        uint32_t left = header.entries - block * BLOCK_ENTRIES;
        if (width == 0 || width > 32) {
            return "a leaf's block has no valid width";
        }
        bytes += ((left < BLOCK_ENTRIES ? left : BLOCK_ENTRIES) * width + 7) / 8;
    }
    if (bytes + weight_bytes(view.weight_form, header.entries) != header.bytes) {
        return "a leaf's length does not match its content";
    }
    return lists_fault(&view);
}

#define WIDEN(type)                                                                                \
    for (uint32_t i = first; i < end; i++) {                                                       \
        type narrow;                                                                               \
        memcpy(&narrow, stored + (size_t)i * sizeof narrow, sizeof narrow);                        \
        weights[i - first] = narrow;                                                               \
    }

void leaf_weights(const leaf_view *view, uint32_t first, uint32_t end, double *weights) {
    ASSERT(end <= view->header.entries);
    const uint8_t *stored =
        view->bytes + view->header.bytes - weight_bytes(view->weight_form, view->header.entries);
    double same = 1;
    switch (view->weight_form) {
    case WEIGHTS_U8:
        WIDEN(uint8_t)
        return;
    case WEIGHTS_U16:
        WIDEN(uint16_t)
        return;
    case WEIGHTS_F32:
        WIDEN(float)
        return;
    case WEIGHTS_I32:
        WIDEN(int32_t)
        return;
    case WEIGHTS_F64:
        WIDEN(double)
        return;
    case WEIGHTS_SAME:
        memcpy(&same, stored, sizeof same);
        break;
    default:
        break;
    }
    for (uint32_t i = first; i < end; i++) {
        weights[i - first] = same;
    }
}

/* The kernels read past a block. Where that would leave the page, they read a copy. */
static unpack_state unpack_start(leaf_decoder *decoder, const leaf_view *view) {
    const uint8_t *codes = view->codes;
    if ((uintptr_t)view->bytes % SMALLEST_MEMORY_PAGE + view->header.bytes + UNPACK_OVERREAD >
        SMALLEST_MEMORY_PAGE) {
        memcpy(decoder->padded, view->bytes, LEAF_BYTES);
        memset(decoder->padded + LEAF_BYTES, 0, UNPACK_OVERREAD);
        codes = decoder->padded + (codes - view->bytes);
    }
    return (unpack_state){codes, codes + block_count(view->header.entries),
                          view->header.first_target - 1, UINT32_MAX >> (32 - view->header.id_bits)};
}

void leaf_decode(leaf_decoder *decoder, const leaf_view *view, uint32_t first, uint32_t end) {
    ASSERT(end <= view->header.entries && view->header.entries <= LEAF_MAX_ENTRIES);
    uint32_t first_block = first / BLOCK_ENTRIES, end_block = block_count(end);
    if (decoder->leaf != view->bytes || first_block < decoder->first_block) {
        decoder->leaf = view->bytes;
        decoder->state = unpack_start(decoder, view);
        decoder->first_block = decoder->end_block = 0;
    }
    if (end_block <= decoder->end_block) {
        return;
    }
    uint32_t from = decoder->end_block;
    if (first_block > from) {
        decoder->first_block = from = first_block;
    }
    decoder->unpack(&decoder->state, from - decoder->end_block, end_block - from,
                    decoder->targets + (size_t)from * BLOCK_ENTRIES);
    decoder->end_block = end_block;
}

uint32_t leaf_seek(leaf_decoder *decoder, const leaf_view *view, edge_key key, bool *found) {
    uint32_t list = leaf_seek_list(view, key_source(key));
    uint32_t first = leaf_start(view, list);
    *found = false;
    if (list == view->header.lists || leaf_source(view, list) != key_source(key)) {
        return first;
    }
    uint32_t end = leaf_start(view, list + 1);
    leaf_decode(decoder, view, first, end);
    uint32_t place = ids_seek(decoder->targets, first, end, key_target(key));
    *found = place < end && decoder->targets[place] == key_target(key);
    return place;
}

void leaf_copy_start(leaf_decoder *decoder, const leaf_view *view, uint32_t count,
                     edge_list *edges) {
    ASSERT(count <= view->header.entries);
    ASSERT((size_t)edges->entries + count + BLOCK_ENTRIES <= edges->entry_capacity);
    unpack_state state = unpack_start(decoder, view);
    decoder->leaf = NULL; /* its padded copy may be another leaf's now */
    decoder->unpack(&state, 0, block_count(count), edges->targets + edges->entries);
    if (edges->weighted) {
        leaf_weights(view, 0, count, edges->weights + edges->entries);
    }
}

pmg_status leaf_append(leaf_decoder *decoder, const leaf_view *view, bool weights,
                       edge_list *edges) {
    uint32_t entries = view->header.entries, lists = view->header.lists, before = edges->entries;
    TRY(edge_list_reserve(edges, lists + LISTS_AT_ONCE, entries,
                          weights && view->weight_form != WEIGHTS_ONE));
    leaf_copy_start(decoder, view, entries, edges);
    uint32_t at = edges->lists;
    if (at == 0 || edges->sources[at - 1] != view->header.first_source) {
        edges->sources[at++] = view->header.first_source;
    }
    /* A copy, since the compiler must assume that the stores below change the view. */
    const leaf_view leaf = *view;
    leaf_later_lists(&leaf, 1, before, edges->sources + at, edges->offsets + at);
    edges->lists = at + lists - 1;
    edges->offsets[edges->lists] = edges->entries = before + entries;
    return PMG_OK;
}
