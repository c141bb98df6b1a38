/* A leaf: 512 bytes that hold a stretch of the edges, packed to the left, and that can be decoded
 * without any other leaf. A list is the entries of one source; a long one goes on in the next leaf.
 *
 *   header    16 bytes
 *   sources   for each list but the first, its source less the first source
 *   starts    for each list but the first, the place of its first entry
 *   codes     one byte for each block of 16 targets (unpack.h)
 *   blocks    the last is cut to the bytes that it needs
 *   weights
 *
 * Sources that count up by one take no bytes, and the starts of lists of one length take four bytes
 * in all. Among vertices of equal degree, a list is thus found by arithmetic. */
#ifndef PMG_ENGINE_LEAF_LEAF_H
#define PMG_ENGINE_LEAF_LEAF_H

#include "engine/leaf/edge_list.h"
#include "engine/leaf/unpack.h"

enum {
    LEAF_BYTES = 512,
    LEAF_MAX_ENTRIES = 2656 /* a block takes at least 3 bytes */
};

typedef enum source_form { SOURCES_COUNT_UP, SOURCES_U8, SOURCES_U16, SOURCES_U32 } source_form;

/* STARTS_EVEN stores the length of the first list and that of each inner one, as two u16. */
typedef enum start_form { STARTS_EVEN, STARTS_U8, STARTS_U16 } start_form;

typedef enum weight_form {
    WEIGHTS_ONE,
    WEIGHTS_SAME, /* one double for all */
    WEIGHTS_U8,
    WEIGHTS_U16,
    WEIGHTS_F32,
    WEIGHTS_I32,
    WEIGHTS_F64,
    WEIGHT_FORMS
} weight_form;

typedef struct leaf_header {
    uint32_t first_target;
    uint32_t first_source;
    uint16_t entries; /* 0 only past the end of the array, where the whole leaf is zero */
    uint16_t lists;
    uint16_t bytes;
    uint8_t id_bits;
    uint8_t forms; /* source_form, start_form << 2, weight_form << 4 */
} leaf_header;

ASSERT_OFFSET(leaf_header, first_target, 0);
ASSERT_OFFSET(leaf_header, first_source, 4);
ASSERT_OFFSET(leaf_header, entries, 8);
ASSERT_OFFSET(leaf_header, lists, 10);
ASSERT_OFFSET(leaf_header, bytes, 12);
ASSERT_OFFSET(leaf_header, id_bits, 14);
ASSERT_OFFSET(leaf_header, forms, 15);
ASSERT_SIZE(leaf_header, 16);
static_assert(SOURCES_U32 == 3 && STARTS_U16 == 2 && WEIGHTS_F64 == 6,
              "forms are stored by number");
static_assert(LEAF_MAX_ENTRIES >= (LEAF_BYTES - sizeof(leaf_header) + 2) / 3 * BLOCK_ENTRIES,
              "the decoder has room for the fullest leaf");

static inline uint32_t source_bytes(source_form form, uint32_t lists) {
    return (lists - 1) * ((1u << form) >> 1);
}

static inline uint32_t start_bytes(start_form form, uint32_t lists) {
    return form == STARTS_EVEN ? 4 : (lists - 1) * form;
}

static inline uint32_t weight_bytes(weight_form form, uint32_t entries) {
    static const uint8_t each[WEIGHT_FORMS + 1] = {0, 0, 1, 2, 4, 4, 8};
    return form == WEIGHTS_SAME ? 8 : entries * each[form];
}

static inline uint32_t block_count(uint32_t entries) {
    return (entries + BLOCK_ENTRIES - 1) / BLOCK_ENTRIES;
}

static inline leaf_header leaf_header_of(const uint8_t *leaf) {
    leaf_header header;
    memcpy(&header, leaf, sizeof header);
    return header;
}

static inline edge_key leaf_first_key(const uint8_t *leaf) {
    edge_key key;
    memcpy(&key, leaf, sizeof key);
    return key;
}

/* ---- Reading. A leaf must lie in a whole, aligned page, and have passed leaf_fault(). ---- */

/* NULL if the leaf is safe to decode, and else what is wrong. It does not check the targets. */
const char *leaf_fault(const uint8_t *leaf);

typedef struct leaf_view {
    const uint8_t *bytes, *sources, *starts, *codes;
    leaf_header header;
    source_form source_form;
    start_form start_form;
    weight_form weight_form;
} leaf_view;

static inline leaf_view leaf_open(const uint8_t *leaf) {
    leaf_view view = {.bytes = leaf, .header = leaf_header_of(leaf)};
    view.source_form = (source_form)(view.header.forms & 3);
    view.start_form = (start_form)(view.header.forms >> 2 & 3);
    view.weight_form = (weight_form)(view.header.forms >> 4 & 7);
    view.sources = leaf + sizeof(leaf_header);
    view.starts = view.sources + source_bytes(view.source_form, view.header.lists);
    view.codes = view.starts + start_bytes(view.start_form, view.header.lists);
    return view;
}

