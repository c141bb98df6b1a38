/* The passes of a merge in plain C, and the two that AVX2 can better. */
#include "engine/leaf/merge_passes.h"

enum { COPY_VECTORS = 5, VECTOR_IDS = 8 };

static void align_dense(merge *self, edge_list *merged) {
    const edge_list base = self->base;
    const edge_changes changes = self->changes;
    uint32_t *restrict offsets = merged->offsets, *restrict before = self->changes_before;
    pmg_id first = self->first_source, *restrict sources = merged->sources;
    size_t span = self->lists = self->span;
    memset(offsets, 0, (span + 1) * sizeof *offsets);
    memset(before, 0, (span + 1) * sizeof *before);
    for (size_t list = 0; list < base.lists; list++) {
        offsets[base.sources[list] - first + 1] = base.offsets[list + 1];
    }
    for (uint32_t change = 0; change < changes.count; change++) {
        before[key_source(changes.keys[change]) - first + 1] = change + 1;
    }
    for (uint32_t list = 1, offset = 0, passed = 0; list <= span; list++) {
        sources[list - 1] = first + list - 1;
        offsets[list] = offset = offsets[list] > offset ? offsets[list] : offset;
        before[list] = passed = before[list] > passed ? before[list] : passed;
    }
    uint32_t *restrict places = self->places, *restrict ends = self->ends;
    for (size_t change = 0; change < changes.count; change++) {
        size_t list = key_source(changes.keys[change]) - first;
        places[change] = offsets[list];
        ends[change] = offsets[list + 1];
    }
}

static void search_portable(const merge *self) {
    const pmg_id *targets = self->base.targets;
    const edge_changes changes = self->changes;
    uint32_t *restrict places = self->places, *restrict ends = self->ends;
    uint32_t *restrict spans = self->spare, *restrict open = self->shifts;
    size_t count = 0;
    for (uint32_t change = 0; change < changes.count; change++) {
        spans[change] = ends[change] - places[change];
        open[count] = change;
        count += spans[change] > 0;
    }
    while (count > 0) {
        size_t kept = 0;
        for (size_t i = 0; i < count; i++) {
            uint32_t change = open[i], span = spans[change], half = span / 2;
            uint32_t below = targets[places[change] + half] < key_target(changes.keys[change]);
            places[change] += (half + 1) & -below;
            spans[change] = span = (span - below) / 2;
            open[kept] = change;
            kept += span > 0;
        }
        count = kept;
    }
    for (size_t change = 0; change < changes.count; change++) {
        uint32_t place = places[change];
        ends[change] =
            place + ((place < ends[change]) & (targets[place] == key_target(changes.keys[change])));
    }
}

/* Both lists have slack, so it copies whole steps, and most stretches are shorter than one. After
 * the first store it aligns the rest, since a store that straddles takes twice as long. */
INLINED void copy_targets(pmg_id *to, const pmg_id *from, uint32_t count) {
    typedef uint32_t eight_ids __attribute__((vector_size(32), aligned(4), may_alias));
    *(eight_ids *)to = *(const eight_ids *)from;
    size_t done = VECTOR_IDS - (uintptr_t)to / sizeof(pmg_id) % VECTOR_IDS;
    do {
#pragma GCC unroll 8
        for (size_t i = 0; i < COPY_VECTORS; i++, done += VECTOR_IDS) {
            *(eight_ids *)(to + done) = *(const eight_ids *)(from + done);
        }
    } while (done < count);
}

INLINED void splice_each(const merge self, bool weighted, edge_list *merged) {
    const edge_list *base = &self.base;
    pmg_id *targets = merged->targets;
    uint32_t copied = 0, shift = 0;
    for (size_t change = 0; change < self.changes.count; change++) {
        uint32_t place = self.places[change], end = self.ends[change];
        copy_targets(targets + (copied + shift), base->targets + copied, place - copied);
        targets[place + shift] = key_target(self.changes.keys[change]);
        if (weighted) {
            edge_list_copy_weights(merged, copied + shift, base, copied, place);
            merged->weights[place + shift] = change_weight(&self.changes, change);
        }
        self.shifts[change] = shift;
        shift += change_is_present(&self.changes, change) - (end - place);
        copied = end;
    }
    self.shifts[self.changes.count] = shift;
    copy_targets(targets + (copied + shift), base->targets + copied, base->entries - copied);
    edge_list_copy_weights(merged, copied + shift, base, copied, base->entries);
    merged->entries = base->entries + shift;
}

