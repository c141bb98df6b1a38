/* Types, labels, lists, indexes, queries, views and columns. */
#include <inttypes.h>
#include <pmagraph.h>
#include <pmagraph/algorithms.h>
#include <pmagraph/changes.h>
#include <pmagraph/columns.h>
#include <pmagraph/indexes.h>
#include <pmagraph/query.h>
#include <pmagraph/schema.h>
#include <stdio.h>
#include <stdlib.h>

static const char *const PAID[] = {"paid"}, *const KNOWS[] = {"knows"},
                         *const PERSON[] = {"Person"};

/* Returns false at the end of an iteration, and exits on an error. */
static bool ok(pmg_status status) {
    if (status != PMG_OK && status != PMG_DONE) {
        fprintf(stderr, "%s\n", pmg_error_message());
        exit(1);
    }
    return status == PMG_OK;
}

static void print_ids(const char *what, const pmg_id *ids, size_t count) {
    printf("%s:", what);
    for (size_t i = 0; i < count; i++) {
        printf(" %u", ids[i]);
    }
    printf("\n");
}

static void load_people(pmg_store *store) {
    const pmg_name names[] = {pmg_key("ada"), pmg_key("ben"), pmg_key("cy"), pmg_key("dee")};
    const char *const properties[] = {"age"};
    const pmg_id sources[] = {0, 1, 2}, targets[] = {1, 2, 3};
    pmg_load_typed knows = {sizeof knows, "knows", sources, targets, .count = 3};
    pmg_load *load;
    ok(pmg_load_begin(store, NULL, &load));
    ok(pmg_load_vertices(load, names, 4, NULL));
    ok(pmg_load_typed_edges(load, &knows, NULL));
    for (pmg_id id = 0; id < 4; id++) {
        pmg_load_value age = {id, PMG_NO_ID, 0, pmg_int64(50 - 11 * (int64_t)id)};
        ok(pmg_load_label(load, id, "Person"));
        ok(pmg_load_values(load, properties, 1, &age, 1));
    }
    ok(pmg_load_commit(load, NULL));
}

static void add_payments(pmg_store *store) {
    const float numbers[] = {0.5f, -2};
    pmg_index by_age = {sizeof by_age, "age", "Person", .unique = true};
    pmg_index by_time = {sizeof by_time, "at", .of_edges = true, .type = "paid"};
    pmg_value embedding;
    pmg_batch *batch;
    int64_t march;
    ok(pmg_batch_create(&batch));
    ok(pmg_timestamp_parse("2026-03-01T09:30Z", &march));
    for (int64_t i = 0; i < 3; i++) {
        pmg_edge_name edge = {pmg_key("ada"), pmg_key(i < 2 ? "cy" : "ben"), "paid",
                              .rule = PMG_SERIAL_NEXT};
        ok(pmg_batch_add_typed_edge(batch, &edge, 2));
        edge.rule = PMG_SERIAL_LAST;
        ok(pmg_batch_set_typed_edge(batch, &edge, "amount", pmg_int64(10 + i)));
        ok(pmg_batch_set_typed_edge(batch, &edge, "at", pmg_timestamp(march + i)));
    }
    ok(pmg_list_make(PMG_ITEM_FLOAT32, numbers, 2, &embedding));
    ok(pmg_batch_set(batch, pmg_key("ada"), "embedding", embedding));
    pmg_list_free(&embedding);
    ok(pmg_batch_create_index(batch, &by_time));
    ok(pmg_commit(store, batch, NULL, NULL));
    ok(pmg_index_create(store, &by_age, NULL));

    pmg_batch_clear(batch);
    ok(pmg_batch_set(batch, pmg_key("ben"), "age", pmg_double(50)));
    if (pmg_commit(store, batch, NULL, NULL) != PMG_NOT_UNIQUE) {
        exit(1);
    }
    pmg_batch_free(batch);
}

static void find_adults(pmg_snapshot *graph) {
    pmg_condition *adult;
    ok(pmg_condition_parse("age >= 18", &adult));
    pmg_find_options options = {sizeof options, {PERSON, 1, adult, 1}, "age", .limit = 2};
    pmg_found *found;
    pmg_id page[8];
    size_t count;
    uint64_t total;
    ok(pmg_find_open(graph, &options, &found));
    while (ok(pmg_find_next(found, page, 8, &count))) {
        print_ids(pmg_find_explain(found), page, count);
    }
    pmg_find_close(found);
    options.limit = 0;
    ok(pmg_find_count(graph, &options, &total));
    printf("adults: %" PRIu64 "\n", total);
    pmg_free(adult);
}

