/* A random life with named snapshots, each of which is compared with a copy of the model. */
#include "pmagraph/backup.h"
#include "pmagraph/compact.h"
#include "pmagraph/diff.h"
#include "pmagraph/verify.h"
#include "tests/support/files.h"
#include "tests/support/model_names.h"
#include "tests/support/model_queries.h"
#include "tests/support/sealing.h"

#include <stdio.h>

enum { MOST_NAMES = 5, SMALL_MEMORY_BYTES = 256 << 10 };

typedef struct named_life {
    model_store *pair;
    model_names names;
    pmg_store *reader;

    /* A snapshot at a name, which may have been dropped since. */
    pmg_snapshot *held;
    model *held_graph;
} named_life;

static size_t any_name(named_life *self) {
    return random_below(&self->pair->generator.random, self->names.count);
}

static pmg_store *any_handle(named_life *self) {
    return random_below(&self->pair->generator.random, 2) ? self->reader : self->pair->store;
}

static void let_go(named_life *self) {
    if (self->held) {
        EXPECT_OK(model_compare(self->held_graph, self->held, MODEL_QUICK));
        pmg_snapshot_release(self->held);
        model_free(self->held_graph);
        self->held = NULL;
    }
}

static void begin(named_life *self) {
    model_store_open(self->pair);
    self->reader = model_store_open_reader(self->pair);
}

static void end(named_life *self) {
    let_go(self);
    EXPECT_OK(pmg_close(self->reader));
    model_store_close(self->pair);
}

/* ---- Steps ---- */

static void commit_some(named_life *self) {
    model_store_commit_many(self->pair, 4);
}

static void add_edges(named_life *self) {
    model_store_add_edges(self->pair, 600);
}

static void checkpoint_now(named_life *self) {
    model_store_commit_many(self->pair, 1);
    EXPECT_OK(pmg_checkpoint(self->pair->store));
}

/* Names are then made and dropped while a fold is writing into free pages. */
static void begin_side_fold(named_life *self) {
    add_edges(self);
    EXPECT_OK(store_seal(self->pair->store));
    if (self->pair->options.no_background) {
        EXPECT_OK(store_begin_short_side_fold(self->pair->store));
    }
}

static void write_side_fold(named_life *self) {
    if (self->pair->options.no_background) {
        store_write_side_fold(self->pair->store);
    }
}

static void drop_one(named_life *self) {
    if (self->names.count > 0) {
        model_names_drop(&self->names, self->pair->store, any_name(self));
    }
}

static void name_it(named_life *self) {
    if (self->names.count == MOST_NAMES) {
        drop_one(self);
    }
    model_names_create(&self->names, self->pair);
}

/* It is not read until it is let go, so that no page of it has been checked or fetched before. */
static void hold_one(named_life *self) {
    let_go(self);
    if (self->names.count > 0) {
        const named_model *name = &self->names.items[any_name(self)];
        EXPECT_OK(pmg_snapshot_take_at(any_handle(self), name->text, &self->held));
        self->held_graph = model_copy(name->graph);
    }
}

static void hold_and_drop(named_life *self) {
    let_go(self);
    if (self->names.count > 0) {
        size_t position = any_name(self);
        EXPECT_OK(
            pmg_snapshot_take_at(self->reader, self->names.items[position].text, &self->held));
        self->held_graph = model_copy(self->names.items[position].graph);
        model_names_drop(&self->names, self->pair->store, position);
    }
}

static void read_one_fully(named_life *self) {
    if (self->names.count > 0) {
        const named_model *name = &self->names.items[any_name(self)];
        uint64_t *random = &self->pair->generator.random;
        pmg_snapshot *graph;
        EXPECT_OK(pmg_snapshot_take_at(any_handle(self), name->text, &graph));
        EXPECT_OK(model_compare(name->graph, graph, MODEL_EXACT));
        EXPECT_OK(model_compare_queries(name->graph, graph, random, 5));
        EXPECT_OK(model_compare_view(name->graph, graph, random));
        pmg_snapshot_release(graph);
    }
}

/* The position after the last name stands for the latest commit. */
static pmg_snapshot *take_at(named_life *self, size_t position) {
    const char *name = position < self->names.count ? self->names.items[position].text : NULL;
    pmg_snapshot *graph;
    EXPECT_OK(pmg_snapshot_take_at(any_handle(self), name, &graph));
    return graph;
}

static const model *graph_at(const named_life *self, size_t position) {
    return position < self->names.count ? self->names.items[position].graph : self->pair->graph;
}

/* The model of the first, with the difference applied, must be the second. */
static void check_diff(named_life *self, size_t first, size_t second) {
    pmg_snapshot *from = take_at(self, first), *to = take_at(self, second);
    model *changed = model_copy(graph_at(self, first));
    pmg_batch *difference;
    EXPECT_OK(pmg_diff_batch(from, to, NULL, &difference, NULL));
    EXPECT(graph_at(self, first)->commit != graph_at(self, second)->commit ||
           pmg_batch_count(difference) == 0);
    EXPECT_OK(model_commit(changed, difference, NULL));
    EXPECT_OK(model_compare(changed, to, MODEL_QUICK | MODEL_BY_NAME | MODEL_ANY_COMMIT));
    pmg_batch_free(difference);
    model_free(changed);
    pmg_snapshot_release(from);
    pmg_snapshot_release(to);
}

