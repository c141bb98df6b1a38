/* Each sorter against qsort(), in memory and on disk. */
#include "engine/catalog/digest.h"
#include "snapshot/bulk/cell_sorter.h"
#include "snapshot/bulk/id_set.h"
#include "snapshot/bulk/merge_pieces.h"
#include "tests/support/testing.h"

#include <stdlib.h>

typedef struct plain_edge {
    edge_key key;
    size_t place;
    double weight;
} plain_edge;

static int by_key_and_place(const void *left, const void *right) {
    const plain_edge *a = left, *b = right;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key)
                            : (a->place > b->place) - (a->place < b->place);
}

enum { SHAPES = 7 };

static edge_key shaped_key(unsigned shape, uint64_t *random, size_t place) {
    uint64_t bits = random_next(random);
    switch (shape) {
    case 0: /* every bit */
        return key_of((pmg_id)((bits >> 32) % PMG_MAX_ID), (pmg_id)(bits % PMG_MAX_ID));
    case 1: /* small ids, many duplicates */
        return bits & key_of(0xFF, 0x7F);
    case 2: /* one hub, and one far outlier */
        return place == 5 ? key_of(PMG_MAX_ID, PMG_MAX_ID)
                          : key_of(bits % 8 ? 77 : (pmg_id)(bits >> 50), bits >> 8 & 0xFFFFF);
    case 3:
        return key_of(3, 3);
    case 4:
        return key_of((pmg_id)(place / 3), (pmg_id)place);
    case 5:
        return key_of(PMG_MAX_ID - (pmg_id)(place / 5), 0);
    default: /* bits with gaps between them */
        return bits & 0x4001001080000811u;
    }
}

/* Sorts pieces of random lengths, and merges them. */
static edge_columns sort_in_pieces(edge_columns edges, edge_columns spare, size_t count,
                                   size_t pieces, int threads) {
    uint64_t random = test_seed() + count;
    size_t ends[8];
    for (size_t i = 0, first = 0; i < pieces; first = ends[i++]) {
        ends[i] = i + 1 == pieces ? count : first + random_below(&random, (count - first) / 2 + 1);
        EXPECT_OK(
            radix_sort(columns_from(edges, first), spare, ends[i] - first, SORT_BY_KEY, threads));
    }
    return merge_pieces(edges, spare, ends, pieces, threads) ? spare : edges;
}

static void check_sort(unsigned shape, size_t count, bool weighted, size_t pieces, int threads) {
    uint64_t random = test_seed() + shape + count;
    plain_edge *expected = calloc(count + 1, sizeof *expected);
    edge_buffer edges = {0}, spare = {0};
    EXPECT_OK(edge_buffer_reserve(&edges, count, weighted));
    EXPECT_OK(edge_buffer_reserve(&spare, count, weighted));
    for (size_t i = 0; i < count; i++) {
        expected[i] = (plain_edge){shaped_key(shape, &random, i), i, (double)i};
        edges.columns.keys[i] = expected[i].key;
        if (weighted) {
            edges.columns.weights[i] = expected[i].weight;
        }
    }
    qsort(expected, count, sizeof *expected, by_key_and_place);
    edge_columns sorted = sort_in_pieces(edges.columns, spare.columns, count, pieces, threads);
    for (size_t i = 0; i < count; i++) {
        EXPECT(sorted.keys[i] == expected[i].key);
        EXPECT(!weighted || sorted.weights[i] == expected[i].weight);
    }
    edge_buffer_free(&edges);
    edge_buffer_free(&spare);
    free(expected);
}

START_TEST(sorting_and_merging_are_stable) {
    static const size_t counts[] = {0, 1, 2, 32, 33, 700, 20000};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        check_sort((unsigned)_i, counts[i], false, 1, 2);
        check_sort((unsigned)_i, counts[i], true, 1, 2);
    }
    check_sort((unsigned)_i, 200000, false, 1, 3);
    check_sort((unsigned)_i, 140000, true, 1, 1 + _i % 2);
    check_sort((unsigned)_i, 70000, true, 2 + (size_t)_i % 6, 3);
}
END_TEST