/* Without weights the loop makes no call, and so keeps its state in registers. */
INLINED void splice_stretches(const merge self, edge_list *merged) {
    if (merged->weighted) {
        splice_each(self, true, merged);
    } else {
        splice_each(self, false, merged);
    }
}

static void splice_portable(const merge *self, edge_list *merged) {
    splice_stretches(*self, merged);
}

static void shift_offsets(const merge *self, edge_list *merged) {
    uint32_t *restrict sources = merged->sources, *restrict offsets = merged->offsets;
    const uint32_t *shifts = self->shifts, *changes_before = self->changes_before;
    uint32_t kept = 0, first = 0;
    for (uint32_t list = 0, lists = self->lists; list < lists; list++) {
        uint32_t end = offsets[list + 1] + shifts[changes_before[list + 1]];
        sources[kept] = sources[list];
        offsets[kept] = first;
        kept += end != first;
        first = end;
    }
    offsets[kept] = first;
    merged->lists = kept;
}

const merge_passes portable_merge = {align_dense, search_portable, splice_portable, shift_offsets};

#ifdef __x86_64__
#include <immintrin.h>

enum { AVX2_LANES = 8, SEARCH_VECTORS = 4, SEARCH_GROUP = AVX2_LANES * SEARCH_VECTORS };

/* Ids are compared with their top bit flipped, since AVX2 compares only signed numbers. */
static TARGET_AVX2 void search_group(const pmg_id *targets, const uint32_t *flipped,
                                     uint32_t *places, uint32_t *ends) {
    __m256i sought[SEARCH_VECTORS], low[SEARCH_VECTORS], high[SEARCH_VECTORS];
    __m256i last_ends[SEARCH_VECTORS], flip = _mm256_set1_epi32(INT32_MIN);
    uint32_t longest = 0;
    for (size_t i = 0; i < SEARCH_GROUP; i++) {
        longest |= ends[i] - places[i];
    }
    for (size_t i = 0; i < SEARCH_VECTORS; i++) {
        sought[i] = _mm256_loadu_si256((const __m256i *)flipped + i);
        low[i] = _mm256_loadu_si256((const __m256i *)places + i);
        last_ends[i] = high[i] = _mm256_loadu_si256((const __m256i *)ends + i);
    }
    for (; longest > 0; longest /= 2) {
#pragma GCC unroll 4
        for (size_t i = 0; i < SEARCH_VECTORS; i++) {
            __m256i middle = _mm256_srli_epi32(_mm256_add_epi32(low[i], high[i]), 1);
            __m256i seen =
                _mm256_xor_si256(_mm256_i32gather_epi32((const int *)targets, middle, 4), flip);
            __m256i below = _mm256_and_si256(_mm256_cmpgt_epi32(sought[i], seen),
                                             _mm256_cmpgt_epi32(high[i], low[i]));
            low[i] = _mm256_blendv_epi8(low[i], _mm256_sub_epi32(middle, below), below);
            high[i] = _mm256_blendv_epi8(middle, high[i], below);
        }
    }
    for (size_t i = 0; i < SEARCH_VECTORS; i++) {
        __m256i seen =
            _mm256_xor_si256(_mm256_i32gather_epi32((const int *)targets, low[i], 4), flip);
        __m256i found = _mm256_and_si256(_mm256_cmpeq_epi32(sought[i], seen),
                                         _mm256_cmpgt_epi32(last_ends[i], low[i]));
        _mm256_storeu_si256((__m256i *)places + i, low[i]);
        _mm256_storeu_si256((__m256i *)ends + i, _mm256_sub_epi32(low[i], found));
    }
}

static TARGET_AVX2 void search_avx2(const merge *self) {
    const edge_changes changes = self->changes;
    uint32_t *restrict flipped = self->spare;
    for (size_t at = 0; at < changes.count; at++) {
        flipped[at] = key_target(changes.keys[at]) ^ 1u << 31;
    }
    for (size_t at = changes.count; at < changes.count + SEARCH_GROUP; at++) {
        flipped[at] = self->places[at] = self->ends[at] = 0;
    }
    for (size_t at = 0; at < changes.count; at += SEARCH_GROUP) {
        search_group(self->base.targets, flipped + at, self->places + at, self->ends + at);
    }
}

TARGET_AVX2 static void splice_avx2(const merge *self, edge_list *merged) {
    splice_stretches(*self, merged);
}

const merge_passes avx2_merge = {align_dense, search_avx2, splice_avx2, shift_offsets};
#endif
