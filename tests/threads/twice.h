/* Does the same work with one thread and then with many, and compares what the two runs note. The
 * tests of each part hold one thread against a plain model. Every call asserts. */
#ifndef PMG_TESTS_THREADS_TWICE_H
#define PMG_TESTS_THREADS_TWICE_H

#include "tests/support/testing.h"

/* Graphs of so many vertices are large enough for the parallel paths. */
enum { ENOUGH_IDS = 40000 };

/* Each run starts with the same random numbers, and has a scratch folder of its own. The second has
 * 64 threads, or as many as PMG_TEST_THREADS says. */
void run_twice(void (*work)(uint64_t *random, int variant), int variant, pmg_id ids);

/* A path in the run's folder. The last eight results stay valid. */
const char *run_path(const char *name);

/* The first run keeps these, and the second must give the same in the same order. */
void note_bytes(const char *what, const void *data, size_t bytes);
void note_number(const char *what, uint64_t number);

/* These may differ by that share, since threads add in another order. */
void note_reals(const char *what, const double *reals, size_t count, double share);

/* Notes the graph's pairs by id, with their weights, as its in-edges give them. */
void note_pairs(const char *what, pmg_snapshot *graph);

/* Notes those, and all else that the graph holds. */
void note_graph(const char *what, pmg_snapshot *graph);

/* The `ids` of run_twice(), times PMG_TEST_SCALE. */
pmg_id many_ids(void);

/* One of those. Low ones come up far more often, so the graph has hubs. */
pmg_id skewed_id(uint64_t *random);

#endif
