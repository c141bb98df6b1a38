/* Updating a backup: what it holds afterwards, what it costs, and what it refuses. */
#include "engine/os/backend.h"
#include "engine/root/lineage.h"
#include "pmagraph/compact.h"
#include "pmagraph/load.h"
#include "pmagraph/names.h"
#include "pmagraph/verify.h"
#include "snapshot/read/version.h"
#include "tests/snapshot/compact/backups.h"
#include "tests/support/damage.h"
#include "tests/support/files.h"
#include "tests/support/store_files.h"

#include <errno.h>
#include <stdio.h>

static void expect_current(const model_store *pair) {
    expect_copy("backup", pair->graph, latest_info(pair->store));
}

/* ---- Against the model ---- */

enum { NAMES = 5 };

typedef struct trial {
    model_store *pair;
    model *named[NAMES]; /* the graph of the snapshot that is named by each digit, or NULL */
    uint64_t random;

    /* A reader of the backup, with a snapshot from before the last updates. */
    pmg_store *reader;
    pmg_snapshot *held;
    model *held_graph;
} trial;

static void toggle_name(trial *self) {
    size_t which = random_below(&self->random, NAMES);
    char name[] = {(char)('0' + which), 0};
    if (self->named[which]) {
        EXPECT_OK(pmg_named_snapshot_drop(self->pair->store, name));
        model_free(self->named[which]);
        self->named[which] = NULL;
    }
    if (random_below(&self->random, 3) > 0) {
        EXPECT_OK(pmg_named_snapshot_create(self->pair->store, name, NULL));
        self->named[which] = model_copy(self->pair->graph);
    }
}

static void change_source(trial *self) {
    model_store *pair = self->pair;
    uint64_t choice = random_below(&self->random, 16);
    if (choice < 7) {
        model_store_commit_many(pair, 1 + (unsigned)random_below(&self->random, 4));
    } else if (choice < 9) {
        model_store_add_edges(pair, 1 + random_below(&self->random, 4000));
    } else if (choice < 11) {
        EXPECT_OK(pmg_checkpoint(pair->store));
    } else if (choice < 15) {
        toggle_name(self);
    } else {
        model_store_close(pair);
        EXPECT_OK(pmg_compact(pair->path, NULL, NULL));
        model_store_open(pair);
    }
}

static void expect_names(const trial *self) {
    for (size_t i = 0; i < NAMES; i++) {
        pmg_snapshot *graph = NULL;
        char name[] = {(char)('0' + i), 0};
        EXPECT_STATUS(pmg_snapshot_take_at(self->reader, name, &graph),
                      self->named[i] ? PMG_OK : PMG_NOT_FOUND);
        EXPECT_OK(graph ? model_compare(self->named[i], graph, MODEL_QUICK) : PMG_OK);
        pmg_snapshot_release(graph);
    }
}

static void let_go(trial *self) {
    if (self->held) {
        EXPECT_OK(model_compare(self->held_graph, self->held, MODEL_QUICK));
        pmg_snapshot_release(self->held);
        model_free(self->held_graph);
        self->held = NULL;
    }
}

/* A fold or a compaction is no change to a backup, but gives it other pages and files. */
static void tidy_backup(trial *self) {
    pmg_store *writer;
    if (random_below(&self->random, 3) > 0) {
        EXPECT_OK(pmg_open(scratch_path("backup"), NULL, &writer));
        EXPECT_OK(pmg_close(writer));
        return;
    }
    let_go(self);
    EXPECT_OK(pmg_close(self->reader));
    EXPECT_OK(pmg_compact(scratch_path("backup"), NULL, NULL));
    self->reader = open_to_read("backup");
}

