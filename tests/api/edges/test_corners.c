/* What the random graphs do not reach: long pairs, large and sparse sets, memory, and bad calls. */
#include "engine/os/backend.h"
#include "pmagraph/columns.h"
#include "pmagraph/indexes.h"
#include "snapshot/query/edge_cursor.h"
#include "tests/api/edges/twin.h"
#include "tests/support/model_store.h"

#include <stdio.h>

static pmg_store *store;
static pmg_batch *batch;

static void open_store(bool no_in_edges) {
    pmg_open_options options = {.size = sizeof options,
                                .create = true,
                                .numbered = true,
                                .no_in_edges = no_in_edges,
                                .no_background = true};
    EXPECT_OK(pmg_open(scratch_path("store"), &options, &store));
    EXPECT_OK(pmg_batch_create(&batch));
}

static void close_store(pmg_snapshot *graph) {
    pmg_snapshot_release(graph);
    pmg_batch_free(batch);
    EXPECT_OK(pmg_close(store));
}

static void commit(bool checkpoints) {
    EXPECT_OK(pmg_commit(store, batch, NULL, NULL));
    EXPECT_OK(checkpoints ? pmg_checkpoint(store) : PMG_OK);
    pmg_batch_clear(batch);
}

static pmg_edge_name paid(pmg_id source, pmg_id target, uint64_t serial) {
    return (pmg_edge_name){pmg_by_id(source), pmg_by_id(target), "paid", serial, PMG_SERIAL_GIVEN};
}

static void add_paid(pmg_id source, pmg_id target, uint64_t serial, int64_t time) {
    pmg_edge_name name = paid(source, target, serial);
    EXPECT_OK(pmg_batch_add_typed_edge(batch, &name, 1));
    EXPECT_OK(pmg_batch_set_typed_edge(batch, &name, "time", pmg_timestamp(time)));
}

static const pmg_filter only_paid = {(const char *const[]){"paid"}, .name_count = 1};

/* ---- Memory ---- */

static _Atomic size_t allocations, largest_allocation, failing_allocation;

static bool may_allocate(size_t bytes) {
    largest_allocation = max_of(largest_allocation, bytes);
    return ++allocations != failing_allocation;
}

static void *allocate(size_t bytes, bool zeroed) {
    return may_allocate(bytes) ? os_system_backend.allocate(bytes, zeroed) : NULL;
}

static void *reallocate(void *memory, size_t bytes) {
    return may_allocate(bytes) ? os_system_backend.reallocate(memory, bytes) : NULL;
}

/* With `failing` not 0, the allocation of that number fails. */
static void watch_allocations(size_t failing) {
    static os_backend watched;
    watched = os_system_backend;
    watched.allocate = allocate;
    watched.reallocate = reallocate;
    allocations = largest_allocation = 0;
    failing_allocation = failing;
    os_set_backend(&watched);
}

static pmg_status count_property(void *count, const char *property, const pmg_value *value) {
    (void)property, (void)value;
    ++*(uint64_t *)count;
    return PMG_OK;
}

/* Counts the edges of the aim, and their properties. */
static pmg_status count_rest(pmg_edge_cursor *cursor, uint64_t *count) {
    for (pmg_edge edge;; ++*count) {
        pmg_status status = pmg_edges_next(cursor, &edge);
        if (status != PMG_OK) {
            return status == PMG_DONE ? PMG_OK : status;
        }
        status = pmg_edges_get(cursor, "time", NULL);
        TRY(status == PMG_NOT_FOUND ? PMG_OK : status);
        TRY(pmg_edges_properties(cursor, count_property, count));
    }
}

static twin *make_layered_twin(size_t edges) {
    twin *self = twin_create(SHAPE_MIXED, DIRECTED, edges);
    twin_create_indexes(self, "");
    EXPECT_OK(pmg_checkpoint(self->store));
    twin_change(self, 20, true);
    EXPECT_OK(pmg_checkpoint(self->store));
    twin_change(self, 20, true);
    return self;
}

