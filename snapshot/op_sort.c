#include "snapshot/op_sort.h"

enum {
    INSERTION_MOST = 48,
    DIGIT_BITS_MOST = 11,
    CACHED_MOST = 1 << 15, /* a longer list is first cut by its top digit, into parts that fit */
    TOP_BITS = 8
};

static void insertion_sort(keyed_op *ops, size_t count) {
    for (size_t i = 1; i < count; i++) {
        keyed_op moved = ops[i];
        size_t at = i;
        for (; at > 0 && ops[at - 1].key > moved.key; at--) {
            ops[at] = ops[at - 1];
        }
        ops[at] = moved;
    }
}

/* The bits in which keys differ; 0 also if they are in order already. */
static uint64_t unsorted_bits(const keyed_op *ops, size_t count) {
    uint64_t differing = 0, descents = 0;
    for (size_t i = 1; i < count; i++) {
        differing |= ops[i].key ^ ops[i - 1].key;
        descents |= ops[i].key < ops[i - 1].key;
    }
    return descents ? differing : 0;
}

/* Leaves the end of each digit's part in `ends`. */
static void scatter(const keyed_op *from, keyed_op *to, size_t count, unsigned shift, unsigned bits,
                    size_t *ends) {
    size_t mask = ((size_t)1 << bits) - 1;
    memset(ends, 0, (mask + 1) * sizeof *ends);
    for (size_t i = 0; i < count; i++) {
        ends[from[i].key >> shift & mask]++;
    }
    for (size_t digit = 0, before = 0; digit <= mask; digit++) {
        size_t size = ends[digit];
        ends[digit] = before;
        before += size;
    }
    for (size_t i = 0; i < count; i++) {
        to[ends[from[i].key >> shift & mask]++] = from[i];
    }
}

/* Sorts `ops`, and leaves the result in `result`, which is `ops` or `spare`. */
static void sort_by_low_digits(keyed_op *ops, keyed_op *spare, size_t count, keyed_op *result) {
    uint64_t left = 0;
    if (count <= INSERTION_MOST) {
        insertion_sort(ops, count);
    } else {
        left = unsorted_bits(ops, count);
    }
    unsigned bits = count < 256 ? 6 : count < 2048 ? 8 : DIGIT_BITS_MOST;
    size_t ends[1 << DIGIT_BITS_MOST];
    while (left != 0) {
        unsigned shift = (unsigned)__builtin_ctzll(left);
        uint64_t digit = left >> shift & ((1u << bits) - 1);
        scatter(ops, spare, count, shift, 64 - (unsigned)__builtin_clzll(digit), ends);
        left ^= digit << shift;
        keyed_op *filled = spare;
        spare = ops;
        ops = filled;
    }
    if (ops != result) {
        memcpy(result, ops, count * sizeof *ops);
    }
}

static void sort_by_top_digit(keyed_op *ops, keyed_op *spare, size_t count, keyed_op *result,
                              int threads) {
    uint64_t differing = count > CACHED_MOST ? unsorted_bits(ops, count) : 0;
    if (differing >> TOP_BITS == 0) {
        sort_by_low_digits(ops, spare, count, result);
        return;
    }
    size_t ends[1 << TOP_BITS];
    scatter(ops, spare, count, 64 - TOP_BITS - (unsigned)__builtin_clzll(differing), TOP_BITS,
            ends);
#pragma omp parallel for schedule(dynamic) num_threads(threads) if (threads > 1)
    for (size_t digit = 0; digit < 1 << TOP_BITS; digit++) {
        size_t first = digit > 0 ? ends[digit - 1] : 0;
        sort_by_top_digit(spare + first, ops + first, ends[digit] - first, result + first, 1);
    }
}

pmg_status op_sort(keyed_op *ops, size_t count, int threads) {
    if (count <= INSERTION_MOST) {
        insertion_sort(ops, count);
        return PMG_OK;
    }
    keyed_op *spare = os_alloc(count, sizeof *spare);
    if (!spare) {
        return PMG_NO_MEMORY;
    }
    sort_by_top_digit(ops, spare, count, ops, threads);
    os_free(spare);
    return PMG_OK;
}
