/* Passes over main memory are the cost, so one pass on the highest digit cuts the keys into buckets
 * that fit in a core's cache, and each is finished there from its lowest digit up. Digits cover
 * only bits in which keys differ, so small ids sort faster. */
#include "snapshot/bulk/radix_sort.h"

enum {
    DIGIT_BITS = 11,
    LEAST_DIGIT_BITS = 5,
    FEW_KEYS = 32,
    CACHED_KEYS = 96 << 10,
    BUCKET_KEYS = 8 << 10 /* what a cut aims at */
};

typedef struct sort_task {
    edge_columns from, other;
    size_t count;
    uint64_t bits;
    bool ends_in_other;
} sort_task;

typedef struct digit {
    unsigned shift;
    uint32_t mask;
} digit;

static inline uint32_t digit_of(digit place, edge_key key) {
    return (uint32_t)(key >> place.shift) & place.mask;
}

static unsigned width_of(uint64_t value) {
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

static unsigned digit_width(size_t buckets) {
    unsigned width = width_of(buckets);
    return width < LEAST_DIGIT_BITS ? LEAST_DIGIT_BITS : width > DIGIT_BITS ? DIGIT_BITS : width;
}

static uint64_t differing_bits(const edge_key *keys, size_t count, edge_key sample) {
    uint64_t bits = 0;
    for (size_t i = 0; i < count; i++) {
        bits |= keys[i] ^ sample;
    }
    return bits;
}

static void settle(const sort_task *task) {
    if (task->ends_in_other) {
        columns_move(task->other, task->from, task->count);
    }
}

static void sort_few(const sort_task *task) {
    edge_key *keys = task->from.keys;
    double *weights = task->from.weights;
    for (size_t i = 1; i < task->count; i++) {
        edge_key key = keys[i];
        double weight = weights ? weights[i] : 1;
        size_t at = i;
        for (; at > 0 && keys[at - 1] > key; at--) {
            keys[at] = keys[at - 1];
            if (weights) {
                weights[at] = weights[at - 1];
            }
        }
        keys[at] = key;
        if (weights) {
            weights[at] = weight;
        }
    }
    settle(task);
}

/* ---- In the cache ---- */

/* Takes the lowest digit out of `*bits`. Each half of a key is cut into equal digits. */
static digit take_low_digit(uint64_t *bits, unsigned widest) {
    unsigned shift = (unsigned)__builtin_ctzll(*bits);
    unsigned span = width_of(shift < 32 ? (uint32_t)*bits : *bits) - shift;
    unsigned digits = (span + widest - 1) / widest;
    digit place = {shift, (1u << (span + digits - 1) / digits) - 1};
    *bits &= ~((uint64_t)place.mask << shift);
    return place;
}

/* Moves the keys by one digit, and counts them by the next. */
INLINED void cached_pass(const sort_task *task, digit place, uint32_t *restrict starts, digit next,
                         uint32_t *restrict counts, bool weighted, bool last) {
    const edge_key *restrict keys = task->from.keys;
    edge_key *restrict moved = task->other.keys;
    for (size_t i = 0, count = task->count; i < count; i++) {
        edge_key key = keys[i];
        uint32_t to = starts[digit_of(place, key)]++;
        moved[to] = key;
        if (weighted) {
            task->other.weights[to] = task->from.weights[i];
        }
        if (!last) {
            counts[digit_of(next, key)]++;
        }
    }
}

static void sort_cached(sort_task task) {
    uint64_t left = task.bits & differing_bits(task.from.keys, task.count, task.from.keys[0]);
    uint32_t starts[1 << DIGIT_BITS], counts[1 << DIGIT_BITS];
    unsigned widest = digit_width(task.count / 2);
    digit next = left ? take_low_digit(&left, widest) : (digit){0};
    memset(counts, 0, (next.mask + 1) * sizeof *counts);
    for (size_t i = 0; i < task.count; i++) {
        counts[digit_of(next, task.from.keys[i])]++;
    }
    while (next.mask != 0) {
        digit place = next;
        for (uint32_t value = 0, sum = 0; value <= place.mask; sum += counts[value++]) {
            starts[value] = sum;
        }
        next = left ? take_low_digit(&left, widest) : (digit){0};
        memset(counts, 0, (next.mask + 1) * sizeof *counts);
        if (task.from.weights) {
            cached_pass(&task, place, starts, next, counts, true, next.mask == 0);
        } else if (next.mask != 0) {
            cached_pass(&task, place, starts, next, counts, false, false);
        } else {
            cached_pass(&task, place, starts, next, counts, false, true);
        }
        task = (sort_task){task.other, task.from, task.count, task.bits, !task.ends_in_other};
    }
    settle(&task);
}

/* ---- In main memory. Each thread takes one share of the keys, and has a row of counts. ---- */

static size_t share_start(const sort_task *task, int share, int threads) {
    return shares_start((shares){task->count, (size_t)threads}, (size_t)share);
}

static uint64_t differing_bits_of_all(const sort_task *task, int threads) {
    _Atomic uint64_t bits = 0;
#pragma omp parallel for num_threads(pmg_team(threads))
    for (int share = 0; share < threads; share++) {
        size_t first = share_start(task, share, threads);
        size_t end = share_start(task, share + 1, threads);
        atomic_fetch_or(&bits,
                        differing_bits(task->from.keys + first, end - first, task->from.keys[0]));
    }
    return bits & task->bits;
}

static void count_share(const edge_key *restrict keys, size_t first, size_t end, digit place,
                        size_t *restrict counts) {
    for (size_t i = first; i < end; i++) {
        counts[digit_of(place, keys[i])]++;
    }
}

static void scatter_share(edge_columns from, edge_columns to, size_t first, size_t end, digit place,
                          size_t *restrict starts) {
    for (size_t i = first; i < end; i++) {
        edge_key key = from.keys[i];
        size_t at = starts[digit_of(place, key)]++;
        to.keys[at] = key;
        /* The hardware does not follow thousands of streams. */
        __builtin_prefetch((const char *)(to.keys + at) + 64, 1);
        if (from.weights) {
            to.weights[at] = from.weights[i];
            __builtin_prefetch((const char *)(to.weights + at) + 64, 1);
        }
    }
}

/* Leaves the end of each bucket in the last row. */
static void cut_into_buckets(const sort_task *task, digit place, size_t *rows, int threads) {
    size_t buckets = (size_t)place.mask + 1;
#pragma omp parallel for num_threads(pmg_team(threads))
    for (int share = 0; share < threads; share++) {
        count_share(task->from.keys, share_start(task, share, threads),
                    share_start(task, share + 1, threads), place, rows + share * buckets);
    }
    for (size_t bucket = 0, sum = 0; bucket < buckets; bucket++) {
        for (int share = 0; share < threads; share++) {
            size_t count = rows[share * buckets + bucket];
            rows[share * buckets + bucket] = sum;
            sum += count;
        }
    }
#pragma omp parallel for num_threads(pmg_team(threads))
    for (int share = 0; share < threads; share++) {
        scatter_share(task->from, task->other, share_start(task, share, threads),
                      share_start(task, share + 1, threads), place, rows + share * buckets);
    }
}

static sort_task bucket_task(const sort_task *task, const size_t *ends, size_t bucket) {
    size_t first = bucket > 0 ? ends[bucket - 1] : 0;
    return (sort_task){columns_from(task->other, first), columns_from(task->from, first),
                       ends[bucket] - first, task->bits, !task->ends_in_other};
}

static pmg_status sort_any(const sort_task *task, int threads);

/* A bucket that would keep one thread busy after the others have ended is shared by them all. */
static pmg_status sort_buckets(const sort_task *task, const size_t *ends, size_t buckets,
                               int threads) {
    size_t large = task->count / (2 * (size_t)threads) + CACHED_KEYS;
    failure first = {0};
#pragma omp parallel for num_threads(pmg_team(threads)) schedule(dynamic)
    for (size_t bucket = 0; bucket < buckets; bucket++) {
        sort_task part = bucket_task(task, ends, bucket);
        if (part.count <= large) {
            failure_note(&first, sort_any(&part, 1));
        }
    }
    for (size_t bucket = 0; bucket < buckets; bucket++) {
        sort_task part = bucket_task(task, ends, bucket);
        if (part.count > large) {
            TRY(sort_any(&part, threads));
        }
    }
    return failure_raise(&first);
}

static pmg_status sort_large(const sort_task *task, int threads) {
    unsigned top = width_of(differing_bits_of_all(task, threads));
    if (top == 0) {
        settle(task);
        return PMG_OK;
    }
    unsigned width = digit_width(task->count / BUCKET_KEYS);
    size_t buckets = (size_t)1 << width;
    size_t *rows = os_alloc_zeroed((size_t)threads * buckets, sizeof *rows);
    if (!rows) {
        return PMG_NO_MEMORY;
    }
    cut_into_buckets(task, (digit){top > width ? top - width : 0, (uint32_t)buckets - 1}, rows,
                     threads);
    pmg_status status = sort_buckets(task, rows + (threads - 1) * buckets, buckets, threads);
    os_free(rows);
    return status;
}

static pmg_status sort_any(const sort_task *task, int threads) {
    if (task->count <= FEW_KEYS) {
        sort_few(task);
    } else if (task->count <= (task->from.weights ? CACHED_KEYS / 2 : CACHED_KEYS)) {
        sort_cached(*task);
    } else {
        return sort_large(task, threads);
    }
    return PMG_OK;
}

pmg_status radix_sort(edge_columns edges, edge_columns spare, size_t count, uint64_t bits,
                      int threads) {
    spare.weights = edges.weights ? spare.weights : NULL;
    return sort_any(&(sort_task){edges, spare, count, bits, false}, threads);
}