START_TEST(an_updated_backup_is_the_store_with_its_names) {
    trial self = {model_store_plan("store", (unsigned)_i), .random = test_seed() + (unsigned)_i};
    model_store *pair = self.pair;
    pair->options.shared = _i % 3 == 1;
    model_store_open(pair);
    pair->generator.rich = pair->generator.indexes = true;
    EXPECT(!update_backup(pair->store, "backup").updated);
    self.reader = open_to_read("backup");
    for (unsigned round = 0; round < test_rounds(14); round++) {
        uint64_t before = pair->graph->commit;
        for (uint64_t steps = 1 + random_below(&self.random, 4); steps > 0; steps--) {
            change_source(&self);
        }
        pmg_store *source = model_store_open_reader(pair);
        pmg_backup_result result = update_backup(round % 2 ? source : pair->store, "backup");
        EXPECT(result.updated && !result.guessed && result.previous_commit == before);
        EXPECT(update_backup(source, "backup").written_bytes == 0);
        EXPECT_OK(pmg_close(source));
        expect_current(pair);
        EXPECT_OK(model_compare_store(pair->graph, self.reader, MODEL_QUICK));
        expect_names(&self);
        if (random_below(&self.random, 4) == 0) {
            tidy_backup(&self);
        }
        if (round % 4 == 0) {
            let_go(&self);
            self.held = take_snapshot(self.reader);
            self.held_graph = model_copy(pair->graph);
        }
    }
    let_go(&self);
    EXPECT_OK(pmg_close(self.reader));
    for (size_t i = 0; i < NAMES; i++) {
        model_free(self.named[i]);
    }
    model_store_free(pair);
}
END_TEST

START_TEST(a_reordered_store_keeps_its_backup_and_its_names) {
    model_store *pair = model_store_create("store", _i ? NUMBERED_DIRECTED : KEYED_DIRECTED);
    model_store_add_edges(pair, 2000);
    update_backup(pair->store, "backup");
    model_store_commit_many(pair, _i ? 0 : 2);
    EXPECT_OK(pmg_named_snapshot_create(pair->store, "before", NULL));
    model_store_close(pair);
    pmg_compact_options options = {.size = sizeof options, .reorder = PMG_REORDER_DEGREE};
    options.into = _i ? scratch_path("keyed") : NULL; /* as a numbered store must */
    EXPECT_OK(pmg_compact(pair->path, &options, NULL));
    pmg_store *source = open_to_read(_i ? "keyed" : "store");
    EXPECT(update_backup(source, "backup").copied_all);
    EXPECT_OK(pmg_verify(scratch_path("backup"), NULL, NULL));
    pmg_store *copy = open_to_read("backup");
    EXPECT(latest_info(copy).history_hash == latest_info(source).history_hash);
    EXPECT(latest_info(copy).keyed);
    pmg_snapshot *named;
    EXPECT_OK(pmg_snapshot_take_at(copy, "before", &named));
    EXPECT_OK(model_compare(pair->graph, named, MODEL_QUICK));
    pmg_snapshot_release(named);
    EXPECT_OK(pmg_close(copy));
    EXPECT_OK(pmg_close(source));
    model_store_free(pair);
}
END_TEST

/* ---- What it costs ---- */

enum { LARGE_VERTICES = 100000, LARGE_EDGES = 1000000 };

static uint64_t bytes_written;

static ssize_t counting_write(int descriptor, const void *buffer, size_t bytes, uint64_t offset) {
    bytes_written += bytes;
    return os_system_backend.write(descriptor, buffer, bytes, offset);
}

/* LMDB writes a volume itself. */
static int count_volume(int at, const char *name) {
    struct stat facts;
    EXPECT(fstatat(at, name, &facts, 0) == 0);
    bytes_written += (uint64_t)facts.st_size;
    return 0;
}

static uint64_t cost_of_update(pmg_store *source) {
    os_backend counting = os_system_backend;
    counting.write = counting_write;
    counting.foreign_write_end = count_volume;
    counting.native_writes = false;
    bytes_written = 0;
    os_set_backend(&counting);
    pmg_backup_result result = update_backup(source, "backup");
    os_set_backend(NULL);
    EXPECT(result.written_bytes > 0 && result.written_bytes <= bytes_written);
    return bytes_written;
}

