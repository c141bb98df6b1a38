/* Graphs at the edge of what algorithms bear, and the cases that other libraries got wrong. */
#include "tests/api/algorithms/specimen.h"

#include <stdlib.h>

enum { MILLION = 1000000 };

#define SPECIMEN_OF(kind, ...)                                                                     \
    specimen_of(kind, (plain_edge[]){__VA_ARGS__},                                                 \
                sizeof((plain_edge[]){__VA_ARGS__}) / sizeof(plain_edge))

static specimen path_of(store_kind kind, pmg_id vertices, double weight) {
    plain_edge *edges = specimen_alloc(vertices, sizeof *edges);
    for (pmg_id id = 0; id + 1 < vertices; id++) {
        edges[id] = (plain_edge){id, id + 1, weight};
    }
    return specimen_of(kind, edges, vertices - 1);
}

static void search_long_path(specimen *path, uint32_t *numbers, double *reals) {
    pmg_id source = 0;
    pmg_id *list;
    size_t count;
    EXPECT_OK(pmg_bfs(path->graph, 0, NULL, numbers, NULL));
    EXPECT(numbers[MILLION - 1] == MILLION - 1);
    EXPECT_OK(pmg_dfs(path->graph, 1, NULL, numbers, NULL));
    EXPECT(numbers[MILLION - 1] == MILLION - 2);
    EXPECT_OK(pmg_sssp(path->graph, 0, NULL, reals));
    EXPECT(reals[MILLION - 1] == 0.5 * (MILLION - 1));
    EXPECT_OK(pmg_shortest_path(path->graph, 0, MILLION - 1, NULL, &list, &count, NULL));
    EXPECT(count == MILLION);
    EXPECT(list[1234] == 1234);
    pmg_free(list);
    EXPECT_OK(pmg_neighborhood(path->graph, 0, UINT32_MAX, NULL, &list, NULL, &count));
    EXPECT(count == MILLION);
    EXPECT(list[1234] == 1234);
    pmg_free(list);
    pmg_betweenness_options one = {.size = sizeof one, .sources = &source, .source_count = 1};
    EXPECT_OK(pmg_betweenness(path->graph, &one, reals));
    EXPECT(reals[1] == MILLION - 2);
    EXPECT(reals[MILLION - 1] == 0);
}

static void group_long_path(specimen *path, uint32_t *numbers) {
    EXPECT_OK(pmg_wcc(path->graph, NULL, numbers));
    EXPECT(numbers[MILLION - 1] == 0);
    EXPECT_OK(pmg_scc(path->graph, NULL, numbers));
    EXPECT(numbers[MILLION - 1] == MILLION - 1);
    pmg_cdlp_options once = {.size = sizeof once, .iterations = 1};
    EXPECT_OK(pmg_cdlp(path->graph, &once, numbers));
    EXPECT(numbers[0] == 1);
    EXPECT(numbers[MILLION - 1] == MILLION - 2);
    EXPECT_OK(pmg_ldd(path->graph, NULL, numbers));
    size_t cut = 0;
    for (pmg_id id = 1; id < MILLION; id++) {
        cut += numbers[id] != numbers[id - 1];
        EXPECT(labs((long)numbers[id] - (long)id) < 200);
    }
    EXPECT(cut > 0);
    EXPECT(cut < 0.2 * MILLION);
}

static void measure_long_path(specimen *path, uint32_t *numbers, double *reals) {
    bool *members = specimen_output(path, sizeof *members);
    uint64_t *counts = specimen_output(path, sizeof *counts);
    double density;
    EXPECT_OK(pmg_densest(path->graph, NULL, members, &density));
    EXPECT(density == (MILLION - 1.0) / MILLION);
    EXPECT_OK(pmg_mis(path->graph, NULL, members));
    EXPECT_OK(pmg_coloring(path->graph, NULL, numbers));
    EXPECT_OK(pmg_lcc(path->graph, NULL, reals));
    for (pmg_id id = 1; id + 1 < MILLION; id++) {
        EXPECT(members[id] == (!members[id - 1] && !members[id + 1]));
        EXPECT(numbers[id] != numbers[id - 1]);
        EXPECT(numbers[id] <= 2);
        EXPECT(reals[id] == 0);
    }
    EXPECT_OK(pmg_triangles(path->graph, NULL, counts));
    EXPECT(counts[0] == 0);
    EXPECT_OK(pmg_walks(path->graph, 3, NULL, counts));
    EXPECT(counts[MILLION - 4] == 1);
    EXPECT(counts[MILLION - 3] == 0);
    pmg_pagerank_options twice = {.size = sizeof twice, .iterations = 2};
    EXPECT_OK(pmg_pagerank(path->graph, &twice, reals, NULL));
    EXPECT(reals[0] < reals[1]);
    EXPECT(reals[1] < reals[2]);
    EXPECT(reals[2] == reals[MILLION - 1]);
    pmg_id *sources;
    pmg_id *targets;
    size_t count;
    EXPECT_OK(pmg_spanner(path->graph, NULL, &sources, &targets, &count));
    EXPECT(count == MILLION - 1);
    pmg_free(sources);
    pmg_free(targets);
}

