/* The narrow levels of a breadth-first search, on a graph that has been unpacked. */
#ifndef PMG_API_ALGORITHMS_BFS_NARROW_H
#define PMG_API_ALGORITHMS_BFS_NARROW_H

#include "api/algorithms/common/sweep.h"

typedef struct narrow_search narrow_search;

/* All the vertices that are so many hops away, in any order. */
typedef struct narrow_level {
    const pmg_id *ids;
    size_t count;
    uint32_t hops;
} narrow_level;

/* The job owns the search. `parents` may be NULL. */
pmg_status narrow_search_open(graph_job *job, const unpacked_graph *graph, uint32_t *hops,
                              pmg_id *parents, narrow_search **search);

/* Goes on from `level`, whose hops have been written, until it meets a level that is empty or wide.
 * It puts that one in `level`, where it stays valid until the next call, and adds about the number
 * of vertices between the two to `*reached`. */
pmg_status narrow_search_run(narrow_search *self, narrow_level *level, uint64_t *reached);

#endif
