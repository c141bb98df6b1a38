/* Row groups, and streams that merge runs of cells, against a grid. */
#include "engine/catalog/volume.h"
#include "tests/support/cell_grid.h"

enum { ROWS = 5000 };

/* Stands in for a volume. */
typedef struct shelf {
    group_home home;
    packed_groups groups;
} shelf;

static pmg_status large_value(const group_home *home, size_t ordinal, uint64_t distance,
                              byte_span *value) {
    EXPECT(distance > 0 && distance <= ordinal);
    *value = ((const shelf *)home)->groups.values[ordinal - distance].large;
    EXPECT(value->data);
    return PMG_OK;
}

static shelf pack(cell_grid *grid) {
    cell_view cells = grid_view(grid, ALL_CELLS, true);
    shelf packed = {.home = {.path = "shelf", .large_value = large_value}};
    EXPECT_OK(groups_pack(&cells, (group_fit){4096, 48}, &packed.groups));
    packed.home.bytes = packed.groups.bytes;
    return packed;
}

static row_group group_at(const shelf *packed, size_t ordinal, group_checks *checked) {
    const packed_value *value = &packed->groups.values[ordinal];
    return (row_group){&packed->home,
                       ordinal,
                       {packed->groups.bytes + value->offset, value->size},
                       .checked = checked};
}

static void check_decoding(const row_group *group, const char *name, cell_grid *grid) {
    static group_scratch scratch;
    cell_range range = {group->header.first_row, group->header.last_row + 1, name};
    cell_view expected = grid_view(grid, range, true);
    cell_run decoded = {0};
    EXPECT_OK(row_group_decode(group, name, &scratch, &decoded));
    cell_view found = cell_run_view(&decoded);
    EXPECT(found.count == expected.count);
    EXPECT_OK(expect_next_cells(&expected, &found));
    cell_run_free(&decoded);
}

typedef struct row_visit {
    const grid_row *expected;
    size_t name;
} row_visit;

static void skip_unset(row_visit *visit) {
    while (visit->name < GRID_NAMES && !visit->expected->is_set[visit->name]) {
        visit->name++;
    }
}

static pmg_status check_visited(void *context, const char *name, const cell *found) {
    row_visit *visit = context;
    skip_unset(visit);
    EXPECT(visit->name < GRID_NAMES && strcmp(name, grid_names[visit->name]) == 0);
    expect_same_content(found, &visit->expected->cells[visit->name++]);
    return PMG_OK;
}

static void check_row(const row_group *group, size_t place, const grid_row *expected) {
    cell found;
    bool exists;
    for (size_t name = 0; name < GRID_NAMES; name++) {
        EXPECT_OK(row_group_get(group, place, grid_names[name], &found, &exists));
        EXPECT(exists == expected->is_set[name]);
        if (exists) {
            expect_same_content(&found, &expected->cells[name]);
        }
    }
    EXPECT_OK(row_group_get(group, place, "aa", &found, &exists));
    EXPECT(!exists);
    row_visit visit = {expected, 0};
    EXPECT_OK(row_group_visit(group, place, (name_range){0}, check_visited, &visit));
    skip_unset(&visit);
    EXPECT(visit.name == GRID_NAMES);
}

static bool is_empty(const grid_row *row) {
    return !memchr(row->is_set, true, sizeof row->is_set);
}

/* Checks the grid's rows from `index` up to the group's end, and returns that end. */
static size_t check_rows(const row_group *group, const cell_grid *grid, size_t index) {
    size_t place = 0;
    for (; grid_row_id(index) <= group->header.last_row; index++) {
        EXPECT(row_group_seek(group, grid_row_id(index)) == place);
        if (!is_empty(&grid->rows[index])) {
            EXPECT(row_group_row(group, place) == grid_row_id(index));
            check_row(group, place++, &grid->rows[index]);
        }
    }
    EXPECT(place == group->header.rows && row_group_seek(group, grid_row_id(index)) == place);
    return index;
}

