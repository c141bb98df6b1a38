#include "tests/support/pma_fixture.h"

#include <math.h>
#include <stdlib.h>

enum { MOST_CHANGES = 2500000 };

static plain_edge changes[MOST_CHANGES];

/* Adds random edges from the sources [first, first + span). One in `rare` has a weight. */
static void add_random(fixture *self, uint64_t *seed, size_t count, uint64_t first, uint64_t span,
                       uint64_t rare) {
    for (size_t i = 0; i < count; i++) {
        pmg_id source = (pmg_id)((first + random_below(seed, span)) % self->id_bound);
        bool weighted = rare > 0 && random_below(seed, rare) == 0;
        changes[i] = (plain_edge){key_of(source, (pmg_id)random_below(seed, self->id_bound)),
                                  weighted ? 1 / (double)(1 + random_below(seed, 9)) : 1};
    }
    fixture_update(self, changes, count);
}

/* Deletes the edges at places [first, end), sparing one in `spared`. */
static void delete_stretch(fixture *self, size_t first, size_t end, size_t spared) {
    size_t count = 0;
    for (size_t i = first; i < end && i < self->count; i++) {
        if (spared == 0 || i % spared != 0) {
            changes[count++] = (plain_edge){self->model[i].key, NAN};
        }
    }
    fixture_update(self, changes, count);
}

START_TEST(random_updates_match_a_sorted_array) {
    const uint64_t bounds[] = {700, 1 << 14, 1 << 22, (uint64_t)PMG_MAX_ID + 1};
    const uint64_t rarities[] = {0, 1, 150};
    uint64_t seed = test_seed() + (uint64_t)_i, rare = rarities[_i % 3];
    fixture self;
    fixture_open(&self, bounds[_i % 4]);
    unsigned local = 0, redistributed = 0;
    for (unsigned round = 0; round < (redistributed > 0 ? 60 : 600) * test_scale(); round++) {
        size_t size = 1 + random_below(&seed, (uint64_t)1 << random_below(&seed, 16));
        uint32_t leaves = self.array.root.leaves;
        self.threads = 1 + (int)(round % 3);
        if (self.count < 60000 || (self.count < 200000 && random_below(&seed, 2))) {
            uint64_t span = (uint64_t)1 << random_below(&seed, 13);
            add_random(&self, &seed, self.count < 60000 ? 20000 : size,
                       random_below(&seed, self.id_bound), span, rare);
        } else {
            size_t first = random_below(&seed, self.count);
            delete_stretch(&self, first, first + size, random_below(&seed, 4));
        }
        fixture_check(&self);
        local += self.array.root.leaves == leaves;
        redistributed += self.array.root.leaves == leaves && self.pages_written > 12;
    }
    ck_assert_uint_gt(local, 10);
    ck_assert_uint_gt(redistributed, 0);
    delete_stretch(&self, 0, self.count, 0);
    fixture_check(&self);
    ck_assert_uint_eq(self.array.root.leaves, 0);
    ck_assert_uint_eq(self.array.root.vertex_groups.pages, 0);
    fixture_close(&self);
}
END_TEST

START_TEST(a_small_update_rewrites_few_pages) {
    uint64_t seed = test_seed();
    fixture self;
    fixture_open(&self, 1 << 17);
    add_random(&self, &seed, 1500000, 0, self.id_bound, 0);
    ck_assert_uint_gt(self.pages_written, 900);
    for (int round = 0; round < 20; round++) {
        /* A page of leaves and two of its table, a vertex page and its table, the free list. */
        add_random(&self, &seed, 1, 0, self.id_bound, 0);
        ck_assert_uint_le(self.pages_written, 7);
        size_t at = random_below(&seed, self.count);
        delete_stretch(&self, at, at + 1, 0);
        ck_assert_uint_le(self.pages_written, 7);
    }
    uint32_t end = self.space.end;
    add_random(&self, &seed, 100, 0, self.id_bound, 0);
    ck_assert_uint_le(self.pages_written, 210);
    ck_assert_uint_le(self.space.end, end + 210);
    fixture_check(&self);
    fixture_close(&self);
}
END_TEST

