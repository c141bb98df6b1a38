/* Scans with a limit, which pass over the rest of long lists and over the changes to it. */
#include "tests/support/testing.h"

#include <stdlib.h>

enum { VERTICES = 600, IDS = 20000 };

/* Which edges there are, by the number of the source and by the target. */
static bool (*edges)[IDS];

/* Some lists span several pages, some several leaves, and most are short. */
static void add_list(pmg_batch *batch, pmg_id number, pmg_id source, uint64_t *random) {
    uint64_t longest = number % 97 == 0 ? IDS : number % 11 == 0 ? 900 : 30;
    for (uint64_t left = random_below(random, longest); left > 0; left--) {
        pmg_id target = (pmg_id)random_below(random, IDS);
        edges[number][target] = true;
        EXPECT_OK(pmg_batch_add_edge(batch, pmg_by_id(source), pmg_by_id(target), 1));
    }
}

/* Removes the first few entries of some lists, which may be all, and changes others anywhere. */
static void change_list(pmg_batch *batch, pmg_id number, pmg_id source, uint64_t *random) {
    uint64_t from_head = random_below(random, 20) == 0 ? random_below(random, 60) : 0;
    for (pmg_id target = 0; target < IDS; target++) {
        bool *edge = &edges[number][target];
        if (*edge && (from_head > 0 || random_below(random, 16) == 0)) {
            from_head -= from_head > 0;
            *edge = false;
            EXPECT_OK(pmg_batch_delete_edge(batch, pmg_by_id(source), pmg_by_id(target)));
        }
    }
    for (uint64_t left = random_below(random, 3); left > 0; left--) {
        pmg_id target = (pmg_id)random_below(random, IDS);
        edges[number][target] = true;
        EXPECT_OK(pmg_batch_add_edge(batch, pmg_by_id(source), pmg_by_id(target), 1));
    }
}

static void check_heads(pmg_snapshot *graph, pmg_id spacing, uint32_t limit) {
    pmg_scan *scan;
    const pmg_chunk *chunk = &(pmg_chunk){0};
    EXPECT_OK(
        pmg_scan_open(graph, &(pmg_scan_options){sizeof(pmg_scan_options), .limit = limit}, &scan));
    pmg_scan_range(scan, 0, PMG_NO_ID);
    for (uint32_t number = 0, list = 0; number < VERTICES; number++) {
        const bool *row = edges[number], *next = memchr(row, true, IDS);
        if (!next) {
            continue;
        }
        if (list == chunk->count) {
            EXPECT_OK(pmg_scan_next(scan, &chunk));
            list = 0;
        }
        EXPECT(chunk->vertices[list] == number * spacing);
        uint32_t at = chunk->offsets[list++];
        for (uint32_t kept = 0; next && kept < limit; kept++) {
            EXPECT(at < chunk->offsets[list] && chunk->targets[at++] == next - row);
            next = memchr(next + 1, true, (size_t)(row + IDS - next - 1));
        }
        EXPECT(at == chunk->offsets[list]);
    }
    EXPECT_STATUS(pmg_scan_next(scan, &chunk), PMG_DONE);
    pmg_scan_close(scan);
}

START_TEST(a_limited_scan_gives_the_heads_of_the_lists) {
    static const uint32_t limits[] = {1, 2, 4, 12, 40, 700};
    pmg_id spacing = _i ? 5000 : 1;
    uint64_t random = test_seed();
    pmg_store *store;
    pmg_open_options options = {sizeof options, .create = true, .numbered = true,
                                .no_in_edges = true, .no_background = true};
    EXPECT_OK(pmg_open(scratch_path("store"), &options, &store));
    edges = calloc(VERTICES, sizeof *edges);
    for (unsigned round = 0; round < 3 * test_scale(); round++) {
        pmg_batch *batch;
        pmg_snapshot *graph;
        EXPECT_OK(pmg_batch_create(&batch));
        for (pmg_id number = 0; number < VERTICES; number++) {
            (round % 3 == 0 ? add_list : change_list)(batch, number, number * spacing, &random);
        }
        EXPECT_OK(pmg_commit(store, batch, NULL, NULL));
        pmg_batch_free(batch);
        EXPECT_OK(round % 3 == 0 ? pmg_checkpoint(store) : PMG_OK);
        EXPECT_OK(pmg_snapshot_take(store, &graph));
        for (size_t i = 0; i < sizeof limits / sizeof *limits; i++) {
            check_heads(graph, spacing, limits[i]);
        }
        pmg_snapshot_release(graph);
    }
    free((void *)edges);
    EXPECT_OK(pmg_close(store));
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("heads");
    tcase_add_loop_test(test_case(suite, "heads"), a_limited_scan_gives_the_heads_of_the_lists, 0,
                        2);
    return suite;
}
