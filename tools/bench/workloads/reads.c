/* Reads by one thread from a warm table: edges and neighbour lists at random, and ranges of
 * vertices. Every answer is compared with the CSR's. */
#include "tools/bench/workloads/workloads.h"

enum { TRIALS = 7, QUERIES = 1 << 21, ENTRIES_BETWEEN_CLOCKS = 1 << 14 };

typedef struct reading {
    const char *workload;
    const char *name;
    pmg_id vertices; /* in a range; 0 to look an edge up */
} reading;

static const reading readings[] = {{"lookup", "edge", 0},
                                   {"lookup", "neighbors", 1},
                                   {"scan", "100", 100},
                                   {"scan", "10000", 10000}};

static const graph *current;

static bool csr_has_edge(pmg_id source, pmg_id target) {
    return graph_has_edge(current, source, target);
}

static uint64_t csr_range(pmg_id first, pmg_id end) {
    return csr_scan(current, first, end);
}

static const table_side csr_table = {"CSR", .has_edge = csr_has_edge, .scan = csr_range};

/* Look-ups are of the graph's edges, every other one with a random target instead. */
static uint64_t *make_queries(const reading *kind, size_t count) {
    uint64_t *queries = allocate(count, sizeof *queries);
#pragma omp parallel for num_threads(pmg_threads())
    for (size_t i = 0; i < count; i++) {
        if (kind->vertices) {
            queries[i] = graph_pick_vertex(current, i);
        } else {
            uint64_t edge = graph_scattered_edge(current, mix(i) % current->entries);
            queries[i] =
                i % 2 ? edge : edge_word((pmg_id)(edge >> 32), graph_pick_vertex(current, i));
        }
    }
    return queries;
}

static uint64_t ask(const table_side *side, const reading *kind, uint64_t query) {
    if (kind->vertices) {
        return side->scan((pmg_id)query, (pmg_id)query + kind->vertices);
    }
    return side->has_edge((pmg_id)(query >> 32), (pmg_id)query) ? query : 0;
}

static uint64_t entries_of(const reading *kind, uint64_t first) {
    uint64_t end = first + kind->vertices;
    return current->offsets[end < current->bound ? end : current->bound] - current->offsets[first];
}

static void measure(const char *row, const table_side *side, const reading *kind) {
    size_t count = settings.quick ? 1000 : QUERIES;
    size_t stride = 1 + ENTRIES_BETWEEN_CLOCKS / 32 / (kind->vertices + 1);
    uint64_t *queries = make_queries(kind, count);
    samples rates = {0};
    size_t next = 0;
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        size_t first = next;
        uint64_t answer = 0;
        double start = now();
        do {
            for (size_t end = next + stride; next < end; next++) {
                answer += ask(side, kind, queries[next % count]);
            }
        } while (now() - start < settings.seconds / 3 / TRIALS);
        double seconds = now() - start;
        uint64_t expected = 0;
        uint64_t work = 0;
        for (size_t i = first; i < next; i++) {
            expected += ask(&csr_table, kind, queries[i % count]);
            work += kind->vertices > 1 ? entries_of(kind, queries[i % count]) : 1;
        }
        expect_equal(row, side->name, answer, expected);
        samples_add(&rates, (double)work / seconds / 1e6);
    }
    pmg_free(queries);
    figure_record_median(row, side->name, kind->vertices > 1 ? "Mentries/s" : "Mreads/s", &rates,
                         NAN);
}

/* Reading all of it once fills the side's caches. */
static void open_warm(const table_side *side, int scale) {
    current = graph_get("kron", scale);
    if (side->open) {
        side->open(files_scratch_copy(side->prepare(current).chars).chars);
    }
    expect_equal("scan", side->name, side->scan(0, current->bound), csr_range(0, current->bound));
}

static void measure_side(const table_side *side, int scale) {
    bool open = false;
    for (const reading *kind = readings; kind < readings + COUNT(readings); kind++) {
        text row = format("%s/kron-%d/%s", kind->workload, scale, kind->name);
        if (figure_wanted(row.chars, side->name)) {
            if (!open) {
                open_warm(side, scale);
                open = true;
            }
            measure(row.chars, side, kind);
        }
    }
    if (open && side->close) {
        side->close();
    }
}

void measure_reads(void) {
    for (const table_side *const *side = table_sides; *side; side++) {
        measure_side(*side, small_scale());
    }
    measure_side(&csr_table, small_scale());
    for (const table_side *const *side = table_sides; *side; side++) {
        if (matches("pmagraph,LMDB", (*side)->name)) {
            measure_side(*side, large_scale());
        }
    }
    measure_side(&csr_table, large_scale());
}
