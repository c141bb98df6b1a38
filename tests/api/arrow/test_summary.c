/* A summary of all properties may go by the starts of columns. That of named ones reads every
 * value, so the two must agree. */
#include "pmagraph/schema.h"
#include "tests/support/testing.h"

enum { VERTICES = 12000, NAMES = 6 };

static const char *const names[NAMES] = {"large", "list", "mixed", "rare", "small", "wide"};

typedef struct summaries {
    pmg_property_summary items[NAMES];
    size_t count;
} summaries;

static pmg_status keep(void *context, const pmg_property_summary *summary) {
    summaries *kept = context;
    EXPECT(kept->count < NAMES && strcmp(summary->name, names[kept->count]) == 0);
    kept->items[kept->count++] = *summary;
    return PMG_OK;
}

static void set_list(pmg_batch *batch, pmg_id id, const char *name, size_t count) {
    static const int64_t items[4000];
    pmg_value list;
    EXPECT_OK(pmg_list_make(count == 0 ? PMG_ITEM_DOUBLE : PMG_ITEM_INT64, items, count, &list));
    EXPECT_OK(pmg_batch_set(batch, pmg_by_id(id), name, list));
    pmg_list_free(&list);
}

static void set_all(pmg_batch *batch, pmg_id id, uint64_t *random) {
    const int64_t exact = (int64_t)1 << 53;
    pmg_name vertex = pmg_by_id(id);
    int64_t sign = random_below(random, 2) ? 1 : -1;
    EXPECT_OK(pmg_batch_add_vertex(batch, vertex));
    EXPECT_OK(pmg_batch_set(batch, vertex, "small",
                            pmg_int64(id % 99 ? id : sign * exact * (id % 2 + 1))));
    EXPECT_OK(
        pmg_batch_set(batch, vertex, "wide", pmg_int64(id == 5000 ? sign * (exact + 1) : id)));
    EXPECT_OK(pmg_batch_set(batch, vertex, "mixed", id % 3 ? pmg_string("a") : pmg_double(id)));
    set_list(batch, id, "list", random_below(random, 3));
    if (id % 4000 == 7) {
        set_list(batch, id, "large", 4000);
        EXPECT_OK(pmg_batch_set(batch, vertex, "rare", pmg_int64(exact + id % 3)));
    }
}

static void compare(pmg_store *store, bool has_wide) {
    pmg_snapshot *graph;
    summaries all = {0}, named = {0};
    EXPECT_OK(pmg_snapshot_take(store, &graph));
    EXPECT_OK(pmg_summarize_properties(graph, NULL, keep, &all));
    EXPECT_OK(pmg_summarize_properties(
        graph, &(pmg_summary_options){sizeof(pmg_summary_options), false, names, NAMES}, keep,
        &named));
    EXPECT(all.count == NAMES && named.count == NAMES);
    for (size_t i = 0; i < NAMES; i++) {
        const pmg_property_summary *a = &all.items[i], *b = &named.items[i];
        EXPECT(a->count == b->count && a->types == b->types && a->item_types == b->item_types);
        EXPECT(a->empty_item_types == b->empty_item_types &&
               a->has_wide_integer == b->has_wide_integer);
    }
    EXPECT(!all.items[NAMES - 2].has_wide_integer &&
           all.items[NAMES - 1].has_wide_integer == has_wide);
    pmg_snapshot_release(graph);
}

START_TEST(columns_tell_what_their_values_do) {
    uint64_t random = test_seed();
    pmg_store *store;
    pmg_batch *batch;
    pmg_open_options options = {sizeof options, .create = true, .numbered = true,
                                .no_background = true};
    EXPECT_OK(pmg_open(scratch_path("store"), &options, &store));
    EXPECT_OK(pmg_batch_create(&batch));
    for (pmg_id id = 0; id < VERTICES; id++) {
        set_all(batch, id, &random);
    }
    EXPECT_OK(pmg_commit(store, batch, NULL, NULL));
    EXPECT_OK(pmg_checkpoint(store));
    pmg_set_threads(3);
    compare(store, true);

    /* The wide integer is hidden by a pending change, and then by a newer tier. */
    pmg_batch_clear(batch);
    EXPECT_OK(pmg_batch_set(batch, pmg_by_id(5000), "wide", pmg_int64(1)));
    EXPECT_OK(pmg_commit(store, batch, NULL, NULL));
    compare(store, false);
    EXPECT_OK(pmg_checkpoint(store));
    compare(store, false);
    pmg_batch_free(batch);
    EXPECT_OK(pmg_close(store));
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("summary");
    tcase_add_test(test_case(suite, "summary"), columns_tell_what_their_values_do);
    return suite;
}
