/* The serial share of an import, from its files to a closed, durable store. */
#include "tools/bench/inputs/people.h"
#include "tools/bench/workloads/workloads.h"

#include "pmagraph/formats.h"

static double share_of_import(const char *file, pmg_import_options options, uint64_t edges) {
    text path = files_scratch();
    pmg_import_result result = {.size = sizeof result};
    options.size = sizeof options;
    gauge_serial_start();
    must(pmg_import(path.chars, &file, 1, &options, &result));
    double share = gauge_serial_stop();
    expect_equal("serial/import", "pmagraph", result.edges, edges);
    return share;
}

static double share_of_edge_list(pmg_import_options options) {
    const graph *g = graph_get("kron", small_scale());
    return share_of_import(graph_text_file(g).chars, options, g->entries);
}

static double import_numbered(void) {
    return share_of_edge_list((pmg_import_options){.numbered = true, .no_in_edges = true});
}

static double import_default(void) {
    return share_of_edge_list((pmg_import_options){0});
}

static double import_people(void) {
    people_files files = people_prepare_files();
    return share_of_import(files.edges.chars,
                           (pmg_import_options){.vertices = files.vertices.chars},
                           people_get()->totals.edges);
}

void measure_serial_loading(void) {
    measure_serial("import", import_numbered);
    measure_serial("import-default", import_default);
    measure_serial("import-people", import_people);
}
