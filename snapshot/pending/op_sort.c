/* Sorts by the top bits in which keys differ, and then each stretch of ties by the next. Random
 * keys are told apart by few more bits than it takes to count them, so most ties are single. */
#include "snapshot/pending/op_sort.h"

enum {
    INSERTION_MOST = 32,
    DIGIT_BITS_MOST = 11,
    CACHED_MOST = 1 << 15, /* a longer list is first cut by one digit, into parts that fit */
    TOP_BITS = 8,
    SLICES_MOST = 64,
    SURVEY_STEP = 4096
};

static void insertion_sort(sortable_op *ops, size_t count) {
    for (size_t i = 1; i < count; i++) {
        sortable_op moved = ops[i];
        size_t at = i;
        for (; at > 0 && ops[at - 1].key > moved.key; at--) {
            ops[at] = ops[at - 1];
        }
        ops[at] = moved;
    }
}

/* Closes the gap between a key's halves, where both are ids that do not fill theirs. */
typedef struct key_packing {
    unsigned low_bits;
    unsigned bits; /* of a packed key, that may differ; 0 if the keys are in order */
} key_packing;

static unsigned bit_width(uint64_t value) {
    return value == 0 ? 0 : 64 - (unsigned)__builtin_clzll(value);
}

/* How neighbouring keys differ. */
typedef struct key_survey {
    uint64_t differing, descents;
} key_survey;

static key_survey survey_keys(const sortable_op *ops, size_t first, size_t end) {
    key_survey found = {0};
    for (size_t i = first + 1; i < end; i++) {
        found.differing |= ops[i].key ^ ops[i - 1].key;
        found.descents |= ops[i].key < ops[i - 1].key;
    }
    return found;
}

static key_packing packing_for(key_survey keys) {
    unsigned low_bits = bit_width(keys.differing & UINT32_MAX);
    return (key_packing){low_bits, keys.descents ? low_bits + bit_width(keys.differing >> 32) : 0};
}

static key_packing packing_of_many(const sortable_op *ops, size_t count, int threads) {
    uint64_t differing = 0, descents = 0;
#pragma omp parallel for reduction(| : differing, descents) num_threads(pmg_team(threads))
    for (size_t first = 0; first < count; first += SURVEY_STEP) {
        key_survey part =
            survey_keys(ops, first, count - first > SURVEY_STEP ? first + SURVEY_STEP + 1 : count);
        differing |= part.differing;
        descents |= part.descents;
    }
    return packing_for((key_survey){differing, descents});
}

typedef struct digit {
    unsigned low_bits, shift;
    uint64_t mask;
} digit;

/* The `bits` highest of the packed key's lowest `below`, or as many as there are. */
static digit digit_below(key_packing packing, unsigned below, unsigned bits) {
    bits = bits < below ? bits : below;
    return (digit){packing.low_bits, below - bits, ((uint64_t)1 << bits) - 1};
}

static inline size_t digit_of(digit which, uint64_t key) {
    uint64_t low = key & (((uint64_t)1 << which.low_bits) - 1);
    return (key >> 32 << which.low_bits | low) >> which.shift & which.mask;
}

static void count_digits(const sortable_op *ops, size_t count, digit which, size_t *counts) {
    memset(counts, 0, (which.mask + 1) * sizeof *counts);
    for (size_t i = 0; i < count; i++) {
        counts[digit_of(which, ops[i].key)]++;
    }
}

static void scatter(const sortable_op *from, size_t count, digit which, size_t *places,
                    sortable_op *to) {
    for (size_t i = 0; i < count; i++) {
        to[places[digit_of(which, from[i].key)]++] = from[i];
    }
}

/* The hardware does not follow hundreds of streams into main memory. */
static void scatter_far(const sortable_op *from, size_t count, digit which, size_t *places,
                        sortable_op *to) {
    for (size_t i = 0; i < count; i++) {
        sortable_op *place = to + places[digit_of(which, from[i].key)]++;
        *place = from[i];
        __builtin_prefetch((const char *)place + 128, 1);
    }
}

