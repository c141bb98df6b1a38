/* The serial shares of a large commit, and of the checkpoint that folds it. */
#include "tools/bench/workloads/workloads.h"

enum { ROUNDS = 5 };

typedef struct shares {
    double commit, checkpoint;
} shares;

/* Each commit is folded before the next, and the last round counts, so the handle is warm. The
 * commit is small enough to bring on no checkpoint, whose thread would count as one of the team.
 * Building the batch is the application's work, and is left out. */
static shares measure_store(store_kind kind) {
    const graph *g = graph_get("kron", large_scale());
    size_t count = settings.quick ? 10000 : kind == STORE_DEFAULT ? 200000 : 500000;
    stream edges = stream_get(g, STREAM_RMAT, stream_usual_length(g));
    pmagraph_table.open(files_scratch_copy(store_prepared(g, kind).chars).chars);
    pmg_store *store = pmagraph_table_store();
    shares found = {0};
    for (size_t round = 0; round < ROUNDS && (round + 1) * count <= edges.count; round++) {
        const pmg_batch *batch =
            pmagraph_table_batch(stream_slice(edges, round * count, count), false);
        gauge_serial_start();
        must(pmg_commit(store, batch, NULL, NULL));
        found.commit = gauge_serial_stop();
        gauge_serial_start();
        must(pmg_checkpoint(store));
        found.checkpoint = gauge_serial_stop();
    }
    pmagraph_table.close();
    return found;
}

static double commit_share(void) {
    return measure_store(STORE_DIRECTED).commit;
}

static double default_commit_share(void) {
    return measure_store(STORE_DEFAULT).commit;
}

static double checkpoint_share(void) {
    return measure_store(STORE_DIRECTED).checkpoint;
}

static double default_checkpoint_share(void) {
    return measure_store(STORE_DEFAULT).checkpoint;
}

void measure_serial_writing(void) {
    measure_serial("commit", commit_share);
    measure_serial("commit-default", default_commit_share);
    measure_serial("checkpoint", checkpoint_share);
    measure_serial("checkpoint-default", default_checkpoint_share);
}
