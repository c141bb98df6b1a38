/* Bitmaps are gathered as 32-bit words, which on x86 hold the same bits in the same order. */
#include "api/algorithms/common/kernels.h"

#ifdef __x86_64__

#include <immintrin.h>

AVX2_KERNEL static inline unsigned marked_avx2(const pmg_id *ids, const uint64_t *bits) {
    __m256i id = _mm256_loadu_si256((const void *)ids);
    __m256i words = _mm256_i32gather_epi32((const void *)bits, _mm256_srli_epi32(id, 5), 4);
    __m256i to_sign = _mm256_andnot_si256(id, _mm256_set1_epi32(31));
    return (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_sllv_epi32(words, to_sign)));
}

AVX2_KERNEL static size_t select_avx2(const pmg_id *ids, uint32_t count, const uint64_t *bits,
                                      bool wanted, uint32_t *positions) {
    size_t selected = 0;
    for (size_t i = 0; i < count; i += 8) {
        unsigned lanes =
            (marked_avx2(ids + i, bits) ^ (wanted ? 0 : ~0u)) & lanes_left(count - i, 8);
        uint64_t bytes = _pdep_u64(lanes, 0x0101010101010101u) * 0xFF;
        __m128i packed = _mm_cvtsi64_si128((long long)_pext_u64(0x0706050403020100u, bytes));
        __m256i found = _mm256_add_epi32(_mm256_cvtepu8_epi32(packed), _mm256_set1_epi32((int)i));
        _mm256_storeu_si256((void *)(positions + selected), found);
        selected += (size_t)__builtin_popcount(lanes);
    }
    return selected;
}

AVX2_KERNEL static size_t count_marked_avx2(const pmg_id *ids, uint32_t count,
                                            const uint64_t *bits) {
    size_t marked = 0;
    for (size_t i = 0; i < count; i += 8) {
        marked += (size_t)__builtin_popcount(marked_avx2(ids + i, bits) & lanes_left(count - i, 8));
    }
    return marked;
}

AVX2_KERNEL static inline unsigned tried_avx2(const pmg_id *ids, size_t left,
                                              const uint64_t *bits) {
    return marked_avx2(ids, bits) & lanes_left(left, 8);
}

AVX2_KERNEL static size_t lists_touching_avx2(const pmg_chunk *chunk, const uint64_t *skipped,
                                              const uint64_t *bits, pmg_id *vertices) {
    return lists_touching_by(*chunk, skipped, bits, vertices, tried_avx2, 8);
}

AVX512_KERNEL static inline unsigned marked_avx512(const pmg_id *ids, const uint64_t *bits) {
    __m512i id = _mm512_loadu_si512(ids);
    __m512i words = _mm512_i32gather_epi32(_mm512_srli_epi32(id, 5), bits, 4);
    return _mm512_test_epi32_mask(_mm512_rorv_epi32(words, id), _mm512_set1_epi32(1));
}

AVX512_KERNEL static size_t select_avx512(const pmg_id *ids, uint32_t count, const uint64_t *bits,
                                          bool wanted, uint32_t *positions) {
    __m512i position = _mm512_set_epi32(15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0);
    size_t selected = 0;
    for (size_t i = 0; i < count; i += 16) {
        unsigned lanes =
            (marked_avx512(ids + i, bits) ^ (wanted ? 0 : ~0u)) & lanes_left(count - i, 16);
        _mm512_storeu_si512(positions + selected,
                            _mm512_maskz_compress_epi32((__mmask16)lanes, position));
        selected += (size_t)__builtin_popcount(lanes);
        position = _mm512_add_epi32(position, _mm512_set1_epi32(16));
    }
    return selected;
}

AVX512_KERNEL static size_t count_marked_avx512(const pmg_id *ids, uint32_t count,
                                                const uint64_t *bits) {
    size_t marked = 0;
    for (size_t i = 0; i < count; i += 16) {
        unsigned lanes = marked_avx512(ids + i, bits) & lanes_left(count - i, 16);
        marked += (size_t)__builtin_popcount(lanes);
    }
    return marked;
}

