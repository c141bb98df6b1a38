#include "api/algorithms/common/kernels.h"

#include "pmagraph/frontier.h"

enum { PREFETCH_AHEAD = 48 };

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

static void sum_lists_portable(const pmg_chunk *chunk, const double *x, double *sums) {
    const pmg_id *targets = chunk->targets;
    const double *weights = chunk->weights;
    for (uint32_t i = 0; i < chunk->count; i++) {
        double sum = 0;
        for (size_t j = chunk->offsets[i], end = chunk->offsets[i + 1]; j < end; j++) {
            __builtin_prefetch(&x[targets[j + PREFETCH_AHEAD]], 0, 2);
            sum += weights ? weights[j] * x[targets[j]] : x[targets[j]];
        }
        sums[chunk->vertices[i]] += sum;
    }
}

const vector_kernels portable_kernels = {select_portable, count_marked_portable,
                                         sum_lists_portable};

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
