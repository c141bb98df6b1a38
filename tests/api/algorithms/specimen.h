/* A graph held twice: in a store, and in plain lists that the verifiers read. */
#ifndef PMG_TESTS_API_ALGORITHMS_SPECIMEN_H
#define PMG_TESTS_API_ALGORITHMS_SPECIMEN_H

#include "pmagraph/algorithms.h"
#include "tests/support/testing.h"

#include <math.h>

typedef enum store_kind { DIRECTED, UNDIRECTED, OUT_ONLY, STORE_KINDS } store_kind;

typedef struct plain_edge {
    pmg_id source;
    pmg_id target;
    double weight;
} plain_edge;

/* Sorted by source and target. The list of v starts at edges[starts[v]]. */
typedef struct plain_lists {
    plain_edge *edges;
    size_t *starts;
    size_t count;
} plain_lists;

#define EACH_EDGE(edge, lists, vertex)                                                             \
    for (const plain_edge *(edge) = (lists)->edges + (lists)->starts[vertex];                      \
         (edge) < (lists)->edges + (lists)->starts[(vertex) + 1]; (edge)++)

typedef struct specimen {
    pmg_store *store;
    pmg_snapshot *graph;
    bool directed;
    pmg_id bound;
    pmg_id vertices;
    bool *present;
    plain_lists lists[2]; /* by direction */
    plain_lists simple;   /* both directions, each neighbour once, without self-loops */
    uint64_t random;
} specimen;

/* Zeroed memory that lasts until the specimen is closed. One is open at a time. */
void *specimen_alloc(size_t count, size_t item_bytes);

/* An array by id, full of rubbish, since an algorithm must write every item. */
void *specimen_output(const specimen *sample, size_t item_bytes);

/* A numbered store of these edges, checkpointed, with no plain lists. */
specimen specimen_of(store_kind kind, const plain_edge *edges, size_t count);
void specimen_close(specimen *sample);

/* Calls `check` on graphs of many shapes in a store of this kind: with pending changes and without,
 * at several thread counts. Graphs with more than `max_vertices` are left out. */
typedef void (*specimen_fn)(specimen *sample);
void specimen_each(store_kind kind, pmg_id max_vertices, specimen_fn check);

/* Adds a test that does so for each kind of store. */
#define SPECIMEN_TEST(name, max_vertices)                                                          \
    START_TEST(name##_on_specimens) {                                                              \
        specimen_each((store_kind)_i, max_vertices, name);                                         \
    }                                                                                              \
    END_TEST
#define ADD_SPECIMEN_TEST(tests, name) test_add_variants(tests, name##_on_specimens, 0, STORE_KINDS)

/* A random vertex, more often one with edges; PMG_NO_ID if there is none. */
pmg_id specimen_vertex(specimen *sample);

static inline size_t plain_degree(const plain_lists *lists, pmg_id vertex) {
    return lists->starts[vertex + 1] - lists->starts[vertex];
}

/* Sorts the edges, and keeps one of each pair. */
plain_lists plain_lists_of(plain_edge *edges, size_t count, pmg_id bound);
const plain_edge *plain_find(const plain_lists *lists, pmg_id source, pmg_id target);

/* Hops by a queue. `order`, which may be NULL, gets the vertices reached, and then PMG_NO_ID. */
uint32_t *plain_hops(const plain_lists *lists, pmg_id bound, pmg_id source, pmg_id **order);

static inline bool close_to(double got, double expected) {
    return got == expected || fabs(got - expected) <= 1e-10 * fabs(expected) + 1e-18;
}

#endif
