/* A stable, parallel radix sort of edge keys, whose weights move with them if there are any. */
#ifndef PMG_SNAPSHOT_BULK_RADIX_SORT_H
#define PMG_SNAPSHOT_BULK_RADIX_SORT_H

#include "engine/base/tasks.h"
#include "engine/leaf/edge_list.h"
#include "pmagraph.h"

typedef struct edge_columns {
    edge_key *keys;
    double *weights; /* NULL if all are 1 */
} edge_columns;

static inline edge_columns columns_from(edge_columns all, size_t first) {
    return (edge_columns){all.keys + first, all.weights ? all.weights + first : NULL};
}

/* The ranges may overlap. */
static inline void columns_move(edge_columns to, edge_columns from, size_t count) {
    if (to.keys && from.keys) {
        memmove(to.keys, from.keys, count * sizeof(edge_key));
    }
    if (to.weights && from.weights) {
        memmove(to.weights, from.weights, count * sizeof(double));
    }
}

/* Notes where each share of sorted keys starts, and then their end, such that equal keys are in one
 * share. */
static inline void shares_between_keys(const edge_key *keys, shares cut, size_t *starts) {
    starts[0] = 0;
    for (size_t share = 1; share <= cut.count; share++) {
        size_t at = shares_start(cut, share);
        at = at > starts[share - 1] ? at : starts[share - 1];
        while (at > 0 && at < cut.items && keys[at] == keys[at - 1]) {
            at++;
        }
        starts[share] = at;
    }
}

/* The bits to sort by. The second suits keys whose targets ascend already. */
#define SORT_BY_KEY UINT64_MAX
#define SORT_BY_SOURCE (UINT64_MAX << 32)

/* `spare` has as much room as `edges`, weights included, and is overwritten. */
pmg_status radix_sort(edge_columns edges, edge_columns spare, size_t count, uint64_t bits,
                      int threads);

#endif
