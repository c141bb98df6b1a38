#include "snapshot/query/edge_ranking.h"

enum { SHORT_RUN = 4, LEAST_BUCKETED = 12, MOST_BUCKETS = 512 };

void edge_ranking_free(edge_ranking *self) {
    os_free(self->edges);
    os_free(self->spare);
}

static void sort_by_insertion(ranked_edge *edges, size_t count, bool descending) {
    for (size_t i = 1; i < count; i++) {
        ranked_edge moved = edges[i];
        size_t at = i;
        for (; at > 0 && key_comes_before(&moved.key, &edges[at - 1].key, descending); at--) {
            edges[at] = edges[at - 1];
        }
        edges[at] = moved;
    }
}

/* A merge sort, since that keeps ties in order. The first `sorted` edges are in order already.
 * `spare` has room for all. */
static void sort_edges(ranked_edge *edges, size_t sorted, size_t count, ranked_edge *spare,
                       bool descending) {
    if (count <= SHORT_RUN) {
        sort_by_insertion(edges, count, descending);
        return;
    }
    size_t half = sorted > 0 ? sorted : count / 2;
    if (sorted == 0) {
        sort_edges(edges, 0, half, spare, descending);
    }
    sort_edges(edges + half, 0, count - half, spare, descending);
    memcpy(spare, edges, half * sizeof *edges);
    const ranked_edge *left = spare, *left_end = spare + half;
    const ranked_edge *right = edges + half, *right_end = edges + count;
    while (left < left_end && right < right_end) {
        *edges++ = key_comes_before(&right->key, &left->key, descending) ? *right++ : *left++;
    }
    memcpy(edges, left, (size_t)(left_end - left) * sizeof *edges);
}

/* A number that ascends in the ranking's order, for a key that is an integer. */
static inline uint64_t rank_number(const edge_ranking *self, const ranked_edge *edge) {
    return edge->key.bits ^ (self->descending ? INT64_MAX : (uint64_t)1 << 63);
}

/* Comparing random keys makes the processor guess wrong half the time. So integers are first dealt
 * into about as many buckets as there are edges, and only the buckets within the limit are sorted.
 * Returns false, with nothing done, if the keys are not all integers of one type. */
static bool sort_by_buckets(edge_ranking *self) {
    unsigned type = self->edges[0].key.type;
    uint64_t least = UINT64_MAX, greatest = 0;
    bool are_alike = type == PMG_INT64 || type == PMG_TIMESTAMP;
    const ranked_edge *all = self->edges, *all_end = all + self->count;
    for (const ranked_edge *each = all; each < all_end; each++) {
        are_alike &= each->key.type == type;
        least = min_of(least, rank_number(self, each));
        greatest = max_of(greatest, rank_number(self, each));
    }
    if (!are_alike) {
        return false;
    }
    /* The shifted range is below the greatest power of two that is at most `wanted`. */
    size_t wanted = min_of(4 * self->count, MOST_BUCKETS), ends[MOST_BUCKETS + 1];
    int excess = __builtin_clzll(wanted) + 1 - __builtin_clzll((greatest - least) | 1);
    unsigned shift = excess > 0 ? (unsigned)excess : 0;
    size_t buckets = (size_t)((greatest - least) >> shift) + 1;
    memset(ends, 0, (buckets + 1) * sizeof *ends);
    for (const ranked_edge *each = all; each < all_end; each++) {
        ends[((rank_number(self, each) - least) >> shift) + 1]++;
    }
    size_t longest = 0, kept = 0;
    for (size_t bucket = 0; bucket < buckets; bucket++) {
        bool is_needed = ends[bucket] < self->limit;
        longest = max_of(longest, is_needed ? ends[bucket + 1] : 0);
        ends[bucket + 1] += ends[bucket];
        kept = is_needed ? ends[bucket + 1] : kept;
    }
    ranked_edge *dealt = self->spare;
    for (const ranked_edge *each = all; each < all_end; each++) {
        dealt[ends[(rank_number(self, each) - least) >> shift]++] = *each;
    }
    if (longest <= LEAST_BUCKETED) {
        sort_by_insertion(dealt, kept, self->descending);
    } else {
        sort_edges(dealt, 0, kept, self->edges, self->descending);
    }
    memcpy(self->edges, dealt, kept * sizeof *dealt);
    return true;
}

pmg_status edge_ranking_finish(edge_ranking *self) {
    if (self->count > self->spare_capacity) {
        TRY(os_reserve(&self->spare, &self->spare_capacity, self->count, sizeof(ranked_edge)));
    }
    if (self->count > 1 && !(self->count >= LEAST_BUCKETED && sort_by_buckets(self))) {
        sort_edges(self->edges, self->is_full ? self->limit : 0, self->count, self->spare,
                   self->descending);
    }
    self->is_full = self->count >= self->limit;
    self->count = min_of(self->count, self->limit);
    return PMG_OK;
}
