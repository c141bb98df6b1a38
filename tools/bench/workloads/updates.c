/* Durable inserts and deletes by batch size, with the memory and the disk writes that they take.
 *
 * The figure is all the edges over all the time, never a median of laps, which would hide a rare
 * long stall. A peer's laps are slices of time. pmagraph's run from the end of one checkpoint to
 * the end of the next, and count only edges that reached a checkpoint: the first, cheap stretch in
 * which pending changes merely fill up is left out. Where batches are too small to bring on
 * checkpoints in good time, the run is one lap that ends with a checkpoint. */
#include "tools/bench/workloads/workloads.h"

enum { LEAST_LAPS = 3, PATIENCE = 6, CHECK_EVERY = 61 };
#define POLL_SECONDS 0.005

typedef struct update {
    const char *name;
    stream_kind edges;
    store_kind store;
    bool serial;
} update;

typedef struct mark {
    double time;
    size_t committed; /* edges */
    size_t settled;   /* of those, the ones in a checkpoint */
} mark;

typedef struct run {
    const table_side *side;
    stream edges;
    size_t batch;
    bool deleting;
    size_t done;
    size_t mark_count;
    mark marks[MAX_SAMPLES];
} run;

static bool commit_next(run *r) {
    if (r->done + r->batch > r->edges.count) {
        return false;
    }
    r->side->change(stream_slice(r->edges, r->done, r->batch), r->deleting);
    r->done += r->batch;
    return true;
}

static void add_mark(run *r, size_t settled) {
    r->mark_count += r->mark_count < COUNT(r->marks);
    r->marks[r->mark_count - 1] = (mark){now(), r->done, settled};
}

static bool long_enough(const run *r) {
    return r->mark_count > LEAST_LAPS &&
           r->marks[r->mark_count - 1].time - r->marks[0].time >= settings.seconds;
}

static void run_peer(run *r) {
    add_mark(r, 0);
    while (!long_enough(r) && commit_next(r)) {
        if (now() - r->marks[r->mark_count - 1].time >= settings.seconds / (LEAST_LAPS + 1)) {
            add_mark(r, r->done);
        }
    }
    if (r->done > r->marks[r->mark_count - 1].committed) {
        add_mark(r, r->done);
    }
}

static void run_pmagraph(run *r) {
    pmg_store *store = pmagraph_table_store();
    pmg_store_info first = store_info(store);
    uint64_t checkpoint = first.checkpoint_commit;
    double start = now();
    double polled = start;
    double limit = settings.seconds * (r->batch < 100 ? 1 : PATIENCE);
    while (!long_enough(r) && (!r->done || now() - start < limit) && commit_next(r)) {
        if (now() - polled >= POLL_SECONDS) {
            pmg_store_info info = store_info(store);
            if (info.checkpoint_commit != checkpoint) {
                checkpoint = info.checkpoint_commit;
                add_mark(r, (checkpoint - first.commit) * r->batch);
            }
            polled = now();
        }
    }
    if (r->mark_count < LEAST_LAPS) {
        must(pmg_checkpoint(store));
        r->marks[0] = (mark){start, 0, 0};
        r->mark_count = 1;
        add_mark(r, r->done);
    }
}

static double rate(size_t edges, const mark *from, const mark *to) {
    return (double)edges / (to->time - from->time) / 1e6;
}

static void record_rate(const char *row, const run *r) {
    const mark *first = r->marks;
    const mark *last = &r->marks[r->mark_count - 1];
    samples laps = {0};
    for (const mark *m = first; m < last; m++) {
        samples_add(&laps, rate(m[1].committed - m->committed, m, m + 1));
    }
    double overall = fmin(rate(last->committed - first->committed, first, last),
                          rate(last->settled - first->settled, first, last));
    figure_record(row, r->side->name, "Medges/s", overall, &laps, NAN);
}

/* Compares the lists of some vertices, or in the quick mode of all, with what the graph and the
 * part of the stream that this side got through make them. */
