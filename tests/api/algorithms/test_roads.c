/* Searches that take so many narrow rounds that they unpack the graph. */
#include "api/algorithms/common/unpacked.h"
#include "engine/os/backend.h"
#include "tests/api/algorithms/specimen.h"
#include "tests/support/openmp_leak.h"

#include <stdlib.h>

/* A path from 0 to HUB, whose spokes all lead to RIM, and a path on from there. */
enum { HUB = 20000, SPOKES = 5000, RIM = HUB + SPOKES + 1, END = RIM + 20000 };

static specimen paths_and_wheel(store_kind kind, double last_weight) {
    plain_edge *edges = calloc(END + SPOKES, sizeof *edges);
    size_t count = 0;
    for (pmg_id id = 0; id < END; id++) {
        bool spoke = id > HUB && id < RIM;
        edges[count++] = (plain_edge){id, spoke ? RIM : id + 1, id + 1 < END ? 2 : last_weight};
        if (spoke && id > HUB + 1) {
            edges[count++] = (plain_edge){HUB, id, 2};
        }
    }
    specimen sample = specimen_of(kind, edges, count);
    free(edges);
    return sample;
}

static void expect_searches(const specimen *sample) {
    uint32_t *hops = specimen_output(sample, sizeof *hops);
    pmg_id *parents = specimen_output(sample, sizeof *parents);
    double *distances = specimen_output(sample, sizeof *distances);
    EXPECT_OK(pmg_bfs(sample->graph, 0, NULL, hops, NULL));
    EXPECT_OK(pmg_bfs(sample->graph, 0, NULL, NULL, parents));
    EXPECT_OK(pmg_sssp(sample->graph, 0, NULL, distances));
    for (pmg_id id = 1; id <= END; id++) {
        bool spoke = id > HUB && id < RIM;
        uint32_t expected = spoke ? HUB + 1 : id >= RIM ? id - SPOKES + 1 : id;
        EXPECT(hops[id] == expected);
        EXPECT(distances[id] == 2.0 * expected);
        EXPECT(parents[id] == (spoke ? HUB : id == RIM ? HUB + 1 : id - 1));
    }
}

START_TEST(a_search_goes_from_narrow_levels_to_a_wide_one_and_back) {
    specimen sample = paths_and_wheel((store_kind)_i, 2);
    expect_searches(&sample);
    specimen_close(&sample);
}
END_TEST

/* Narrow levels are taken many at a time, so only a long stretch of wide ones is sure to be noticed
 * and handed back to the edge map. */
START_TEST(a_search_goes_through_a_stretch_of_wide_levels) {
    enum {
        PATH = 2000,
        LANES = 500,
        LEVELS = 40,
        MERGE = PATH + 1 + LANES * LEVELS,
        LAST = MERGE + PATH
    };
    plain_edge *edges = specimen_alloc(LAST + LANES, sizeof *edges);
    size_t count = 0;
    for (pmg_id id = 0; id < LAST; id++) {
        bool in_lane = id > PATH && id < MERGE;
        pmg_id next = !in_lane ? id + 1 : id + LANES < MERGE ? id + LANES : MERGE;
        edges[count++] = (plain_edge){id, next, 1};
        if (id > PATH + 1 && id <= PATH + LANES) {
            edges[count++] = (plain_edge){PATH, id, 1};
        }
    }
    plain_lists lists = plain_lists_of(edges, count, LAST + 1);
    specimen sample = specimen_of((store_kind)_i, lists.edges, lists.count);
    uint32_t *hops = specimen_output(&sample, sizeof *hops);
    pmg_id *parents = specimen_output(&sample, sizeof *parents);
    EXPECT_OK(pmg_bfs(sample.graph, 0, NULL, hops, parents));
    const uint32_t *expected = plain_hops(&lists, LAST + 1, 0, NULL);
    for (pmg_id id = 1; id <= LAST; id++) {
        pmg_id in_lane = id > PATH + LANES ? id - LANES : PATH;
        EXPECT(hops[id] == expected[id]);
        EXPECT(parents[id] == (id > PATH && id <= MERGE ? in_lane : id - 1));
    }
    specimen_close(&sample);
}
END_TEST

START_TEST(a_far_negative_weight_is_refused_and_a_negative_zero_is_not) {
    specimen sample = paths_and_wheel(DIRECTED, _i ? -1 : -0.0);
    double *distances = specimen_output(&sample, sizeof *distances);
    EXPECT_STATUS(pmg_sssp(sample.graph, 0, NULL, distances), _i ? PMG_INVALID : PMG_OK);
    if (_i) {
        EXPECT_MESSAGE("45001");
    } else {
        EXPECT(distances[END] == distances[END - 1]);
    }
    specimen_close(&sample);
}
END_TEST

