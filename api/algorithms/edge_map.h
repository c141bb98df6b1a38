/* What the parts of the edge map share: edge_push.c, edge_pull.c, and edge_map.c, which chooses. */
#ifndef PMG_API_ALGORITHMS_EDGE_MAP_H
#define PMG_API_ALGORITHMS_EDGE_MAP_H

#include "api/algorithms/common/sweep.h"
#include "api/algorithms/common/traversal.h"

/* What reading costs, in entries of a range scan. */
enum { LISTED_VERTEX_COST = 160, RANGED_VERTEX_COST = 12 };

/* With first_match, so many neighbours are tried before the rest. However long a list is, that
 * takes at most as long as reading GLANCED_LIST_COST entries. */
enum { GLANCE = 12, GLANCED_LIST_COST = 200 };

/* Dense steps take so many ids at a time, whose bits no other thread writes. */
enum { BLOCK_IDS = 4096 };

typedef struct block_survey {
    uint32_t range_cost; /* of reading the block as a range */
    bool is_skewed;      /* a glance at that range passes over much of it */
} block_survey;

struct pmg_edge_map {
    graph_job *job;
    pmg_edge_map_options options;
    edge_way way;             /* of a push */
    uint64_t *visited;        /* with `once` */
    uint64_t vertices_behind; /* the visited ones, and their entries */
    uint64_t entries_behind;

    const uint64_t *frontier; /* during a step */
    pmg_subset *next;         /* empty between steps */

    edge_sweep *push;
    const uint32_t *push_degrees;
    uint64_t *thread_bits; /* a bitmap for each thread, clear between steps */

    edge_sweep *pull;

    /* For pulls with `once`. */
    edge_sweep *glance; /* with `first_match` */
    const uint32_t *pull_degrees;
    uint64_t *pullable;      /* the vertices that have edges to pull over */
    uint64_t *beyond_glance; /* those that have more than a glance reads */
    block_survey *blocks;
};

/* Fills map->next by following the edges that leave the frontier. `entries` is the sum of the
 * frontier's degrees. */
pmg_status edge_map_push(pmg_edge_map *map, pmg_subset *frontier, uint64_t entries);

/* Fills map->next by looking for an edge from map->frontier into each vertex. */
pmg_status edge_map_pull(pmg_edge_map *map);

/* Prepares the argument of a push or pull callback, with room for what it may find. */
static inline pmg_status edge_map_show(const pmg_edge_map *map, const pmg_chunk *chunk,
                                       job_worker *worker, pmg_edges *edges) {
    TRY(id_list_reserve(&worker->scratch, (size_t)chunk_entries(chunk) + KERNEL_SLACK));
    *edges = (pmg_edges){chunk, map->frontier, map->visited, worker->scratch.ids};
    return PMG_OK;
}

static inline size_t block_count_of(const graph_job *job) {
    return ((size_t)job->bound + BLOCK_IDS - 1) / BLOCK_IDS;
}

static inline pmg_id block_end(const graph_job *job, size_t block) {
    size_t end = (block + 1) * BLOCK_IDS;
    return end < job->bound ? (pmg_id)end : job->bound;
}

/* Adds a finished block of map->next to its count. */
static inline void edge_map_count_block(const pmg_edge_map *map, size_t block) {
    size_t first = block * BLOCK_IDS / 64;
    size_t end = ((size_t)block_end(map->job, block) + 63) / 64;
    SHARED_ADD(&map->next->count, bit_count(map->next->bits, first, end));
}

#endif