static pmg_store *make_large_store(uint64_t *random) {
    pmg_open_options options = {sizeof options, .create = true, .numbered = true,
                                .no_background = true};
    pmg_store *store;
    pmg_load *load;
    EXPECT_OK(pmg_open(scratch_path("store"), &options, &store));
    EXPECT_OK(pmg_load_begin(store, NULL, &load));
    for (size_t i = 0; i < LARGE_EDGES; i++) {
        pmg_id from = (pmg_id)(i % LARGE_VERTICES),
               to = (pmg_id)random_below(random, LARGE_VERTICES);
        EXPECT_OK(pmg_load_edges(load, &from, &to, NULL, 1));
        if (i < LARGE_VERTICES) {
            EXPECT_OK(pmg_load_set(load, from, "number", pmg_int64((int64_t)random_next(random))));
        }
    }
    EXPECT_OK(pmg_load_commit(load, NULL));
    return store;
}

static void commit_edges(pmg_store *store, uint64_t *random, unsigned commits, unsigned edges) {
    pmg_batch *batch;
    EXPECT_OK(pmg_batch_create(&batch));
    for (unsigned commit = 0; commit < commits; commit++) {
        pmg_name from = pmg_by_id(0);
        pmg_batch_clear(batch);
        for (unsigned i = 0; i < edges; i++) {
            from = pmg_by_id((pmg_id)random_below(random, LARGE_VERTICES));
            EXPECT_OK(pmg_batch_add_edge(
                batch, from, pmg_by_id((pmg_id)random_below(random, LARGE_VERTICES)), 1));
        }
        EXPECT_OK(pmg_batch_set(batch, from, "number", pmg_int64(commit)));
        EXPECT_OK(pmg_commit(store, batch, NULL, NULL));
    }
    pmg_batch_free(batch);
}

START_TEST(a_few_small_commits_cost_under_a_twentieth) {
    uint64_t random = test_seed();
    pmg_store *store = make_large_store(&random), *source = open_to_read("store");
    uint64_t limit = store_info(store).disk_bytes / 20;
    EXPECT(cost_of_update(source) > 10 * limit);
    for (unsigned round = 0; round < 8; round++) {
        commit_edges(store, &random, 3, 1);
        EXPECT_OK(round % 4 == 2 ? pmg_checkpoint(store) : PMG_OK);
        char name[] = {(char)('a' + round), 0};
        EXPECT_OK(round % 4 == 3 ? pmg_named_snapshot_create(store, name, NULL) : PMG_OK);
        ck_assert_uint_lt(cost_of_update(source), limit);
    }
    /* A first backup also has but one copy of what the names share. */
    ck_assert_uint_lt(update_backup(source, "first").disk_bytes, 22 * limit);
    /* What was pending at the last update is not copied again. */
    commit_edges(store, &random, 1, 30000);
    EXPECT(cost_of_update(source) > limit);
    commit_edges(store, &random, 3, 1);
    ck_assert_uint_lt(cost_of_update(source), limit);
    EXPECT_OK(pmg_verify(scratch_path("backup"), NULL, NULL));
    EXPECT_OK(pmg_close(source));
    EXPECT_OK(pmg_close(store));
}
END_TEST

START_TEST(the_disk_levels_off_under_a_window_of_names) {
    enum { WINDOW = 4, ROUNDS = 24 };
    model_store *pair = model_store_create("store", NUMBERED_DIRECTED);
    /* One weight can widen a leaf so much that this small array is rebuilt, in some rounds only. */
    pair->generator.unweighted = true;
    model_store_add_edges(pair, 60000);
    EXPECT_OK(pmg_checkpoint(pair->store));
    EXPECT_OK(pmg_set_keep_log(pair->store, 1 << 20));
    uint64_t sizes[ROUNDS];
    for (unsigned round = 0; round < ROUNDS; round++) {
        char name[] = {(char)('a' + round % WINDOW), 0};
        EXPECT_OK(round >= WINDOW ? pmg_named_snapshot_drop(pair->store, name) : PMG_OK);
        model_store_add_edges(pair, 1);
        EXPECT_OK(pmg_checkpoint(pair->store));
        EXPECT_OK(pmg_named_snapshot_create(pair->store, name, NULL));
        sizes[round] = update_backup(pair->store, "backup").disk_bytes;
    }
    ck_assert_uint_lt(sizes[ROUNDS - 1], sizes[ROUNDS / 2] * 5 / 4);
    expect_current(pair);
    model_store_free(pair);
}
END_TEST

