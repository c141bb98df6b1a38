/* Verify finds a false index, though every checksum and every count is right. */
#include "pmagraph/compact.h"
#include "pmagraph/names.h"
#include "pmagraph/verify.h"
#include "snapshot/index/entry.h"
#include "tests/snapshot/index/index_check.h"
#include "tests/support/damage.h"

static const index_definition of_vertices = {"v", "", .number = 0},
                              of_edges = {"v", "", 1, .of_edges = true};

/* Vertex i has the value 10 * i, and so has the edge from 0 to it. */
static model_store *make_store(void) {
    model_store *pair = model_store_create("store", NUMBERED_DIRECTED);
    EXPECT_OK(pmg_batch_create_index(pair->batch, VERTEX_INDEX(.property = "v")));
    EXPECT_OK(pmg_batch_create_index(pair->batch, EDGE_INDEX(.property = "v")));
    EXPECT_OK(pmg_batch_create_index(pair->batch, VERTEX_INDEX(.property = "w")));
    for (pmg_id id = 0; id < 5; id++) {
        EXPECT_OK(pmg_batch_set(pair->batch, pmg_by_id(id), "v", pmg_int64(10 * id)));
        EXPECT_OK(pmg_batch_set(pair->batch, pmg_by_id(id), "w", pmg_int64(id / 4 ? 0 : id)));
        EXPECT_OK(pmg_batch_add_edge(pair->batch, pmg_by_id(0), pmg_by_id(id), 1));
        EXPECT_OK(
            pmg_batch_set_edge(pair->batch, pmg_by_id(0), pmg_by_id(id), "v", pmg_int64(10 * id)));
    }
    model_store_commit_batch(pair);
    model_store_close(pair);
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    return pair;
}

static void write_cell(draft *next, catalog_table table, const char *name, cell written) {
    cell old;
    cell_view changes[TABLES] = {0};
    changes[table] = (cell_view){&written, 1, &name, 1};
    EXPECT_OK(catalog_get(&next->volumes, (catalog_place){table, written.row}, name, &old));
    tally_cell(&next->root.catalog, table, name, &old, -1);
    tally_cell(&next->root.catalog, table, name, &written, 1);
    EXPECT_OK(catalog_add_cells(&next->volumes, &next->tiers, next->root.checkpoint, changes));
}

static cell integer_cell(row_id row, uint64_t integer) {
    return (cell){row, .bits = integer, .type = PMG_INT64};
}

/* The row of an owner's last entry, were its value this one. */
static row_id row_for(const index_definition *index, row_id owner, uint64_t value) {
    index_entry entries[MOST_ENTRIES_OF_VALUE];
    cell given = integer_cell(owner, value);
    return entries[entries_of_value(index, 0, &given, entries) - 1].row;
}

static void write_entry(draft *next, cell entry) {
    write_cell(next, TABLE_INDEX_ENTRIES, UNNAMED, entry);
}

static void lose_an_entry(draft *next) {
    write_entry(next, cell_of_entries(false, row_for(&of_vertices, vertex_row(2), 20), NULL, 0));
}

static void add_an_entry(draft *next) {
    write_entry(next, cell_of_entries(false, row_for(&of_vertices, vertex_row(3), 20), NULL, 1));
}

static void list_a_missing_vertex(draft *next) {
    write_entry(next, cell_of_entries(false, row_for(&of_vertices, vertex_row(99), 20), NULL, 1));
}

static void change_a_value_alone(draft *next) {
    write_cell(next, TABLE_VERTICES, "v", integer_cell(vertex_row(1), 11));
}

static void lose_an_in_edge(draft *next) {
    write_entry(next,
                cell_of_entries(true, row_for(&of_edges, row_of(key_of(0, 4), 0), 40), NULL, 0));
}

static void add_a_serial(draft *next) {
    uint64_t serials[] = {0, serial_with_hash(0, 1)};
    write_entry(next,
                cell_of_entries(true, row_for(&of_edges, row_of(key_of(0, 4), 0), 40), serials, 2));
}

static void repeat_a_serial(draft *next) {
    uint64_t serials[] = {0, 0};
    write_entry(next,
                cell_of_entries(true, row_for(&of_edges, row_of(key_of(0, 4), 0), 40), serials, 2));
}

static void mistype_an_entry(draft *next) {
    write_entry(next, integer_cell(row_for(&of_vertices, vertex_row(2), 20), 0));
}