static size_t merge_plainly(plain_edge *edges, size_t count, pmg_duplicates rule) {
    size_t kept = 0;
    qsort(edges, count, sizeof *edges, by_key_and_place);
    for (size_t i = 0; i < count; i++) {
        if (kept == 0 || edges[kept - 1].key != edges[i].key) {
            edges[kept++] = edges[i];
        } else if (rule == PMG_DUPLICATES_SUM) {
            edges[kept - 1].weight += edges[i].weight;
        } else if (rule == PMG_DUPLICATES_LAST || edges[i].weight < edges[kept - 1].weight) {
            edges[kept - 1].weight = edges[i].weight;
        }
    }
    return kept;
}

static size_t buffer_bytes(const edge_buffer *buffer) {
    return buffer->capacity * (buffer->columns.weights ? 16 : 8);
}

static size_t sorter_bytes(const edge_sorter *sorter) {
    size_t bytes = buffer_bytes(&sorter->gathered) + buffer_bytes(&sorter->spare);
    for (size_t i = 0; i < sorter->run_count; i++) {
        bytes += buffer_bytes(&sorter->runs[i].head);
    }
    return bytes;
}

/* Weights start at a random edge, and their sums round, so any change of order shows. */
static void check_edge_sorter(unsigned shape, pmg_duplicates rule, uint64_t memory_bytes,
                              int threads) {
    enum { COUNT = 34000 };
    uint64_t random = test_seed() + shape * 7 + rule + memory_bytes;
    size_t first_weight = random_below(&random, COUNT * 5 / 4), done = 0;
    plain_edge *expected = calloc(COUNT, sizeof *expected);
    edge_sorter sorter = {.options = {scratch_dir("."), memory_bytes, threads, rule, false}};
    bool bounded = memory_bytes >= 400 << 10;
    for (size_t i = 0; i < COUNT; i++) {
        double weight = i < first_weight ? 1 : 3.0 / (double)(1 + random_below(&random, 1000));
        expected[i] = (plain_edge){shaped_key(shape, &random, i), i, weight};
        edge_changes one = {&expected[i].key, NULL, i < first_weight ? NULL : &weight, 1};
        EXPECT_OK(edge_sorter_add(&sorter, &one, false));
        EXPECT(!bounded || sorter_bytes(&sorter) <= memory_bytes);
    }
    size_t distinct = merge_plainly(expected, COUNT, rule);
    edge_changes slice;
    pmg_status status;
    while ((status = edge_sorter_next(&sorter, &slice)) == PMG_OK) {
        EXPECT(!bounded || sorter_bytes(&sorter) <= memory_bytes / 2);
        for (size_t i = 0; i < slice.count; i++, done++) {
            EXPECT(done < distinct);
            EXPECT(slice.keys[i] == expected[done].key);
            EXPECT((slice.weights ? slice.weights[i] : 1) == expected[done].weight);
        }
    }
    EXPECT_STATUS(status, PMG_DONE);
    EXPECT(done == distinct);
    EXPECT(sorter.merged == COUNT - distinct);
    EXPECT((sorter.run_count > 1) == (memory_bytes < COUNT * 16));
    edge_sorter_free(&sorter);
    free(expected);
}

START_TEST(edges_merge_alike_in_any_memory) {
    for (pmg_duplicates rule = PMG_DUPLICATES_LAST; rule <= PMG_DUPLICATES_MIN; rule++) {
        check_edge_sorter((unsigned)_i, rule, 1, 2);
        check_edge_sorter((unsigned)_i, rule, 400 << 10, 2);
        check_edge_sorter((unsigned)_i, rule, 1 << 30, 64);
    }
}
END_TEST

enum { SORTED_NAMES = 3, SORTED_CELLS = 2000 * SORTED_NAMES };

static const char *const sorted_names[SORTED_NAMES] = {"a", "b", "c"};

/* Cell number n is in the row of vertex n / SORTED_NAMES. */
typedef struct expected_cells {
    uint32_t sizes[SORTED_CELLS]; /* plus 1; 0 for none */
    uint8_t fills[SORTED_CELLS];
    size_t next;
} expected_cells;

