/* One-edge durable commits, beside the floor: a bare write and sync of one block. */
#include "tools/bench/workloads/workloads.h"

#include "pmagraph/changes.h"

#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

enum { BLOCK_BYTES = 4096, FILE_BLOCKS = 4096, TRIALS = 61, MAX_THREADS = 8 };
enum { LONE_COMMITS = 5000, LONE_KEYS = 5000 };

static double trial_seconds(void) {
    return 2 * settings.seconds / TRIALS;
}

static void write_blocks(const char *path, const void *block) {
    FILE *file = files_create(path);
    for (int i = 0; i < FILE_BLOCKS; i++) {
        fwrite(block, 1, BLOCK_BYTES, file);
    }
    files_close(file, path);
}

/* Overwrites a file that is already on the disk, so that a sync has no metadata to write. NAN if
 * the file system refuses the flags. */
static double bare_rate(int flags) {
    static _Alignas(BLOCK_BYTES) unsigned char block[BLOCK_BYTES];
    text path = files_prepare("bare-sync", write_blocks, block);
    files_evict(path.chars);
    int file = open(path.chars, O_WRONLY | O_CLOEXEC | flags);
    if (file < 0) {
        return NAN;
    }
    double start = now();
    uint64_t count = 0;
    do {
        block[0]++;
        if (pwrite(file, block, sizeof block, (off_t)(count++ % FILE_BLOCKS * BLOCK_BYTES)) < 0 ||
            fdatasync(file) != 0) {
            die("cannot write %s", path.chars);
        }
    } while (now() - start < trial_seconds());
    double rate = (double)count / (now() - start);
    close(file);
    return rate;
}

typedef struct race {
    pmg_store *store;
    const graph *g;
    double deadline;
    _Atomic uint64_t commits;
    _Atomic uint64_t added;
} race;

static void *commit_until_deadline(void *context) {
    race *shared = context;
    pmg_batch *batch;
    must(pmg_batch_create(&batch));
    do {
        uint64_t edge = stream_rmat_edge(shared->g, shared->commits++);
        pmg_commit_result result = {.size = sizeof result};
        pmg_batch_clear(batch);
        must(
            pmg_batch_add_edge(batch, pmg_by_id((pmg_id)(edge >> 32)), pmg_by_id((pmg_id)edge), 1));
        must(pmg_commit(shared->store, batch, NULL, &result));
        shared->added += result.edges_added;
    } while (now() < shared->deadline);
    pmg_batch_free(batch);
    return NULL;
}

static double commit_rate(race *shared, int thread_count) {
    pthread_t threads[MAX_THREADS];
    uint64_t before = shared->commits;
    double start = now();
    shared->deadline = start + trial_seconds();
    for (int i = 1; i < thread_count; i++) {
        if (pthread_create(&threads[i], NULL, commit_until_deadline, shared) != 0) {
            die("cannot start a thread");
        }
    }
    commit_until_deadline(shared); /* on the thread that makes the bare writes */
    for (int i = 1; i < thread_count; i++) {
        pthread_join(threads[i], NULL);
    }
    return (double)(shared->commits - before) / (now() - start);
}

/* The floor overwrites blocks that are on the disk. The log does so once a checkpoint has given it
 * segments to recycle. */
static void wear_in_log(race *shared) {
    uint64_t checkpoints = store_info(shared->store).checkpoints;
    while (!settings.quick && store_info(shared->store).checkpoints == checkpoints) {
        (void)commit_rate(shared, 1);
    }
}

static void check_race(const race *shared) {
    pmg_snapshot *snapshot = store_snapshot(shared->store);
    expect_equal("commit", "pmagraph", pmg_edge_count(snapshot),
                 shared->g->entries + shared->added);
    for (uint64_t i = 0; i < shared->commits; i++) {
        uint64_t edge = stream_rmat_edge(shared->g, i);
        must(pmg_edge_find(snapshot, pmg_by_id((pmg_id)(edge >> 32)), pmg_by_id((pmg_id)edge),
                           NULL));
    }
    pmg_snapshot_release(snapshot);
}

static void write_lone_commits(const char *path, const void *count) {
    FILE *file = files_create(path);
    for (uint64_t i = 0; i < *(const uint64_t *)count; i++) {
        fprintf(file, "begin\nadd-edge u%u u%u\ncommit\n", (unsigned)(mix(i) % LONE_KEYS),
                (unsigned)(mix(~i) % LONE_KEYS));
    }
    files_close(file, path);
}

/* A change stream, as `pmagraph apply` commits it, into a default store whose log is all new. */
static double new_store_rate(void) {
    uint64_t count = settings.quick ? 20 : LONE_COMMITS;
    text path =
        files_prepare(format("lone-%u.txt", (unsigned)count).chars, write_lone_commits, &count);
    int input = open(path.chars, O_RDONLY | O_CLOEXEC);
    pmg_store *store = store_open(files_scratch().chars, (pmg_open_options){.create = true});
    pmg_apply_result result = {.size = sizeof result};
    double start = now();
    must(pmg_changes_apply(store, input, NULL, &result));
    double rate = (double)count / (now() - start);
    expect_equal("commit/new-store", "pmagraph", result.commits, count);
    must(pmg_close(store));
    close(input);
    return rate;
}

static void measure_new_store(void) {
    static const char row[] = "commit/new-store";
    bool ours = figure_wanted(row, "pmagraph"), bare = figure_wanted(row, "bare:direct");
    samples rates[2] = {0};
    for (int trial = 0; trial < trials_of(7); trial++) {
        samples_add(&rates[0], ours ? new_store_rate() : NAN);
        samples_add(&rates[1], bare ? bare_rate(O_DIRECT) : NAN);
    }
    if (ours) {
        figure_record_median(row, "pmagraph", "commits/s", &rates[0], NAN);
    }
    if (bare) {
        figure_record_median(row, "bare:direct", "commits/s", &rates[1], NAN);
    }
}

/* The store is read once first, which maps its pages. The sides take turns, and short ones,
 * since a disk's pace drifts. */
void measure_commits(void) {
    struct {
        const char *row;
        const char *side;
        int threads; /* 0 for a bare write */
        int flags;
        bool wanted;
        samples rates;
    } runs[] = {{"commit/1-thread", "pmagraph", .threads = 1},
                {"commit/1-thread", "bare:buffered", .flags = 0},
                {"commit/1-thread", "bare:direct", .flags = O_DIRECT},
                {"commit/8-threads", "pmagraph", .threads = MAX_THREADS}};
    race shared = {0};
    for (size_t i = 0; i < COUNT(runs); i++) {
        runs[i].wanted = figure_wanted(runs[i].row, runs[i].side);
        if (runs[i].wanted && runs[i].threads && !shared.store) {
            shared.g = graph_get("kron", small_scale());
            shared.store = store_open_copy(shared.g, STORE_DIRECTED);
            expect_graph(runs[i].row, shared.store, shared.g);
            wear_in_log(&shared);
        }
    }
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        for (size_t i = 0; i < COUNT(runs); i++) {
            if (runs[i].wanted) {
                samples_add(&runs[i].rates, runs[i].threads ? commit_rate(&shared, runs[i].threads)
                                                            : bare_rate(runs[i].flags));
            }
        }
    }
    if (shared.store) {
        check_race(&shared);
        must(pmg_close(shared.store));
    }
    for (size_t i = 0; i < COUNT(runs); i++) {
        if (runs[i].wanted) {
            figure_record_median(runs[i].row, runs[i].side, "commits/s", &runs[i].rates, NAN);
        }
    }
    measure_new_store();
}