static void drop_a_definition_alone(draft *next) {
    write_cell(next, TABLE_INDEXES, UNNAMED, (cell){.row = definition_row(1)});
}

static void define(draft *next, const char *bytes, size_t size) {
    pmg_value value = pmg_bytes(bytes, size);
    write_cell(next, TABLE_INDEXES, UNNAMED, cell_of_value(definition_row(3), &value));
}

static void cut_a_definition(draft *next) {
    define(next, "V\0name", 6);
}

static void repeat_a_definition(draft *next) {
    define(next, "V\0v", 4);
}

static void claim_uniqueness(draft *next) {
    write_cell(next, TABLE_INDEXES, UNNAMED,
               (cell){uniqueness_row(2), .bits = 1, .type = PMG_BOOL});
}

static const struct {
    void (*forge)(draft *next);
    const char *words;
} forgeries[] = {
    {lose_an_entry, "the index on \"v\" lacks an entry for the vertex with id 2"},
    {add_an_entry, "has a false entry for the vertex with id 3"},
    {list_a_missing_vertex, "has a false entry for the vertex with id 99"},
    {change_a_value_alone, "has a false entry for the vertex with id 1"},
    {lose_an_in_edge, "the edge index on \"v\" lacks an entry for the edge from id 0 to id 4"},
    {add_a_serial, "has a false entry for the edge from id 0 to id 4"},
    {repeat_a_serial, "an entry of an index is malformed"},
    {mistype_an_entry, "an entry of an index is malformed"},
    {drop_a_definition_alone, "an entry belongs to no index"},
    {cut_a_definition, "the definition of an index is malformed"},
    {repeat_a_definition, "an index is defined twice"},
    {claim_uniqueness, "the vertices 0 and 4 share the value 0"},
};

START_TEST(verify_finds_a_forgery) {
    model_store *pair = make_store();
    damage_forge(pair, forgeries[_i].forge);
    EXPECT_STATUS(pmg_verify(pair->path, NULL, NULL), PMG_DAMAGED);
    EXPECT_MESSAGE(forgeries[_i].words);
    EXPECT_MESSAGE(pair->path);
    EXPECT_MESSAGE("offset");
    model_store_free(pair);
}
END_TEST

START_TEST(verify_finds_a_forgery_that_only_a_name_keeps) {
    model_store *pair = make_store();
    damage_forge(pair, lose_an_entry);
    model_store_open(pair);
    EXPECT_OK(pmg_named_snapshot_create(pair->store, "forged", NULL));
    model_store_close(pair);
    EXPECT_OK(pmg_compact(pair->path, NULL, NULL)); /* which builds the indexes anew */
    EXPECT_OK(pmg_verify(pair->path, NULL, NULL));
    pmg_verify_options options = {.size = sizeof options, .at = "forged"};
    EXPECT_STATUS(pmg_verify(pair->path, &options, NULL), PMG_DAMAGED);
    EXPECT_MESSAGE("the snapshot 'forged'");
    EXPECT_MESSAGE("lacks an entry for the vertex with id 2");
    model_store_free(pair);
}
END_TEST

/* Whoever got the id might use it in an array. */
START_TEST(a_cursor_gives_no_id_past_the_bound) {
    model_store *pair = make_store();
    damage_forge(pair, list_a_missing_vertex);
    pmg_store *reader = model_store_open_reader(pair);
    pmg_snapshot *graph = take_snapshot(reader);
    index_cursor *cursor;
    index_hit hit;
    EXPECT_OK(index_cursor_open(graph, &(index_definition){"v", "", .built = true}, &cursor));
    index_cursor_aim(cursor, &(value_range){0}, false);
    EXPECT_OK(index_cursor_next(cursor, &hit));
    EXPECT_OK(index_cursor_next(cursor, &hit));
    EXPECT_STATUS(index_cursor_next(cursor, &hit), PMG_DAMAGED);
    EXPECT_STATUS(index_cursor_next(cursor, &hit), PMG_DAMAGED);
    index_cursor_close(cursor);
    pmg_snapshot_release(graph);
    EXPECT_OK(pmg_close(reader));
    model_store_free(pair);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("audit");
    TCase *tests = test_case(suite, "audit");
    tcase_add_loop_test(tests, verify_finds_a_forgery, 0, sizeof forgeries / sizeof *forgeries);
    tcase_add_test(tests, verify_finds_a_forgery_that_only_a_name_keeps);
    tcase_add_test(tests, a_cursor_gives_no_id_past_the_bound);
    return suite;
}
