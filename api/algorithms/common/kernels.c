#include "api/algorithms/common/kernels.h"

enum { PREFETCH_AHEAD = 60 };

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

void sum_lists_portable(const pmg_chunk *chunk, const double *x, double *sums) {
    const pmg_id *targets = chunk->targets;
    const double *weights = chunk->weights;
    for (uint32_t i = 0; i < chunk->count; i++) {
        double sum = 0;
        for (size_t j = chunk->offsets[i], end = chunk->offsets[i + 1]; j < end; j++) {
            __builtin_prefetch(&x[targets[j + PREFETCH_AHEAD]]);
            sum += weights ? weights[j] * x[targets[j]] : x[targets[j]];
        }
        sums[chunk->vertices[i]] += sum;
    }
}

static const vector_kernels portable_kernels = {select_portable, count_marked_portable,
                                                lists_touching_portable, sum_lists_portable};

const vector_kernels *vector_kernels_named(const char *simd) {
#ifdef __x86_64__
    if (strcmp(simd, "avx512") == 0) {
        return &avx512_kernels;
    }
    if (strcmp(simd, "avx2") == 0) {
        return &avx2_kernels;
    }
#endif
    (void)simd;
    return &portable_kernels;
}
