/* PageRank, betweenness, products and walks against plain verifiers. */
#include "tests/api/algorithms/specimen.h"

static void expect_close(const double *got, const double *expected, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (!close_to(got[i], expected[i])) {
            ck_abort_msg("item %zu is %.17g, not %.17g", i, got[i], expected[i]);
        }
    }
}

static double *plain_pass(const specimen *sample, const pmg_pagerank_options *options,
                          const double *jumps, const double *ranks) {
    const plain_lists *out = &sample->lists[PMG_OUT];
    double *next = specimen_alloc(sample->bound, sizeof *next);
    double jumping = 1 - options->damping;
    for (pmg_id id = 0; id < sample->bound; id++) {
        double total = 0;
        EACH_EDGE(edge, out, id) {
            total += options->weighted ? edge->weight : 1;
        }
        if (total == 0) {
            jumping += options->damping * ranks[id];
            continue;
        }
        EACH_EDGE(edge, out, id) {
            double weight = options->weighted ? edge->weight : 1;
            next[edge->target] += options->damping * ranks[id] * weight / total;
        }
    }
    for (pmg_id id = 0; id < sample->bound; id++) {
        next[id] += jumping * jumps[id];
    }
    return next;
}

/* A pass may round a rank about 20 times, and ranks too small for a float may be lost. */
static void check_single_precision(specimen *sample, pmg_pagerank_options options,
                                   const double *in_doubles, uint32_t passes) {
    double *ranks = specimen_output(sample, sizeof *ranks);
    options.precision = PMG_PRECISION_SINGLE;
    options.iterations = passes;
    EXPECT_OK(pmg_pagerank(sample->graph, &options, ranks, NULL));
    for (pmg_id id = 0; id < sample->bound; id++) {
        EXPECT(fabs(ranks[id] - in_doubles[id]) <=
               (20 * passes + 1) * 0x1p-24 * in_doubles[id] + 1e-30);
    }
}

static void check_pagerank(specimen *sample, bool weighted, bool personalised, bool exact) {
    pmg_id sources[2] = {specimen_vertex(sample), specimen_vertex(sample)};
    pmg_pagerank_options options = {.size = sizeof options,
                                    .damping = exact ? 0.85 : 0.3,
                                    .tolerance = 1e-6,
                                    .iterations = exact ? 3 : 0,
                                    .weighted = weighted,
                                    .sources = sources,
                                    .source_count = personalised ? 2 : 0};
    double *jumps = specimen_alloc(sample->bound, sizeof *jumps);
    for (pmg_id id = 0; id < sample->bound; id++) {
        jumps[id] = personalised ? ((id == sources[0]) + (id == sources[1])) / 2.0
                                 : sample->present[id] / (double)sample->vertices;
    }
    double *ranks = specimen_output(sample, sizeof *ranks);
    pmg_pagerank_result result = {.size = sizeof result};
    EXPECT_OK(pmg_pagerank(sample->graph, &options, ranks, &result));
    EXPECT(exact ? result.iterations == 3 : result.converged);

    double *expected = jumps;
    for (uint32_t pass = 1; pass <= result.iterations; pass++) {
        double *next = plain_pass(sample, &options, jumps, expected);
        double change = 0;
        double sum = 0;
        for (pmg_id id = 0; id < sample->bound; id++) {
            change += fabs(next[id] - expected[id]);
            sum += ranks[id];
        }
        EXPECT(close_to(sum, 1));
        EXPECT((exact || (change < 1e-6) == (pass == result.iterations)));
        expected = next;
    }
    expect_close(ranks, expected, sample->bound);
    check_single_precision(sample, options, ranks, result.iterations);
}

static void add_dependencies(const specimen *sample, pmg_id source, double scale, double *scores) {
    const plain_lists *out = &sample->lists[PMG_OUT];
    pmg_id *order;
    uint32_t *hops = plain_hops(out, sample->bound, source, &order);
    double *paths = specimen_alloc(sample->bound, sizeof *paths);
    double *dependencies = specimen_alloc(sample->bound, sizeof *dependencies);
    size_t count = 0;
    for (paths[source] = 1; order[count] != PMG_NO_ID; count++) {
        EACH_EDGE(edge, out, order[count]) {
            if (hops[edge->target] == hops[edge->source] + 1) {
                paths[edge->target] += paths[edge->source];
            }
        }
    }
    while (--count > 0) {
        pmg_id id = order[count];
        EACH_EDGE(edge, out, id) {
            if (hops[edge->target] == hops[id] + 1) {
                dependencies[id] +=
                    paths[id] / paths[edge->target] * (1 + dependencies[edge->target]);
            }
        }
        scores[id] += scale * dependencies[id];
    }
}

static void check_betweenness_from(specimen *sample, size_t count) {
    pmg_id *sources = specimen_alloc(count, sizeof *sources);
    double *expected = specimen_alloc(sample->bound, sizeof *expected);
    for (size_t i = 0; i < count; i++) {
        sources[i] = specimen_vertex(sample);
        add_dependencies(sample, sources[i], 1, expected);
    }
    pmg_betweenness_options options = {
        .size = sizeof options, .sources = sources, .source_count = count};
    double *scores = specimen_output(sample, sizeof *scores);
    EXPECT_OK(pmg_betweenness(sample->graph, &options, scores));
    expect_close(scores, expected, sample->bound);
}