START_TEST(a_path_of_a_million_vertices) {
    specimen path = path_of(DIRECTED, MILLION, 0.5);
    uint32_t *numbers = specimen_output(&path, sizeof *numbers);
    double *reals = specimen_output(&path, sizeof *reals);
    search_long_path(&path, numbers, reals);
    group_long_path(&path, numbers);
    measure_long_path(&path, numbers, reals);
    specimen_close(&path);
}
END_TEST

START_TEST(the_hub_of_a_huge_star_has_a_small_positive_lcc) {
    plain_edge *edges = specimen_alloc(MILLION + 1, sizeof *edges);
    for (pmg_id leaf = 1; leaf <= MILLION; leaf++) {
        edges[leaf] = (plain_edge){0, leaf, 1};
    }
    edges[0] = (plain_edge){1, 2, 1};
    specimen star = specimen_of(UNDIRECTED, edges, MILLION + 1);
    double *coefficients = specimen_output(&star, sizeof *coefficients);
    EXPECT_OK(pmg_lcc(star.graph, NULL, coefficients));
    EXPECT(coefficients[0] == 2 / (1e6 * (1e6 - 1)));
    EXPECT(coefficients[1] == 1);
    EXPECT(coefficients[3] == 0);
    specimen_close(&star);
}
END_TEST

/* One thread keeps moving the hub's tree under lesser roots while another looks at the sinks in it,
 * which have no edge of their own to link. */
START_TEST(components_form_while_a_sink_is_being_linked) {
    enum { PART = 1 << 14, PAIRS = 4, HUB = PAIRS * PART, FIRST = HUB + PART };
    plain_edge *edges = specimen_alloc(4 * PAIRS * PART, sizeof *edges);
    size_t count = 0;
    for (pmg_id i = 0; i < PAIRS * PART; i++) {
        pmg_id holder = FIRST + i, mover = FIRST + PAIRS * PART + i / PART * 2 * PART + i % PART;
        edges[count++] = (plain_edge){holder, HUB, 1};
        edges[count++] = (plain_edge){holder, mover + PART, 1};
        edges[count++] = (plain_edge){mover, HUB - 1 - i, 1};
        edges[count++] = (plain_edge){mover, HUB, 1};
    }
    specimen sample = specimen_of(DIRECTED, edges, count);
    pmg_id *groups = specimen_output(&sample, sizeof *groups);
    pmg_set_threads(4);
    for (unsigned round = 0; round < 40 * test_scale(); round++) {
        EXPECT_OK(pmg_wcc(sample.graph, NULL, groups));
        EXPECT(groups[HUB] == 0);
        EXPECT(groups[sample.bound - 1] == 0);
    }
    specimen_close(&sample);
}
END_TEST

START_TEST(rank_personalised_to_a_sink_stays_there) {
    specimen sample = SPECIMEN_OF(DIRECTED, {1, 2, 1});
    pmg_id source = 2;
    pmg_pagerank_options options = {.size = sizeof options, .sources = &source, .source_count = 1};
    double ranks[3];
    EXPECT_OK(pmg_pagerank(sample.graph, &options, ranks, NULL));
    EXPECT(ranks[0] == 0);
    EXPECT(ranks[1] == 0);
    EXPECT(ranks[2] == 1);
    specimen_close(&sample);
}
END_TEST

