/* An immutable, sorted run of pending changes to edges or vertices, with an index by source. */
#ifndef PMG_SNAPSHOT_CHANGE_RUN_H
#define PMG_SNAPSHOT_CHANGE_RUN_H

#include "engine/pma/edge_list.h"

/* Changes while they are made. Starts zeroed. */
typedef struct change_buffer {
    edge_key *keys;
    uint8_t *states;
    double *weights;
    bool weighted; /* else all are 1, and `weights` is not kept up */
    size_t count, capacity, weight_capacity;
} change_buffer;

/* Empties the buffer, and makes room for `count`. */
pmg_status change_buffer_reset(change_buffer *buffer, size_t count, bool weighted);

/* Keeps what it holds, and makes room for `more`. With `weighted`, also makes the buffer so. */
pmg_status change_buffer_reserve(change_buffer *buffer, size_t more, bool weighted);
void change_buffer_free(change_buffer *buffer);

static inline void change_buffer_add(change_buffer *buffer, edge_key key, uint8_t state,
                                     double weight) {
    buffer->keys[buffer->count] = key;
    buffer->states[buffer->count] = state;
    if (buffer->weighted) {
        buffer->weights[buffer->count] = weight;
    }
    buffer->count++;
}

static inline edge_changes change_buffer_view(const change_buffer *buffer) {
    return (edge_changes){buffer->keys, buffer->states, buffer->weighted ? buffer->weights : NULL,
                          buffer->count};
}

/* Replaces `merged` by the changes that do what `older` and then `newer` do. Both have states. */
pmg_status changes_merge(const edge_changes *older, const edge_changes *newer,
                         change_buffer *merged);

/* The changes of a few neighbouring sources, and two bits of each one's hash. */
typedef struct run_bucket {
    uint32_t first;
    uint32_t filter;
} run_bucket;

/* An empty run is all zero. */
typedef struct change_run {
    change_buffer owned;
    edge_changes changes;
    run_bucket *buckets; /* one more than `bucket_count` */
    uint32_t bucket_count;
    unsigned shift; /* a source's bucket is its distance from the first, shifted by this */
    pmg_id first_source;
    bool removes;       /* some change does */
    uint32_t *balances; /* additions less removals before each 64th change, with wrap-around */
} change_run;

/* Takes the buffer over, whatever the status, and indexes it. A failed run still needs freeing. */
pmg_status change_run_make(change_run *run, change_buffer *buffer);
void change_run_free(change_run *run);
size_t change_run_bytes(const change_run *run);

/* NULL if the source is outside the run. */
static inline const run_bucket *change_run_bucket(const change_run *run, pmg_id source) {
    uint64_t bucket = ((uint64_t)source - run->first_source) >> run->shift;
    return bucket < run->bucket_count ? run->buckets + bucket : NULL;
}

/* The first change whose key is at least `key`. */
size_t change_run_seek(const change_run *run, edge_key key);

enum { SMALL_BUCKET = 6 };

/* The changes of one source. */
static inline edge_changes change_run_of_source(const change_run *run, pmg_id source) {
    const run_bucket *bucket = change_run_bucket(run, source);
    if (!bucket) {
        return (edge_changes){0};
    }
    const edge_key *keys = run->changes.keys;
    size_t first = bucket[0].first, end = bucket[1].first;
    if (end - first > SMALL_BUCKET) {
        first = keys_seek(keys, first, end, key_of(source, 0));
        return changes_slice(&run->changes, first,
                             keys_seek(keys, first, end, key_after_source(source)));
    }
    /* Counting takes no branch. A place past the bucket reads the last key, and is not counted. */
    size_t below = 0, up_to = 0, last = run->changes.count - 1;
    for (size_t at = first; at < first + SMALL_BUCKET; at++) {
        pmg_id found = key_source(keys[at < last ? at : last]);
        below += (at < end) & (found < source);
        up_to += (at < end) & (found <= source);
    }
    return changes_slice(&run->changes, first + below, first + up_to);
}

/* What the run adds to a source's degree, with wrap-around. */
uint32_t change_run_degree(const change_run *run, pmg_id source);

/* For each key that is `open` and in the run, sets its weight, or NaN if it is absent, and closes
 * it. Fastest if the keys ascend. */
void change_run_probe(const change_run *run, const edge_key *keys, size_t count, bool *open,
                      double *weights);

#endif