static void diff_any_two(named_life *self) {
    uint64_t *random = &self->pair->generator.random;
    size_t first = random_below(random, self->names.count + 1);
    check_diff(self, first, random_below(random, self->names.count + 1));
}

static void verify_it(named_life *self) {
    EXPECT_OK(pmg_verify(self->pair->path, NULL, NULL));
}

static void reopen(named_life *self) {
    end(self);
    self->pair->options.no_close_checkpoint = !self->pair->options.no_close_checkpoint;
    begin(self);
}

static void compact_in_place(named_life *self) {
    end(self);
    EXPECT_OK(pmg_compact(self->pair->path, NULL, NULL));
    model_names_check_path(&self->names, self->pair->path, MODEL_QUICK);
    begin(self);
}

/* Life goes on in the copy. */
static void move_to_copy(named_life *self) {
    const char *copy = scratch_path("copy");
    pmg_compact_options into = {.size = sizeof into, .into = copy};
    EXPECT_OK(random_below(&self->pair->generator.random, 2)
                  ? pmg_backup(any_handle(self), copy, NULL, NULL)
                  : pmg_compact(self->pair->path, &into, NULL));
    end(self);
    tree_remove(self->pair->path);
    EXPECT_OK(os_rename(NULL, copy, self->pair->path));
    model_names_check_path(&self->names, self->pair->path, MODEL_QUICK);
    begin(self);
}

static void (*const STEPS[])(named_life *) = {
    commit_some,    commit_some,      commit_some,  add_edges,       add_edges,      checkpoint_now,
    checkpoint_now, checkpoint_now,   name_it,      name_it,         name_it,        name_it,
    drop_one,       hold_and_drop,    hold_one,     let_go,          read_one_fully, verify_it,
    reopen,         compact_in_place, move_to_copy, begin_side_fold, write_side_fold};

/* The model cannot follow new ids, so this comes last. The names keep the old ones. */
static void reorder(named_life *self) {
    pmg_compact_options options = {.size = sizeof options, .reorder = PMG_REORDER_DEGREE};
    name_it(self);
    commit_some(self);
    end(self);
    EXPECT_OK(pmg_compact(self->pair->path, &options, NULL));
    begin(self);
    model_names_check(&self->names, self->reader, MODEL_QUICK);
    check_diff(self, any_name(self), self->names.count);
    check_diff(self, self->names.count, any_name(self));
}

static void count_file(void *count, const char *path) {
    (void)path;
    ++*(size_t *)count;
}

/* Once the last name has gone, so has all that they kept. */
static void expect_nothing_left(named_life *self) {
    let_go(self);
    while (self->names.count > 0) {
        drop_one(self);
    }
    end(self);
    size_t generations = 0, named_files = 0;
    for (unsigned number = 1; number < 1000; number++) {
        char folder[32];
        (void)snprintf(folder, sizeof folder, "store/gen-%u", number);
        generations += file_exists(scratch_path(folder));
        (void)snprintf(folder, sizeof folder, "store/gen-%u/named", number);
        if (file_exists(scratch_path(folder))) {
            tree_visit(scratch_path(folder), count_file, &named_files);
        }
    }
    EXPECT(generations == 1 && named_files == 0);
    model_names_check_path(&self->names, self->pair->path, MODEL_QUICK);
}

START_TEST(each_name_keeps_its_graph) {
    named_life self = {.pair = model_store_plan("store", _i)};
    self.pair->generator.rich = self.pair->generator.indexes = _i % 3 != 0;
    self.pair->options.memory_bytes = _i % 2 ? SMALL_MEMORY_BYTES : 0;
    self.pair->options.no_background = _i % 2 == 0;
    self.pair->options.shared = _i == 1 || _i == 5;
    begin(&self);
    for (unsigned round = 0, rounds = test_rounds(50); round < rounds; round++) {
        STEPS[random_below(&self.pair->generator.random, sizeof STEPS / sizeof *STEPS)](&self);
        if (round % 8 == 0) {
            model_names_check(&self.names, any_handle(&self), MODEL_QUICK);
        }
        if (round % 2 == 0) {
            diff_any_two(&self);
        }
    }
    model_names_check(&self.names, self.reader, MODEL_QUICK);
    model_store_check(self.pair);
    if (!self.pair->graph->kind.numbered) {
        reorder(&self);
    }
    expect_nothing_left(&self);
    model_store_free(self.pair);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("names against the model");
    test_add_variants(test_case(suite, "model"), each_name_keeps_its_graph, 0, MODEL_KINDS);
    return suite;
}
