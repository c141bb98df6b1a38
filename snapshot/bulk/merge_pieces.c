/* Neighbouring pieces are merged in pairs until one is left. Each thread takes a share of each
 * pair's output, and fills it from both ends at once: a step waits for the one before it, so two
 * chains of steps take little longer than one. */
#include "snapshot/bulk/merge_pieces.h"

enum { PARALLEL_KEYS = 1 << 16 };

/* Places in the same columns. Of equal keys, those on the left go first. */
typedef struct merge_pair {
    size_t left, left_end, right, right_end;
} merge_pair;

/* How many of the first `count` keys of the output come from the left. */
static size_t taken_from_left(const edge_key *keys, merge_pair pair, size_t count) {
    size_t lefts = pair.left_end - pair.left, rights = pair.right_end - pair.right;
    size_t low = count > rights ? count - rights : 0, high = count < lefts ? count : lefts;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (keys[pair.left + middle] <= keys[pair.right + count - middle - 1]) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

INLINED void merge_share(edge_columns from, edge_columns to, merge_pair pair, size_t front,
                         bool weighted) {
    size_t back = front + (pair.left_end - pair.left) + (pair.right_end - pair.right);
    while (pair.left < pair.left_end && pair.right < pair.right_end) {
        /* So many steps cannot run off either piece. */
        size_t lefts = pair.left_end - pair.left, rights = pair.right_end - pair.right;
        for (size_t steps = lefts < rights ? lefts : rights; steps > 0; steps--, front++) {
            edge_key left = from.keys[pair.left], right = from.keys[pair.right];
            edge_key left_last = from.keys[pair.left_end - 1];
            edge_key right_last = from.keys[pair.right_end - 1];
            size_t right_leads = right < left, left_trails = right_last < left_last;
            to.keys[front] = right < left ? right : left;
            to.keys[--back] = right_last < left_last ? left_last : right_last;
            if (weighted) {
                to.weights[front] = from.weights[right_leads ? pair.right : pair.left];
                to.weights[back] = from.weights[(left_trails ? pair.left_end : pair.right_end) - 1];
            }
            pair.right += right_leads;
            pair.left += 1 - right_leads;
            pair.left_end -= left_trails;
            pair.right_end -= 1 - left_trails;
        }
    }
    columns_move(columns_from(to, front),
                 columns_from(from, pair.left < pair.left_end ? pair.left : pair.right),
                 back - front);
}

static void merge_part(edge_columns from, edge_columns to, merge_pair pair, size_t share,
                       size_t share_count) {
    size_t count = pair.right_end - pair.left;
    size_t first = count * share / share_count, end = count * (share + 1) / share_count;
    size_t lefts_before = taken_from_left(from.keys, pair, first);
    size_t lefts_through = taken_from_left(from.keys, pair, end);
    merge_pair part = {pair.left + lefts_before, pair.left + lefts_through,
                       pair.right + first - lefts_before, pair.right + end - lefts_through};
    if (from.weights) {
        merge_share(from, to, part, pair.left + first, true);
    } else {
        merge_share(from, to, part, pair.left + first, false);
    }
}

bool merge_pieces(edge_columns edges, edge_columns spare, size_t *ends, size_t pieces,
                  int threads) {
    bool in_spare = false;
    for (; pieces > 1; pieces = (pieces + 1) / 2, in_spare = !in_spare) {
        size_t pairs = (pieces + 1) / 2;
        size_t share_count = ends[pieces - 1] < PARALLEL_KEYS ? 1 : (size_t)threads;
#pragma omp parallel for num_threads(pmg_team(share_count > 1 ? threads : 1)) schedule(static, 1)
        for (size_t task = 0; task < pairs * share_count; task++) {
            size_t left = task / share_count * 2, right = left + (left + 1 < pieces);
            merge_pair pair = {left > 0 ? ends[left - 1] : 0, ends[left], ends[left], ends[right]};
            merge_part(in_spare ? spare : edges, in_spare ? edges : spare, pair, task % share_count,
                       share_count);
        }
        for (size_t pair = 0; pair < pairs; pair++) {
            ends[pair] = ends[2 * pair + (2 * pair + 1 < pieces)];
        }
    }
    return in_spare;
}
