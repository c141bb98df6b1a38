/* Writer threads, reader threads and reader processes at once: every snapshot is exactly one
 * commit. Children are forked before any thread starts, as ThreadSanitizer requires. */
#include "snapshot/read/version.h"
#include "tests/support/child.h"
#include "tests/support/script.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <unistd.h>

enum { WRITERS = 4, READERS = 3, PROCESSES = 2, WINDOW = 20 };

typedef struct stress {
    model_store *plan;
    uint64_t commits;
    const script *history; /* NULL if the writers run free */
    void *(*write)(void *run);
    pmg_store *store;
    atomic_uint next_writer;
} stress;

/* ---- Writers that take turns at a script, so that the model knows every commit ---- */

static void *write_script(void *context) {
    stress *run = context;
    for (uint64_t n = run->next_writer++; n < run->commits; n += WRITERS) {
        pmg_commit_options options = {
            .size = sizeof options, .deferred = n % 3 == 1, .conditional = true, .if_at = n};
        pmg_status status;
        while ((status = pmg_commit(run->store, run->history->batches[n], &options, NULL)) ==
               PMG_CONFLICT) {
            usleep(100);
        }
        EXPECT_OK(status);
        if (n % 23 == 0) {
            EXPECT_OK(pmg_checkpoint(run->store));
        }
    }
    return pmg_sync(run->store) == PMG_OK ? NULL : run;
}

/* ---- Writers that run free. Each counts its commits on its own hub, whose neighbours are the
 * vertices of its last few commits. ---- */

typedef struct label {
    char text[32];
} label;

/* Step 0 is the hub. */
static pmg_name name_of(label *name, unsigned writer, int64_t step) {
    (void)snprintf(name->text, sizeof name->text, "%u/%lld", writer, (long long)step);
    return pmg_key(name->text);
}

static void *write_freely(void *context) {
    stress *run = context;
    unsigned writer = run->next_writer++;
    pmg_batch *batch;
    EXPECT_OK(pmg_batch_create(&batch));
    for (int64_t step = 1; step <= (int64_t)run->commits / WRITERS; step++) {
        label labels[2];
        pmg_name hub = name_of(&labels[0], writer, 0);
        pmg_name vertex = name_of(&labels[1], writer, step);
        pmg_batch_clear(batch);
        EXPECT_OK(pmg_batch_set(batch, hub, "steps", pmg_int64(step)));
        EXPECT_OK(pmg_batch_add_edge(batch, hub, vertex, (double)step));
        EXPECT_OK(pmg_batch_set_edge(batch, hub, vertex, "step", pmg_int64(step)));
        if (step > WINDOW) {
            EXPECT_OK(pmg_batch_delete_vertex(batch, name_of(&labels[1], writer, step - WINDOW)));
        }
        pmg_commit_options options = {.size = sizeof options, .deferred = (step + writer) % 3 == 0};
        EXPECT_OK(pmg_commit(run->store, batch, &options, NULL));
        if (step % 37 == 0) {
            EXPECT_OK(pmg_checkpoint(run->store));
        }
    }
    pmg_batch_free(batch);
    return pmg_sync(run->store) == PMG_OK ? NULL : run;
}

/* Gives the number of the writer's commits that the snapshot holds. */
static int64_t check_hub(pmg_snapshot *graph, pmg_cursor *cursor, unsigned writer) {
    label name;
    pmg_id hub;
    pmg_status found = pmg_vertex_find(graph, name_of(&name, writer, 0), &hub);
    if (found == PMG_NOT_FOUND) {
        return 0;
    }
    EXPECT_OK(found);
    pmg_value steps;
    pmg_id neighbor;
    EXPECT_OK(pmg_get(graph, hub, "steps", &steps));
    pmg_cursor_seek(cursor, hub, 0);
    for (int64_t step = steps.integer > WINDOW ? steps.integer - WINDOW + 1 : 1;
         step <= steps.integer; step++) {
        pmg_id id;
        pmg_value value;
        double weight;
        EXPECT_OK(pmg_cursor_next(cursor, &neighbor, &weight));
        EXPECT_OK(pmg_vertex_find(graph, name_of(&name, writer, step), &id));
        EXPECT_OK(pmg_get_edge(graph, hub, neighbor, "step", &value));
        EXPECT(id == neighbor);
        EXPECT(weight == (double)step);
        EXPECT(value.integer == step);
    }
    EXPECT_STATUS(pmg_cursor_next(cursor, &neighbor, NULL), PMG_DONE);
    return steps.integer;
}

