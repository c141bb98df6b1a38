/* Bitmaps that threads share. */
#ifndef PMG_TOOLS_MPI_BITS_H
#define PMG_TOOLS_MPI_BITS_H

#include "pmagraph.h"

/* With room for the bit at `count` itself. */
static inline size_t bits_words(size_t count) {
    return count / 64 + 1;
}

static inline uint64_t *bits_alloc(size_t count) {
    return pmg_alloc(bits_words(count), sizeof(uint64_t));
}

static inline void bits_clear_all(uint64_t *bits, size_t count) {
    memset(bits, 0, bits_words(count) * sizeof *bits);
}

static inline bool bits_test(const uint64_t *bits, size_t at) {
    return __atomic_load_n(&bits[at / 64], __ATOMIC_RELAXED) >> (at % 64) & 1;
}

/* True for the one caller that changed the bit. */
static inline bool bits_set(uint64_t *bits, size_t at) {
    uint64_t bit = (uint64_t)1 << (at % 64);
    return !bits_test(bits, at) &&
           !(__atomic_fetch_or(&bits[at / 64], bit, __ATOMIC_RELAXED) & bit);
}

/* Not for use beside other threads. */
static inline void bits_clear(uint64_t *bits, size_t at) {
    bits[at / 64] &= ~((uint64_t)1 << (at % 64));
}

/* The first set bit from `from` on, or `end` if there is none before that. */
static inline size_t bits_next(const uint64_t *bits, size_t from, size_t end) {
    while (from < end) {
        uint64_t rest = bits[from / 64] >> (from % 64);
        if (rest) {
            from += (size_t)__builtin_ctzll(rest);
            break;
        }
        from += 64 - from % 64;
    }
    return from < end ? from : end;
}

static inline void bits_clear_range(uint64_t *bits, size_t first, size_t end) {
    for (size_t at = bits_next(bits, first, end); at < end; at = bits_next(bits, at + 1, end)) {
        bits_clear(bits, at);
    }
}

/* Lists the set bits from `first` up to `end`, as distances from `first`. Returns their number. */
static inline size_t bits_list(const uint64_t *bits, size_t first, size_t end, uint32_t *list) {
    size_t count = 0;
    for (size_t at = bits_next(bits, first, end); at < end; at = bits_next(bits, at + 1, end)) {
        list[count++] = (uint32_t)(at - first);
    }
    return count;
}

#endif