START_TEST(an_aim_allocates_nothing_once_the_cursor_is_warm) {
    twin *self = make_layered_twin(3000);
    pmg_snapshot *graph = take_snapshot(self->store);
    pmg_edges_options options = {sizeof options, (pmg_direction)(_i % 2),
                                 .order_by = _i / 2 ? "time" : NULL};
    pmg_edge_cursor *cursor;
    uint64_t count = 0;
    EXPECT_OK(pmg_edges_open(graph, &options, &cursor));
    for (int pass = 0; pass < 8 && (pass == 0 || allocations > 0); pass++) {
        watch_allocations(0); /* arrays that swap places take a few passes to grow */
        for (pmg_id id = 0; id < TWIN_VERTICES; id++) {
            pmg_edges_of(cursor, id);
            EXPECT_OK(count_rest(cursor, &count));
        }
    }
    os_set_backend(NULL);
    EXPECT(allocations == 0 && count > 0);
    pmg_edges_close(cursor);
    pmg_snapshot_release(graph);
    twin_free(self);
}

static pmg_status read_in_every_way(pmg_snapshot *graph, uint64_t *count) {
    pmg_condition late = {"time", PMG_GREATER, pmg_timestamp(400)};
    pmg_filter untyped = {(const char *const[]){""}, 1, &late, 0}, narrowed = untyped;
    narrowed.condition_count = 1;
    pmg_edges_options ways[] = {{sizeof *ways, .order_by = "note"},
                                {sizeof *ways, PMG_IN, untyped, "time", .limit = 500},
                                {sizeof *ways, PMG_IN, .filter = narrowed}};
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++) {
        pmg_edge_cursor *cursor;
        TRY(pmg_edges_open(graph, &ways[i], &cursor));
        pmg_edges_of(cursor, HUB);
        pmg_status status = count_rest(cursor, count);
        pmg_edges_close(cursor);
        TRY(status);
    }
    pmg_step steps[] = {{sizeof *steps, .vertices = {twin_labels, .name_count = 1}},
                        {sizeof *steps, .both_ways = true, .edges = untyped, .only_new = true}};
    pmg_id *reached;
    size_t reached_count;
    TRY(pmg_expand(graph, &(pmg_id){HUB}, 1, steps, 2, &reached, &reached_count));
    *count += reached_count;
    pmg_free(reached);
    return PMG_OK;
}

START_TEST(any_failed_allocation_is_reported_or_harmless) {
    twin *self = make_layered_twin(600);
    pmg_snapshot *graph = take_snapshot(self->store);
    uint64_t expected = 0;
    EXPECT_OK(read_in_every_way(graph, &expected));
    size_t failing = 0;
    do {
        uint64_t count = 0;
        watch_allocations(++failing);
        pmg_status status = read_in_every_way(graph, &count);
        EXPECT(status == PMG_OK ? count == expected : status == PMG_NO_MEMORY);
    } while (allocations >= failing);
    os_set_backend(NULL);
    EXPECT(failing > 50);
    pmg_snapshot_release(graph);
    twin_free(self);
}

/* ---- Long pairs ---- */

static void expect_serials(pmg_edge_cursor *cursor, uint64_t first, int step, uint64_t count) {
    pmg_edge edge;
    for (uint64_t i = 0; i < count; i++) {
        EXPECT_OK(pmg_edges_next(cursor, &edge));
        EXPECT(edge.serial == first + i * (uint64_t)step && strcmp(edge.type, "paid") == 0);
    }
    EXPECT_STATUS(pmg_edges_next(cursor, &edge), PMG_DONE);
}

