/* Orders edges by a value. With a limit, its memory follows the limit and not what it is
 * offered. */
#ifndef PMG_SNAPSHOT_QUERY_EDGE_RANKING_H
#define PMG_SNAPSHOT_QUERY_EDGE_RANKING_H

#include "engine/columns/value_order.h"

typedef struct ranked_edge {
    cell key; /* the value, or a removal; its row is the edge's, and its `name` is the caller's */
    const char *type;
    double weight;
} ranked_edge;

/* Starts zeroed but for the first two fields. */
typedef struct edge_ranking {
    bool descending;
    uint64_t limit;

    ranked_edge *edges, *spare;
    size_t count, capacity, spare_capacity;
    bool is_full; /* the first `limit` edges are in order, so only what beats the last is taken */
} edge_ranking;

void edge_ranking_free(edge_ranking *self);

static inline void edge_ranking_clear(edge_ranking *self) {
    self->count = 0;
    self->is_full = false;
}

/* Edges without the value come last in either direction. */
static inline bool key_comes_before(const cell *a, const cell *b, bool descending) {
    if (a->type == b->type && (a->type == PMG_INT64 || a->type == PMG_TIMESTAMP)) {
        return descending ? (int64_t)a->bits > (int64_t)b->bits
                          : (int64_t)a->bits < (int64_t)b->bits;
    }
    if (a->type == CELL_REMOVED || b->type == CELL_REMOVED) {
        return a->type != CELL_REMOVED;
    }
    return (descending ? cell_compare(b, a) : cell_compare(a, b)) < 0;
}

/* False if an edge with this value would surely fall beyond the limit. */
static inline bool edge_ranking_wants(const edge_ranking *self, const cell *key) {
    return !self->is_full ||
           key_comes_before(key, &self->edges[self->limit - 1].key, self->descending);
}

/* Sorts `edges` and cuts them to the limit. Ties stay in the order in which they were added. */
pmg_status edge_ranking_finish(edge_ranking *self);

static inline pmg_status edge_ranking_add(edge_ranking *self, const ranked_edge *edge) {
    enum { LEAST_SURPLUS = 64 }; /* so many edges beyond the limit are gathered before a sort */
    if (self->count == self->capacity) {
        TRY(os_reserve(&self->edges, &self->capacity, self->count + 1, sizeof(ranked_edge)));
    }
    self->edges[self->count++] = *edge;
    bool has_surplus = self->count > self->limit &&
                       self->count - self->limit >= max_of(self->limit, LEAST_SURPLUS);
    return has_surplus ? edge_ranking_finish(self) : PMG_OK;
}

#endif