/* A path leads to a fork, whose ways reach a hub, each sooner than the last. Reading the hub's list
 * for each of them would take billions of steps. */
START_TEST(a_hub_may_be_improved_many_times_in_a_round) {
    enum { FORK = 10000, WAYS = 6000, STAR = FORK + WAYS + 1, LEAVES = 400000 };
    plain_edge *edges = specimen_alloc(FORK + 2 * WAYS + LEAVES, sizeof *edges);
    size_t count = 0;
    for (pmg_id id = 0; id < FORK; id++) {
        edges[count++] = (plain_edge){id, id + 1, 1};
    }
    for (pmg_id way = 1; way <= WAYS; way++) {
        edges[count++] = (plain_edge){FORK, FORK + way, 1};
        edges[count++] = (plain_edge){FORK + way, STAR, WAYS + 1 - way};
    }
    for (pmg_id leaf = 1; leaf <= LEAVES; leaf++) {
        edges[count++] = (plain_edge){STAR, STAR + leaf, 1};
    }
    specimen sample = specimen_of(DIRECTED, edges, count);
    double *distances = specimen_output(&sample, sizeof *distances);
    pmg_sssp_options options = {.size = sizeof options, .delta = 1e6};
    EXPECT_OK(pmg_sssp(sample.graph, 0, &options, distances));
    EXPECT(distances[STAR + LEAVES] == FORK + 3);
    specimen_close(&sample);
}
END_TEST

/* A grid that lacks some of its edges, so that the ways which threads find first are not all the
 * shortest. Its levels are narrow, yet wide enough for several slices. */
static specimen streets(store_kind kind, plain_lists *lists, uint64_t *random) {
    enum { SIDE = 200 };
    plain_edge *edges = specimen_alloc((size_t)4 * SIDE * SIDE, sizeof *edges);
    size_t count = 0;
    for (pmg_id id = 0; id < SIDE * SIDE; id++) {
        pmg_id next[] = {id % SIDE + 1 < SIDE ? id + 1 : id,
                         id + SIDE < SIDE * SIDE ? id + SIDE : id};
        for (int i = 0; i < 2; i++) {
            /* The middle row and column are whole, so that a search from the centre gets far. */
            bool is_main = (i == 0 ? id / SIDE : id % SIDE) == SIDE / 2;
            if (is_main || next[i] == id || random_below(random, 5) > 0) {
                double weight = (double)random_below(random, 20);
                edges[count++] = (plain_edge){id, next[i], weight};
                edges[count++] = (plain_edge){next[i], id, weight};
            }
        }
    }
    *lists = plain_lists_of(edges, count, SIDE * SIDE);
    return specimen_of(kind, lists->edges, lists->count);
}

/* Dijkstra's search. */
static double *plain_distances(const plain_lists *lists, pmg_id bound, pmg_id source) {
    double *distances = specimen_alloc(bound, sizeof *distances);
    for (pmg_id id = 0; id < bound; id++) {
        distances[id] = INFINITY;
    }
    distance_heap heap = {0};
    EXPECT_OK(distance_heap_push(&heap, 0, source));
    while (heap.count > 0) {
        heap_item nearest = distance_heap_pop(&heap);
        if (isinf(distances[nearest.id])) {
            distances[nearest.id] = nearest.distance;
            EACH_EDGE(edge, lists, nearest.id) {
                EXPECT_OK(distance_heap_push(&heap, nearest.distance + edge->weight, edge->target));
            }
        }
    }
    pmg_free(heap.items);
    return distances;
}

static void check_streets(const specimen *sample, const plain_lists *lists, double delta) {
    pmg_id bound = sample->bound, centre = bound / 2 + (pmg_id)sqrt(bound) / 2;
    uint32_t *hops = specimen_output(sample, sizeof *hops);
    pmg_id *parents = specimen_output(sample, sizeof *parents);
    double *distances = specimen_output(sample, sizeof *distances);
    pmg_sssp_options options = {.size = sizeof options, .delta = delta};
    EXPECT_OK(pmg_bfs(sample->graph, centre, NULL, hops, parents));
    EXPECT_OK(pmg_sssp(sample->graph, centre, &options, distances));
    const uint32_t *expected_hops = plain_hops(lists, bound, centre, NULL);
    const double *expected_distances = plain_distances(lists, bound, centre);
    for (pmg_id id = 0; id < bound; id++) {
        pmg_id parent = id == centre ? id : PMG_NO_ID;
        EACH_EDGE(edge, lists, id) {
            parent = parent == PMG_NO_ID && expected_hops[edge->target] < expected_hops[id]
                         ? edge->target
                         : parent;
        }
        EXPECT(hops[id] == expected_hops[id] && parents[id] == parent);
        EXPECT(distances[id] == expected_distances[id]);
    }
}