static uint64_t check_hubs(pmg_snapshot *graph) {
    uint64_t commits = 0;
    uint64_t edges = 0;
    uint64_t hubs = 0;
    pmg_cursor *cursor;
    EXPECT_OK(pmg_cursor_open(graph, PMG_OUT, &cursor));
    for (unsigned writer = 0; writer < WRITERS; writer++) {
        uint64_t steps = (uint64_t)check_hub(graph, cursor, writer);
        commits += steps;
        edges += steps < WINDOW ? steps : WINDOW;
        hubs += steps > 0;
    }
    pmg_cursor_close(cursor);
    pmg_graph_info info = graph_info(graph);
    EXPECT(info.commit == commits);
    EXPECT(info.edges == edges);
    EXPECT(info.vertices == edges + hubs);
    EXPECT(info.edge_properties == edges);
    EXPECT(info.vertex_properties == hubs);
    return commits;
}

/* ---- Readers ---- */

static uint64_t check(const stress *run, pmg_snapshot *snapshot) {
    return run->history ? script_check(run->history, snapshot, MODEL_QUICK) : check_hubs(snapshot);
}

/* Waits for a new commit or checkpoint. Checking one version again and again would only take the
 * processors from the writers. */
static pmg_snapshot *take_changed(pmg_store *store, uint64_t commit, uint64_t *checkpoints) {
    for (uint64_t before = *checkpoints;; usleep(200)) {
        pmg_snapshot *snapshot = take_snapshot(store);
        *checkpoints = snapshot->base->root.checkpoint;
        if (snapshot->commit != commit || *checkpoints != before) {
            return snapshot;
        }
        pmg_snapshot_release(snapshot);
    }
}

/* Holds one snapshot for a while, as the store moves on. */
static void *read_to_the_end(void *context) {
    const stress *run = context;
    pmg_snapshot *held = take_snapshot(run->store);
    for (uint64_t last = 0, checkpoints = 0, round = 1; last < run->commits; round++) {
        pmg_snapshot *snapshot = take_changed(run->store, last, &checkpoints);
        uint64_t commit = check(run, snapshot);
        EXPECT(commit >= last);
        EXPECT(store_info(run->store).commit >= commit);
        last = commit;
        if (round % 16 == 0) {
            check(run, held);
            pmg_snapshot_release(held);
            held = pmg_snapshot_retain(snapshot);
        }
        pmg_snapshot_release(snapshot);
        usleep(200);
    }
    check(run, held);
    pmg_snapshot_release(held);
    return NULL;
}

static void start_threads(pthread_t *threads, size_t count, void *(*run)(void *), void *context) {
    for (size_t i = 0; i < count; i++) {
        EXPECT(pthread_create(&threads[i], NULL, run, context) == 0);
    }
}

static void join_threads(const pthread_t *threads, size_t count) {
    for (size_t i = 0; i < count; i++) {
        void *failed;
        EXPECT(pthread_join(threads[i], &failed) == 0);
        EXPECT(!failed);
    }
}

static void read_in_a_process(const peer *parent, void *context) {
    stress *run = context;
    pthread_t threads[2];
    peer_receive(parent);
    run->store = model_store_open_reader(run->plan);
    peer_send(parent, 0);
    start_threads(threads, 2, read_to_the_end, run);
    join_threads(threads, 2);
    EXPECT_OK(pmg_close(run->store));
}