/* Each name makes a longer list, and only the last of those may be written. */
START_TEST(many_names_are_written_once) {
    model_store *pair = model_store_create("store", NUMBERED_DIRECTED);
    for (unsigned i = 0; i < 60; i++) {
        char name[16];
        (void)snprintf(name, sizeof name, "%u", i);
        EXPECT_OK(pmg_named_snapshot_create(pair->store, name, NULL));
    }
    uint64_t written = cost_of_update(pair->store);
    ck_assert_uint_lt(written, store_info(pair->store).disk_bytes * 5 / 4);
    expect_current(pair);
    model_store_free(pair);
}
END_TEST

/* ---- Refusals ---- */

static void expect_refused(pmg_store *source, const char *name, pmg_status status,
                           const char *words) {
    uint64_t before = files_digest(scratch_path(name));
    EXPECT_STATUS(try_update(source, name, NULL), status);
    EXPECT_MESSAGE(words);
    EXPECT(files_digest(scratch_path(name)) == before);
}

static void commit_vertices(const char *name, const char *key, unsigned commits) {
    pmg_open_options options = {.size = sizeof options, .create = true};
    pmg_store *store;
    pmg_batch *batch;
    EXPECT_OK(pmg_open(scratch_path(name), &options, &store));
    EXPECT_OK(pmg_batch_create(&batch));
    EXPECT_OK(pmg_batch_add_vertex(batch, pmg_key(key)));
    for (unsigned i = 0; i < commits; i++) {
        EXPECT_OK(pmg_commit(store, batch, NULL, NULL));
    }
    pmg_batch_free(batch);
    EXPECT_OK(pmg_close(store));
}

static void back_up(const char *name, const char *into) {
    pmg_store *store = open_to_read(name);
    update_backup(store, into);
    EXPECT_OK(pmg_close(store));
}

START_TEST(what_is_no_backup_of_the_store_is_refused) {
    commit_vertices("store", "a", 3);
    commit_vertices("other", "b", 1);
    back_up("other", "other-backup");
    tree_copy(scratch_path("store"), scratch_path("plain-copy"));
    EXPECT_OK(pmg_restore(scratch_path("store"), scratch_path("restored"), NULL, NULL));
    EXPECT_OK(os_make_directory(NULL, scratch_path("folder")));
    pmg_store *source = open_to_read("store");
    expect_refused(source, "other", PMG_FOREIGN, "not a backup");
    expect_refused(source, "restored", PMG_FOREIGN, "not a backup");
    expect_refused(source, "other-backup", PMG_FOREIGN, "a backup of another store");
    expect_refused(source, "store", PMG_FOREIGN, "the store itself");
    expect_refused(source, "plain-copy", PMG_FOREIGN, "plain copy");
    expect_refused(source, "folder", PMG_FOREIGN, "empty");
    file_replace(scratch_path("folder/notes"), "x", 1);
    expect_refused(source, "folder", PMG_FOREIGN, "other files");
    EXPECT(!file_exists(scratch_path("folder/LOCK")));
    EXPECT_STATUS(try_update(source, "folder/notes", NULL), PMG_FOREIGN);
    EXPECT_OK(pmg_close(source));
}
END_TEST