START_TEST(groups_give_back_every_cell_in_every_way) {
    uint64_t random = test_seed();
    cell_grid grid = grid_create(ROWS);
    for (unsigned round = 0; round < test_rounds(60); round++) {
        grid_clear(&grid);
        grid_scatter(&grid, 0, 1 + random_below(&random, round % 4 ? ROWS : 20), &random);
        shelf packed = pack(&grid);
        size_t index = 0;
        for (size_t i = 0; i < packed.groups.count; i++) {
            if (!packed.groups.values[i].large.data) {
                row_group group = group_at(&packed, i, &(group_checks){0});
                EXPECT_OK(row_group_open(&group));
                index = check_rows(&group, &grid, index);
                check_decoding(&group, NULL, &grid);
                check_decoding(&group, grid_names[random_below(&random, GRID_NAMES)], &grid);
            }
        }
        while (index < ROWS) {
            EXPECT(is_empty(&grid.rows[index++]));
        }
        packed_groups_free(&packed.groups);
    }
    grid_free(&grid);
}

START_TEST(any_flipped_bit_of_a_group_is_noticed) {
    static group_scratch scratch;
    cell_grid grid = grid_create(12);
    cell_run decoded = {0};
    for (size_t i = 0; i < grid.count * GRID_NAMES; i += 5) {
        pmg_value value = series_value(SERIES_MIXED_TYPES, test_seed(), i);
        grid_set(&grid, i / GRID_NAMES, i % GRID_NAMES, i % 7 ? &value : NULL);
    }
    shelf packed = pack(&grid);
    ck_assert_uint_eq(packed.groups.count, 1);
    for (size_t bit = 0; bit < 8 * (packed.groups.size - PACKED_SLACK); bit++) {
        packed.groups.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
        row_group group = group_at(&packed, 0, &(group_checks){0});
        pmg_status status = row_group_open(&group);
        status = status == PMG_OK ? row_group_decode(&group, NULL, &scratch, &decoded) : status;
        EXPECT_STATUS(status, PMG_DAMAGED);
        EXPECT(strstr(pmg_error_message(), "shelf") && strstr(pmg_error_message(), "offset"));
        packed.groups.bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
    cell_run_free(&decoded);
    packed_groups_free(&packed.groups);
    grid_free(&grid);
}

START_TEST(a_stream_gives_the_newest_cell_of_each_place) {
    enum { MOST_LAYERS = 7 };
    uint64_t random = test_seed();
    for (unsigned round = 0; round < test_rounds(60); round++) {
        cell_grid layers[MOST_LAYERS], merged = grid_create(ROWS);
        size_t count = round % (MOST_LAYERS + 1);
        cell_stream stream = {round % 3 ? grid_random_range(&merged, &random) : ALL_CELLS,
                              .keeps_removals = random_below(&random, 2)};
        for (size_t i = 0; i < count; i++) {
            layers[i] = grid_create(ROWS);
            grid_scatter(&layers[i], random_below(&random, ROWS / 2),
                         ROWS - random_below(&random, ROWS / 2), &random);
            grid_overlay(&merged, &layers[i]);
            EXPECT_OK(cell_stream_add_view(&stream, grid_view(&layers[i], ALL_CELLS, true)));
        }
        expect_stream(&stream, &merged);
        for (size_t i = 0; i < count; i++) {
            grid_free(&layers[i]);
        }
        grid_free(&merged);
    }
}

/* The gaps between rows are even, then of any size, and then mostly within one pair. */
START_TEST(guessing_finds_what_halving_does) {
    static cell cells[ROWS];
    uint64_t random = test_seed();
    row_id row = 5;
    for (size_t i = 0; i < ROWS; i++) {
        unsigned bits = _i == 0 ? 90 : (unsigned)random_below(&random, _i == 1 ? 110 : 66);
        cells[i].row = row += (row_id)random_below(&random, 4) << bits;
    }
    for (size_t i = 0; i < 4 * (size_t)ROWS; i++) {
        cell_view view = {.cells = cells, .count = random_below(&random, i % 2 ? ROWS : 4)};
        row = cells[random_below(&random, view.count + 1)].row + random_below(&random, 3) - 1;
        EXPECT(cell_view_search(&view, row) == cell_view_seek(&view, 0, row));
    }
}

/* Rows like those of edges: sources of very different degrees, and some parallel edges. */
static void draw_edge_rows(cell *cells, size_t count, uint64_t *random) {
    uint64_t source = random_below(random, 2) ? 3 : UINT32_MAX - 4 * ROWS, target = 0, serial = 0;
    for (size_t i = 0, left = 0; i < count; i++, left--) {
        if (left == 0) {
            left = 1 + random_below(random, (uint64_t)1 << random_below(random, 10));
            source += 1 + random_below(random, 3);
            target = serial = 0;
        }
        uint64_t gap = random_below(random, 4) << random_below(random, 20);
        serial = gap > 0 ? 0 : serial;
        target += gap;
        cells[i] = (cell){row_of(source << 32 | target, serial++), .type = PMG_BOOL};
    }
}

static row_id draw_sought(const cell *cells, size_t count, uint64_t *random) {
    row_id row = cells[random_below(random, count)].row;
    unsigned shift = (unsigned[]){0, 64, 96}[random_below(random, 3)];
    return ((row >> shift) + random_below(random, 3) - 1) << shift;
}

START_TEST(every_way_to_seek_a_row_agrees_with_halving) {
    static cell cells[ROWS];
    static row_id fences[ROWS];
    static volume_value values[ROWS];
    uint64_t random = test_seed();
    for (unsigned round = 0; round < test_rounds(20); round++) {
        draw_edge_rows(cells, ROWS, &random);
        cell_view all = {cells, ROWS, (const char *[]){"a"}, 1};
        shelf packed = {.home.path = "shelf"};
        EXPECT_OK(groups_pack(&all, (group_fit){4096, 48}, &packed.groups));
        for (size_t i = 0, first = 0; i < packed.groups.count; i++) {
            row_group group = group_at(&packed, i, &(group_checks){0});
            EXPECT_OK(row_group_open(&group));
            cell_view own = cell_view_slice(&all, first, first + group.header.rows);
            for (size_t tried = 0; tried < own.count; tried++) {
                row_id row = draw_sought(own.cells, own.count, &random);
                size_t place = cell_view_seek(&own, 0, row);
                index_range rows = {place - random_below(&random, min_of(place, 40) + 1),
                                    own.count};
                EXPECT(row_group_seek(&group, row) == place);
                EXPECT(row_group_seek_within(&group, rows, row) == place);
            }
            first += own.count;
        }
        packed_groups_free(&packed.groups);

        /* The same rows serve as the fences of a volume. */
        all.count = 1 + random_below(&random, round % 2 ? ROWS : 40);
        value_list list = {all.count, values, fences, .table_starts = {0, (uint32_t)all.count}};
        for (size_t i = 0; i < all.count; i++) {
            fences[i] = cells[i].row;
            values[i].kind = VALUE_GROUP;
        }
        for (size_t tried = 0; tried < ROWS; tried++) {
            row_id row = draw_sought(cells, all.count, &random);
            EXPECT(value_list_seek(&list, (catalog_place){0, row}) == cell_view_seek(&all, 0, row));
        }
    }
}
END_TEST

START_TEST(a_column_is_found_from_any_guess) {
    enum { MOST_COLUMNS = 40 };
    char names[2 * MOST_COLUMNS + 1][4];
    const char *odd_names[MOST_COLUMNS];
    cell cells[MOST_COLUMNS];
    for (uint32_t i = 0; i <= 2 * MOST_COLUMNS; i++) {
        (void)snprintf(names[i], sizeof names[i], "%02u", i);
    }
    for (uint32_t count = 1; count <= MOST_COLUMNS; count++) {
        odd_names[count - 1] = names[2 * count - 1];
        cells[count - 1] = (cell){.name = count - 1, .type = PMG_BOOL};
        shelf packed = {.home.path = "shelf"};
        EXPECT_OK(groups_pack(&(cell_view){cells, count, odd_names, count}, (group_fit){4096, 48},
                              &packed.groups));
        row_group group = group_at(&packed, 0, &(group_checks){0});
        EXPECT_OK(row_group_open(&group));
        for (size_t name = 0; name <= (size_t)2 * count; name++) {
            for (size_t guess = 0; guess < count + 2; guess++) {
                EXPECT(row_group_seek_column_near(&group, names[name], guess) == name / 2);
            }
        }
        packed_groups_free(&packed.groups);
    }
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("groups");
    TCase *tests = test_case(suite, "groups");
    tcase_add_test(tests, groups_give_back_every_cell_in_every_way);
    tcase_add_test(tests, any_flipped_bit_of_a_group_is_noticed);
    tcase_add_test(tests, a_stream_gives_the_newest_cell_of_each_place);
    tcase_add_loop_test(tests, guessing_finds_what_halving_does, 0, 3);
    tcase_add_test(tests, every_way_to_seek_a_row_agrees_with_halving);
    tcase_add_test(tests, a_column_is_found_from_any_guess);
    return suite;
}
