/* Unpacks blocks of gaps, in portable code and in vector code. unpack.h describes a block. */
#include "engine/leaf/unpack.h"

#include <pthread.h>
#include <string.h>

static uint32_t value_mask(unsigned width) {
    return UINT32_MAX >> (32 - width);
}

/* What is added to each value of a block to make its gap. */
static uint32_t gap_base(unsigned code) {
    return code & CODE_SIGNED ? 1 - (1u << ((code & CODE_WIDTH) - 1)) : 1;
}

static void unpack_portable(unpack_state *state, uint32_t skip, uint32_t blocks, uint32_t *ids) {
    uint32_t id = state->previous, id_mask = state->mask;
    for (uint32_t block = 0; block < skip + blocks; block++) {
        unsigned code = *state->codes++, width = code & CODE_WIDTH;
        uint32_t mask = value_mask(width), base = gap_base(code);
        uint32_t skipped[BLOCK_ENTRIES];
        uint32_t *out = block < skip ? skipped : ids + (size_t)(block - skip) * BLOCK_ENTRIES;
        const uint8_t *data = state->data;
        for (unsigned i = 0, bit = 0; i < BLOCK_ENTRIES; i++, bit += width) {
            uint64_t word;
            memcpy(&word, data + bit / 8, sizeof word);
            id += ((uint32_t)(word >> bit % 8) & mask) + base;
            out[i] = id & id_mask;
        }
        state->data += (size_t)2 * width;
    }
    state->previous = id & id_mask;
}

#ifdef __x86_64__
#include "engine/leaf/lanes.h"

/* Value i of a block starts `right[i]` bits into the 32-bit word `word[i]`, and may end in the next
 * word, which is shifted by `left[i]`. */
typedef struct lane_plan {
    _Alignas(64) uint32_t word[BLOCK_ENTRIES];
    uint32_t right[BLOCK_ENTRIES];
    uint32_t left[BLOCK_ENTRIES];
} lane_plan;

static lane_plan lane_plans[33];
static uint32_t value_masks[33], gap_bases[CODE_SIGNED + 33];

/* AVX2 moves bytes quickly only within each half of a vector. So it takes a block as two vectors
 * of quarters: the first has the values 0 to 3 and 8 to 11, and the second has the others. Eight
 * values take a whole number of bytes, so both halves of a vector follow one plan. */
typedef struct quarter_plan {
    _Alignas(16) uint8_t bytes[16]; /* the four in which each value starts */
    uint32_t right[4];              /* the bits before it there */
} quarter_plan;

static quarter_plan quarter_plans[33][2];

/* A wider value may end in a fifth byte. */
enum { WIDEST_IN_FOUR_BYTES = 26 };

static void plan_quarter(unsigned width, unsigned bit, quarter_plan *plan) {
    for (unsigned i = 0; i < 4; i++, bit += width) {
        for (unsigned byte = 0; byte < 4; byte++) {
            plan->bytes[4 * i + byte] = (uint8_t)(bit / 8 + byte);
        }
        plan->right[i] = bit % 8;
    }
}

static void plan_lanes(void) {
    for (unsigned width = 1; width <= 32; width++) {
        for (unsigned i = 0; i < BLOCK_ENTRIES; i++) {
            lane_plans[width].word[i] = i * width / 32;
            lane_plans[width].right[i] = i * width % 32;
            lane_plans[width].left[i] = 32 - i * width % 32;
        }
        plan_quarter(width, 0, &quarter_plans[width][0]);
        plan_quarter(width, 4 * width % 8, &quarter_plans[width][1]);
        value_masks[width] = value_mask(width);
        gap_bases[width] = gap_base(width);
        gap_bases[width | CODE_SIGNED] = gap_base(width | CODE_SIGNED);
    }
}

static inline TARGET_AVX2 __m256i load_halves(const uint8_t *low, const uint8_t *high) {
    return _mm256_inserti128_si256(_mm256_castsi128_si256(_mm_loadu_si128((const void *)low)),
                                   _mm_loadu_si128((const void *)high), 1);
}

static inline TARGET_AVX2 __m256i load_twice(const void *from) {
    return _mm256_broadcastsi128_si256(_mm_load_si128(from));
}

/* The values of the first or the second vector of quarters. */
static inline TARGET_AVX2 __m256i values_avx2(const uint8_t *data, size_t width, size_t second) {
    const quarter_plan *plan = &quarter_plans[width][second];
    __m256i bytes = load_twice(plan->bytes), right = load_twice(plan->right);
    data += second * (width / 2);
    __m256i values =
        _mm256_srlv_epi32(_mm256_shuffle_epi8(load_halves(data, data + width), bytes), right);
    if (__builtin_expect(width > WIDEST_IN_FOUR_BYTES, 0)) {
        __m256i later = _mm256_shuffle_epi8(load_halves(data + 1, data + width + 1), bytes);
        values |= _mm256_sllv_epi32(later, _mm256_sub_epi32(_mm256_set1_epi32(8), right));
    }
    return values & _mm256_set1_epi32((int)value_masks[width]);
}

/* The running sums within each half. */
static inline TARGET_AVX2 __m256i half_sums_avx2(__m256i sums) {
    sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 4));
    return _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8));
}

