/* Long sections of plain edges take paths of their own, in several threads, and a writer that looks
 * many keys up reads the rest ahead. The model takes each change alone. */
#include "snapshot/resolve/key_warming.h"
#include "snapshot/store/store.h"
#include "tests/support/model_store.h"

#include <stdio.h>

enum { OLD_NAMES = 12000 };

typedef struct name_room {
    char text[40];
} name_room;

/* One key in three is too long to lie in its slot. */
static pmg_name name_of(uint64_t number, bool numbered, name_room *room) {
    (void)snprintf(room->text, sizeof room->text, number % 3 ? "%u" : "a longer key, %u",
                   (unsigned)number);
    return numbered ? pmg_by_id((pmg_id)number) : pmg_key(room->text);
}

static void append_edges(model_store *pair, uint64_t *random, size_t count, uint64_t names,
                         bool deletes) {
    for (size_t i = 0; i < count; i++) {
        name_room rooms[2];
        pmg_name source = name_of(random_below(random, names), pair->options.numbered, &rooms[0]);
        pmg_name target =
            name_of(random_below(random, 1 + i % 2 * names), pair->options.numbered, &rooms[1]);
        EXPECT_OK(deletes ? pmg_batch_delete_edge(pair->batch, source, target)
                          : pmg_batch_add_edge(pair->batch, source, target, 1));
    }
}

START_TEST(long_sections_match_the_model) {
    uint64_t random = test_seed() + (uint64_t)_i;
    model_store *pair = model_store_create("store", _i);
    pmg_set_threads(3);
    append_edges(pair, &random, 20000, OLD_NAMES, false);
    model_store_commit_batch(pair);
    model_store_close(pair);
    model_store_open(pair);
    for (size_t round = 0, count = 300; round < 5; round++, count *= 3) {
        pmg_batch_clear(pair->batch);
        for (unsigned i = 0; i < 20; i++) {
            name_room room;
            EXPECT_OK(pmg_batch_delete_vertex(pair->batch, name_of(random_below(&random, OLD_NAMES),
                                                                   pair->options.numbered, &room)));
        }
        append_edges(pair, &random, count, OLD_NAMES + 1000 * round, false);
        append_edges(pair, &random, count / 4, OLD_NAMES, true);
        model_store_commit_batch(pair);
    }
    EXPECT(pair->options.numbered || keys_are_all_known(&store_as_writer(pair->store)->names));
    EXPECT_OK(model_compare_store(pair->graph, pair->store, MODEL_QUICK));
    model_store_free(pair);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("long sections");
    test_add_variants(test_case(suite, "sections"), long_sections_match_the_model, 0, MODEL_KINDS);
    return suite;
}