START_TEST(a_long_pair_takes_little_memory) {
    uint64_t edges = test_setting("PMG_TEST_PAIR_EDGES", 40000);
    open_store(false);
    for (uint64_t serial = 0; serial < edges; serial++) {
        add_paid(1, 2, serial, (int64_t)serial);
    }
    commit(_i);
    pmg_snapshot *graph = take_snapshot(store);
    pmg_edge_cursor *all, *latest;
    pmg_edges_options options = {sizeof options, PMG_IN, only_paid, "time", true, 20};
    watch_allocations(0);
    EXPECT_OK(pmg_edges_open(graph, NULL, &all));
    EXPECT_OK(pmg_edges_open(graph, &options, &latest));
    pmg_edges_between(all, 1, 2);
    expect_serials(all, 0, 1, edges);
    pmg_edges_of(latest, 2);
    expect_serials(latest, edges - 1, -1, 20);
    os_set_backend(NULL);
    EXPECT(largest_allocation < 256 << 10);
    pmg_edges_close(all);
    pmg_edges_close(latest);
    close_store(graph);
}

/* The first windows of the pair hold only removals, so they do not show that it is listed. */
START_TEST(a_pair_whose_first_edges_are_gone_has_no_plain_edge) {
    enum { EDGES = 3000 };
    open_store(false);
    EXPECT_OK(pmg_batch_add_edge(batch, pmg_by_id(5), pmg_by_id(6), 1));
    for (uint64_t serial = 0; serial < EDGES; serial++) {
        add_paid(1, 2, serial, 0);
    }
    commit(true);
    for (uint64_t serial = 0; serial < EDGES - 2; serial++) {
        pmg_edge_name name = paid(1, 2, serial);
        EXPECT_OK(pmg_batch_delete_typed_edge(batch, &name));
    }
    commit(false);
    pmg_snapshot *graph = take_snapshot(store);
    pmg_edge_cursor *cursor;
    EXPECT_OK(pmg_edges_open(graph, NULL, &cursor));
    pmg_edges_of(cursor, 1);
    expect_serials(cursor, EDGES - 2, 1, 2);
    pmg_edges_close(cursor);
    close_store(graph);
}

/* The pair has the latest few edges of its source, and then none among the next thousands. */
START_TEST(sorting_takes_over_where_an_index_finds_little) {
    enum { OWN = 1000, LATE = 5, OTHERS = 4000 };
    open_store(false);
    for (int64_t serial = 0; serial < OWN + OTHERS; serial++) {
        bool is_late = serial >= OWN - LATE && serial < OWN;
        add_paid(1, serial < OWN ? 2 : 3, (uint64_t)serial,
                 100 * (serial + (is_late ? OWN + OTHERS : 0)));
    }
    commit(false);
    pmg_index index = {sizeof index, "time", .of_edges = true, .type = "paid"};
    EXPECT_OK(pmg_index_create(store, &index, NULL));
    pmg_snapshot *graph = take_snapshot(store);
    pmg_edge_cursor *cursor;
    pmg_edge edge;
    pmg_edges_options options = {sizeof options, PMG_OUT, only_paid, "time", true, 20};
    EXPECT_OK(pmg_edges_open(graph, &options, &cursor));
    pmg_edges_between(cursor, 1, 2);
    EXPECT_OK(pmg_edges_next(cursor, &edge));
    EXPECT(edge.serial == OWN - 1 && cursor->state == CURSOR_INDEXED);
    expect_serials(cursor, OWN - 2, -1, 19);
    EXPECT(cursor->state == CURSOR_RANKED);
    pmg_edges_close(cursor);
    close_store(graph);
}