static void follow_edges(pmg_snapshot *graph) {
    pmg_edges_options options = {sizeof options, PMG_OUT, {PAID, .name_count = 1}, "at", true, 2};
    pmg_edge_cursor *edges;
    pmg_edge edge;
    pmg_value at;
    ok(pmg_edges_open(graph, &options, &edges));
    pmg_edges_of(edges, 0);
    while (ok(pmg_edges_next(edges, &edge))) {
        ok(pmg_edges_get(edges, "at", &at));
        printf("%u %s %u, serial %" PRIu64 ", weight %g, at %" PRId64 "\n", edge.source, edge.type,
               edge.target, edge.serial, edge.weight, at.integer);
    }
    pmg_edges_close(edges);

    pmg_step step = {sizeof step, .edges = {KNOWS, .name_count = 1}, .only_new = true};
    pmg_step steps[] = {step, step};
    pmg_id start = 0, *reached;
    size_t count;
    ok(pmg_expand(graph, &start, 1, steps, 2, &reached, &count));
    print_ids("two steps away", reached, count);
    pmg_free(reached);
}

static pmg_status print_chunk(void *context, const pmg_column_chunk *chunk) {
    (void)context;
    for (uint32_t i = 0; i < chunk->count; i++) {
        printf("%s %u %u %" PRIu64 ": %g\n", chunk->edge_type, chunk->sources[i], chunk->targets[i],
               chunk->serials[i], ((const double *)chunk->values)[i]);
    }
    return PMG_OK;
}

static pmg_status print_summary(void *context, const pmg_property_summary *summary) {
    (void)context;
    printf("%s: %" PRIu64 " values, types %u, items %u\n", summary->name, summary->count,
           summary->types, summary->item_types);
    return PMG_OK;
}

static void read_values(pmg_snapshot *graph) {
    pmg_column_options options = {sizeof options, .edges = true, .type = PMG_DOUBLE, .threads = 1};
    pmg_value list, item;
    ok(pmg_scan_column(graph, "amount", &options, print_chunk, NULL));
    ok(pmg_summarize_properties(graph, NULL, print_summary, NULL));
    ok(pmg_get(graph, 0, "embedding", &list));
    ok(pmg_list_item(&list, pmg_list_count(&list) - 1, &item));
    printf("last item: %g\n", item.real);
}

static void analyse(pmg_snapshot *graph) {
    pmg_view_options options = {sizeof options, .edges = {PAID, .name_count = 1},
                                .weight_property = "amount", .combine = PMG_COMBINE_MAX};
    pmg_snapshot *view;
    pmg_paths *paths;
    pmg_id *order;
    double scores[4];
    size_t count;
    bool is_cycle;
    ok(pmg_view(graph, &options, &view));
    ok(pmg_sssp(view, 0, NULL, scores));
    printf("%" PRIu64 " pairs, distance %g\n", pmg_pair_count(view), scores[2]);
    pmg_snapshot_release(view);
    ok(pmg_shortest_paths(graph, 0, 3, 5, NULL, &paths));
    for (size_t i = 0; i < paths->count; i++) {
        print_ids("path", paths->vertices + paths->starts[i],
                  paths->starts[i + 1] - paths->starts[i]);
    }
    pmg_free(paths);
    ok(pmg_toposort(graph, NULL, &order, &count, &is_cycle));
    print_ids(is_cycle ? "cycle" : "order", order, count);
    pmg_free(order);
    ok(pmg_harmonic(graph, NULL, scores));
    printf("harmonic %.6f\n", scores[3]);
    pmg_pagerank_options single = {.size = sizeof single, .precision = PMG_PRECISION_SINGLE};
    ok(pmg_pagerank(graph, &single, scores, NULL));
    printf("rank %.3f\n", scores[3]);
}

int main(void) {
    pmg_open_options options = {.size = sizeof options, .create = true};
    pmg_store_info info = {.size = sizeof info};
    pmg_store *store;
    pmg_snapshot *graph;
    ok(pmg_open("town", &options, &store));
    ok(pmg_store_get_info(store, &info));
    if (info.commit == 0) {
        load_people(store);
        add_payments(store);
    }
    ok(pmg_snapshot_take(store, &graph));
    find_adults(graph);
    follow_edges(graph);
    read_values(graph);
    analyse(graph);
    pmg_snapshot_release(graph);
    return pmg_close(store);
}
