/* An immutable, sorted run of pending changes to edges or vertices, with an index by source.
 *
 * A run lies in memory or in the mapped file of a sealed layer, which may be damaged. So before a
 * reader trusts the buckets or the changes of a source, it calls one of the checks below. */
#ifndef PMG_SNAPSHOT_PENDING_CHANGE_RUN_H
#define PMG_SNAPSHOT_PENDING_CHANGE_RUN_H

#include "engine/leaf/edge_list.h"

#include <stdatomic.h>

enum { CHANGE_SLACK = 8 }; /* so many items after the last may be read and written */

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

/* An empty buffer that writes into the room of another, from a place on. Threads fill parts of one
 * buffer through these. It is neither grown nor freed. */
static inline change_buffer change_buffer_window(const change_buffer *buffer, size_t place) {
    return (change_buffer){buffer->keys + place, buffer->states + place,
                           buffer->weighted ? buffer->weights + place : NULL,
                           .weighted = buffer->weighted};
}

typedef struct change_stretch {
    size_t first, count;
} change_stretch;

/* Makes the buffer hold just these stretches of its room, which ascend. */
void change_buffer_join(change_buffer *buffer, const change_stretch *stretches, size_t count);

/* Replaces `merged` by the changes that do what `older` and then `newer` do. Both have states, and
 * lie in buffers. */
pmg_status changes_merge(const edge_changes *older, const edge_changes *newer,
                         change_buffer *merged);

/* The most lists that are merged at once. */
enum { MOST_MERGED = 128 };

/* The same for one or more lists, which are given oldest first. The caller frees `merged`, which
 * starts zeroed, even after a failure. */
pmg_status changes_merge_all(const edge_changes *lists, size_t count, int threads,
                             change_buffer *merged);

/* Stands for the changes of a few neighbouring sources. `first` is the place of the first of them.
 * Each sets two bits of `filter`, so most look-ups of an absent edge need not read the changes. */
typedef struct run_bucket {
    uint32_t first;
    uint32_t filter;
} run_bucket;

static inline uint32_t filter_bits(edge_key key) {
    uint64_t hash = key * 0x9E3779B97F4A7C15u;
    return 1u << (hash >> 59) | 1u << (hash >> 54 & 31);
}

/* What a run in a mapped file needs for its checks; see run_stripes.h. */
typedef struct run_guard {
    _Atomic uint32_t unchecked; /* how many stripes */
    atomic_bool *is_checked;    /* for each stripe */
    const uint64_t *checksums;
    uint64_t seed, id_bound;
    bool of_vertices;
    const uint8_t *file_bytes; /* these two are for messages */
    const char *path;
} run_guard;

enum { BALANCE_STEP = 64 };

/* Additions less removals, with wrap-around. */
static inline uint32_t states_balance(const uint8_t *states, size_t count) {
    uint32_t balance = 0;
    for (size_t at = 0; at < count; at++) {
        balance += change_balance(states[at]);
    }
    return balance;
}

/* An empty run is all zero. */
typedef struct change_run {
    change_buffer owned;
    edge_changes changes;
    run_bucket *buckets; /* one more than `bucket_count` */
    uint32_t bucket_count;
    unsigned shift; /* a source's bucket is its distance from the first, shifted by this */
    pmg_id first_source;
    bool removes;       /* some change in it removes an edge or a vertex */
    uint32_t *balances; /* additions less removals before each 64th change, with wrap-around */
    run_guard *guard;   /* NULL unless it is mapped, and so owns none of its arrays */

    /* A run may be the rest of a mapped one, whose sources below `least_source` have been folded.
     * `changes` then lacks the first `skipped`, but buckets and balances still count them. */
    const struct change_run *whole; /* NULL unless it is such a rest */
    uint32_t skipped;
    pmg_id least_source;
} change_run;

static inline const change_run *change_run_whole(const change_run *run) {
    return run->whole ? run->whole : run;
}

static inline bool change_run_is_checked(const change_run *run) {
    return !run->guard || atomic_load_explicit(&run->guard->unchecked, memory_order_relaxed) == 0;
}

/* The slow path of change_run_check(). */
pmg_status change_run_check_stripes(const change_run *run, pmg_id first, pmg_id last);