static void check_ranks(const specimen *sample, const double *expected) {
    double *ranks = specimen_output(sample, sizeof *ranks);
    pmg_pagerank_options options = {.size = sizeof options, .iterations = 6};
    for (int single = 0; single < 2; single++) {
        options.precision = single ? PMG_PRECISION_SINGLE : PMG_PRECISION_DOUBLE;
        EXPECT_OK(pmg_pagerank(sample->graph, &options, ranks, NULL));
        for (pmg_id id = 0; id < sample->bound; id++) {
            EXPECT(single ? fabs(ranks[id] - expected[id]) <= 1e-6 * expected[id]
                          : close_to(ranks[id], expected[id]));
        }
    }
}

/* Six passes. The lists are symmetric, so an id without one is no vertex, and no vertex is a
 * sink. */
static double *plain_ranks(const plain_lists *lists, const specimen *sample) {
    pmg_id bound = sample->bound;
    double *ranks = specimen_alloc(bound, sizeof *ranks);
    double vertices = 0;
    for (pmg_id id = 0; id < bound; id++) {
        vertices += plain_degree(lists, id) > 0;
    }
    for (int pass = 0; pass <= 6; pass++) {
        double *next = specimen_alloc(bound, sizeof *next);
        for (pmg_id id = 0; id < bound; id++) {
            next[id] = plain_degree(lists, id) == 0 ? 0 : (pass == 0 ? 1 : 0.15) / vertices;
            EACH_EDGE(edge, lists, id) {
                next[id] += 0.85 * ranks[edge->target] / (double)plain_degree(lists, edge->target);
            }
        }
        ranks = next;
    }
    return ranks;
}

START_TEST(threads_share_narrow_rounds) {
    static const int threads[] = {1, 3, 64};
    uint64_t random = test_seed();
    for (unsigned round = 0; round < test_scale(); round++) {
        plain_lists lists;
        specimen sample =
            streets((store_kind)((round + (unsigned)_i + 2) % STORE_KINDS), &lists, &random);
        pmg_set_threads(threads[_i]);
        check_streets(&sample, &lists, 0);
        check_streets(&sample, &lists, 25);
        check_ranks(&sample, plain_ranks(&lists, &sample));
        specimen_close(&sample);
    }
}
END_TEST

static size_t refused_bytes;
static _Atomic unsigned refusals;

static void *allocate_all_but_one_size(size_t bytes, bool zeroed) {
    refusals += bytes == refused_bytes;
    return bytes == refused_bytes ? NULL : os_system_backend.allocate(bytes, zeroed);
}

START_TEST(without_memory_to_unpack_an_algorithm_goes_on) {
    specimen sample = paths_and_wheel(DIRECTED, 2);
    os_backend scarce = os_system_backend;
    scarce.allocate = allocate_all_but_one_size;
    refused_bytes = (pmg_edge_count(sample.graph) + UNPACKED_SLACK) * sizeof(pmg_id);
    os_set_backend(&scarce);
    expect_searches(&sample);
    double *scanned = specimen_output(&sample, sizeof *scanned);
    pmg_pagerank_options options = {.size = sizeof options, .iterations = 6};
    EXPECT_OK(pmg_pagerank(sample.graph, &options, scanned, NULL));
    os_set_backend(NULL);
    ck_assert_uint_eq(refusals, 4);
    check_ranks(&sample, scanned);
    specimen_close(&sample);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("roads");
    TCase *tests = test_case(suite, "roads");
    test_add_variants(tests, a_search_goes_from_narrow_levels_to_a_wide_one_and_back, 0,
                      STORE_KINDS);
    test_add_variants(tests, a_search_goes_through_a_stretch_of_wide_levels, 0, STORE_KINDS);
    test_add_variants(tests, a_far_negative_weight_is_refused_and_a_negative_zero_is_not, 0, 2);
    tcase_add_test(tests, a_hub_may_be_improved_many_times_in_a_round);
    tcase_add_loop_test(tests, threads_share_narrow_rounds, 0, 3);
    tcase_add_test(tests, without_memory_to_unpack_an_algorithm_goes_on);
    return suite;
}
