/* pmagraph's space beside that of static layouts, which is computed from a graph's degrees.
 *
 * Each of those has the same array of targets, and they differ in the index by which a vertex finds
 * its list. The paper on GraphCSR compares that index alone, so one row has it and one has the
 * whole. Ids take 4 bytes, and so do offsets if the entries allow it. */
#include "tools/bench/workloads/workloads.h"

/* GraphCSR folds the vertices of up to this degree, as its paper recommends. */
enum { FOLDED_DEGREE = 9 };

typedef struct degree_census {
    double ids, vertices, high_vertices, entries;
    double offset_bytes;
} degree_census;

static degree_census take_census(const graph *g) {
    degree_census census = {g->bound, g->vertices, 0, (double)g->entries,
                            g->entries > UINT32_MAX ? sizeof(uint64_t) : sizeof(uint32_t)};
    for (pmg_id v = 0; v < g->bound; v++) {
        census.high_vertices += graph_degree(g, v) > FOLDED_DEGREE;
    }
    return census;
}

/* A source beside each target. */
static double index_of_coo(degree_census n) {
    return n.entries * sizeof(pmg_id);
}

/* An offset for each id. */
static double index_of_csr(degree_census n) {
    return (n.ids + 1) * n.offset_bytes;
}

/* For each vertex that has edges: its id, its offset, and a slot of a table that leads to those. */
static double index_of_dcsr(degree_census n) {
    return (n.vertices + 1) * (2 * sizeof(pmg_id) + n.offset_bytes);
}

/* A bit for each id, a count for each 64 of those, and an offset for each vertex that has edges. */
static double index_of_bcsr(degree_census n) {
    return ceil(n.ids / 64) * (sizeof(uint64_t) + sizeof(pmg_id)) +
           (n.vertices + 1) * n.offset_bytes;
}

/* The ids are in order of degree. There is an offset for each vertex of high degree, and for each
 * low degree a first id, an offset and a count of fused vertices. */
static double index_of_graphcsr(degree_census n) {
    return (n.high_vertices + 1) * n.offset_bytes +
           (FOLDED_DEGREE + 1) * (2 * sizeof(pmg_id) + n.offset_bytes);
}

static void record(const char *row, const char *side, const graph *g, double index, double whole) {
    figure_record_one(format("%s/index", row).chars, side, "bytes/vertex", index / g->vertices);
    figure_record_one(format("%s/whole", row).chars, side, "bytes/entry",
                      whole / (double)g->entries);
}

static void measure_store(const char *row, const char *side, const graph *g, store_kind kind) {
    pmg_store *store =
        store_open(store_prepared(g, kind).chars, (pmg_open_options){.read_only = true});
    pmg_store_info info = store_info(store);
    must(pmg_close(store));
    record(row, side, g, (double)info.vertex_array_bytes, (double)info.topology_bytes);
}

static void measure_graph(const char *kind) {
    static const struct {
        const char *side;
        double (*index_bytes)(degree_census);
    } layouts[] = {{"COO", index_of_coo},
                   {"CSR", index_of_csr},
                   {"DCSR", index_of_dcsr},
                   {"BCSR", index_of_bcsr},
                   {"GraphCSR", index_of_graphcsr}};
    text row = format("layouts/%s-%d", kind, large_scale());
    if (figure_wanted(row.chars, "pmagraph")) {
        measure_store(row.chars, "pmagraph", graph_get(kind, large_scale()), STORE_UNDIRECTED);
    }
    if (figure_wanted(row.chars, "pmagraph:reordered")) {
        measure_store(row.chars, "pmagraph:reordered", graph_get(kind, large_scale()),
                      STORE_REORDERED);
    }
    for (size_t i = 0; i < COUNT(layouts); i++) {
        if (figure_wanted(row.chars, layouts[i].side)) {
            const graph *g = graph_get(kind, large_scale());
            double index = layouts[i].index_bytes(take_census(g));
            record(row.chars, layouts[i].side, g, index,
                   index + (double)g->entries * sizeof(pmg_id));
        }
    }
}

void measure_layouts(void) {
    measure_graph("kron");
    measure_graph("grid");
}
