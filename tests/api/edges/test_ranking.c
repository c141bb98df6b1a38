/* The ranking of edges by a value, against qsort(). */
#include "snapshot/query/edge_ranking.h"
#include "tests/support/testing.h"

#include <stdlib.h>

enum { MOST_EDGES = 700 };

/* A key's `name` is its place in the order given. */
static int by_key_and_place(const void *left, const void *right, void *descending) {
    const cell *a = left, *b = right;
    int order = cell_compare(a, b);
    return order == 0 ? (int)a->name - (int)b->name : *(bool *)descending ? -order : order;
}

/* Integers of any spread, down to all alike; perhaps with outliers, or with a double among them. */
static void draw_keys(cell *keys, size_t count, uint64_t *random) {
    unsigned shift = (unsigned)random_below(random, 65), oddity = (unsigned)random_below(random, 4);
    uint64_t base = random_below(random, 2) ? random_next(random) : (uint64_t)-3;
    for (uint32_t i = 0; i < count; i++) {
        bool is_odd = random_below(random, 50) == 0;
        int64_t number = (int64_t)(base + (shift < 64 ? random_next(random) >> shift : 0));
        pmg_value value = is_odd && oddity == 0   ? pmg_double(0.5)
                          : is_odd && oddity == 1 ? pmg_int64(i % 2 ? INT64_MIN : INT64_MAX)
                                                  : pmg_int64(number);
        keys[i] = cell_of_value(0, &value);
        keys[i].name = i;
    }
}

START_TEST(the_ranking_is_that_of_a_stable_sort) {
    static cell keys[MOST_EDGES];
    uint64_t random = test_seed();
    for (unsigned round = 0; round < test_rounds(1000); round++) {
        size_t count = random_below(&random, round % 2 ? MOST_EDGES : 40);
        edge_ranking ranking = {random_below(&random, 2),
                                .limit = round % 3 ? 1 + random_below(&random, 100) : UINT64_MAX};
        draw_keys(keys, count, &random);
        for (size_t i = 0; i < count; i++) {
            if (edge_ranking_wants(&ranking, &keys[i])) {
                EXPECT_OK(edge_ranking_add(&ranking, &(ranked_edge){.key = keys[i]}));
            }
        }
        EXPECT_OK(edge_ranking_finish(&ranking));
        qsort_r(keys, count, sizeof *keys, by_key_and_place, &ranking.descending);
        EXPECT(ranking.count == min_of(count, ranking.limit));
        for (size_t i = 0; i < ranking.count; i++) {
            EXPECT(ranking.edges[i].key.name == keys[i].name);
        }
        edge_ranking_free(&ranking);
    }
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("ranking");
    tcase_add_test(test_case(suite, "ranking"), the_ranking_is_that_of_a_stable_sort);
    return suite;
}
