#include "tools/bench/inputs/churn.h"

#include "tools/bench/inputs/stream.h"

size_t churn_usual_batch(const graph *g) {
    size_t size = g->entries / 3000 + 2;
    return size < 10000 ? size : 10000;
}

static uint64_t foreign_edge(const graph *g, uint64_t index) {
    for (;; index += (uint64_t)1 << 40) {
        uint64_t edge = stream_rmat_edge(g, index);
        pmg_id source = (pmg_id)(edge >> 32);
        pmg_id target = (pmg_id)edge;
        if (source != target && graph_degree(g, source) && graph_degree(g, target) &&
            !graph_has_edge(g, source, target)) {
            return edge;
        }
    }
}

churn churn_make(const graph *g, size_t batch_size, size_t batches) {
    churn changes = {.batches = batches, .half = batch_size / 2};
    size_t count = batches * changes.half;
    changes.own = allocate(count, sizeof *changes.own);
    changes.foreign = allocate(count, sizeof *changes.foreign);
#pragma omp parallel for num_threads(pmg_threads())
    for (size_t i = 0; i < count; i++) {
        changes.own[i] = graph_scattered_edge(g, i);
        changes.foreign[i] = foreign_edge(g, i);
    }
    must(pmg_batch_create(&changes.batch));
    return changes;
}

void churn_free(churn *changes) {
    pmg_batch_free(changes->batch);
    pmg_free(changes->foreign);
    pmg_free(changes->own);
}

static void exchange(churn *changes, pmg_store *store, const uint64_t *out, const uint64_t *in) {
    pmg_batch_clear(changes->batch);
    for (size_t i = 0; i < changes->half; i++) {
        must(pmg_batch_delete_edge(changes->batch, pmg_by_id((pmg_id)(out[i] >> 32)),
                                   pmg_by_id((pmg_id)out[i])));
    }
    for (size_t i = 0; i < changes->half; i++) {
        pmg_id source = (pmg_id)(in[i] >> 32);
        pmg_id target = (pmg_id)in[i];
        must(pmg_batch_add_edge(changes->batch, pmg_by_id(source), pmg_by_id(target),
                                changes->weighted ? graph_weight(source, target) : 1));
    }
    must(pmg_commit(store, changes->batch, NULL, NULL));
}

void churn_disturb(churn *changes, pmg_store *store, size_t index) {
    size_t first = index * changes->half;
    exchange(changes, store, changes->own + first, changes->foreign + first);
}

void churn_restore(churn *changes, pmg_store *store, size_t index) {
    size_t first = index * changes->half;
    exchange(changes, store, changes->foreign + first, changes->own + first);
}