START_TEST(a_crowded_stretch_is_redistributed_in_place) {
    uint64_t seed = test_seed();
    fixture self;
    fixture_open(&self, 1 << 22);
    add_random(&self, &seed, 2400000, 0, 1 << 16, 0);
    uint32_t leaves = self.array.root.leaves, pages = edge_array_page_count(&self.array);
    /* More changes on one page than a key range takes, and so a window of many ranges. */
    add_random(&self, &seed, 70000, 1000, 1, 0);
    fixture_check(&self);
    ck_assert_uint_eq(self.array.root.leaves, leaves);
    ck_assert(self.pages_written > 64);
    ck_assert(self.pages_written < pages / 2);
    delete_stretch(&self, self.count - 100000, self.count, 0);
    fixture_check(&self);
    ck_assert_uint_eq(self.array.root.leaves, leaves);
    fixture_close(&self);
}
END_TEST

START_TEST(the_array_grows_and_shrinks_within_its_bounds) {
    uint64_t seed = test_seed();
    fixture self;
    fixture_open(&self, 1 << 20);
    add_random(&self, &seed, 100000, 0, 2000, 0);
    add_random(&self, &seed, 3000, 100000, 1, 0); /* so that it grows inside, not at its end */
    unsigned grown = 0, shrunk = 0;
    for (unsigned round = 0; round < 400 && self.count > 20000; round++) {
        uint32_t leaves = self.array.root.leaves;
        if (round < 100) {
            add_random(&self, &seed, 1500, 2000 + round * 30, 30, 0);
        } else {
            delete_stretch(&self, 0, 1500, 0);
        }
        grown += self.array.root.leaves > leaves * 1.05;
        shrunk += self.array.root.leaves < leaves * 0.95;
        ck_assert(fixture_density(&self) > 0.62);
        ck_assert(fixture_density(&self) < 0.97);
    }
    fixture_check(&self);
    ck_assert(grown >= 4);
    ck_assert(shrunk >= 8);
    fixture_close(&self);
}
END_TEST

/* Spans at the start, inside and at the end grow, shrink and are emptied. */
START_TEST(a_span_of_pages_is_rebuilt_alone) {
    uint64_t seed = test_seed() + (uint64_t)_i, rare = _i % 2 * 150;
    fixture self;
    fixture_open(&self, _i < 2 ? 1 << 16 : 1 << 22);
    add_random(&self, &seed, 400000, 0, self.id_bound, rare);
    unsigned moved = 0;
    for (unsigned round = 0; round < 12 * test_scale(); round++) {
        uint32_t pages = edge_array_page_count(&self.array);
        uint64_t part = round < 2 ? round * 7 : random_below(&seed, 8);
        self.threads = 1 + (int)(round % 3);
        if (round % 4 != 3 && self.count < 600000) {
            add_random(&self, &seed, round % 2 ? 30000 : 500, self.id_bound / 8 * part,
                       self.id_bound / 8, rare);
        } else {
            delete_stretch(&self, self.count / 8 * part, self.count / 8 * (part + 1),
                           random_below(&seed, 3) * 2);
        }
        fixture_check(&self);
        moved += edge_array_page_count(&self.array) != pages &&
                 self.pages_written < (pages + self.array.root.vertex_groups.pages) / 2;
    }
    ck_assert_uint_ge(moved, 4);
    fixture_close(&self);
}
END_TEST

/* Their bytes show that they were copied: encoding them again would widen their ids. */
START_TEST(a_rebuild_copies_the_leaves_that_have_no_changes) {
    uint64_t seed = test_seed();
    fixture self;
    fixture_open(&self, 1 << 14);
    add_random(&self, &seed, 300000, 0, self.id_bound, 0);
    self.id_bound = 1 << 20;
    add_random(&self, &seed, self.array.root.leaves / 4, 0, 1 << 14, 0);
    fixture_check(&self);
    ck_assert_uint_ge(self.pages_written, edge_array_page_count(&self.array) - 2);
    uint32_t copied = 0;
    for (uint32_t leaf = 0; leaf < self.array.root.leaves; leaf++) {
        leaf_view view;
        EXPECT_OK(edge_array_leaf(&self.array, leaf, &view));
        copied += view.header.id_bits == 14;
    }
    ck_assert_uint_gt(copied, self.array.root.leaves / 2);
    for (unsigned round = 0; round < 40; round++) {
        add_random(&self, &seed, self.array.root.leaves / 2, 0, 1 << 14, 0);
        ck_assert_double_gt(fixture_density(&self), 0.72);
    }
    fixture_check(&self);
    fixture_close(&self);
}
END_TEST

