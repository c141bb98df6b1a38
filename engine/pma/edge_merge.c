/* Merges changes into a list. Changes are few and fall at random, so a plain merge spends its time
 * on mispredicted branches. This one makes four passes that take almost none:
 *
 *   1. merge the sources, which gives each change the run that it falls in
 *   2. search those runs, all changes one step at a time
 *   3. copy the entries between changes
 *   4. shift the runs' offsets, and drop the runs that are now empty */
#include "engine/pma/edge_list.h"

#include "engine/pma/unpack.h"

#include <math.h>

#define INLINE static inline __attribute__((always_inline))

enum { COPY_STEP = 64 };

typedef struct merge {
    edge_list base;
    edge_changes changes;
    uint32_t *places;         /* by change: where in the base it belongs */
    uint32_t *ends;           /* by change: of its run */
    uint32_t *spans;          /* by change: what is left to search */
    uint32_t *open;           /* the changes that have some; later, the shift before each change */
    uint32_t *changes_before; /* by merged run */
} merge;

INLINE uint32_t merge_sources(const merge *self, edge_list *merged) {
    const pmg_id *base_sources = self->base.sources;
    const uint32_t *base_offsets = self->base.offsets;
    const edge_key *keys = self->changes.keys;
    uint32_t *restrict sources = merged->sources, *restrict offsets = merged->offsets;
    uint32_t *restrict places = self->places, *restrict ends = self->ends;
    uint32_t *restrict changes_before = self->changes_before;
    size_t run = 0, change = 0, runs = 0, base_runs = self->base.runs, count = self->changes.count;
    pmg_id last = PMG_NO_ID;
    /* A source's changes are taken before its run. Each step writes what a new run would need. */
    while (change < count) {
        pmg_id changed = key_source(keys[change]);
        pmg_id stored = run < base_runs ? base_sources[run] : PMG_NO_ID;
        pmg_id source = changed <= stored ? changed : stored;
        sources[runs] = source;
        offsets[runs] = places[change] = base_offsets[run];
        changes_before[runs] = (uint32_t)change;
        ends[change] = base_offsets[run + (changed == stored)];
        runs += source != last;
        last = source;
        change += changed <= stored;
        run += changed > stored;
    }
    for (run += run < base_runs && base_sources[run] == last; run < base_runs; run++, runs++) {
        sources[runs] = base_sources[run];
        offsets[runs] = base_offsets[run];
        changes_before[runs] = (uint32_t)count;
    }
    offsets[runs] = self->base.entries;
    changes_before[runs] = (uint32_t)count;
    return (uint32_t)runs;
}

INLINE void search_runs(const merge *self) {
    const pmg_id *targets = self->base.targets;
    const edge_key *keys = self->changes.keys;
    uint32_t *restrict places = self->places, *restrict spans = self->spans;
    uint32_t *restrict open = self->open;
    size_t count = 0;
    for (uint32_t change = 0; change < self->changes.count; change++) {
        spans[change] = self->ends[change] - places[change];
        open[count] = change;
        count += spans[change] > 0;
    }
    while (count > 0) {
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            uint32_t change = open[i], span = spans[change], half = span / 2;
            uint32_t below = targets[places[change] + half] < key_target(keys[change]);
            places[change] += (half + 1) & -below;
            spans[change] = span = (span - below) / 2;
            open[kept] = change;
            kept += span > 0;
        }
        count = kept;
    }
}

/* Both lists have slack, so it copies whole steps. Most stretches are shorter than one. */
INLINE void copy_targets(pmg_id *to, const pmg_id *from, uint32_t count) {
    typedef uint32_t eight_ids __attribute__((vector_size(32), aligned(4), may_alias));
    size_t done = 0;
    do {
#pragma GCC unroll 8
        for (size_t i = 0; i < COPY_STEP; i += 8) {
            *(eight_ids *)(to + done + i) = *(const eight_ids *)(from + done + i);
        }
        done += COPY_STEP;
    } while (done < count);
}

/* `plain` promises that there are no weights and no tally. */
INLINE void copy_entries(const merge *self, edge_list *merged, edge_tally *tally, bool plain) {
    const edge_list *base = &self->base;
    const edge_changes changes = self->changes;
    pmg_id *targets = merged->targets;
    uint32_t copied = 0, shift = 0, *shifts = self->open;
    for (size_t change = 0; change < changes.count; change++) {
        edge_key key = changes.keys[change];
        uint32_t place = self->places[change], present = change_is_present(&changes, change);
        uint32_t found = (place < self->ends[change]) & (base->targets[place] == key_target(key));
        copy_targets(targets + (copied + shift), base->targets + copied, place - copied);
        targets[place + shift] = key_target(key);
        double weight = !plain && changes.weights ? changes.weights[change] : 1;
        if (!plain && merged->weighted) {
            edge_list_copy_weights(merged, copied + shift, base, copied, place);
            merged->weights[place + shift] = weight;
        }
        if (!plain && tally) {
            tally_count(tally, key, base->weighted && found ? base->weights[place] : 1,
                        -(int)found);
            tally_count(tally, key, weight, (int)present);
        }
        shifts[change] = shift;
        shift += present - found;
        copied = place + found;
    }
    shifts[changes.count] = shift;
    copy_targets(targets + (copied + shift), base->targets + copied, base->entries - copied);
    edge_list_copy_weights(merged, copied + shift, base, copied, base->entries);
    merged->entries = base->entries + shift;
}