/* Indices are widened, since a gather takes 32-bit ones as signed. */
AVX512_KERNEL static inline __m512d products_avx512(const pmg_chunk *chunk, size_t j,
                                                    __mmask8 lanes, const double *x) {
    __m512i ids = _mm512_cvtepu32_epi64(_mm256_loadu_si256((const void *)(chunk->targets + j)));
    __m512d values = _mm512_mask_i64gather_pd(_mm512_setzero_pd(), lanes, ids, x, 8);
    return chunk->weights ? _mm512_mul_pd(values, _mm512_maskz_loadu_pd(lanes, chunk->weights + j))
                          : values;
}

AVX512_KERNEL static inline void sum_list_avx512(const pmg_chunk *chunk, size_t list,
                                                 const double *x, pmg_id first, double *sums) {
    size_t j = chunk->offsets[list];
    size_t end = chunk->offsets[list + 1];
    __m512d sum = _mm512_setzero_pd();
    for (; j + 8 < end; j += 8) {
        sum += products_avx512(chunk, j, 0xFF, x);
    }
    sum += products_avx512(chunk, j, (__mmask8)lanes_left(end - j, 8), x);
    sums[chunk->vertices[list] - first] += _mm512_reduce_add_pd(sum);
}

/* Eight unweighted lists of at most 32 entries in all, each in a lane of its own. */
AVX512_KERNEL static inline void sum_short_lists_avx512(const pmg_chunk *chunk, size_t list,
                                                        const double *x, pmg_id first,
                                                        double *sums) {
    const uint32_t *offsets = chunk->offsets + list;
    __m512i low = _mm512_loadu_si512(chunk->targets + offsets[0]);
    __m512i high = _mm512_loadu_si512(chunk->targets + offsets[0] + 16);
    __m512i places = _mm512_cvtepu32_epi64(_mm256_loadu_si256((const void *)offsets)) - offsets[0];
    __m512i ends =
        _mm512_cvtepu32_epi64(_mm256_loadu_si256((const void *)(offsets + 1))) - offsets[0];
    __m512d sum = _mm512_setzero_pd();
    for (__mmask8 open; (open = _mm512_cmplt_epu64_mask(places, ends)) != 0; places += 1) {
        __m512i ids = _mm512_maskz_permutex2var_epi32(0x5555, low, places, high);
        sum += _mm512_mask_i64gather_pd(_mm512_setzero_pd(), open, ids, x, 8);
    }
    const pmg_id *vertices = chunk->vertices + list;
    __m256i in_a_row = _mm256_add_epi32(_mm256_set1_epi32((int)vertices[0]),
                                        _mm256_set_epi32(7, 6, 5, 4, 3, 2, 1, 0));
    if (_mm256_cmpneq_epi32_mask(_mm256_loadu_si256((const void *)vertices), in_a_row) == 0) {
        double *run = sums + (vertices[0] - first);
        _mm512_storeu_pd(run, _mm512_loadu_pd(run) + sum);
        return;
    }
    for (size_t i = 0; i < 8; i++) {
        sums[vertices[i] - first] += sum[i];
    }
}

AVX512_KERNEL static void sum_lists_avx512(const pmg_chunk *given, const double *x, pmg_id first,
                                           double *sums) {
    const pmg_chunk chunk = *given;
    size_t entries = chunk_entries(&chunk), list = 0;
    if (entries >= 8 * (size_t)chunk.count) {
        for (; list < chunk.count; list++) {
            sum_list_avx512(&chunk, list, x, first, sums);
        }
        return;
    }
    if (chunk.weights || entries > 4 * (size_t)chunk.count) {
        sum_lists_portable(given, x, first,
                           sums); /* which is quicker on lists shorter than a vector */
        return;
    }
    while (list < chunk.count) {
        if (list + 8 <= chunk.count && chunk.offsets[list + 8] - chunk.offsets[list] <= 32) {
            sum_short_lists_avx512(&chunk, list, x, first, sums);
            list += 8;
        } else {
            sum_list_avx512(&chunk, list++, x, first, sums);
        }
    }
}

/* Sixteen lanes and a compressing store make up for a slow gather in select(). */
const vector_kernels x86_kernels[2][2] = {
    {{select_scalar, count_marked_scalar, lists_touching_scalar, sum_lists_portable, true},
     {select_avx2, count_marked_avx2, lists_touching_avx2, sum_lists_portable, true}},
    {{select_avx512, count_marked_scalar, lists_touching_scalar, sum_lists_portable, true},
     {select_avx512, count_marked_avx512, lists_touching_avx2, sum_lists_avx512, true}}};

#endif
