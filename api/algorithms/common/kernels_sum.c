/* The portable kernels that sum an array by id over each list. Each is written once, and compiled
 * for doubles and for floats. */
#include "api/algorithms/common/kernels.h"

enum {
    PREFETCH_AHEAD = 48,
    SHORT_LIST = 4,
    BYTES_AHEAD = 1024,
    RUN_LISTS = 8,
    FLOAT_STRETCH = 64, /* so many are summed as floats, so that long lists lose no precision */
    CACHED_BYTES = 512 << 10
};

_Static_assert(PREFETCH_AHEAD + SHORT_LIST <= PMG_CHUNK_PADDING, "prefetches stay in the padding");

INLINED void prefetch_real(const void *x, bool single, pmg_id id) {
    __builtin_prefetch((const char *)x + id * (single ? sizeof(float) : sizeof(double)));
}

typedef double two_doubles __attribute__((vector_size(16)));
typedef float four_floats __attribute__((vector_size(16)));
typedef int64_t two_masks __attribute__((vector_size(16), aligned(8), may_alias));
typedef int32_t four_masks __attribute__((vector_size(16), aligned(4), may_alias));
typedef uint32_t four_ids __attribute__((vector_size(16), aligned(4), may_alias));

/* The items of four ids, added in pairs. Those from `count` on are masked off, which is quicker
 * than a branch on the length of a list. */
INLINED two_doubles pair_sums(const pmg_id *ids, size_t count, const void *x, bool single) {
    static const int64_t masks[2 * SHORT_LIST] = {-1, -1, -1, -1};
    const two_masks *used = (const two_masks *)(masks + SHORT_LIST - count);
    two_doubles low = {real_at(x, single, ids[0]), real_at(x, single, ids[1])};
    two_doubles high = {real_at(x, single, ids[2]), real_at(x, single, ids[3])};
    return (two_doubles)((two_masks)low & used[0]) + (two_doubles)((two_masks)high & used[1]);
}

/* ---- Short lists ---- */

INLINED double sum_short_list(const pmg_id *targets, size_t count, const void *x, bool single) {
    prefetch_real(x, single, targets[PREFETCH_AHEAD]);
    two_doubles pairs = pair_sums(targets, count < SHORT_LIST ? count : SHORT_LIST, x, single);
    double sum = pairs[0] + pairs[1];
    for (size_t j = SHORT_LIST; j < count; j++) {
        sum += real_at(x, single, targets[j]);
    }
    return sum;
}

/* Whether each of the RUN_LISTS numbers after the first is `step` more than the one before it. */
INLINED bool rise_evenly(const uint32_t *numbers, uint32_t step) {
    const four_ids *before = (const four_ids *)numbers, *after = (const four_ids *)(numbers + 1);
    two_masks wrong =
        (two_masks)(((after[0] - before[0]) ^ step) | ((after[1] - before[1]) ^ step));
    return (wrong[0] | wrong[1]) == 0;
}

INLINED void sum_even_run(const pmg_id *targets, size_t degree, const void *x, bool single,
                          double *restrict sums) {
    prefetch_real(x, single, targets[PREFETCH_AHEAD]);
#pragma GCC unroll 8
    for (size_t i = 0; i < RUN_LISTS; i++, targets += degree) {
        double sum = real_at(x, single, targets[0]);
#pragma GCC unroll 4
        for (size_t j = 1; j < degree; j++) {
            sum += real_at(x, single, targets[j]);
        }
        sums[i] = sum;
    }
}

/* Meshes consist of runs of lists of one length, and so does a store that was reordered by degree.
 * With a constant for that length, the compiler unrolls the whole run. */
INLINED void sum_plain(const uint32_t *offsets, const pmg_id *targets, size_t count, const void *x,
                       bool single, double *restrict sums) {
    for (size_t list = 0; list < count; list += RUN_LISTS) {
        uint32_t degree = offsets[list + 1] - offsets[list];
        /* The processor's own prefetching falls behind, since a caller takes short turns. */
        prefetch_past(targets + offsets[list], BYTES_AHEAD);
        prefetch_past(targets + offsets[list], BYTES_AHEAD + 64);
        prefetch_past(offsets + list, BYTES_AHEAD / 2);
        bool is_run = count - list >= RUN_LISTS && rise_evenly(offsets + list, degree);
        switch (is_run ? degree : 0) {
        case 1:
            sum_even_run(targets + offsets[list], 1, x, single, sums + list);
            break;
        case 2:
            sum_even_run(targets + offsets[list], 2, x, single, sums + list);
            break;
        case 3:
            sum_even_run(targets + offsets[list], 3, x, single, sums + list);
            break;
        case 4:
            sum_even_run(targets + offsets[list], 4, x, single, sums + list);
            break;
        default:
            for (size_t i = list; i < count && i < list + RUN_LISTS; i++) {
                sums[i] =
                    sum_short_list(targets + offsets[i], offsets[i + 1] - offsets[i], x, single);
            }
        }
    }
}

void sum_plain_lists(const uint32_t *offsets, const pmg_id *targets, size_t count, const void *x,
                     bool single, double *sums) {
    if (single) {
        sum_plain(offsets, targets, count, x, true, sums);
    } else {
        sum_plain(offsets, targets, count, x, false, sums);
    }
}