INLINE void shift_runs(const merge *self, uint32_t runs, edge_list *merged) {
    uint32_t *restrict sources = merged->sources, *restrict offsets = merged->offsets;
    const uint32_t *shifts = self->open, *changes_before = self->changes_before;
    uint32_t kept = 0, first = 0;
    for (uint32_t run = 0; run < runs; run++) {
        uint32_t end = offsets[run + 1] + shifts[changes_before[run + 1]];
        sources[kept] = sources[run];
        offsets[kept] = first;
        kept += end != first;
        first = end;
    }
    offsets[kept] = first;
    merged->runs = kept;
}

/* Additions to nothing, as in an import: the changes are the list. */
INLINE void list_additions(const edge_changes *changes, edge_list *merged, edge_tally *tally) {
    const edge_key *keys = changes->keys;
    uint32_t *restrict sources = merged->sources, *restrict offsets = merged->offsets;
    pmg_id *restrict targets = merged->targets, last = PMG_NO_ID;
    uint32_t count = (uint32_t)changes->count, runs = 0;
    edge_tally sum = {.entries = count};
    for (size_t at = 0; at < count; at++) {
        targets[at] = key_target(keys[at]);
        sum.loops += key_source(keys[at]) == key_target(keys[at]);
    }
    for (uint32_t at = 0; at < count; at++) {
        sources[runs] = key_source(keys[at]);
        offsets[runs] = at;
        runs += key_source(keys[at]) != last;
        last = key_source(keys[at]);
    }
    for (size_t at = 0; changes->weights && at < count; at++) {
        merged->weights[at] = changes->weights[at];
        sum.weighted += changes->weights[at] != 1;
    }
    merged->runs = runs;
    offsets[runs] = merged->entries = count;
    if (tally) {
        tally_add(tally, &sum);
    }
}

INLINE void merge_passes(const merge self, edge_list *merged, edge_tally *tally) {
    if (self.base.runs == 0 && !self.changes.states) {
        list_additions(&self.changes, merged, tally);
        return;
    }
    uint32_t runs = merge_sources(&self, merged);
    search_runs(&self);
    if (merged->weighted || tally) {
        copy_entries(&self, merged, tally, false);
    } else {
        copy_entries(&self, merged, NULL, true);
    }
    shift_runs(&self, runs, merged);
}

#ifdef __x86_64__
__attribute__((target("avx2,bmi2"))) static void merge_avx2(const merge *self, edge_list *merged,
                                                            edge_tally *tally) {
    merge_passes(*self, merged, tally);
}
#endif

static pmg_status prepare(const edge_list *base, const edge_changes *changes, edge_list *merged,
                          merge *self) {
    static pmg_id no_ids[LIST_SLACK];
    static const edge_list empty = {.sources = no_ids, .offsets = no_ids, .targets = no_ids};
    base = base->runs > 0 ? base : &empty;
    size_t count = changes->count;
    edge_list_clear(merged);
    TRY(edge_list_reserve(merged, base->runs + count, base->entries + count,
                          base->weighted || changes->weights));
    TRY(os_reserve(&merged->scratch, &merged->scratch_capacity, 5 * count + base->runs + 2,
                   sizeof(uint32_t)));
    uint32_t *scratch = merged->scratch;
    *self = (merge){*base,
                    *changes,
                    scratch,
                    scratch + count,
                    scratch + 2 * count,
                    scratch + 3 * count,
                    scratch + 4 * count + 1};
    return PMG_OK;
}

pmg_status edge_list_probe(const edge_list *base, const edge_key *keys, const bool *wanted,
                           size_t count, edge_list *spare, double *weights) {
    merge self;
    TRY(prepare(base, &(edge_changes){.keys = keys, .count = count}, spare, &self));
    merge_sources(&self, spare);
    search_runs(&self);
    for (size_t i = 0; i < count; i++) {
        uint32_t place = self.places[i];
        bool found = (place < self.ends[i]) & (self.base.targets[place] == key_target(keys[i]));
        if (!wanted || wanted[i]) {
            weights[i] = !found ? NAN : self.base.weighted ? self.base.weights[place] : 1;
        }
    }
    return PMG_OK;
}

pmg_status edge_list_merge(const edge_list *base, const edge_changes *changes, edge_list *merged,
                           edge_tally *tally) {
    merge self;
    TRY(prepare(base, changes, merged, &self));
#ifdef __x86_64__
    if (simd_chosen() != SIMD_PORTABLE) {
        merge_avx2(&self, merged, tally);
        return PMG_OK;
    }
#endif
    merge_passes(self, merged, tally);
    return PMG_OK;
}
