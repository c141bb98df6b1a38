/* The inner loops over a chunk, in a portable form and in vector forms that agree with it. */
#ifndef PMG_API_ALGORITHMS_COMMON_KERNELS_H
#define PMG_API_ALGORITHMS_COMMON_KERNELS_H

#include "engine/base/inlined.h"
#include "pmagraph/frontier.h"

/* A kernel may read so many ids past the end of its input, which must be below the bound, and
 * write so many items past the end of its output. */
enum { KERNEL_SLACK = 16 };

typedef struct vector_kernels {
    /* Writes the positions of the ids whose bit equals `wanted`, and returns how many. */
    size_t (*select)(const pmg_id *ids, uint32_t count, const uint64_t *bits, bool wanted,
                     uint32_t *positions);

    /* How many of the ids have their bit set: the size of an intersection. */
    size_t (*count_marked)(const pmg_id *ids, uint32_t count, const uint64_t *bits);

    /* Writes the chunk's vertices that have a target in `bits`, in any order, and returns how many.
     * It leaves out those in `skipped`, which may be NULL. */
    size_t (*lists_touching)(const pmg_chunk *chunk, const uint64_t *skipped, const uint64_t *bits,
                             pmg_id *vertices);

    /* Adds weight * x[target] to sums[vertex - first], for each entry of the chunk. */
    void (*sum_lists)(const pmg_chunk *chunk, const double *x, pmg_id first, double *sums);

    bool has_avx2; /* a caller may use an AVX2_KERNEL of its own */
} vector_kernels;

/* The kernels for a result of pmg_simd(), on this processor. */
const vector_kernels *vector_kernels_for(const char *simd);

void sum_lists_portable(const pmg_chunk *chunk, const double *x, pmg_id first, double *sums);

/* sum_lists() for an array of floats. */
void sum_lists_of_floats(const pmg_chunk *chunk, const float *x, pmg_id first, double *sums);

/* Sets sums[i] to the sum of x[target] over list i, for `count` lists that are mostly short and may
 * be empty. `targets` is padded as a chunk's. `x` holds doubles, or with `single` floats. */
void sum_plain_lists(const uint32_t *offsets, const pmg_id *targets, size_t count, const void *x,
                     bool single, double *sums);

/* The address may lie past the end of the array, where a prefetch does no harm. */
INLINED void prefetch_past(const void *item, size_t bytes) {
    __builtin_prefetch(
        (const void *)((uintptr_t)item + bytes)); /* NOLINT(performance-no-int-to-ptr) */
}

/* An item of an array of doubles, or with `single` of floats. */
INLINED double real_at(const void *reals, bool single, size_t at) {
    return single ? ((const float *)reals)[at] : ((const double *)reals)[at];
}

#ifdef __x86_64__
#define AVX2_KERNEL __attribute__((target("avx2,bmi2,popcnt")))
#define AVX512_KERNEL __attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,bmi2,popcnt")))

/* By whether the processor has AVX-512, and whether its gathers are quick. */
extern const vector_kernels x86_kernels[2][2];

bool gathers_are_quick(void);
size_t select_scalar(const pmg_id *ids, uint32_t count, const uint64_t *bits, bool wanted,
                     uint32_t *positions);
size_t count_marked_scalar(const pmg_id *ids, uint32_t count, const uint64_t *bits);
size_t lists_touching_scalar(const pmg_chunk *chunk, const uint64_t *skipped, const uint64_t *bits,
                             pmg_id *vertices);
#endif

/* Writes the numbers of the lists whose vertices are not in `skipped`, which may be NULL. */
static inline uint32_t chunk_lists_outside(const pmg_chunk *chunk, const uint64_t *skipped,
                                           uint32_t *lists) {
    uint32_t count = 0;
    for (uint32_t list = 0, end = chunk->count; list < end; list++) {
        lists[count] = list;
        count += !skipped || !pmg_bit(skipped, chunk->vertices[list]);
    }
    return count;
}

/* The first `left` of `lanes` lanes. */
static inline unsigned lanes_left(size_t left, unsigned lanes) {
    return (1u << (left < lanes ? left : lanes)) - 1;
}

/* Not 0 if any of the next few ids, of `left`, is marked. */
typedef unsigned (*try_ids_fn)(const pmg_id *ids, size_t left, const uint64_t *bits);

/* lists_touching(). A large frontier is mostly met at once, so it first tries just one id of each
 * list, without a branch. It tries the rest `step` ids at a time. */
INLINED size_t lists_touching_by(const pmg_chunk chunk, const uint64_t *skipped,
                                 const uint64_t *bits, pmg_id *restrict vertices,
                                 try_ids_fn try_ids, size_t step) {
    enum { LISTS = 256 };
    size_t found = 0;
    for (size_t list = 0; list < chunk.count;) {
        uint32_t missed[LISTS];
        size_t misses = 0;
        for (size_t end = chunk.count - list < LISTS ? chunk.count : list + LISTS; list < end;
             list++) {
            pmg_id vertex = chunk.vertices[list], target = chunk.targets[chunk.offsets[list]];
            size_t is_open = skipped ? ~skipped[vertex / 64] >> vertex % 64 & 1 : 1;
            size_t touches = bits[target / 64] >> target % 64 & is_open;
            vertices[found] = vertex;
            found += touches;
            missed[misses] = (uint32_t)list;
            misses += is_open - touches;
        }
        for (size_t i = 0; i < misses; i++) {
            /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.ArraySubscript): it was written. */
            size_t j = chunk.offsets[missed[i]] + 1, end = chunk.offsets[missed[i] + 1];
            unsigned touching;
            do {
                touching = try_ids(chunk.targets + j, end - j, bits);
                j += step;
            } while ((touching == 0) & (j < end));
            vertices[found] = chunk.vertices[missed[i]];
            found += touching != 0;
        }
    }
    return found;
}

static inline uint32_t chunk_entries(const pmg_chunk *chunk) {
    return chunk->offsets[chunk->count];
}

static inline double chunk_weight(const pmg_chunk *chunk, size_t position) {
    return chunk->weights ? chunk->weights[position] : 1;
}

/* The list that holds `position`, which is `list` or a later one. */
static inline uint32_t chunk_list_at(const pmg_chunk *chunk, uint32_t list, uint32_t position) {
    while (chunk->offsets[list + 1] <= position) {
        list++;
    }
    return list;
}

#endif