/* Among lists of one length, a new cut or one weight changes how much a leaf holds. Windows then
 * overflow although their load is within bounds. */
START_TEST(a_window_that_overflows_climbs) {
    uint64_t seed = test_seed();
    fixture self;
    fixture_open(&self, 1 << 20);
    for (pmg_id i = 0; i < 1 << 20; i++) {
        changes[i] = (plain_edge){key_of(i, i), 1};
    }
    fixture_update(&self, changes, 1 << 20);
    uint32_t leaves = self.array.root.leaves;
    for (unsigned round = 0; round < 4; round++) {
        size_t first = round * 250000 + random_below(&seed, 200000);
        for (pmg_id i = 0; i < 3; i++) {
            changes[i] = (plain_edge){self.model[first + (size_t)i * 150].key, 0.1 * (i + 1)};
        }
        fixture_update(&self, changes, 3);
        fixture_check(&self);
        ck_assert_uint_eq(self.array.root.leaves, leaves);
    }
    fixture_close(&self);
}
END_TEST

START_TEST(growth_at_the_end_writes_only_the_new_pages) {
    uint64_t seed = test_seed();
    fixture self;
    fixture_open(&self, 1 << 20);
    add_random(&self, &seed, 300000, 0, 20000, 0);
    for (uint64_t round = 0, next = 20000; round < 40; round++) {
        size_t count = (size_t)1 << round % 18;
        uint32_t pages = edge_array_page_count(&self.array);
        add_random(&self, &seed, count, next, count / 16 + 1, round % 3 * 50);
        next += count / 16 + 1;
        uint32_t added = edge_array_page_count(&self.array) - pages;
        ck_assert_uint_le(self.pages_written, added + count / 16 / GROUP_IDS + 10);
        ck_assert(fixture_density(&self) > 0.66);
        fixture_check(&self);
    }
    fixture_close(&self);
}
END_TEST

START_TEST(a_hub_spans_thousands_of_leaves) {
    uint64_t seed = test_seed();
    fixture self;
    fixture_open(&self, (uint64_t)PMG_MAX_ID + 1);
    add_random(&self, &seed, 1200000, 5, 1, 0);
    add_random(&self, &seed, 40, 0, 10, 0);
    fixture_check(&self);
    ck_assert_uint_gt(self.array.root.leaves, 4000);
    ck_assert_uint_gt(self.array.root.wide_groups.pages, 0);
    add_random(&self, &seed, 1, 5, 1, 0);
    ck_assert_uint_le(self.pages_written, 9);
    delete_stretch(&self, 20, self.count - 20, 1000);
    fixture_check(&self);
    ck_assert_uint_eq(self.array.root.wide_groups.pages, 0);
    ck_assert_uint_lt(self.array.root.leaves, 20);
    fixture_close(&self);
}
END_TEST

START_TEST(groups_of_one_degree_take_no_page) {
    fixture self;
    fixture_open(&self, 1 << 16);
    for (pmg_id i = 0; i < 3 << 16; i++) {
        changes[i] = (plain_edge){key_of(i / 3, (i % 3) * 20000 + i * 7919 % 20000), 1};
    }
    fixture_update(&self, changes, 3 << 16);
    fixture_check(&self);
    ck_assert_uint_eq(self.array.root.vertex_groups.pages, 1);
    delete_stretch(&self, 5000, 5001, 0);
    fixture_check(&self);
    ck_assert_uint_eq(self.array.root.vertex_groups.pages, 2);
    fixture_close(&self);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("update");
    TCase *tests = test_case(suite, "update");
    test_add_variants(tests, random_updates_match_a_sorted_array, 0, 12);
    test_add_large(tests, a_small_update_rewrites_few_pages);
    tcase_add_test(tests, a_crowded_stretch_is_redistributed_in_place);
    test_add_large(tests, the_array_grows_and_shrinks_within_its_bounds);
    test_add_variants(tests, a_span_of_pages_is_rebuilt_alone, 0, 4);
    tcase_add_test(tests, a_rebuild_copies_the_leaves_that_have_no_changes);
    tcase_add_test(tests, a_window_that_overflows_climbs);
    test_add_large(tests, growth_at_the_end_writes_only_the_new_pages);
    tcase_add_test(tests, a_hub_spans_thousands_of_leaves);
    tcase_add_test(tests, groups_of_one_degree_take_no_page);
    return suite;
}