static pmg_status check_cells(void *context, const cell_view *window) {
    expected_cells *expected = context;
    for (const cell *each = window->cells; each < window->cells + window->count; each++) {
        while (expected->next < SORTED_CELLS - 1 && expected->sizes[expected->next] == 0) {
            expected->next++;
        }
        size_t number = expected->next++;
        EXPECT(number < SORTED_CELLS && each->row == vertex_row((pmg_id)(number / SORTED_NAMES)));
        EXPECT(strcmp(window->names[each->name], sorted_names[number % SORTED_NAMES]) == 0);
        EXPECT(each->size + 1u == expected->sizes[number]);
        for (size_t i = 0; i < each->size; i++) {
            EXPECT(each->data[i] == expected->fills[number]);
        }
    }
    return PMG_OK;
}

START_TEST(the_last_cell_wins_in_any_memory) {
    static uint8_t bytes[600000];
    static expected_cells expected;
    uint64_t random = test_seed();
    cell_sorter sorter;
    cell_sorter_begin(&sorter, &(volume_shelf){.folder = scratch_dir(".")}, _i ? 1 << 30 : 1, 2);
    expected = (expected_cells){0};
    for (unsigned i = 0; i < 4 * SORTED_CELLS; i++) {
        size_t number = i == 0 ? SORTED_CELLS - 1 : random_below(&random, SORTED_CELLS);
        pmg_value value =
            pmg_bytes(bytes, random_below(&random, i % 3000 == 7 ? sizeof bytes : 40));
        expected.sizes[number] = (uint32_t)value.bytes + 1;
        expected.fills[number] = (uint8_t)i;
        memset(bytes, (uint8_t)i, value.bytes);
        EXPECT_OK(
            cell_sorter_add(&sorter, TABLE_VERTICES, sorted_names[number % SORTED_NAMES],
                            cell_of_value(vertex_row((pmg_id)(number / SORTED_NAMES)), &value)));
    }
    EXPECT_OK(cell_sorter_finish(&sorter));
    EXPECT(_i ? sorter.spills == 0 : sorter.spills > 10);
    EXPECT_OK(cell_sorter_drain(&sorter, TABLE_VERTICES, check_cells, &expected));
    EXPECT(expected.next == SORTED_CELLS);
    cell_sorter_free(&sorter);
}
END_TEST

enum { MANY_NAMES = 300, MANY_CELLS = 60000 };

/* A cell's `size` has its place in the order given, until it is logged. */
typedef struct given_cells {
    cell cells[MANY_CELLS];
    char names[MANY_NAMES][4];
    size_t kept, seen;
} given_cells;

static pmg_status log_given(void *context, index_range items, const uint32_t *numbers,
                            cell_log *into) {
    const given_cells *given = context;
    for (size_t i = items.first; i < items.end; i++) {
        cell added = given->cells[i];
        added.name = numbers[added.name];
        added.size = 0;
        TRY(cell_log_add(into, TABLE_EDGES, &added));
    }
    return PMG_OK;
}

/* The names descend with their numbers. */
static int by_row_name_and_place(const void *left, const void *right) {
    const cell *a = left, *b = right;
    return a->row != b->row     ? (a->row > b->row) - (a->row < b->row)
           : a->name != b->name ? (int)b->name - (int)a->name
                                : (int)a->size - (int)b->size;
}

static pmg_status check_given(void *context, const cell_view *window) {
    given_cells *given = context;
    uint64_t digest = 0;
    for (const cell *each = window->cells; each < window->cells + window->count; each++) {
        EXPECT(given->seen < given->kept);
        const cell *expected = &given->cells[given->seen++];
        EXPECT(each->row == expected->row && each->bits == expected->bits);
        EXPECT(strcmp(window->names[each->name], given->names[expected->name]) == 0);
        digest += cell_digest(TABLE_EDGES, window->names[each->name], each);
    }
    EXPECT(cells_digest(TABLE_EDGES, window) == digest);
    return PMG_OK;
}