static TARGET_AVX2 void unpack_avx2(unpack_state *state, uint32_t skip, uint32_t blocks,
                                    uint32_t *ids) {
    const uint8_t *codes = state->codes, *data = state->data;
    uint32_t previous = state->previous;
    if (skip > 0) {
        __m256i skipped = _mm256_setzero_si256();
        for (const uint8_t *end = codes + skip; codes < end; codes++) {
            size_t width = *codes & CODE_WIDTH;
            skipped = _mm256_add_epi32(skipped, _mm256_add_epi32(values_avx2(data, width, 0),
                                                                 values_avx2(data, width, 1)));
            previous += BLOCK_ENTRIES * gap_bases[*codes];
            data += 2 * width;
        }
        skipped = half_sums_avx2(skipped);
        previous += (uint32_t)_mm256_extract_epi32(skipped, 3);
        previous += (uint32_t)_mm256_extract_epi32(skipped, 7);
    }
    __m256i before = _mm256_set1_epi32((int)previous), mask = _mm256_set1_epi32((int)state->mask);
    for (const uint8_t *end = codes + blocks; codes < end; codes++, ids += BLOCK_ENTRIES) {
        size_t width = *codes & CODE_WIDTH;
        __m256i base = _mm256_set1_epi32((int)gap_bases[*codes]);
        __m256i first = half_sums_avx2(_mm256_add_epi32(values_avx2(data, width, 0), base));
        __m256i second = half_sums_avx2(_mm256_add_epi32(values_avx2(data, width, 1), base));
        second = _mm256_add_epi32(second, _mm256_shuffle_epi32(first, 0xFF));
        /* Each half holds the sum of its eight gaps, and the high half starts after the low one. */
        __m256i totals = _mm256_shuffle_epi32(second, 0xFF);
        __m256i swapped = _mm256_permute2x128_si256(totals, totals, 0x01);
        __m256i raised = _mm256_add_epi32(before, swapped);
        __m256i starts = _mm256_blend_epi32(before, raised, 0xF0);
        before = _mm256_add_epi32(raised, totals);
        first = _mm256_add_epi32(first, starts) & mask;
        second = _mm256_add_epi32(second, starts) & mask;
        _mm256_storeu_si256((__m256i *)ids, _mm256_permute2x128_si256(first, second, 0x20));
        _mm256_storeu_si256((__m256i *)ids + 1, _mm256_permute2x128_si256(first, second, 0x31));
        data += 2 * width;
    }
    previous = (uint32_t)_mm256_cvtsi256_si32(before);
    *state = (unpack_state){codes, data, previous & state->mask, state->mask};
}

static inline TARGET_AVX512 __m512i gaps_avx512(const uint8_t *data, unsigned code) {
    enum { EITHER_AND_MASK = 0xA8 };
    const lane_plan *plan = &lane_plans[code & CODE_WIDTH];
    __m512i word = _mm512_load_si512(plan->word);
    __m512i low = _mm512_permutexvar_epi32(word, _mm512_loadu_si512(data));
    __m512i high = _mm512_permutexvar_epi32(word, _mm512_loadu_si512(data + 4));
    __m512i values = _mm512_ternarylogic_epi32(
        _mm512_srlv_epi32(low, _mm512_load_si512(plan->right)),
        _mm512_sllv_epi32(high, _mm512_load_si512(plan->left)),
        _mm512_set1_epi32((int)value_masks[code & CODE_WIDTH]), EITHER_AND_MASK);
    return _mm512_add_epi32(values, _mm512_set1_epi32((int)gap_bases[code]));
}

static TARGET_AVX512 void unpack_avx512(unpack_state *state, uint32_t skip, uint32_t blocks,
                                        uint32_t *ids) {
    const uint8_t *codes = state->codes, *data = state->data;
    __m512i last = _mm512_set1_epi32(15), mask = _mm512_set1_epi32((int)state->mask);
    __m512i before = _mm512_set1_epi32((int)state->previous);
    if (skip > 0) {
        __m512i skipped = _mm512_setzero_si512();
        for (uint32_t block = 0; block < skip; block++, codes++) {
            skipped = _mm512_add_epi32(skipped, gaps_avx512(data, *codes));
            data += (size_t)2 * (*codes & CODE_WIDTH);
        }
        before =
            _mm512_add_epi32(before, _mm512_permutexvar_epi32(last, lanes_running_sum(skipped)));
    }
    for (uint32_t block = 0; block < blocks; block++, ids += BLOCK_ENTRIES) {
        unsigned code = *codes++;
        __m512i sums = _mm512_add_epi32(lanes_running_sum(gaps_avx512(data, code)), before);
        _mm512_storeu_si512(ids, _mm512_and_si512(sums, mask));
        before = _mm512_permutexvar_epi32(last, sums);
        data += (size_t)2 * (code & CODE_WIDTH);
    }
    uint32_t previous = (uint32_t)_mm_cvtsi128_si32(_mm512_castsi512_si128(before));
    *state = (unpack_state){codes, data, previous & state->mask, state->mask};
}
#endif

static unpack_fn kernels[SIMD_LEVELS] = {unpack_portable};

static void offer_kernels(void) {
#ifdef __x86_64__
    plan_lanes();
    kernels[SIMD_AVX2] = simd_supported() >= SIMD_AVX2 ? unpack_avx2 : NULL;
    kernels[SIMD_AVX512] = simd_supported() >= SIMD_AVX512 ? unpack_avx512 : NULL;
#endif
}

unpack_fn unpack_kernel(simd_level level) {
    static pthread_once_t offered = PTHREAD_ONCE_INIT;
    pthread_once(&offered, offer_kernels);
    return kernels[level];
}
