/* Plans a leaf block by block until its budget is spent, then writes it. The code is written once,
 * on the compiler's generic vectors, and compiled for each instruction set. */
#include "engine/pma/leaf.h"

#include <float.h>
#include <math.h>

#define INLINE static inline __attribute__((always_inline))

typedef uint32_t eight_u32 __attribute__((vector_size(32), aligned(4), may_alias));
typedef int32_t eight_i32 __attribute__((vector_size(32), aligned(4), may_alias));
typedef uint64_t four_u64 __attribute__((vector_size(32), aligned(4), may_alias));

/* What is known of a leaf that takes `entries` entries, the last of them from run `last_run`. */
typedef struct leaf_shape {
    uint32_t entries, last_run;
    uint32_t block_bytes; /* codes and blocks */
    bool even;            /* the runs between the first and the last have one length */
    unsigned lossless;    /* a bit for each weight_form that holds every weight */
} leaf_shape;

typedef struct leaf_plan {
    const edge_list *list;
    list_place start;
    leaf_shape shape;
    uint8_t codes[LEAF_MAX_ENTRIES / BLOCK_ENTRIES + 1];
    uint32_t gaps[LEAF_MAX_ENTRIES + BLOCK_ENTRIES]; /* each less 1 */
} leaf_plan;

INLINE unsigned bit_width(uint32_t value) {
    return 32 - (unsigned)__builtin_clz(value | 1);
}

/* Fills in the gaps of `count` targets from place `at` of the leaf, and gives their code. */
INLINE uint8_t plan_block(leaf_plan *plan, uint32_t at, uint32_t count, unsigned id_bits) {
    const pmg_id *targets = plan->list->targets + plan->start.entry + at;
    pmg_id padded[BLOCK_ENTRIES + 1];
    if (at == 0 || count < BLOCK_ENTRIES) {
        padded[0] = at == 0 ? targets[0] - 1 : targets[-1];
        memcpy(padded + 1, targets, BLOCK_ENTRIES * sizeof(pmg_id));
        for (uint32_t i = count; i < BLOCK_ENTRIES; i++) {
            padded[i + 1] = padded[i] + 1;
        }
        targets = padded + 1;
    }
    eight_u32 low = *(const eight_u32 *)targets - *(const eight_u32 *)(targets - 1) - 1;
    eight_u32 high = *(const eight_u32 *)(targets + 8) - *(const eight_u32 *)(targets + 7) - 1;
    *(eight_u32 *)(plan->gaps + at) = low;
    *(eight_u32 *)(plan->gaps + at + 8) = high;
    /* Each lane becomes the magnitude of its gap, with the sign left in the top bit. */
    eight_u32 seen = (low ^ (eight_u32)((eight_i32)low >> 31) >> 1) |
                     (high ^ (eight_u32)((eight_i32)high >> 31) >> 1);
    four_u64 pairs = (four_u64)seen;
    uint64_t pair = pairs[0] | pairs[1] | pairs[2] | pairs[3];
    uint32_t all = (uint32_t)(pair | pair >> 32), negative = all >> 31;
    unsigned width = bit_width(all & INT32_MAX) + negative;
    return (uint8_t)(width >= id_bits ? id_bits : width | negative * CODE_SIGNED);
}

INLINE unsigned lossless_forms(double weight, double first) {
    unsigned forms = 1u << WEIGHTS_F64;
    forms |= (unsigned)(weight == 1) << WEIGHTS_ONE;
    forms |= (unsigned)same_weight(weight, first) << WEIGHTS_SAME;
    if (weight >= INT32_MIN && weight <= INT32_MAX && same_weight((int32_t)weight, weight)) {
        forms |= 1u << WEIGHTS_I32;
        forms |= (unsigned)(weight >= 0 && weight <= UINT16_MAX) << WEIGHTS_U16;
        forms |= (unsigned)(weight >= 0 && weight <= UINT8_MAX) << WEIGHTS_U8;
    }
    if (isinf(weight) || (fabs(weight) <= FLT_MAX && (float)weight == weight)) {
        forms |= 1u << WEIGHTS_F32;
    }
    return forms;
}

INLINE leaf_shape shape_extended(const leaf_plan *plan, uint32_t count) {
    const edge_list *list = plan->list;
    leaf_shape shape = plan->shape;
    uint32_t first = plan->start.entry + shape.entries;
    const uint32_t *inner = list->offsets + plan->start.run + 1;
    while (list->offsets[shape.last_run + 1] < first + count) {
        const uint32_t *passed = list->offsets + shape.last_run;
        if (shape.last_run++ > plan->start.run) {
            shape.even &= passed[1] - passed[0] == inner[1] - inner[0];
        }
    }
    for (uint32_t i = 0; list->weighted && i < count; i++) {
        shape.lossless &=
            lossless_forms(list->weights[first + i], list->weights[plan->start.entry]);
    }
    shape.entries += count;
    return shape;
}

