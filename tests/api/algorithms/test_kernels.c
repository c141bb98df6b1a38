/* The vector kernels against plain loops, and the containers against their definitions. */
#include "api/algorithms/common/containers.h"
#include "api/algorithms/common/kernels.h"
#include "pmagraph/frontier.h"
#include "tests/support/testing.h"

enum { BOUND = 5000, MAX_ENTRIES = 700 };

/* Each level of vector instructions has two forms of the kernels. */
enum { PLAIN_FORM, FIRST_AVX2_FORM, FIRST_AVX512_FORM = 3, FORMS = 5 };

/* NULL if the processor lacks that form. */
static const vector_kernels *kernels_of_form(int form) {
#ifdef __x86_64__
    if (form != PLAIN_FORM && strcmp(pmg_simd(), "portable") != 0) {
        bool wide = form >= FIRST_AVX512_FORM;
        return !wide || strcmp(pmg_simd(), "avx512") == 0 ? &x86_kernels[wide][form % 2] : NULL;
    }
#endif
    return form == PLAIN_FORM ? vector_kernels_for("portable") : NULL;
}

static void check_bitmap_kernels(const vector_kernels *kernels, const pmg_id *ids, uint32_t count,
                                 uint64_t *random) {
    uint64_t bits[BOUND / 64 + 1];
    for (size_t i = 0; i < sizeof bits / sizeof *bits; i++) {
        bits[i] = random_next(random);
    }
    for (int wanted = 0; wanted < 2; wanted++) {
        uint32_t positions[MAX_ENTRIES + KERNEL_SLACK];
        size_t selected = kernels->select(ids, count, bits, wanted, positions);
        size_t expected = 0;
        for (uint32_t i = 0; i < count; i++) {
            if (pmg_bit(bits, ids[i]) == wanted) {
                EXPECT(expected < selected);
                EXPECT(positions[expected++] == i);
            }
        }
        EXPECT(selected == expected);
        EXPECT(kernels->count_marked(ids, count, bits) == (wanted ? expected : count - expected));
    }
}

static void check_touching(const vector_kernels *kernels, const pmg_chunk *chunk,
                           uint64_t *random) {
    uint64_t bits[BOUND / 64 + 1];
    uint64_t skipped[BOUND / 64 + 1];
    for (size_t i = 0; i < sizeof bits / sizeof *bits; i++) {
        bits[i] = (uint64_t)5 << random_below(random, 64);
        skipped[i] = chunk->count % 2 ? random_next(random) : 0;
    }
    pmg_id vertices[MAX_ENTRIES + KERNEL_SLACK];
    size_t found =
        kernels->lists_touching(chunk, chunk->count % 2 ? skipped : NULL, bits, vertices);
    ids_sort(vertices, found, (pmg_id[MAX_ENTRIES]){0});
    size_t expected = 0;
    for (uint32_t i = 0; i < chunk->count; i++) {
        bool touches = false;
        for (uint32_t j = chunk->offsets[i]; j < chunk->offsets[i + 1]; j++) {
            touches |= pmg_bit(bits, chunk->targets[j]);
        }
        if (touches && !pmg_bit(skipped, chunk->vertices[i])) {
            EXPECT(expected < found);
            EXPECT(vertices[expected++] == chunk->vertices[i]);
        }
    }
    EXPECT(found == expected);
}