/* ---- Long lists ---- */

INLINED void prefetch_four(const pmg_id *ids, const void *x, bool single, bool prefetches) {
    if (!prefetches) {
        return;
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < 4; i++) {
        prefetch_real(x, single, ids[PREFETCH_AHEAD + i]);
    }
}

INLINED double sum_doubles(const pmg_id *ids, size_t count, const double *x, bool prefetches) {
    two_doubles sums = {0};
    for (; count > 4; count -= 4, ids += 4) {
        prefetch_four(ids, x, false, prefetches);
        sums += (two_doubles){x[ids[0]], x[ids[1]]} + (two_doubles){x[ids[2]], x[ids[3]]};
    }
    prefetch_four(ids, x, false, prefetches);
    sums += pair_sums(ids, count, x, false);
    return sums[0] + sums[1];
}

INLINED four_floats floats_at(const pmg_id *ids, const float *x, bool prefetches) {
    prefetch_four(ids, x, true, prefetches);
    return (four_floats){x[ids[0]], x[ids[1]], x[ids[2]], x[ids[3]]};
}

INLINED float lane_total(four_floats sums) {
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

INLINED double sum_floats(const pmg_id *ids, size_t count, const float *x, bool prefetches) {
    static const int32_t masks[8] = {-1, -1, -1, -1};
    double total = 0;
    for (; count > FLOAT_STRETCH; count -= FLOAT_STRETCH, ids += FLOAT_STRETCH) {
        four_floats sums = {0};
#pragma GCC unroll 16
        for (size_t j = 0; j < FLOAT_STRETCH; j += 4) {
            sums += floats_at(ids + j, x, prefetches);
        }
        total += lane_total(sums);
    }
    four_floats sums = {0};
    for (; count > 4; count -= 4, ids += 4) {
        sums += floats_at(ids, x, prefetches);
    }
    four_masks used = *(const four_masks *)(masks + 4 - count);
    return total +
           lane_total(sums + (four_floats)((four_masks)floats_at(ids, x, prefetches) & used));
}

INLINED void sum_long_lists(const pmg_chunk chunk, const void *x, bool single, bool prefetches,
                            pmg_id first, double *sums) {
    for (size_t j = 0; prefetches && j < PREFETCH_AHEAD; j++) {
        prefetch_real(x, single, chunk.targets[j]);
    }
    for (size_t i = 0; i < chunk.count; i++) {
        const pmg_id *ids = chunk.targets + chunk.offsets[i];
        size_t count = chunk.offsets[i + 1] - chunk.offsets[i];
        sums[chunk.vertices[i] - first] +=
            single ? sum_floats(ids, count, x, prefetches) : sum_doubles(ids, count, x, prefetches);
    }
}

/* Prefetching only costs time if most of the items lie in a start of the array that fits the cache,
 * as in a small graph or one that was reordered by degree. A sample of the targets tells. */
INLINED bool is_mostly_cached(const pmg_chunk *chunk, bool single) {
    enum { SAMPLES = 16 };
    size_t cached = 0, entries = chunk_entries(chunk);
    for (size_t i = 0; i < SAMPLES; i++) {
        cached += chunk->targets[entries * i / SAMPLES] <
                  CACHED_BYTES / (single ? sizeof(float) : sizeof(double));
    }
    return cached > SAMPLES / 2;
}

INLINED void sum_weighted_lists(const pmg_chunk chunk, const void *x, bool single, pmg_id first,
                                double *sums) {
    for (size_t i = 0; i < chunk.count; i++) {
        double sum = 0;
        for (size_t j = chunk.offsets[i], end = chunk.offsets[i + 1]; j < end; j++) {
            prefetch_real(x, single, chunk.targets[j + PREFETCH_AHEAD]);
            sum += chunk.weights[j] * real_at(x, single, chunk.targets[j]);
        }
        sums[chunk.vertices[i] - first] += sum;
    }
}

INLINED void sum_lists_of(const pmg_chunk chunk, const void *x, bool single, pmg_id first,
                          double *sums) {
    if (chunk.weights) {
        sum_weighted_lists(chunk, x, single, first, sums);
    } else if (chunk_entries(&chunk) <= (size_t)SHORT_LIST * chunk.count) {
        for (size_t i = 0; i < chunk.count; i++) {
            sums[chunk.vertices[i] - first] +=
                sum_short_list(chunk.targets + chunk.offsets[i],
                               chunk.offsets[i + 1] - chunk.offsets[i], x, single);
        }
    } else if (is_mostly_cached(&chunk, single)) {
        sum_long_lists(chunk, x, single, false, first, sums);
    } else {
        sum_long_lists(chunk, x, single, true, first, sums);
    }
}

void sum_lists_portable(const pmg_chunk *chunk, const double *x, pmg_id first, double *sums) {
    sum_lists_of(*chunk, x, false, first, sums);
}

void sum_lists_of_floats(const pmg_chunk *chunk, const float *x, pmg_id first, double *sums) {
    sum_lists_of(*chunk, x, true, first, sums);
}