/* Checks the sources from `first` to `last`, both included. */
static inline pmg_status change_run_check(const change_run *run, pmg_id first, pmg_id last) {
    return change_run_is_checked(run) ? PMG_OK : change_run_check_stripes(run, first, last);
}

static inline pmg_status change_run_check_all(const change_run *run) {
    return change_run_check(run, 0, PMG_NO_ID);
}

/* Checks from `source` on, at least up to the change at `place` and the rest of its source. `*end`
 * is the place where the checked changes end. */
pmg_status change_run_check_onward(const change_run *run, pmg_id source, size_t place, size_t *end);

/* Takes the buffer over, whatever the status, and indexes it. A failed run still needs freeing. */
pmg_status change_run_make(change_run *run, change_buffer *buffer, int threads);

/* Makes the rest of a mapped run, from a source on. It borrows from `whole`. */
pmg_status change_run_rest(const change_run *whole, pmg_id least_source, change_run *rest);

/* Borrows changes that a buffer holds, and gives each source a bucket if those are dense enough.
 * That index takes up to 32 bytes a change. */
pmg_status change_run_borrow(change_run *run, const edge_changes *changes);
void change_run_free(change_run *run);
size_t change_run_bytes(const change_run *run);

/* NULL if the source is outside the run. */
static inline const run_bucket *change_run_bucket(const change_run *run, pmg_id source) {
    uint64_t bucket = ((uint64_t)source - run->first_source) >> run->shift;
    return bucket < run->bucket_count && source >= run->least_source ? run->buckets + bucket : NULL;
}

/* The place of the first change whose edge is not below `key`. */
size_t change_run_seek(const change_run *run, edge_key key);

typedef struct change_span {
    uint32_t first, end;
} change_span;

static inline change_span bucket_changes(const change_run *run, const run_bucket *bucket) {
    uint32_t skipped = run->skipped, first = bucket[0].first, end = bucket[1].first;
    return (change_span){first > skipped ? first - skipped : 0, end > skipped ? end - skipped : 0};
}

/* The changes of a source's bucket, among which are its own. */
static inline change_span change_run_near(const change_run *run, pmg_id source) {
    const run_bucket *bucket = change_run_bucket(run, source);
    return bucket ? bucket_changes(run, bucket) : (change_span){0};
}

/* Narrows the result of change_run_near() to the source's own changes. */
static inline change_span change_run_own(const change_run *run, pmg_id source, change_span near) {
    const edge_key *keys = run->changes.keys;
    if (run->shift == 0) {
        return near;
    }
    if (near.end - near.first > CHANGE_SLACK) {
        size_t first = keys_seek(keys, near.first, near.end, key_of(source, 0));
        return (change_span){(uint32_t)first,
                             (uint32_t)keys_seek(keys, first, near.end, key_after_source(source))};
    }
    change_span own = {near.first, near.first};
    for (size_t at = near.first; at < (size_t)near.first + CHANGE_SLACK; at++) {
        own.first += (at < near.end) & (key_source(keys[at]) < source);
        own.end += (at < near.end) & (key_source(keys[at]) <= source);
    }
    return own;
}

static inline edge_changes change_run_of_source(const change_run *run, pmg_id source) {
    change_span own = change_run_own(run, source, change_run_near(run, source));
    return changes_slice(&run->changes, own.first, own.end);
}

/* ---- These make their own checks. ---- */

/* Gives the changes of the sources from `first` up to `end`. */
pmg_status change_run_range(const change_run *run, pmg_id first, pmg_id end, edge_changes *changes);

/* Gives the first change that is not below `key`, or KEY_END. */
pmg_status change_run_next(const change_run *run, edge_key key, edge_key *next);

/* Adds to `*degree` what the run adds to a source's degree, with wrap-around. */
pmg_status change_run_add_degree(const change_run *run, pmg_id source, uint32_t *degree);

/* Looks up each of the ascending edges whose `open` flag is set. Where the run has a change to one,
 * it sets the weight, or NaN for a removal, and clears the flag so that older runs skip it. */
pmg_status change_run_probe(const change_run *run, const edge_key *keys, size_t count, bool *open,
                            double *weights);

#endif