START_TEST(a_negative_weight_is_refused_by_name) {
    specimen sample = SPECIMEN_OF(DIRECTED, {0, 1, 0}, {1, 2, 2}, {2, 0, -1.5}, {3, 4, -0.0});
    double reals[5];
    EXPECT_STATUS(pmg_sssp(sample.graph, 0, NULL, reals), PMG_INVALID);
    EXPECT_MESSAGE("from 2 to 0 has the negative weight -1.5");
    pmg_sssp_options backwards = {.size = sizeof backwards, .direction = PMG_IN};
    EXPECT_STATUS(pmg_sssp(sample.graph, 0, &backwards, reals), PMG_INVALID);
    EXPECT_MESSAGE("from 2 to 0");
    EXPECT_OK(pmg_sssp(sample.graph, 3, NULL, reals));
    EXPECT(reals[4] == 0);
    EXPECT(reals[0] == INFINITY);
    pmg_path_options path = {.size = sizeof path, .weighted = true};
    pmg_id *vertices;
    size_t count;
    EXPECT_STATUS(pmg_shortest_path(sample.graph, 2, 1, &path, &vertices, &count, NULL),
                  PMG_INVALID);
    EXPECT(!vertices);
    EXPECT(count == 0);
    pmg_pagerank_options weighted = {.size = sizeof weighted, .weighted = true};
    EXPECT_STATUS(pmg_pagerank(sample.graph, &weighted, reals, NULL), PMG_INVALID);
    EXPECT_MESSAGE("from 2 to 0");
    specimen_close(&sample);
}
END_TEST

START_TEST(single_precision_rounds_converges_and_has_a_narrower_range) {
    specimen sample = SPECIMEN_OF(DIRECTED, {0, 1, 1e30}, {1, 2, 1}, {2, 0, 1}, {2, 1, 1});
    double in_doubles[3], in_floats[3];
    pmg_pagerank_options options = {.size = sizeof options, .precision = PMG_PRECISION_SINGLE};
    pmg_pagerank_result result = {.size = sizeof result};
    EXPECT_OK(pmg_pagerank(sample.graph, NULL, in_doubles, NULL));
    EXPECT_OK(pmg_pagerank(sample.graph, &options, in_floats, &result));
    EXPECT(result.converged && result.change > 1e-9 && result.change < 1e-6);
    for (int id = 0; id < 3; id++) {
        EXPECT(in_floats[id] == (float)in_floats[id]);
        EXPECT(fabs(in_floats[id] - in_doubles[id]) < 1e-6);
    }
    options.weighted = true;
    EXPECT_STATUS(pmg_pagerank(sample.graph, &options, in_floats, NULL), PMG_LIMIT);
    EXPECT_MESSAGE("single precision");
    options.precision = (pmg_precision)2;
    EXPECT_STATUS(pmg_pagerank(sample.graph, &options, in_floats, NULL), PMG_INVALID);
    specimen_close(&sample);
}
END_TEST

START_TEST(weights_at_the_ends_of_the_range) {
    specimen sample = SPECIMEN_OF(DIRECTED, {0, 1, 5e-324}, {1, 2, 1e308}, {2, 3, 1e308},
                                  {0, 4, INFINITY}, {2, 5, 1});
    double reals[6];
    EXPECT_OK(pmg_sssp(sample.graph, 0, NULL, reals));
    EXPECT(reals[1] == 5e-324);
    EXPECT(reals[2] == 1e308);
    EXPECT(reals[5] == 1e308);
    EXPECT(reals[3] == INFINITY);
    EXPECT(reals[4] == INFINITY);
    pmg_pagerank_options weighted = {.size = sizeof weighted, .weighted = true};
    EXPECT_STATUS(pmg_pagerank(sample.graph, &weighted, reals, NULL), PMG_INVALID);
    specimen_close(&sample);
    sample = SPECIMEN_OF(DIRECTED, {0, 1, 1e308}, {0, 2, 1e308});
    EXPECT_STATUS(pmg_pagerank(sample.graph, &weighted, reals, NULL), PMG_LIMIT);
    specimen_close(&sample);
}
END_TEST

/* Each diamond doubles the number of paths from vertex 0. */
static specimen diamonds(store_kind kind, pmg_id count) {
    plain_edge *edges = specimen_alloc(4 * (size_t)count, sizeof *edges);
    for (pmg_id i = 0; i < 2 * count; i++) {
        pmg_id top = i / 2 * 3;
        edges[2 * i] = (plain_edge){top, top + 1 + i % 2, 1};
        edges[2 * i + 1] = (plain_edge){top + 1 + i % 2, top + 3, 1};
    }
    return specimen_of(kind, edges, 4 * (size_t)count);
}