/* Item `at` of an array whose items take 1, 2 or 4 bytes. It reads the four bytes that end with the
 * item, which takes no branch. That is safe in a leaf, since the header lies before the array. */
static inline uint32_t narrow_item(const uint8_t *items, uint32_t item_bytes, uint32_t at) {
    uint32_t word;
    memcpy(&word, items + (size_t)(at + 1) * item_bytes - sizeof word, sizeof word);
    return word >> (32 - 8 * item_bytes);
}

static inline pmg_id leaf_source(const leaf_view *view, uint32_t list) {
    if (list == 0 || view->source_form == SOURCES_COUNT_UP) {
        return view->header.first_source + list;
    }
    return view->header.first_source +
           narrow_item(view->sources, (1u << view->source_form) >> 1, list - 1);
}

static inline pmg_id leaf_last_source(const leaf_view *view) {
    return leaf_source(view, view->header.lists - 1u);
}

/* The place of the first entry of a list. For `list` one past the last, the number of entries. */
static inline uint32_t leaf_start(const leaf_view *view, uint32_t list) {
    if (list == 0 || list == view->header.lists) {
        return list == 0 ? 0 : view->header.entries;
    }
    if (view->start_form == STARTS_EVEN) {
        return narrow_item(view->starts, 2, 0) + (list - 1) * narrow_item(view->starts, 2, 1);
    }
    return narrow_item(view->starts, view->start_form, list - 1);
}

#ifdef __SSE2__
#include <emmintrin.h>

/* How many of `count` ascending bytes, fewer than 32, are below `bound`. It reads 32. */
static inline uint32_t bytes_below(const uint8_t *bytes, uint32_t count, uint8_t bound) {
    uint32_t reached = 1u << count;
    for (size_t at = 0; at < 32; at += 16) {
        __m128i some = _mm_loadu_si128((const void *)(bytes + at));
        __m128i raised = _mm_max_epu8(some, _mm_set1_epi8((char)bound));
        reached |= (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(raised, some)) << at;
    }
    return (uint32_t)__builtin_ctz(reached);
}
#endif

/* The first list whose source is at least `source`; may be one past the last. */
static inline uint32_t leaf_seek_list(const leaf_view *view, pmg_id source) {
    uint32_t lists = view->header.lists;
    if (source <= view->header.first_source) {
        return 0;
    }
    uint32_t offset = source - view->header.first_source;
    if (view->source_form == SOURCES_COUNT_UP) {
        return offset < lists ? offset : lists;
    }
#ifdef __SSE2__
    if (view->source_form == SOURCES_U8 && lists <= 32 && offset <= UINT8_MAX) {
        return bytes_below(view->sources, lists - 1, (uint8_t)offset) + 1;
    }
#endif
    uint32_t item_bytes = (1u << view->source_form) >> 1, below = 0;
    for (uint32_t span = lists; span > 1;) {
        uint32_t half = span / 2;
        below += narrow_item(view->sources, item_bytes, below + half - 1) < offset ? half : 0;
        span -= half;
    }
    return below + 1;
}

enum { LISTS_AT_ONCE = 8 };

/* Writes `base` plus each of `count` items of 1 or 2 bytes, and goes on to the next multiple of
 * LISTS_AT_ONCE. That reads no further than the leaf's end, since a table that nearly fills a leaf
 * has more than 14 bytes of blocks after it. */
INLINED void widen_items(const uint8_t *items, size_t item_bytes, size_t count, uint32_t base,
                         uint32_t *restrict wide) {
    for (size_t at = 0; at < count; at += LISTS_AT_ONCE) {
#ifdef __SSE2__
        __m128i zero = _mm_setzero_si128(), added = _mm_set1_epi32((int)base);
        __m128i halves = item_bytes == 1
                             ? _mm_unpacklo_epi8(_mm_loadl_epi64((const void *)(items + at)), zero)
                             : _mm_loadu_si128((const void *)(items + 2 * at));
        _mm_storeu_si128((void *)(wide + at),
                         _mm_add_epi32(_mm_unpacklo_epi16(halves, zero), added));
        _mm_storeu_si128((void *)(wide + at + 4),
                         _mm_add_epi32(_mm_unpackhi_epi16(halves, zero), added));
#else
        for (size_t i = at; i < at + LISTS_AT_ONCE; i++) {
            wide[i] = base + narrow_item(items, (uint32_t)item_bytes, (uint32_t)i);
        }
#endif
    }
}