static void check_spmv(specimen *sample, pmg_direction direction, uint32_t columns,
                       bool unweighted) {
    size_t items = (size_t)sample->bound * columns;
    double *x = specimen_alloc(items, sizeof *x);
    double *y = specimen_output(sample, columns * sizeof *y);
    double *expected = specimen_alloc(items, sizeof *expected);
    for (size_t i = 0; i < items; i++) {
        x[i] = (double)random_below(&sample->random, 100) / 3;
    }
    const plain_lists *lists = &sample->lists[direction];
    for (const plain_edge *edge = lists->edges; edge < lists->edges + lists->count; edge++) {
        for (size_t column = 0; column < columns; column++) {
            expected[edge->source * columns + column] +=
                (unweighted ? 1 : edge->weight) * x[edge->target * columns + column];
        }
    }
    pmg_spmv_options options = {sizeof options, {0}, direction, columns, unweighted};
    EXPECT_OK(pmg_spmv(sample->graph, &options, x, y));
    expect_close(y, expected, items);
}

static void check_walks(specimen *sample, pmg_direction direction, uint32_t steps) {
    const plain_lists *lists = &sample->lists[direction];
    uint64_t *expected = specimen_alloc(sample->bound, sizeof *expected);
    for (pmg_id id = 0; id < sample->bound; id++) {
        expected[id] = sample->present[id];
    }
    for (uint32_t step = 0; step < steps; step++) {
        uint64_t *longer = specimen_alloc(sample->bound, sizeof *longer);
        for (const plain_edge *edge = lists->edges; edge < lists->edges + lists->count; edge++) {
            longer[edge->source] += expected[edge->target];
        }
        expected = longer;
    }
    pmg_search_options options = {.size = sizeof options, .direction = direction};
    uint64_t *counts = specimen_output(sample, sizeof *counts);
    EXPECT_OK(pmg_walks(sample->graph, steps, &options, counts));
    EXPECT(memcmp(counts, expected, sample->bound * sizeof *counts) == 0);
}

static void scores(specimen *sample) {
    for (pmg_direction direction = PMG_OUT; direction <= PMG_IN; direction++) {
        check_spmv(sample, direction, 1, false);
        check_spmv(sample, direction, 3, direction == PMG_IN);
        check_walks(sample, direction, (uint32_t)random_below(&sample->random, 5));
    }
    if (sample->vertices == 0) {
        EXPECT_OK(pmg_pagerank(sample->graph, NULL, NULL, NULL));
        return;
    }
    for (int choice = 0; choice < 4; choice++) {
        check_pagerank(sample, choice & 1, choice & 2, random_below(&sample->random, 2));
    }
    check_betweenness_from(sample, 2);
    check_betweenness_from(sample, 8);
}
SPECIMEN_TEST(scores, PMG_MAX_ID)

static void exact_betweenness(specimen *sample) {
    double *expected = specimen_alloc(sample->bound, sizeof *expected);
    for (pmg_id id = 0; id < sample->bound; id++) {
        add_dependencies(sample, id, sample->directed ? 1 : 0.5, expected);
    }
    pmg_betweenness_options options = {.size = sizeof options};
    options.samples = random_below(&sample->random, 2) ? 0 : sample->vertices + 1;
    double *got = specimen_output(sample, sizeof *got);
    EXPECT_OK(pmg_betweenness(sample->graph, &options, got));
    expect_close(got, expected, sample->bound);
}
SPECIMEN_TEST(exact_betweenness, 300)

/* On a directed cycle every source adds the same total, so any sample gives the exact total. */
START_TEST(sampled_betweenness_is_scaled_and_seeded) {
    enum { LENGTH = 30 };
    plain_edge edges[LENGTH];
    for (pmg_id id = 0; id < LENGTH; id++) {
        edges[id] = (plain_edge){id, (id + 1) % LENGTH, 1};
    }
    specimen cycle = specimen_of(DIRECTED, edges, LENGTH);
    double got[3][LENGTH];
    for (uint64_t run = 0; run < 3; run++) {
        pmg_betweenness_options options = {.size = sizeof options, .samples = 10, .seed = run / 2};
        pmg_set_threads((int)run + 1);
        EXPECT_OK(pmg_betweenness(cycle.graph, &options, got[run]));
    }
    double total = 0;
    double difference = 0;
    for (pmg_id id = 0; id < LENGTH; id++) {
        total += got[0][id];
        difference += fabs(got[0][id] - got[2][id]);
    }
    expect_close(got[1], got[0], LENGTH);
    EXPECT(close_to(total, LENGTH * (LENGTH - 1) * (LENGTH - 2) / 2.0));
    EXPECT(difference > 1);
    specimen_close(&cycle);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("scores");
    TCase *tests = test_case(suite, "against plain verifiers");
    ADD_SPECIMEN_TEST(tests, scores);
    ADD_SPECIMEN_TEST(tests, exact_betweenness);
    tcase_add_test(tests, sampled_betweenness_is_scaled_and_seeded);
    return suite;
}