START_TEST(a_backup_that_was_written_to_is_refused) {
    enum { COMMIT, PENDING_COMMIT, NAME, SETTING, NOTHING };
    model_store *pair = model_store_create("store", KEYED_DIRECTED);
    model_store_commit_many(pair, 3);
    update_backup(pair->store, "backup");
    model_store_add_edges(pair, 5);
    pmg_open_options options = {sizeof options, .no_close_checkpoint = _i == PENDING_COMMIT};
    pmg_store *backup;
    EXPECT_OK(pmg_open(scratch_path("backup"), &options, &backup));
    EXPECT_STATUS(try_update(pair->store, "backup", NULL), PMG_BUSY);
    EXPECT_OK(_i <= PENDING_COMMIT ? pmg_commit(backup, pair->batch, NULL, NULL) : PMG_OK);
    EXPECT_OK(_i == NAME ? pmg_named_snapshot_create(backup, "mine", NULL) : PMG_OK);
    EXPECT_OK(_i == SETTING ? pmg_set_keep_log(backup, 1) : PMG_OK);
    EXPECT_OK(pmg_close(backup));
    if (_i == NOTHING) {
        EXPECT_OK(pmg_compact(scratch_path("backup"), NULL, NULL));
        update_backup(pair->store, "backup");
        expect_current(pair);
    } else {
        expect_refused(pair->store, "backup", PMG_DIVERGED, "written to");
    }
    model_store_free(pair);
}
END_TEST

/* The rival is a plain copy or a backup of the store. It makes fewer commits of its own than the
 * store, as many, or more, and keeps no log. */
START_TEST(a_store_that_has_diverged_is_refused) {
    commit_vertices("store", "a", 1);
    if (_i % 2) {
        tree_copy(scratch_path("store"), scratch_path("rival"));
    } else {
        back_up("store", "rival");
    }
    commit_vertices("store", "b", 2);
    back_up("store", "backup");
    commit_vertices("rival", "c", 1 + (unsigned)_i / 2);
    pmg_store *rival = open_to_read("rival");
    expect_refused(rival, "backup", PMG_DIVERGED, "diverged");
    EXPECT_OK(pmg_close(rival));
}
END_TEST

START_TEST(a_backup_older_than_the_store_remembers_is_accepted) {
    model_store *pair = model_store_create("store", KEYED_DIRECTED);
    for (unsigned i = 0; i < LINEAGE_POINTS + 10; i++) {
        model_store_add_edges(pair, 1);
        EXPECT_OK(pmg_checkpoint(pair->store));
        if (i == 4) {
            update_backup(pair->store, "backup");
        }
    }
    model_store_close(pair);
    model_store_open(pair);
    EXPECT(!update_backup(pair->store, "backup").guessed);
    expect_current(pair);
    model_store_free(pair);
}
END_TEST

START_TEST(a_restored_store_takes_the_backup_over) {
    model_store *pair = model_store_create("store", KEYED_DIRECTED);
    model_store_commit_many(pair, 3);
    update_backup(pair->store, "backup");
    model_store_commit_many(pair, 3);
    pmg_restore_options options = {.size = sizeof options, .log_from = pair->path};
    EXPECT_OK(pmg_restore(scratch_path("backup"), scratch_path("new"), &options, NULL));
    pmg_store *restored = open_to_read("new");
    EXPECT(!update_backup(restored, "backup").copied_all);
    EXPECT_OK(pmg_close(restored));
    expect_current(pair);
    model_store_free(pair);
}
END_TEST

/* ---- Damage and cancelling ---- */

typedef struct damage_trial {
    const model_store *pair;
    const model *old;
    pmg_graph_info old_info, new_info;
    uint64_t random;
    unsigned refusals;
} damage_trial;

/* Flips some bits of one file of the source, one at a time. */
static void update_from_damaged(void *context, const char *name) {
    damage_trial *self = context;
    os_path path;
    EXPECT_OK(os_path_join(&path, self->pair->path, name));
    for (unsigned i = 0; i < test_rounds(6) && file_length(path.text) > 0; i++) {
        uint64_t offset = random_below(&self->random, file_length(path.text));
        pmg_open_options options = {.size = sizeof options, .read_only = true};
        pmg_store *source = NULL;
        tree_copy(scratch_path("old"), scratch_path("backup"));
        file_flip_bit(path.text, offset, 3);
        pmg_status status = pmg_open(self->pair->path, &options, &source);
        if (status == PMG_OK && (status = try_update(source, "backup", NULL)) != PMG_OK) {
            EXPECT_STATUS(status, PMG_DAMAGED);
            EXPECT_MESSAGE(path.text);
            self->refusals++;
        }
        EXPECT_OK(pmg_close(source));
        file_flip_bit(path.text, offset, 3);
        expect_copy("backup", status == PMG_OK ? self->pair->graph : self->old,
                    status == PMG_OK ? self->new_info : self->old_info);
        tree_remove(scratch_path("backup"));
    }
}