/* Not inlined, so that its counts are not on the stack of every level of the recursion. */
__attribute__((noinline)) static void sort_by_digit(const sortable_op *from, size_t count,
                                                    digit which, sortable_op *to) {
    size_t places[1 << DIGIT_BITS_MOST];
    count_digits(from, count, which, places);
    for (size_t value = 0, before = 0; value <= which.mask; value++) {
        size_t size = places[value];
        places[value] = before;
        before += size;
    }
    scatter(from, count, which, places, to);
}

static void sort_cached(sortable_op *ops, sortable_op *spare, size_t count) {
    if (count <= INSERTION_MOST) {
        insertion_sort(ops, count);
        return;
    }
    key_packing packing = packing_for(survey_keys(ops, 0, count));
    if (packing.bits == 0) {
        return;
    }
    unsigned bits = (bit_width(count) + 9) / 2;
    bits = bits < DIGIT_BITS_MOST ? bits : DIGIT_BITS_MOST;
    digit high = digit_below(packing, packing.bits, bits);
    digit low = digit_below(packing, high.shift, bits);
    sort_by_digit(ops, count, low, spare);
    sort_by_digit(spare, count, high, ops);
    digit both = digit_below(packing, packing.bits, 2 * bits);
    for (size_t at = 1; at < count; at++) {
        if (ops[at].key >= ops[at - 1].key) {
            continue;
        }
        size_t tie = digit_of(both, ops[at].key), first = at - 1;
        while (first > 0 && digit_of(both, ops[first - 1].key) == tie) {
            first--;
        }
        while (at < count && digit_of(both, ops[at].key) == tie) {
            at++;
        }
        sort_cached(ops + first, spare + first, at - first);
    }
}

/* Each thread counts and scatters a slice. Leaves the end of each part in `ends`. */
static void cut_by_digit(const sortable_op *from, size_t count, digit which, int threads,
                         sortable_op *to, size_t *ends) {
    size_t slices = threads < SLICES_MOST ? (size_t)threads : SLICES_MOST;
    size_t own[1][1 << TOP_BITS];
    size_t(*places)[1 << TOP_BITS] = slices > 1 ? os_alloc(slices, sizeof *own) : NULL;
    slices = places ? slices : 1; /* short of memory, it only takes longer */
    places = places ? places : own;
#pragma omp parallel for num_threads(pmg_team(threads))
    for (size_t slice = 0; slice < slices; slice++) {
        size_t first = count * slice / slices;
        count_digits(from + first, count * (slice + 1) / slices - first, which, places[slice]);
    }
    for (size_t value = 0, before = 0; value <= which.mask; value++) {
        for (size_t slice = 0; slice < slices; slice++) {
            size_t size = places[slice][value];
            places[slice][value] = before;
            before += size;
        }
        ends[value] = before;
    }
#pragma omp parallel for num_threads(pmg_team(threads))
    for (size_t slice = 0; slice < slices; slice++) {
        size_t first = count * slice / slices;
        scatter_far(from + first, count * (slice + 1) / slices - first, which, places[slice], to);
    }
    os_free(places == own ? NULL : places);
}

static void sort_any(sortable_op *ops, sortable_op *spare, size_t count, int threads) {
    key_packing packing =
        count > CACHED_MOST ? packing_of_many(ops, count, threads) : (key_packing){0};
    if (packing.bits <= TOP_BITS) {
        sort_cached(ops, spare, count);
        return;
    }
    size_t ends[1 << TOP_BITS];
    cut_by_digit(ops, count, digit_below(packing, packing.bits, TOP_BITS), threads, spare, ends);
#pragma omp parallel for schedule(dynamic) num_threads(pmg_team(threads))
    for (size_t part = 0; part < 1 << TOP_BITS; part++) {
        size_t first = part > 0 ? ends[part - 1] : 0;
        memcpy(ops + first, spare + first, (ends[part] - first) * sizeof *ops);
        sort_any(ops + first, spare + first, ends[part] - first, 1);
    }
}

pmg_status op_sort(sortable_op *ops, size_t count, int threads) {
    if (count <= INSERTION_MOST) {
        insertion_sort(ops, count);
        return PMG_OK;
    }
    sortable_op *spare = os_alloc(count, sizeof *spare);
    if (!spare) {
        return PMG_NO_MEMORY;
    }
    sort_any(ops, spare, count, threads);
    os_free(spare);
    return PMG_OK;
}