INLINE source_form source_form_of(const leaf_plan *plan, const leaf_shape *shape) {
    uint32_t span = plan->list->sources[shape->last_run] - plan->list->sources[plan->start.run];
    return span == shape->last_run - plan->start.run
               ? SOURCES_COUNT_UP
               : (source_form)(SOURCES_U8 + (span > UINT8_MAX) + (span > UINT16_MAX));
}

INLINE start_form start_form_of(const leaf_plan *plan, const leaf_shape *shape) {
    start_form listed = shape->entries <= 256 ? STARTS_U8 : STARTS_U16;
    return shape->even && (shape->last_run - plan->start.run) * listed > 4 ? STARTS_EVEN : listed;
}

INLINE weight_form weight_form_of(const leaf_shape *shape) {
    return (weight_form)__builtin_ctz(shape->lossless);
}

INLINE uint32_t shape_bytes(const leaf_plan *plan, const leaf_shape *shape) {
    uint32_t runs = shape->last_run - plan->start.run + 1;
    return (uint32_t)sizeof(leaf_header) + source_bytes(source_form_of(plan, shape), runs) +
           start_bytes(start_form_of(plan, shape), runs) + shape->block_bytes +
           weight_bytes(weight_form_of(shape), shape->entries);
}

INLINE leaf_shape shape_with_block(const leaf_plan *plan, uint32_t count, uint32_t width) {
    leaf_shape shape = shape_extended(plan, count);
    shape.block_bytes += 1 + (count * width + 7) / 8;
    return shape;
}

INLINE void plan_leaf(leaf_plan *plan, uint32_t available, uint32_t budget, unsigned id_bits) {
    plan->shape = (leaf_shape){.last_run = plan->start.run, .even = true, .lossless = UINT32_MAX};
    while (plan->shape.entries < available) {
        uint32_t at = plan->shape.entries;
        uint32_t count = available - at < BLOCK_ENTRIES ? available - at : BLOCK_ENTRIES;
        uint8_t code = plan->codes[at / BLOCK_ENTRIES] = plan_block(plan, at, count, id_bits);
        leaf_shape shape = shape_with_block(plan, count, code & CODE_WIDTH);
        uint32_t bytes = shape_bytes(plan, &shape);
        if (bytes > budget && at > 0) {
            /* Take the share of the block that there is room for, if that guess holds. */
            uint32_t before = shape_bytes(plan, &plan->shape);
            count = budget > before + 1 ? count * (budget - before - 1) / (bytes - before) : 0;
            shape = shape_with_block(plan, count, code & CODE_WIDTH);
            if (count > 0 && shape_bytes(plan, &shape) <= budget) {
                plan->shape = shape;
            }
            return;
        }
        plan->shape = shape;
    }
}

/* Like every writer here, it may overrun by up to 72 bytes. */
INLINE uint8_t *put_item(uint8_t *out, uint32_t value, uint32_t bytes) {
    memcpy(out, &value, sizeof value);
    return out + bytes;
}

INLINE void put_bit_fields(uint8_t *out, const uint64_t *fields, unsigned count, unsigned bits) {
    uint64_t held = 0;
    for (unsigned i = 0, filled = 0; i < count; i++) {
        held |= fields[i] << filled;
        memcpy(out, &held, sizeof held);
        filled += bits;
        out += filled / 8;
        held >>= filled & ~7u;
        filled %= 8;
    }
}

INLINE void put_block(uint8_t *out, const uint32_t *gaps, unsigned code) {
    unsigned width = code & CODE_WIDTH;
    uint32_t bias = code & CODE_SIGNED ? 1u << (width - 1) : 0, mask = UINT32_MAX >> (32 - width);
    uint64_t fields[BLOCK_ENTRIES];
    if (width > 28) {
        for (unsigned i = 0; i < BLOCK_ENTRIES; i++) {
            fields[i] = (gaps[i] + bias) & mask;
        }
        put_bit_fields(out, fields, BLOCK_ENTRIES, width);
        return;
    }
    for (size_t half = 0; half < 2; half++) {
        four_u64 pairs = (four_u64)((*(const eight_u32 *)(gaps + 8 * half) + bias) & mask);
        *(four_u64 *)(fields + 4 * half) = (pairs & UINT32_MAX) | (pairs >> 32) << width;
        put_bit_fields(out + half * width, fields + 4 * half, 4, 2 * width);
    }
}

