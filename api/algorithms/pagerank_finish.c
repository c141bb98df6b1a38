/* The last step of a pass of PageRank: from what each vertex has received to what it sends next.
 * The loop is written in vectors, since compilers do poorly with its mix of bytes, integers and
 * reals. */
#include "api/algorithms/pagerank.h"

enum { LANES = 4, IDS_AHEAD = 128 };

typedef double lane_doubles __attribute__((vector_size(LANES * sizeof(double))));
typedef int64_t lane_masks __attribute__((vector_size(LANES * sizeof(double))));
typedef float lane_floats __attribute__((vector_size(LANES * sizeof(float))));
typedef int32_t lane_integers __attribute__((vector_size(LANES * sizeof(int32_t))));

/* Each lane keeps its own sums. */
typedef struct lane_sums {
    lane_doubles change, in_sinks;
} lane_sums;

/* Turns what `count` vertices from `id` on have received into their next shares. Lanes past those
 * hold zeros, and add nothing. It has no branch that depends on a vertex, since sinks and holes
 * come at random. */
INLINED void finish_lanes(const ranking *state, bool single, bool weighted, size_t id, size_t count,
                          const double *received, lane_sums *sums) {
    lane_doubles totals = {0}, ranks = {0}, moved = {0};
    if (weighted) {
        memcpy(&totals, state->total_weights + id, count * sizeof(double));
    } else {
        /* Degrees are converted as signed numbers, since AVX2 cannot convert unsigned ones. */
        lane_integers degrees = {0};
        memcpy(&degrees, state->degrees + id, count * sizeof(uint32_t));
        degrees ^= INT32_MIN;
        totals = (lane_doubles){degrees[0], degrees[1], degrees[2], degrees[3]} + 0x1p31;
    }
    uint32_t flags = 0; /* a byte for each lane */
    memcpy(&flags, state->jumps_to + id, count);
    lane_masks no_jump = ((lane_masks){1, 1 << 8, 1 << 16, 1 << 24} & flags) == 0;
    lane_doubles jumps = {state->jump, state->jump, state->jump, state->jump}, ones = {1, 1, 1, 1};
    memcpy(&ranks, received, count * sizeof(double));
    ranks = state->damping * ranks + (lane_doubles)((lane_masks)jumps & ~no_jump);

    lane_masks is_sink = totals == 0;
    lane_doubles divisors = totals + (lane_doubles)((lane_masks)ones & is_sink);
    lane_doubles shares = ranks / divisors;
    if (single) {
        lane_floats rounded = __builtin_convertvector(shares, lane_floats), old = {0};
        memcpy((float *)state->next_shares + id, &rounded, count * sizeof(float));
        memcpy(&old, (const float *)state->shares + id, count * sizeof(float));
        old -= rounded;
        moved = (lane_doubles){old[0], old[1], old[2], old[3]};
    } else {
        memcpy((double *)state->next_shares + id, &shares, count * sizeof(double));
        memcpy(&moved, (const double *)state->shares + id, count * sizeof(double));
        moved -= shares;
    }
    sums->change += (lane_doubles)((lane_masks)moved & INT64_MAX) * divisors;
    sums->in_sinks += (lane_doubles)((lane_masks)ranks & is_sink);
}

INLINED void finish_ids(const strip ids, bool single, bool weighted, pass_sums *sums) {
    const ranking state = *ids.state; /* a copy, which the stores cannot change */
    size_t share_bytes = single ? sizeof(float) : sizeof(double), id = ids.first;
    lane_sums lanes = {0};
    for (; id + LANES <= ids.end; id += LANES) {
        prefetch_past((char *)state.next_shares + id * share_bytes, IDS_AHEAD * share_bytes);
        if (!weighted) {
            prefetch_past(state.degrees + id, IDS_AHEAD * sizeof(uint32_t));
        }
        finish_lanes(&state, single, weighted, id, LANES, ids.received + (id - ids.first), &lanes);
    }
    lane_sums rest = {0};
    if (id < ids.end) {
        finish_lanes(ids.state, single, weighted, id, ids.end - id, ids.received + (id - ids.first),
                     &rest);
    }
    for (size_t i = 0; i < LANES; i++) {
        sums->change += lanes.change[i] + rest.change[i];
        sums->in_sinks += lanes.in_sinks[i] + rest.in_sinks[i];
    }
}

/* The constants give each case a loop of its own. */
INLINED void finish_portable(const strip *ids, pass_sums *sums) {
    bool single = ids->state->single, weighted = ids->state->total_weights != NULL;
    if (single && weighted) {
        finish_ids(*ids, true, true, sums);
    } else if (single) {
        finish_ids(*ids, true, false, sums);
    } else if (weighted) {
        finish_ids(*ids, false, true, sums);
    } else {
        finish_ids(*ids, false, false, sums);
    }
}

#ifdef __x86_64__
AVX2_KERNEL static void finish_avx2(const strip *ids, pass_sums *sums) {
    finish_portable(ids, sums);
}
#endif

void pagerank_finish_strip(const strip *ids, pass_sums *sums) {
#ifdef __x86_64__
    if (ids->state->job->kernels->has_avx2) {
        finish_avx2(ids, sums);
        return;
    }
#endif
    finish_portable(ids, sums);
}
