/* Durable inserts and deletes by batch size, with the memory and the disk writes that they take.
 *
 * The figure is all the edges over all the time, never a median of laps, which would hide a rare
 * long stall. Laps are slices of time. pmagraph's last lap ends with a checkpoint that folds
 * everything, so that no work is left unpaid. */
#include "tools/bench/workloads/workloads.h"

enum { LAPS = 4, PATIENCE = 3, CHECK_EVERY = 61 };

typedef struct update {
    const char *name;
    stream_kind edges;
    store_kind store;
    bool serial;
} update;

typedef struct mark {
    double time;
    size_t committed; /* edges */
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

static void add_mark(run *r) {
    r->mark_count += r->mark_count < COUNT(r->marks);
    r->marks[r->mark_count - 1] = (mark){now(), r->done};
}

/* pmagraph goes on until it has been through several folds, unless the batches are so small that
 * this would take too long. */
static bool long_enough(const run *r, size_t least_edges) {
    double seconds = now() - r->marks[0].time;
    return r->done > 0 && seconds >= settings.seconds &&
           (r->done >= least_edges ||
            seconds >= settings.seconds * (r->batch < 100 ? 1 : PATIENCE));
}

static void run_stream(run *r) {
    bool ours = r->side == &pmagraph_table;
    add_mark(r);
    while (!long_enough(r, ours ? r->edges.count / 2 : 0) && commit_next(r)) {
        if (now() - r->marks[r->mark_count - 1].time >= settings.seconds / LAPS) {
            add_mark(r);
        }
    }
    if (ours) {
        must(pmg_checkpoint(pmagraph_table_store()));
    }
    /* What follows the last full lap joins it. */
    r->mark_count -= r->mark_count > 1;
    add_mark(r);
}

static double rate(const mark *from, const mark *to) {
    return (double)(to->committed - from->committed) / (to->time - from->time) / 1e6;
}

static void record_rate(const char *row, const run *r) {
    const mark *last = &r->marks[r->mark_count - 1];
    samples laps = {0};
    for (const mark *m = r->marks; m < last; m++) {
        samples_add(&laps, rate(m, m + 1));
    }
    figure_record(row, r->side->name, "Medges/s", rate(r->marks, last), &laps, NAN);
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
    size_t length = deleting ? g->entries / 4 : stream_usual_length(g);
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
    run_stream(&r);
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
        {"insert-default", STREAM_RMAT, STORE_DEFAULT, false},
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