START_TEST(walk_counts_do_not_wrap) {
    specimen chain = diamonds(DIRECTED, 70);
    uint64_t *counts = specimen_output(&chain, sizeof *counts);
    EXPECT_OK(pmg_walks(chain.graph, 126, NULL, counts));
    EXPECT(counts[0] == (uint64_t)1 << 63);
    EXPECT_STATUS(pmg_walks(chain.graph, 128, NULL, counts), PMG_LIMIT);
    EXPECT_MESSAGE("overflows");
    EXPECT_OK(pmg_walks(chain.graph, UINT32_MAX, NULL, counts)); /* too large only on the way */
    EXPECT(counts[0] == 0);
    specimen_close(&chain);
}
END_TEST

START_TEST(path_counts_may_pass_the_range_of_a_double) {
    enum { COUNT = 1500 };
    specimen chain = diamonds((store_kind)_i, COUNT);
    pmg_id sources[] = {0, 3 * COUNT - 6, 0};
    pmg_betweenness_options options = {
        .size = sizeof options, .sources = sources, .source_count = 3};
    double *scores = specimen_output(&chain, sizeof *scores);
    EXPECT_OK(pmg_betweenness(chain.graph, &options, scores));
    for (pmg_id id = 1; id < sources[1]; id++) {
        double beyond = 3 * COUNT - id - (3 - id % 3) % 3; /* past the diamond's lower tip */
        double above = id - id % 3;
        double onward = id % 3 == 0 ? beyond : (beyond + 1) / 2;
        double back = chain.directed ? 0 : id % 3 == 0 ? above : (above + 1) / 2;
        EXPECT(fabs(scores[id] / (2 * onward + back) - 1) < 1e-9);
    }
    specimen_close(&chain);
}
END_TEST

START_TEST(a_spanner_thins_a_clique) {
    enum { SIZE = 256 };
    plain_edge *edges = specimen_alloc(SIZE * SIZE, sizeof *edges);
    for (pmg_id i = 0; i < SIZE * SIZE; i++) {
        edges[i] = (plain_edge){i / SIZE, i % SIZE, 1};
    }
    specimen clique = specimen_of(UNDIRECTED, edges, SIZE * SIZE);
    pmg_id *sources;
    pmg_id *targets;
    size_t count;
    EXPECT_OK(pmg_spanner(clique.graph, NULL, &sources, &targets, &count));
    EXPECT(count >= SIZE - 1);
    EXPECT(count < 2 * SIZE * sqrt(SIZE));
    pmg_free(sources);
    pmg_free(targets);
    specimen_close(&clique);
}
END_TEST

/* No array by id could be made here, so these calls cannot be using one. */
START_TEST(local_searches_do_not_depend_on_the_id_bound) {
    specimen sample = SPECIMEN_OF((store_kind)_i, {7, PMG_MAX_ID, 2}, {PMG_MAX_ID, 1u << 31, 3});
    pmg_id *vertices;
    size_t count;
    double length;
    void *array;
    EXPECT_STATUS(pmg_alloc_by_id(sample.graph, 4, &array), PMG_LIMIT);
    EXPECT_OK(pmg_neighborhood(sample.graph, 7, 2, NULL, &vertices, NULL, &count));
    EXPECT(count == 3);
    EXPECT(vertices[1] == PMG_MAX_ID);
    pmg_free(vertices);
    pmg_path_options options = {.size = sizeof options, .weighted = true};
    EXPECT_OK(pmg_shortest_path(sample.graph, 7, 1u << 31, &options, &vertices, &count, &length));
    EXPECT(count == 3);
    EXPECT(length == 5);
    pmg_free(vertices);
    uint64_t triangles = 1;
    EXPECT_OK(pmg_triangles(sample.graph, NULL, &triangles));
    EXPECT(triangles == 0);
    specimen_close(&sample);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("extremes");
    TCase *tests = test_case(suite, "extremes");
    test_add_large(tests, a_path_of_a_million_vertices);
    test_add_large(tests, the_hub_of_a_huge_star_has_a_small_positive_lcc);
    test_add_large(tests, components_form_while_a_sink_is_being_linked);
    tcase_add_test(tests, rank_personalised_to_a_sink_stays_there);
    tcase_add_test(tests, a_negative_weight_is_refused_by_name);
    tcase_add_test(tests, weights_at_the_ends_of_the_range);
    tcase_add_test(tests, single_precision_rounds_converges_and_has_a_narrower_range);
    tcase_add_test(tests, walk_counts_do_not_wrap);
    tcase_add_loop_test(tests, path_counts_may_pass_the_range_of_a_double, 0, STORE_KINDS);
    tcase_add_test(tests, a_spanner_thins_a_clique);
    tcase_add_loop_test(tests, local_searches_do_not_depend_on_the_id_bound, 0, STORE_KINDS);
    return suite;
}