/* Writes `count` numbers that rise by `step`, and goes on to the next multiple of LISTS_AT_ONCE. */
INLINED void count_up(uint32_t first, uint32_t step, size_t count, uint32_t *restrict numbers) {
    typedef uint32_t four_numbers __attribute__((vector_size(16), aligned(4), may_alias));
    four_numbers next = {first, first + step, first + 2 * step, first + 3 * step};
    for (size_t at = 0; at < count; at += LISTS_AT_ONCE, next += LISTS_AT_ONCE * step) {
        *(four_numbers *)(numbers + at) = next;
        *(four_numbers *)(numbers + at + 4) = next + 4 * step;
    }
}

/* For each list from `list` on, writes its source, and its start plus `shift`. `list` is not 0.
 * Both arrays need room for LISTS_AT_ONCE more. */
INLINED void leaf_later_lists(const leaf_view *leaf, uint32_t list, uint32_t shift,
                              pmg_id *restrict sources, uint32_t *restrict starts) {
    size_t count = leaf->header.lists - list, skipped = list - 1;
    pmg_id first = leaf->header.first_source;
    if (leaf->source_form == SOURCES_U8) {
        widen_items(leaf->sources + skipped, 1, count, first, sources);
    } else if (leaf->source_form == SOURCES_COUNT_UP) {
        count_up(first + list, 1, count, sources);
    } else if (leaf->source_form == SOURCES_U16) {
        widen_items(leaf->sources + 2 * skipped, 2, count, first, sources);
    } else {
        for (uint32_t i = 0; i < count; i++) {
            sources[i] = leaf_source(leaf, list + i);
        }
    }
    if (leaf->start_form == STARTS_U8) {
        widen_items(leaf->starts + skipped, 1, count, shift, starts);
    } else if (leaf->start_form == STARTS_EVEN) {
        count_up(shift + leaf_start(leaf, list), narrow_item(leaf->starts, 2, 1), count, starts);
    } else {
        widen_items(leaf->starts + 2 * skipped, 2, count, shift, starts);
    }
}

/* Writes the weights of the entries [first, end) to the start of `weights`. */
void leaf_weights(const leaf_view *view, uint32_t first, uint32_t end, double *weights);

/* Decodes parts of one leaf at a time, and goes on from where it stopped when it can. */
typedef struct leaf_decoder {
    unpack_fn unpack;
    const uint8_t *leaf;
    unpack_state state;
    uint32_t first_block, end_block; /* what `targets` holds */
    pmg_id targets[LEAF_MAX_ENTRIES + BLOCK_ENTRIES];
    uint8_t padded[LEAF_BYTES + UNPACK_OVERREAD];
} leaf_decoder;

static inline void leaf_decoder_init(leaf_decoder *decoder) {
    decoder->unpack = unpack_kernel(simd_chosen());
    decoder->leaf = NULL;
}

/* Makes decoder->targets[first..end) the leaf's targets there. */
void leaf_decode(leaf_decoder *decoder, const leaf_view *view, uint32_t first, uint32_t end);

/* The place of the first entry whose edge_key is at least `key`, and whether it equals `key`. */
uint32_t leaf_seek(leaf_decoder *decoder, const leaf_view *view, edge_key key, bool *found);

/* Writes decoded entries past the end of `edges`, which has the room. The caller then takes them in
 * with edge_list_extend(). */
static inline void leaf_copy_decoded(const leaf_decoder *decoder, const leaf_view *view,
                                     uint32_t first, uint32_t end, edge_list *edges) {
    ids_copy(edges->targets + edges->entries, decoder->targets + first, end - first);
    if (edges->weighted) {
        leaf_weights(view, first, end, edges->weights + edges->entries);
    }
}

/* Decodes the leaf's first `count` entries straight to the place past the end of `edges`, which has
 * the room. The caller then takes them in with edge_list_extend(). */
void leaf_copy_start(leaf_decoder *decoder, const leaf_view *view, uint32_t count,
                     edge_list *edges);

/* Appends the whole leaf to `edges`. If the leaf starts with the source that `edges` ends with, the
 * two lists are joined. */
pmg_status leaf_append(leaf_decoder *decoder, const leaf_view *view, bool weights,
                       edge_list *edges);

/* ---- Writing ---- */

/* A place in an edge_list: an entry, and the list that holds it. */
typedef struct entry_place {
    uint32_t list, entry;
} entry_place;

/* Encodes entries from `place` up to at most `end`, and moves `place` past them. It takes as many
 * as fit in `budget` bytes, but at least one block. Every target is below 2^id_bits. With a NULL
 * `leaf` it only measures. Returns the bytes used. */
uint32_t leaf_encode(const edge_list *edges, entry_place *place, uint32_t end, uint32_t budget,
                     unsigned id_bits, uint8_t *leaf);

#endif
