/* A window of numbered buckets of vertices, which every thread can add to. Nothing is ever moved:
 * a vertex is added again to its new bucket, and whoever empties a bucket drops what is stale. */
#ifndef PMG_API_ALGORITHMS_COMMON_BUCKETS_H
#define PMG_API_ALGORITHMS_COMMON_BUCKETS_H

#include "api/algorithms/common/job.h"

typedef struct bucket_window {
    size_t width;
    size_t threads;
    id_list *lists;     /* a row of `width` for each thread */
    uint64_t *occupied; /* a bit for each bucket */
} bucket_window;

static inline pmg_status buckets_open(graph_job *job, size_t width, bucket_window *window) {
    *window = (bucket_window){.width = width, .threads = (size_t)job->threads};
    TRY(job_alloc(job, bit_words((pmg_id)width), sizeof(uint64_t), (void *)&window->occupied));
    return job_lists(job, width * window->threads, &window->lists);
}

/* What one thread has added to a bucket. */
static inline id_list *buckets_own(const bucket_window *window, const job_worker *worker,
                                   size_t bucket) {
    return &window->lists[(size_t)worker->index * window->width + bucket];
}

static inline pmg_status buckets_add(const bucket_window *window, const job_worker *worker,
                                     size_t bucket, pmg_id vertex) {
    bit_claim(window->occupied, (pmg_id)bucket);
    return id_list_add(buckets_own(window, worker, bucket), vertex);
}

/* Moves on to the first bucket from `*bucket` that holds anything, if there is one. */
static inline bool buckets_advance(const bucket_window *window, size_t *bucket) {
    for (size_t at = *bucket; at < window->width; at = at / 64 * 64 + 64) {
        uint64_t ahead = window->occupied[at / 64] >> (at % 64);
        if (ahead) {
            *bucket = at + (size_t)__builtin_ctzll(ahead);
            return true;
        }
    }
    return false;
}

/* Empties a bucket into `taken`, but for the vertices whose bit is in `stale`. */
static inline pmg_status buckets_take_all(const bucket_window *window, size_t bucket,
                                          const uint64_t *stale, id_list *taken) {
    taken->count = 0;
    bit_clear(window->occupied, (pmg_id)bucket);
    for (size_t thread = 0; thread < window->threads; thread++) {
        id_list *list = &window->lists[thread * window->width + bucket];
        TRY(id_list_reserve(taken, list->count));
        for (size_t i = 0; i < list->count; i++) {
            taken->ids[taken->count] = list->ids[i];
            taken->count += !pmg_bit(stale, list->ids[i]);
        }
        list->count = 0;
    }
    return PMG_OK;
}

/* Empties a bucket into `taken`, ascending and without repeats or the vertices in `stale`. */
static inline pmg_status buckets_take(const bucket_window *window, size_t bucket,
                                      const uint64_t *stale, id_list *taken) {
    TRY(buckets_take_all(window, bucket, stale, taken));
    return id_list_sort_distinct(taken);
}

#endif