/* Small whole numbers, so that the order of additions does not matter. */
static void check_sums(const vector_kernels *kernels, const pmg_id *targets, uint32_t count,
                       uint64_t *random) {
    static double x[BOUND];
    static float floats[BOUND];
    double weights[MAX_ENTRIES];
    double sums[MAX_ENTRIES] = {0};
    double float_sums[MAX_ENTRIES] = {0};
    double expected[MAX_ENTRIES] = {0};
    pmg_id vertices[MAX_ENTRIES];
    uint32_t offsets[MAX_ENTRIES + 1];
    pmg_chunk chunk = {0, false, vertices, offsets, targets, count % 2 ? weights : NULL};
    uint64_t typical_length = 1 + random_below(random, random_below(random, 2) ? 100 : 4);
    bool in_a_row = random_below(random, 2);
    bool even = random_below(random, 2); /* nearly all lists have the typical length */
    pmg_id first = (pmg_id)random_below(random, BOUND - MAX_ENTRIES);
    for (uint32_t j = 0; j < count; j++) {
        x[targets[j]] = floats[targets[j]] = (float)(targets[j] % 17);
        weights[j] = (double)random_below(random, 9);
        bool starts = even ? j % typical_length == 0 || random_below(random, 50) == 0
                           : j == 0 || random_below(random, typical_length) == 0;
        if (starts) {
            pmg_id place = in_a_row ? chunk.count : j;
            sums[place] = float_sums[place] = expected[place] = 3;
            vertices[chunk.count] = first + place;
            offsets[chunk.count++] = j;
        }
        expected[vertices[chunk.count - 1] - first] += chunk_weight(&chunk, j) * x[targets[j]];
    }
    offsets[chunk.count] = count;
    check_touching(kernels, &chunk, random);
    kernels->sum_lists(&chunk, x, first, sums);
    sum_lists_of_floats(&chunk, floats, first, float_sums);
    for (int single = 0; single < 2 && !chunk.weights; single++) {
        double by_list[MAX_ENTRIES];
        sum_plain_lists(offsets, targets, chunk.count, single ? (void *)floats : x, single,
                        by_list);
        for (uint32_t i = 0; i < chunk.count; i++) {
            EXPECT(3 + by_list[i] == expected[vertices[i] - first]);
        }
    }
    for (uint32_t j = 0; j < count; j++) {
        EXPECT(sums[j] == expected[j]);
        EXPECT(float_sums[j] == expected[j]);
    }
}

START_TEST(kernels_agree_with_plain_loops) {
    const vector_kernels *kernels = kernels_of_form(_i);
    if (!kernels) {
        test_skip("the processor lacks these vector instructions, or PMG_SIMD rules them out");
        return;
    }
    uint64_t random = test_seed();
    for (uint32_t count = 1; count <= MAX_ENTRIES; count++) {
        pmg_id ids[MAX_ENTRIES + PMG_CHUNK_PADDING];
        for (size_t i = 0; i < sizeof ids / sizeof *ids; i++) {
            ids[i] = (pmg_id)random_below(&random, BOUND);
        }
        check_bitmap_kernels(kernels, ids, count - 1, &random);
        check_sums(kernels, ids, count, &random);
    }
}
END_TEST

START_TEST(ids_are_sorted_in_every_byte) {
    uint64_t random = test_seed();
    for (size_t count = 0; count < 300; count++) {
        id_list list = {0};
        pmg_id varying = (pmg_id)random_next(&random) & (count % 2 ? 0xFF00FFFFu : ~0u);
        uint64_t squares = 0;
        for (size_t i = 0; i < count; i++) {
            pmg_id id = (pmg_id)random_next(&random) & varying;
            squares += (uint64_t)id * id;
            EXPECT_OK(id_list_add(&list, id));
        }
        EXPECT_OK(id_list_sort(&list));
        for (size_t i = 0; i < count; i++) {
            EXPECT(i == 0 || list.ids[i - 1] <= list.ids[i]);
            squares -= (uint64_t)list.ids[i] * list.ids[i];
        }
        EXPECT(list.count == count);
        EXPECT(squares == 0);
        pmg_free(list.ids);
    }
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("kernels");
    TCase *tests = test_case(suite, "kernels");
    tcase_add_loop_test(tests, kernels_agree_with_plain_loops, PLAIN_FORM, FIRST_AVX2_FORM);
    tcase_add_test(tests, ids_are_sorted_in_every_byte);
    tests = test_case(suite, "avx2");
    tcase_add_loop_test(tests, kernels_agree_with_plain_loops, FIRST_AVX2_FORM, FIRST_AVX512_FORM);
    tests = test_case(suite, "avx512");
    tcase_add_loop_test(tests, kernels_agree_with_plain_loops, FIRST_AVX512_FORM, FORMS);
    return suite;
}