START_TEST(an_edge_may_have_hundreds_of_properties) {
    enum { EDGES = 3, PROPERTIES = 300 };
    char name[16];
    open_store(false);
    for (int i = 0; i < EDGES * PROPERTIES; i++) {
        pmg_edge_name edge = paid(1, 2, (uint64_t)i / PROPERTIES);
        (void)snprintf(name, sizeof name, "p%d", i % PROPERTIES);
        EXPECT_OK(pmg_batch_add_typed_edge(batch, &edge, 1));
        EXPECT_OK(pmg_batch_set_typed_edge(batch, &edge, name, pmg_int64(i)));
    }
    commit(true);
    pmg_snapshot *graph = take_snapshot(store);
    pmg_edge_cursor *cursor;
    EXPECT_OK(pmg_edges_open(graph, NULL, &cursor));
    pmg_edges_of(cursor, 1);
    for (int i = 0; i < EDGES * PROPERTIES; i++) {
        pmg_value value;
        (void)snprintf(name, sizeof name, "p%d", i % PROPERTIES);
        EXPECT_OK(i % PROPERTIES ? PMG_OK : pmg_edges_next(cursor, &(pmg_edge){0}));
        EXPECT_OK(pmg_edges_get(cursor, name, &value));
        EXPECT(value.integer == i);
    }
    pmg_edges_close(cursor);
    close_store(graph);
}

/* ---- Large sets ---- */

/* Vertex v has edges to 2v and to 2v + 2, around a ring. Only the first is paid. With a wide
 * spacing, the ids are too sparse for bitmaps. */
START_TEST(large_and_sparse_sets_expand_in_parallel) {
    enum { RING = 16000, FIRST = 5000 };
    static pmg_id first[FIRST];
    pmg_id spacing = _i ? 1000 : 1, *reached;
    open_store(false);
    for (pmg_id v = 0; v < RING; v++) {
        add_paid(v * spacing, 2 * v % RING * spacing, 0, v);
        EXPECT_OK(pmg_batch_add_edge(batch, pmg_by_id(v * spacing),
                                     pmg_by_id((2 * v + 2) % RING * spacing), 1));
        EXPECT_OK(pmg_batch_set(batch, pmg_by_id(v * spacing), "v", pmg_int64(v)));
        first[v * 7 % FIRST] = v % FIRST * spacing;
    }
    commit(false);
    pmg_snapshot *graph = take_snapshot(store);
    pmg_condition low = {"v", PMG_LESS, pmg_int64(100)};
    pmg_set_threads(3);
    struct {

        pmg_step step;
        size_t expected; /* the first so many even vertices */
    } cases[] = {{{.size = sizeof(pmg_step)}, FIRST + 1},
                 {{sizeof(pmg_step), .edges = only_paid}, FIRST},
                 {{sizeof(pmg_step), .vertices = {.conditions = &low, .condition_count = 1}}, 50}};
    for (size_t i = 0, count; i < sizeof cases / sizeof *cases; i++) {
        EXPECT_OK(pmg_expand(graph, first, FIRST, &cases[i].step, 1, &reached, &count));
        ck_assert_uint_eq(count, cases[i].expected);
        for (size_t at = 0; at < count; at++) {
            EXPECT(reached[at] == 2 * at * spacing);
        }
        pmg_free(reached);
    }
    size_t count;
    watch_allocations(0);
    EXPECT_OK(pmg_expand(graph, &(pmg_id){49 * spacing}, 1, &cases[2].step, 1, &reached, &count));
    os_set_backend(NULL);
    EXPECT(count == 1 && reached[0] == 98 * spacing && largest_allocation < 256 << 10);
    pmg_free(reached);
    close_store(graph);
}

/* ---- Bad calls ---- */

static pmg_status move_cursor(void *cursor, const char *property, const pmg_value *value) {
    (void)property, (void)value;
    pmg_edges_of(cursor, 1);
    return PMG_OK;
}

