/* The portable kernels over bitmaps, and the choice of kernels for a processor. */
#include "api/algorithms/common/kernels.h"

static size_t select_portable(const pmg_id *ids, uint32_t count, const uint64_t *bits, bool wanted,
                              uint32_t *positions) {
    size_t selected = 0;
    for (uint32_t i = 0; i < count; i++) {
        positions[selected] = i;
        selected += pmg_bit(bits, ids[i]) == wanted;
    }
    return selected;
}

static size_t count_marked_portable(const pmg_id *ids, uint32_t count, const uint64_t *bits) {
    size_t marked = 0;
    for (uint32_t i = 0; i < count; i++) {
        marked += pmg_bit(bits, ids[i]);
    }
    return marked;
}

static size_t lists_touching_portable(const pmg_chunk *chunk, const uint64_t *skipped,
                                      const uint64_t *bits, pmg_id *vertices) {
    size_t found = 0;
    for (uint32_t i = 0, count = chunk_lists_outside(chunk, skipped, vertices); i < count; i++) {
        uint32_t list = vertices[i];
        uint32_t j = chunk->offsets[list];
        uint32_t end = chunk->offsets[list + 1];
        while (j < end && !pmg_bit(bits, chunk->targets[j])) {
            j++;
        }
        vertices[found] = chunk->vertices[list];
        found += j < end;
    }
    return found;
}

static const vector_kernels portable_kernels = {select_portable, count_marked_portable,
                                                lists_touching_portable, sum_lists_portable, false};

const vector_kernels *vector_kernels_for(const char *simd) {
#ifdef __x86_64__
    if (strcmp(simd, "portable") != 0) {
        return &x86_kernels[strcmp(simd, "avx512") == 0][gathers_are_quick()];
    }
#endif
    (void)simd;
    return &portable_kernels;
}