/* Some rows have one cell, some many, and one is set thousands of times over. */
START_TEST(threads_add_cells_as_one_would) {
    static given_cells given;
    uint64_t random = test_seed();
    const char *names[MANY_NAMES];
    for (unsigned i = 0; i < MANY_NAMES; i++) {
        (void)snprintf(given.names[i], sizeof given.names[i], "%u", 999 - i);
        names[i] = given.names[i];
    }
    row_id row = 0;
    for (unsigned i = 0; i < MANY_CELLS; i++) {
        uint64_t bits = random_next(&random), pair = bits >> 8 & key_of(0x3F, bits & 1 ? 0xFF : 0);
        uint64_t serial = bits & 2 ? 0 : random_next(&random) >> (bits >> 58);
        row = bits & 4 ? row : bits & 24 ? row_of(pair, serial) : row_of(7, 7);
        given.cells[i] = (cell){row, .bits = random_next(&random) >> (bits >> 52 & 63),
                                .name = (uint32_t)random_below(&random, i % 2 ? MANY_NAMES : 3),
                                .size = i, .type = PMG_INT64};
    }
    cell_sorter sorter;
    cell_sorter_begin(&sorter, &(volume_shelf){.folder = scratch_dir(".")},
                      _i == 2 ? 1 << 19 : 1 << 30, _i == 0 ? 1 : 64);
    EXPECT_OK(cell_sorter_add_items(
        &sorter, &(cell_items){MANY_CELLS, 0, names, MANY_NAMES, log_given, &given}));
    EXPECT_OK(cell_sorter_finish(&sorter));
    EXPECT((sorter.spills > 0) == (_i == 2) && (sorter.lane_count > 1) == (_i == 1));
    qsort(given.cells, MANY_CELLS, sizeof(cell), by_row_name_and_place);
    given.kept = given.seen = 0;
    for (const cell *each = given.cells; each < given.cells + MANY_CELLS; each++) {
        if (each + 1 == given.cells + MANY_CELLS || each[1].row != each->row ||
            each[1].name != each->name) {
            given.cells[given.kept++] = *each;
        }
    }
    EXPECT_OK(cell_sorter_drain(&sorter, TABLE_EDGES, check_given, &given));
    EXPECT(given.seen == given.kept);
    cell_sorter_free(&sorter);
}
END_TEST

START_TEST(an_id_set_follows_its_count) {
    enum { COUNT = 300000 };
    static const uint64_t bounds[] = {1000, 20000000, PMG_MAX_ID + 1u};
    uint64_t random = test_seed();
    plain_edge *expected = calloc(COUNT, sizeof *expected);
    id_set set = {0};
    for (size_t i = 0; i < COUNT; i++) {
        pmg_id id = i % 1000 == 0 ? PMG_MAX_ID : (pmg_id)random_below(&random, bounds[_i]);
        expected[i].key = key_of(id, 0);
        EXPECT_OK(id_set_add(&set, &id, 1));
    }
    size_t distinct = merge_plainly(expected, COUNT, PMG_DUPLICATES_LAST);
    EXPECT((set.words + set.high.capacity) * 8 < (2 << 20) + 64 * distinct);
    edge_buffer drained = {0};
    EXPECT_OK(id_set_drain(&set, 0, &drained));
    EXPECT(drained.count == distinct);
    for (size_t i = 0; i < distinct; i++) {
        EXPECT(drained.columns.keys[i] == expected[i].key);
    }
    edge_buffer_free(&drained);
    free(expected);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("sorters");
    TCase *tests = test_case(suite, "sorters");
    test_add_variants(tests, sorting_and_merging_are_stable, 0, SHAPES);
    test_add_variants(tests, edges_merge_alike_in_any_memory, 0, SHAPES);
    test_add_variants(tests, the_last_cell_wins_in_any_memory, 0, 2);
    test_add_variants(tests, threads_add_cells_as_one_would, 0, 3);
    test_add_variants(tests, an_id_set_follows_its_count, 0, 3);
    return suite;
}