static void run_stress(stress *run, bool background) {
    peer children[PROCESSES];
    pthread_t writers[WRITERS];
    pthread_t readers[READERS];
    for (size_t i = 0; i < PROCESSES; i++) {
        children[i] = child_start(read_in_a_process, run);
    }
    run->plan->options.memory_bytes = 1;
    run->plan->options.no_background = !background;
    model_store_open(run->plan);
    run->store = run->plan->store;
    for (size_t i = 0; i < PROCESSES; i++) {
        peer_send(&children[i], 0);
        peer_receive(&children[i]);
    }
    start_threads(readers, READERS, read_to_the_end, run);
    start_threads(writers, WRITERS, run->write, run);
    join_threads(writers, WRITERS);
    join_threads(readers, READERS);
    for (size_t i = 0; i < PROCESSES; i++) {
        child_finish(&children[i]);
    }
    ck_assert_uint_gt(store_info(run->store).checkpoints, 5);
}

START_TEST(writers_that_take_turns) {
    model_store *plan = model_store_plan("store", _i);
    plan->generator.names = 200;
    plan->generator.edges = 2000;
    plan->generator.changes = 300;
    plan->generator.rich = plan->generator.indexes = true;
    script history = script_write(plan, 200 * test_scale());
    run_stress(&(stress){plan, history.commits, &history, .write = write_script}, _i != 1);
    script_free(&history);
}

START_TEST(writers_that_run_free) {
    model_store *plan = model_store_plan("store", 2 * _i);
    run_stress(&(stress){plan, WRITERS * 200 * test_scale(), .write = write_freely}, _i != 1);
    model_store_free(plan);
}

typedef struct shared_snapshot {
    const model *graph;
    pmg_snapshot *snapshot;
} shared_snapshot;

static void *read_and_branch(void *context) {
    const shared_snapshot *shared = context;
    model_generator generator = {.random = test_seed(), .names = 2000};
    model *graph = model_copy(shared->graph);
    pmg_batch *batch;
    pmg_snapshot *branch;
    EXPECT_OK(model_compare(shared->graph, shared->snapshot, MODEL_EXACT));
    EXPECT_OK(pmg_batch_create(&batch));
    EXPECT_OK(model_generate(&generator, graph, batch, NULL));
    EXPECT_OK(pmg_snapshot_apply(shared->snapshot, batch, &branch));
    EXPECT_OK(model_compare(graph, branch, MODEL_ANY_COMMIT));
    pmg_snapshot_release(branch);
    pmg_batch_free(batch);
    model_free(graph);
    return NULL;
}

/* After a reopening, so that the threads race for the first use of every page and table. */
START_TEST(threads_share_one_snapshot) {
    model_store *pair = model_store_create("store", _i);
    pair->generator.names = 2000;
    pair->generator.edges = 100000;
    model_store_add_edges(pair, 8000);
    model_store_commit_many(pair, 100);
    model_store_close(pair);
    model_store_open(pair);
    model_store_commit_many(pair, 10);
    model *graph = model_copy(pair->graph);
    shared_snapshot shared = {graph, take_snapshot(pair->store)};
    pthread_t threads[6];
    start_threads(threads, 6, read_and_branch, &shared);
    for (unsigned i = 0; i < 3; i++) {
        model_store_commit_many(pair, 10);
        EXPECT_OK(pmg_checkpoint(pair->store));
    }
    join_threads(threads, 6);
    pmg_snapshot_release(shared.snapshot);
    model_free(graph);
    model_store_free(pair);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("stress");
    TCase *tests = test_case(suite, "stress");
    test_add_variants(tests, writers_that_take_turns, 0, 2);
    test_add_variants(tests, writers_that_run_free, 0, 2);
    test_add_variants(tests, threads_share_one_snapshot, 0, 2);
    return suite;
}