INLINE uint8_t *put_runs(uint8_t *out, const leaf_plan *plan, uint32_t runs) {
    const pmg_id *sources = plan->list->sources + plan->start.run;
    const uint32_t *offsets = plan->list->offsets + plan->start.run;
    uint32_t each = source_bytes(source_form_of(plan, &plan->shape), 2);
    for (uint32_t run = 1; each > 0 && run < runs; run++) {
        out = put_item(out, sources[run] - sources[0], each);
    }
    start_form form = start_form_of(plan, &plan->shape);
    if (form == STARTS_EVEN) {
        out = put_item(out, offsets[1] - plan->start.entry, 2);
        return put_item(out, offsets[2] - offsets[1], 2);
    }
    for (uint32_t run = 1; run < runs; run++) {
        out = put_item(out, offsets[run] - plan->start.entry, form);
    }
    return out;
}

INLINE void put_weights(uint8_t *out, const double *weights, uint32_t count, weight_form form) {
    if (form == WEIGHTS_SAME || form == WEIGHTS_F64) {
        memcpy(out, weights, weight_bytes(form, count));
        return;
    }
    uint32_t each = weight_bytes(form, 1);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t bits;
        if (form == WEIGHTS_F32) {
            float narrow = (float)weights[i];
            memcpy(&bits, &narrow, sizeof bits);
        } else {
            bits = (uint32_t)(int32_t)weights[i];
        }
        out = put_item(out, bits, each);
    }
}

INLINE void put_leaf(uint8_t *leaf, const leaf_plan *plan, uint32_t bytes, unsigned id_bits) {
    const leaf_shape *shape = &plan->shape;
    weight_form weights = weight_form_of(shape);
    leaf_header header = {.first_target = plan->list->targets[plan->start.entry],
                          .first_source = plan->list->sources[plan->start.run],
                          .entries = (uint16_t)shape->entries,
                          .runs = (uint16_t)(shape->last_run - plan->start.run + 1),
                          .bytes = (uint16_t)bytes,
                          .id_bits = (uint8_t)id_bits,
                          .forms = (uint8_t)(source_form_of(plan, shape) |
                                             start_form_of(plan, shape) << 2 | weights << 4)};
    uint8_t padded[LEAF_BYTES + 80];
    memcpy(padded, &header, sizeof header);
    uint8_t *out = put_runs(padded + sizeof header, plan, header.runs);
    uint32_t blocks = block_count(shape->entries);
    memcpy(out, plan->codes, blocks);
    uint8_t *after_blocks = out + shape->block_bytes;
    out += blocks;
    for (uint32_t block = 0; block < blocks; block++) {
        put_block(out, plan->gaps + (size_t)block * BLOCK_ENTRIES, plan->codes[block]);
        out += (size_t)2 * (plan->codes[block] & CODE_WIDTH);
    }
    if (weights != WEIGHTS_ONE) {
        put_weights(after_blocks, plan->list->weights + plan->start.entry, shape->entries, weights);
    }
    memcpy(leaf, padded, bytes);
    memset(leaf + bytes, 0, LEAF_BYTES - bytes);
}

INLINE uint32_t encode(const edge_list *list, list_place *place, uint32_t end, uint32_t budget,
                       unsigned id_bits, uint8_t *leaf) {
    leaf_plan plan;
    plan.list = list;
    plan.start = *place;
    plan_leaf(&plan, end - place->entry, budget, id_bits);
    uint32_t bytes = shape_bytes(&plan, &plan.shape);
    if (leaf) {
        put_leaf(leaf, &plan, bytes, id_bits);
    }
    place->entry += plan.shape.entries;
    place->run = plan.shape.last_run + (list->offsets[plan.shape.last_run + 1] == place->entry);
    return bytes;
}

#ifdef __x86_64__
TARGET_AVX2 static uint32_t encode_avx2(const edge_list *list,
                                                                 list_place *place, uint32_t end,
                                                                 uint32_t budget, unsigned id_bits,
                                                                 uint8_t *leaf) {
    return encode(list, place, end, budget, id_bits, leaf);
}
#endif

uint32_t leaf_encode(const edge_list *list, list_place *place, uint32_t end, uint32_t budget,
                     unsigned id_bits, uint8_t *leaf) {
#ifdef __x86_64__
    if (simd_chosen() != SIMD_PORTABLE) {
        return encode_avx2(list, place, end, budget, id_bits, leaf);
    }
#endif
    return encode(list, place, end, budget, id_bits, leaf);
}