START_TEST(a_damaged_source_never_spoils_the_backup) {
    model_store *pair = model_store_create("store", KEYED_DIRECTED);
    model_store_commit_many(pair, 5);
    update_backup(pair->store, "old");
    model *old = model_copy(pair->graph);
    damage_trial self = {pair, old, latest_info(pair->store), .random = test_seed()};
    model_store_add_edges(pair, 3000);
    EXPECT_OK(pmg_checkpoint(pair->store));
    model_store_add_edges(pair, 1000);
    EXPECT_OK(pmg_named_snapshot_create(pair->store, "sealed", NULL));
    self.new_info = latest_info(pair->store);
    model_store_close(pair);
    tree_visit(pair->path, update_from_damaged, &self);
    EXPECT(self.refusals > 0);
    model_free(old);
    model_store_free(pair);
}
END_TEST

static bool cancel_at(void *calls_left, const char *stage, uint64_t done, uint64_t total) {
    (void)stage, (void)done, (void)total;
    return (*(unsigned *)calls_left)-- > 0;
}

START_TEST(cancelling_leaves_the_old_backup_and_no_files) {
    model_store *pair = model_store_create("store", KEYED_DIRECTED);
    model_store_commit_many(pair, 5);
    pmg_graph_info old_info = latest_info(pair->store);
    uint64_t old_bytes = update_backup(pair->store, "backup").disk_bytes;
    model *old = model_copy(pair->graph);
    model_store_add_edges(pair, 500);
    EXPECT_OK(pmg_named_snapshot_create(pair->store, "named", NULL));
    model_store_commit_many(pair, 5);
    pmg_status status = PMG_CANCELLED;
    unsigned calls = 0;
    for (; status == PMG_CANCELLED; calls++) {
        expect_copy("backup", old, old_info);
        ck_assert_uint_le(files_disk_bytes(scratch_path("backup")), old_bytes + 4 * PAGE_BYTES);
        pmg_backup_options options = {
            sizeof options, {cancel_at, &(unsigned){calls}}, .update = true};
        status = pmg_backup(pair->store, scratch_path("backup"), &options, NULL);
    }
    EXPECT_OK(status);
    EXPECT(calls > 3);
    expect_current(pair);
    model_free(old);
    model_store_free(pair);
}
END_TEST

static void count_sealed(void *count, const char *path, const struct stat *facts) {
    *(unsigned *)count += S_ISREG(facts->st_mode) && strstr(path, "/sealed.");
}

/* A checkpoint of the backup leaves files to its name alone, while the store goes on using them. */
START_TEST(an_update_may_need_the_files_of_a_name_again) {
    trial self = {model_store_create("store", NUMBERED_DIRECTED), .random = test_seed()};
    model_store *pair = self.pair;
    pmg_store *writer;
    model_store_add_edges(pair, 2000);
    EXPECT_OK(pmg_named_snapshot_create(pair->store, "0", NULL));
    self.named[0] = model_copy(pair->graph);
    update_backup(pair->store, "backup");
    EXPECT_OK(pmg_open(scratch_path("backup"), NULL, &writer));
    EXPECT_OK(pmg_close(writer));

    pmg_batch_clear(pair->batch);
    pmg_id new_id = (pmg_id)latest_info(pair->store).id_bound;
    EXPECT_OK(pmg_batch_add_edge(pair->batch, pmg_by_id(new_id), pmg_by_id(0), 1));
    EXPECT_OK(pmg_commit(pair->store, pair->batch, NULL, NULL));
    EXPECT_OK(pmg_named_snapshot_create(pair->store, "later", NULL));
    self.reader = open_to_read("backup");
    pmg_status status = PMG_CANCELLED;
    for (unsigned calls = 0; status == PMG_CANCELLED; calls++) {
        pmg_backup_options options = {
            sizeof options, {cancel_at, &(unsigned){calls}}, .update = true};
        status = pmg_backup(pair->store, scratch_path("backup"), &options, NULL);
        EXPECT_OK(pmg_verify(scratch_path("backup"), NULL, NULL));
        expect_names(&self);
    }
    EXPECT_OK(status);
    unsigned set_aside = 0;
    files_visit(scratch_path("backup/gen-1/named"), count_sealed, &set_aside);
    ck_assert_uint_eq(set_aside, 0);
    EXPECT_OK(pmg_close(self.reader));
    model_free(self.named[0]);
    model_store_free(pair);
}
END_TEST

