/* Looking edges up in a run of changes. */
#include "snapshot/pending/change_run.h"

#include <math.h>

enum { PROBE_BLOCK = 1024, PROBE_AHEAD = 32, WALK_STEP = 8, WALKED_KEYS = 128 };

/* An edge that passed its bucket's filter, and the changes among which it may be. */
typedef struct suspect {
    uint32_t place, first, count;
} suspect;

static size_t filter_keys(const change_run *given, const edge_key *keys, size_t count,
                          const bool *open, suspect *suspects) {
    const change_run run = *given;
    size_t passed = 0;
    for (size_t i = 0; i < count; i++) {
        size_t ahead = i + PROBE_AHEAD < count ? i + PROBE_AHEAD : i;
        __builtin_prefetch(change_run_bucket(&run, key_source(keys[ahead])));
        const run_bucket *bucket = change_run_bucket(&run, key_source(keys[i]));
        uint32_t bits = filter_bits(keys[i]);
        if (bucket) {
            change_span near = bucket_changes(&run, bucket);
            suspects[passed] = (suspect){(uint32_t)i, near.first, near.end - near.first};
            passed += open[i] & ((bucket->filter & bits) == bits) & (near.end > 0);
        }
    }
    return passed;
}

/* Narrows each to one change. All take a step at a time, so that their cache misses overlap. */
static void narrow_suspects(const edge_key *changed, const edge_key *keys, suspect *suspects,
                            size_t count) {
    uint16_t unsettled[PROBE_BLOCK];
    for (size_t i = 0; i < count; i++) {
        unsettled[i] = (uint16_t)i;
        __builtin_prefetch(changed + suspects[i].first + suspects[i].count / 2);
    }
    for (size_t kept = 0; count > 0; count = kept, kept = 0) {
        for (size_t i = 0; i < count; i++) {
            suspect *one = &suspects[unsettled[i]];
            uint32_t half = one->count / 2;
            one->first += half & -(uint32_t)(changed[one->first + half] <= keys[one->place]);
            one->count -= half;
            unsettled[kept] = unsettled[i];
            kept += one->count > 1;
        }
    }
}

static inline void settle_if_same(const edge_changes *changes, size_t at, edge_key key, bool *open,
                                  double *weight) {
    if (changes->keys[at] == key && *open) {
        *weight = change_is_present(changes, at) ? change_weight(changes, at) : NAN;
        *open = false;
    }
}

/* For keys that lie about as close as the changes, where a long list fills its bucket's filter. */
static void probe_by_walking(const edge_changes changes, size_t at, const edge_key *keys,
                             size_t count, bool *open, double *weights) {
    for (size_t i = 0; i < count; i++) {
        size_t below = WALK_STEP;
        for (; below == WALK_STEP && at + WALK_STEP < changes.count; at += below) {
            below = 0;
            for (size_t step = 0; step < WALK_STEP; step++) {
                below += changes.keys[at + step] < keys[i];
            }
        }
        while (below == WALK_STEP && at + 1 < changes.count && changes.keys[at] < keys[i]) {
            at++;
        }
        settle_if_same(&changes, at, keys[i], &open[i], &weights[i]);
    }
}

static pmg_status check_sources(const change_run *run, const edge_key *keys, size_t count) {
    for (size_t i = 0; i < count && !change_run_is_checked(run); i++) {
        TRY(change_run_check(run, key_source(keys[i]), key_source(keys[i])));
    }
    return PMG_OK;
}

static pmg_status probe_block(const change_run *run, const edge_key *keys, size_t count, bool *open,
                              double *weights) {
    edge_changes changes = run->changes;
    if (key_source(keys[count - 1]) < run->least_source) {
        return PMG_OK;
    }
    TRY(check_sources(run, keys, count));
    if (count >= WALKED_KEYS) {
        size_t first = change_run_seek(run, keys[0]), end = change_run_seek(run, keys[count - 1]);
        if (first < changes.count && end - first < WALK_STEP / 2 * count) {
            /* The walk looks ahead, and must not see what has not been checked. */
            TRY(change_run_check_onward(run, key_source(keys[0]), end, &changes.count));
            probe_by_walking(changes, first, keys, count, open, weights);
            return PMG_OK;
        }
    }
    suspect suspects[PROBE_BLOCK];
    size_t passed = filter_keys(run, keys, count, open, suspects);
    narrow_suspects(changes.keys, keys, suspects, passed);
    for (const suspect *one = suspects; one < suspects + passed; one++) {
        settle_if_same(&changes, one->first, keys[one->place], &open[one->place],
                       &weights[one->place]);
    }
    return PMG_OK;
}

pmg_status change_run_probe(const change_run *run, const edge_key *keys, size_t count, bool *open,
                            double *weights) {
    for (size_t first = 0; run->changes.count > 0 && first < count; first += PROBE_BLOCK) {
        size_t size = count - first < PROBE_BLOCK ? count - first : PROBE_BLOCK;
        TRY(probe_block(run, keys + first, size, open + first, weights + first));
    }
    return PMG_OK;
}
