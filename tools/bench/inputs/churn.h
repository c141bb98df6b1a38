/* Batches that disturb a store and batches that undo them. Once each has been undone the store
 * holds its first graph again, so every answer about it is known. */
#ifndef PMG_TOOLS_BENCH_INPUTS_CHURN_H
#define PMG_TOOLS_BENCH_INPUTS_CHURN_H

#include "tools/bench/inputs/graph.h"

typedef struct churn {
    size_t batches;
    size_t half;       /* a batch deletes so many edges and inserts as many */
    bool weighted;     /* insert with graph_weight() */
    uint64_t *own;     /* scattered edges of the graph */
    uint64_t *foreign; /* R-MAT edges between its vertices that it lacks */
    pmg_batch *batch;
} churn;

/* 10,000, or less for a small graph. */
size_t churn_usual_batch(const graph *g);

churn churn_make(const graph *g, size_t batch_size, size_t batches);
void churn_free(churn *changes);

/* Each makes one commit. */
void churn_disturb(churn *changes, pmg_store *store, size_t index);
void churn_restore(churn *changes, pmg_store *store, size_t index);

#endif