static size_t sealed_layers(pmg_store *store) {
    pmg_snapshot *graph = take_snapshot(store);
    size_t count = graph->base->sealed.count;
    pmg_snapshot_release(graph);
    return count;
}

static int page_descriptor;

static ssize_t write_no_page(int descriptor, const void *buffer, size_t bytes, uint64_t offset) {
    return descriptor == page_descriptor
               ? -ENOSPC
               : os_system_backend.write(descriptor, buffer, bytes, offset);
}

/* With little memory, updates do not merge the layers that they add. */
START_TEST(a_store_with_a_full_list_of_layers_can_be_backed_up) {
    model_store *pair = model_store_create("store", KEYED_DIRECTED);
    pmg_open_options frugal = {sizeof frugal, .read_only = true, .memory_bytes = 1 << 14};
    pmg_store *source;
    EXPECT_OK(pmg_open(pair->path, &frugal, &source));
    update_backup(source, "backup");
    for (size_t i = 0; i < MAX_SEALED; i++) {
        model_store_add_edges(pair, 100);
        update_backup(source, "backup");
    }
    EXPECT_OK(pmg_close(source));
    model_store_close(pair);
    tree_remove(pair->path);
    EXPECT(rename(scratch_path("backup"), pair->path) == 0);

    pair->options.no_background = true;
    model_store_open(pair);
    os_backend full = os_system_backend;
    full.write = write_no_page;
    pmg_snapshot *graph = take_snapshot(pair->store);
    page_descriptor = graph->base->files->pages->file->descriptor;
    pmg_snapshot_release(graph);
    os_set_backend(&full); /* so the fold that follows the commit fails */
    model_store_add_edges(pair, 100);
    os_set_backend(NULL);
    ck_assert_uint_eq(sealed_layers(pair->store), MAX_SEALED);
    update_backup(pair->store, "backup");
    expect_current(pair);
    model_store_free(pair);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("backup update");
    TCase *tests = test_case(suite, "update");
    test_add_variants(tests, an_updated_backup_is_the_store_with_its_names, 0, MODEL_KINDS);
    tcase_add_loop_test(tests, a_reordered_store_keeps_its_backup_and_its_names, 0, 2);
    test_add_large(tests, a_few_small_commits_cost_under_a_twentieth);
    test_add_large(tests, the_disk_levels_off_under_a_window_of_names);
    tcase_add_test(tests, many_names_are_written_once);
    tcase_add_test(tests, what_is_no_backup_of_the_store_is_refused);
    tcase_add_loop_test(tests, a_backup_that_was_written_to_is_refused, 0, 5);
    tcase_add_loop_test(tests, a_store_that_has_diverged_is_refused, 0, 6);
    tcase_add_test(tests, a_backup_older_than_the_store_remembers_is_accepted);
    tcase_add_test(tests, a_restored_store_takes_the_backup_over);
    tcase_add_test(tests, a_damaged_source_never_spoils_the_backup);
    tcase_add_test(tests, cancelling_leaves_the_old_backup_and_no_files);
    tcase_add_test(tests, an_update_may_need_the_files_of_a_name_again);
    tcase_add_test(test_case(suite, "layers"), a_store_with_a_full_list_of_layers_can_be_backed_up);
    return suite;
}
