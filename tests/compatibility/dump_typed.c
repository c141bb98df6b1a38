#include "dump.h"

#include <inttypes.h>
#include <math.h>
#include <pmagraph/indexes.h>
#include <pmagraph/query.h>
#include <stdio.h>

static void print_word(const char *word) {
    print_text(word, word ? strlen(word) : 0);
}

static pmg_status print_count(void *what, const char *name, uint64_t count) {
    printf("%s", (const char *)what);
    print_word(name);
    printf(" %" PRIu64 "\n", count);
    return PMG_OK;
}

/* ---- Labels and edges ---- */

/* A vertex is the source of an edge whose other fields are unused. */
typedef struct owner {
    pmg_snapshot *graph;
    pmg_edge edge;
} owner;

static pmg_status print_label(void *context, const char *label) {
    const owner *of = context;
    ok(pmg_has_label(of->graph, of->edge.source, label));
    printf("label %u", of->edge.source);
    print_word(label);
    printf("\n");
    return PMG_OK;
}

static void print_edge_name(const char *what, const pmg_edge *edge) {
    printf("%s %u %u %" PRIu64, what, edge->source, edge->target, edge->serial);
    print_word(edge->type);
}

static pmg_status print_edge_property(void *context, const char *name, const pmg_value *value) {
    const owner *of = context;
    pmg_value found;
    ok(pmg_typed_edge_get(of->graph, &of->edge, name, &found));
    print_edge_name("typed-edge-property", &of->edge);
    print_named_value(name, value, &found);
    return PMG_OK;
}

/* The plain edge of a pair is left out, unless it weighs something else than the pair. */
static void print_edges(pmg_snapshot *graph) {
    pmg_edge_cursor *edges;
    owner of = {.graph = graph};
    ok(pmg_edges_open(graph, NULL, &edges));
    pmg_edges_from(edges, 0, PMG_NO_ID);
    while (ok(pmg_edges_next(edges, &of.edge))) {
        double own, of_pair;
        bool is_plain = !*of.edge.type && of.edge.serial == 0;
        ok(pmg_typed_edge_find(graph, &of.edge, &own));
        ok(pmg_edge_find(graph, pmg_by_id(of.edge.source), pmg_by_id(of.edge.target), &of_pair));
        require(bits_of(own) == bits_of(of.edge.weight), "a look-up and a cursor differ");
        if (!is_plain || bits_of(own) != bits_of(of_pair)) {
            print_edge_name("typed-edge", &of.edge);
            print_real(own);
            printf("\n");
        }
        ok(is_plain ? PMG_OK : pmg_edges_properties(edges, print_edge_property, &of));
    }
    pmg_edges_close(edges);
}

/* ---- Indexes ---- */

static bool is_found(pmg_snapshot *graph, const pmg_index *index, pmg_id vertex, pmg_value value) {
    pmg_condition equal = {index->property, PMG_EQUAL, value};
    pmg_find_options options = {.size = sizeof options,
                                .filter = {&index->label, index->label != NULL, &equal, 1}};
    pmg_found *found;
    pmg_id id = PMG_NO_ID;
    size_t count;
    ok(pmg_find_open(graph, &options, &found));
    require(!index->built || strstr(pmg_find_explain(found), "index on"), "an index is not used");
    while (id != vertex && ok(pmg_find_next(found, &id, 1, &count))) {
    }
    pmg_find_close(found);
    return id == vertex;
}

/* Each vertex must be found by its value, unless that is NaN, which equals nothing. */
static void require_vertex_entries(pmg_snapshot *graph, const pmg_index *index) {
    for (pmg_id id = 0; ok(pmg_vertex_next(graph, id, &id)); id++) {
        pmg_value value;
        if ((!index->label || pmg_has_label(graph, id, index->label) == PMG_OK) &&
            pmg_get(graph, id, index->property, &value) == PMG_OK &&
            (value.type != PMG_DOUBLE || !isnan(value.real))) {
            require(is_found(graph, index, id, value), "an index lacks a vertex");
        }
    }
}

static pmg_status print_index(void *graph, const pmg_index *index) {
    printf("index %s", index->of_edges ? "edges" : "vertices");
    print_word(index->of_edges ? index->type : index->label);
    print_word(index->property);
    printf("%s\n", index->unique ? " unique" : "");
    if (!index->of_edges) {
        require_vertex_entries(graph, index);
    }
    return PMG_OK;
}

void print_typed(pmg_snapshot *graph) {
    pmg_graph_info info = {.size = sizeof info};
    ok(pmg_snapshot_get_info(graph, &info));
    printf("typed-counts pairs=%" PRIu64 " labels=%" PRIu64 " plain=%d\n", info.pairs, info.labels,
           info.plain);
    ok(pmg_type_counts(graph, print_count, "type-count"));
    ok(pmg_label_counts(graph, print_count, "label-count"));
    for (pmg_id id = 0; ok(pmg_vertex_next(graph, id, &id)); id++) {
        ok(pmg_labels(graph, id, print_label, &(owner){graph, {.source = id}}));
    }
    print_edges(graph);
    ok(pmg_indexes(graph, print_index, graph));
}