START_TEST(a_cursor_refuses_what_it_cannot_do) {
    open_store(true);
    add_paid(1, 2, 0, 7);
    commit(false);
    pmg_snapshot *graph = take_snapshot(store);
    pmg_edge_cursor *cursor;
    pmg_edge edge;
    pmg_value value;
    size_t size = sizeof(pmg_edges_options);
    EXPECT_STATUS(pmg_edges_open(graph, &(pmg_edges_options){size, .direction = PMG_IN}, &cursor),
                  PMG_NO_IN_EDGES);
    EXPECT_STATUS(pmg_edges_open(graph, &(pmg_edges_options){size, .order_by = ""}, &cursor),
                  PMG_INVALID);
    EXPECT_STATUS(
        pmg_edges_open(graph, &(pmg_edges_options){size, .filter.name_count = 1}, &cursor),
        PMG_INVALID);
    EXPECT_STATUS(pmg_edges_open(NULL, NULL, &cursor), PMG_INVALID);
    EXPECT_OK(pmg_edges_open(graph, NULL, &cursor));
    close_store(graph); /* the cursor keeps its snapshot */
    EXPECT_STATUS(pmg_edges_next(cursor, &edge), PMG_DONE);
    pmg_edges_of(cursor, 1);
    EXPECT_STATUS(pmg_edges_get(cursor, "time", &value), PMG_INVALID);
    EXPECT_MESSAGE("at no edge");
    EXPECT_OK(pmg_edges_next(cursor, &edge));
    EXPECT_OK(pmg_edges_get(cursor, "time", &value));
    EXPECT_STATUS(pmg_edges_get(cursor, NULL, &value), PMG_INVALID);
    EXPECT_STATUS(pmg_edges_get(cursor, "", &value), PMG_INVALID);
    EXPECT_STATUS(pmg_edges_properties(cursor, move_cursor, cursor), PMG_INVALID);
    expect_serials(cursor, 0, 1, 1);
    EXPECT_STATUS(pmg_edges_get(cursor, "time", &value), PMG_INVALID);
    pmg_edges_close(cursor);
}

static pmg_status ignore_chunk(void *context, const pmg_column_chunk *chunk) {
    (void)context, (void)chunk;
    return PMG_OK;
}

START_TEST(bad_steps_and_columns_are_refused) {
    open_store(true);
    add_paid(1, 2, 9, 7);
    commit(false);
    pmg_snapshot *graph = take_snapshot(store);
    pmg_step steps[] = {{.size = sizeof *steps}, {sizeof *steps, .both_ways = true}};
    pmg_id *reached;
    size_t count;
    EXPECT_STATUS(pmg_expand(graph, NULL, 0, steps, 2, &reached, &count), PMG_NO_IN_EDGES);
    EXPECT_STATUS(pmg_expand(graph, NULL, 1, steps, 1, &reached, &count), PMG_INVALID);
    steps[1].size = 0;
    EXPECT_STATUS(pmg_expand(graph, NULL, 0, steps, 2, &reached, &count), PMG_INVALID);
    EXPECT_MESSAGE("step 1");
    pmg_column_options options = {sizeof options, .type = PMG_INT64, .edge_type = "paid"};
    EXPECT_STATUS(pmg_scan_column(graph, "time", &options, ignore_chunk, NULL), PMG_INVALID);
    options.edges = true;
    EXPECT_STATUS(pmg_scan_column(graph, "time", &options, ignore_chunk, NULL), PMG_INVALID);
    EXPECT_MESSAGE("\"time\" of the edge from 1 to 2 (type \"paid\", serial 9) is a timestamp");
    close_store(graph);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("corners of edges");
    TCase *tests = test_case(suite, "corners");
    tcase_add_loop_test(tests, an_aim_allocates_nothing_once_the_cursor_is_warm, 0, 4);
    tcase_add_test(tests, any_failed_allocation_is_reported_or_harmless);
    tcase_add_loop_test(test_case(suite, "long pair"), a_long_pair_takes_little_memory, 0, 2);
    tcase_add_test(tests, a_pair_whose_first_edges_are_gone_has_no_plain_edge);
    tcase_add_test(tests, sorting_takes_over_where_an_index_finds_little);
    tcase_add_test(tests, an_edge_may_have_hundreds_of_properties);
    tcase_add_loop_test(tests, large_and_sparse_sets_expand_in_parallel, 0, 2);
    tcase_add_test(tests, a_cursor_refuses_what_it_cannot_do);
    tcase_add_test(tests, bad_steps_and_columns_are_refused);
    return suite;
}