static void check_table(const char *row, const graph *g, const run *r) {
    pmg_id every = settings.quick ? 1 : CHECK_EVERY;
    pmg_id bound = g->bound;
    uint64_t *words = allocate(r->done, sizeof *words);
    size_t count = 0;
    for (size_t i = 0; i < r->done; i++) {
        pmg_id source = r->edges.sources[i];
        if (source % every == 0) {
            words[count++] = edge_word(source, r->edges.targets[i]);
            bound = source < bound ? bound : source + 1;
        }
    }
    sort_words(words, count);
    size_t next = 0;
    for (pmg_id v = 0; v < bound; v += every) {
        uint64_t expected = csr_scan(g, v, v + 1);
        for (; next < count && words[next] >> 32 == v; next++) {
            pmg_id target = (pmg_id)words[next];
            if ((next == 0 || words[next] != words[next - 1]) &&
                graph_has_edge(g, v, target) == r->deleting) {
                expected += r->deleting ? -table_check(v, target) : table_check(v, target);
            }
        }
        expect_equal(row, r->side->name, r->side->scan(v, v + 1), expected);
    }
    pmg_free(words);
}

static void measure(const update *kind, int scale, size_t batch, const table_side *side) {
    text row = format("%s/kron-%d/%zu", kind->name, scale, batch);
    if (batch > (size_t)6 << scale || !figure_wanted(row.chars, side->name)) {
        return;
    }
    const graph *g = graph_get("kron", scale);
    bool deleting = kind->edges == STREAM_EXISTING;
    size_t length = deleting ? g->entries / 2 : stream_usual_length(g);
    run r = {side, stream_get(g, kind->edges, length > 6 * batch ? length : 6 * batch), batch,
             .deleting = deleting};
    bool ours = side == &pmagraph_table;
    text copy =
        files_scratch_copy((ours ? store_prepared(g, kind->store) : side->prepare(g)).chars);
    int threads = pmg_threads();
    pmg_set_threads(kind->serial ? 1 : threads);
    double written = gauge_written();
    gauge_memory_start();
    side->open(copy.chars);
    (ours ? run_pmagraph : run_peer)(&r);
    double memory = gauge_memory_stop();
    written = gauge_written() - written;
    check_table(row.chars, g, &r);
    side->close();
    pmg_set_threads(threads);
    record_rate(row.chars, &r);
    if (strcmp(kind->name, "insert") == 0) {
        figure_record_one(format("%s/written", row.chars).chars, side->name, "bytes/edge",
                          written / (double)r.done);
        figure_record_one(format("%s/memory", row.chars).chars, side->name, "MiB", memory);
    }
}

void measure_updates(void) {
    static const update inserts = {"insert", STREAM_RMAT, STORE_DIRECTED, false};
    static const update deletes = {"delete", STREAM_EXISTING, STORE_DIRECTED, false};
    static const update variants[] = {
        {"insert-keyed", STREAM_RMAT, STORE_KEYED, false},
        {"insert-in-edges", STREAM_RMAT, STORE_IN_EDGES, false},
        {"insert-1-thread", STREAM_RMAT, STORE_DIRECTED, true},
        {"insert-uniform", STREAM_UNIFORM, STORE_DIRECTED, false},
        {"insert-growth", STREAM_GROWTH, STORE_DIRECTED, false},
        {"insert-hub", STREAM_HUB, STORE_DIRECTED, false},
        {"delete", STREAM_EXISTING, STORE_DIRECTED, false},
    };
    for (int deleting = 0; deleting < 2; deleting++) {
        for (size_t batch = 1; batch <= 1000000; batch *= 100) {
            for (const table_side *const *side = table_sides; *side; side++) {
                measure(deleting ? &deletes : &inserts, small_scale(), batch, *side);
            }
        }
    }
    for (size_t batch = 1; batch <= 10000000; batch *= 10) {
        measure(&inserts, large_scale(), batch, &pmagraph_table);
    }
    for (size_t i = 0; i < COUNT(variants); i++) {
        measure(&variants[i], large_scale(), 10000, &pmagraph_table);
        measure(&variants[i], large_scale(), 1000000, &pmagraph_table);
    }
}
