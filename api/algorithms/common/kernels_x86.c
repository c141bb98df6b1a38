/* Bitmaps are gathered as 32-bit words, which on x86 hold the same bits in the same order. */
#include "api/algorithms/common/kernels.h"

#ifdef __x86_64__

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi2,popcnt")))
#define AVX512 __attribute__((target("avx512f,avx512vl,bmi2,popcnt")))

/* The first `left` of `lanes` lanes. */
static inline unsigned lanes_left(size_t left, unsigned lanes) {
    return (1u << (left < lanes ? left : lanes)) - 1;
}

AVX2 static inline unsigned marked_avx2(const pmg_id *ids, const uint64_t *bits) {
    __m256i id = _mm256_loadu_si256((const void *)ids);
    __m256i words = _mm256_i32gather_epi32((const void *)bits, _mm256_srli_epi32(id, 5), 4);
    __m256i to_sign = _mm256_andnot_si256(id, _mm256_set1_epi32(31));
    return (unsigned)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_sllv_epi32(words, to_sign)));
}

AVX2 static size_t select_avx2(const pmg_id *ids, uint32_t count, const uint64_t *bits, bool wanted,
                               uint32_t *positions) {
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

AVX2 static size_t count_marked_avx2(const pmg_id *ids, uint32_t count, const uint64_t *bits) {
    size_t marked = 0;
    for (size_t i = 0; i < count; i += 8) {
        marked += (size_t)__builtin_popcount(marked_avx2(ids + i, bits) & lanes_left(count - i, 8));
    }
    return marked;
}

static void sum_lists_plain(const pmg_chunk *chunk, const double *x, double *sums) {
    portable_kernels.sum_lists(chunk, x, sums);
}

AVX512 static inline unsigned marked_avx512(const pmg_id *ids, const uint64_t *bits) {
    __m512i id = _mm512_loadu_si512(ids);
    __m512i words = _mm512_i32gather_epi32(_mm512_srli_epi32(id, 5), bits, 4);
    return _mm512_test_epi32_mask(_mm512_rorv_epi32(words, id), _mm512_set1_epi32(1));
}

AVX512 static size_t select_avx512(const pmg_id *ids, uint32_t count, const uint64_t *bits,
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

AVX512 static size_t count_marked_avx512(const pmg_id *ids, uint32_t count, const uint64_t *bits) {
    size_t marked = 0;
    for (size_t i = 0; i < count; i += 16) {
        unsigned lanes = marked_avx512(ids + i, bits) & lanes_left(count - i, 16);
        marked += (size_t)__builtin_popcount(lanes);
    }
    return marked;
}

const vector_kernels avx2_kernels = {select_avx2, count_marked_avx2, sum_lists_plain};
const vector_kernels avx512_kernels = {select_avx512, count_marked_avx512, sum_lists_plain};

#endif
