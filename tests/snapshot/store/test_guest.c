/* The library is a guest of a program that forks, uses OpenMP, runs under limits and waits for
 * events, and of systems that differ from a developer's. */
#include "pmagraph/compact.h"
#include "tests/support/child.h"
#include "tests/support/files.h"
#include "tests/support/openmp_leak.h"
#include "tests/support/script.h"

#include <dirent.h>
#include <errno.h>
#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/mount.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

enum { LARGE_COMMIT = 20000, STRANGER = 54321 };

static pmg_store *open_writer(const char *path) {
    pmg_open_options options = {.size = sizeof options, .create = true, .numbered = true};
    pmg_store *store;
    EXPECT_OK(pmg_open(path, &options, &store));
    return store;
}

/* Each round has edges of its own. */
static void commit_edges(pmg_store *store, pmg_id round, pmg_id count, bool deferred) {
    pmg_commit_options options = {.size = sizeof options, .deferred = deferred};
    pmg_batch *batch;
    EXPECT_OK(pmg_batch_create(&batch));
    for (pmg_id i = 0; i < count; i++) {
        EXPECT_OK(pmg_batch_add_edge(batch, pmg_by_id(i),
                                     pmg_by_id((i * 7919 + round) % LARGE_COMMIT), 1));
    }
    EXPECT_OK(pmg_commit(store, batch, &options, NULL));
    pmg_batch_free(batch);
}

/* Reads every edge, so that it touches every page. */
static uint64_t scan_edges(pmg_store *store) {
    pmg_snapshot *graph = take_snapshot(store);
    const pmg_chunk *chunk;
    pmg_scan *scan;
    pmg_status status;
    uint64_t edges = 0;
    EXPECT_OK(pmg_scan_open(graph, NULL, &scan));
    pmg_scan_range(scan, 0, PMG_NO_ID);
    while ((status = pmg_scan_next(scan, &chunk)) == PMG_OK) {
        edges += chunk->offsets[chunk->count];
    }
    EXPECT_STATUS(status, PMG_DONE);
    pmg_scan_close(scan);
    pmg_snapshot_release(graph);
    return edges;
}

/* ---- Forks ---- */

static void commit_much(const peer *parent, void *unused) {
    (void)unused;
    alarm(60); /* ends a hang */
    pmg_store *store = open_writer(scratch_path("store"));
    commit_edges(store, 0, LARGE_COMMIT, false);
    EXPECT(scan_edges(store) == LARGE_COMMIT);
    EXPECT_OK(pmg_close(store));
    peer_send(parent, (uint64_t)pmg_threads());
}

START_TEST(a_child_works_whether_or_not_the_host_has_used_openmp) {
    int leaders_team = 0;
    pmg_set_threads(3);
#pragma omp parallel num_threads(2) reduction(+ : leaders_team) if (_i)
    leaders_team++;
    ck_assert_int_eq(leaders_team, _i ? 2 : 1);
    peer child = child_start(commit_much, NULL);
    uint64_t threads = peer_receive(&child);
#ifdef KMP_VERSION_MAJOR /* LLVM's runtime survives a fork */
    ck_assert_uint_eq(threads, 3);
#else
    ck_assert_uint_eq(threads, _i ? 1 : 3);
#endif
    child_finish(&child);
}

static void idle(const peer *parent, void *unused) {
    (void)unused;
    peer_send(parent, 0);
    sleep(60);
}

static void write_and_fork(const peer *parent, void *unused) {
    (void)unused;
    pmg_store *store = open_writer(scratch_path("store"));
    commit_edges(store, 0, 10, false);
    pmg_snapshot *held = take_snapshot(store);
    peer worker = child_start(idle, held);
    peer_receive(&worker);
    peer_send(parent, (uint64_t)worker.process);
    sleep(60);
}

START_TEST(a_forked_worker_keeps_no_lock_of_a_dead_writer) {
    peer writer = child_start(write_and_fork, NULL);
    pid_t worker = (pid_t)peer_receive(&writer);
    EXPECT(kill(writer.process, SIGKILL) == 0 && waitpid(writer.process, NULL, 0) > 0);
    pmg_store *store = open_writer(scratch_path("store"));
    ck_assert_uint_eq(scan_edges(store), 10);
    EXPECT_OK(pmg_close(store));
    EXPECT_OK(pmg_compact(scratch_path("store"), NULL, NULL)); /* which no handle may be open for */
    EXPECT(kill(worker, SIGKILL) == 0);
}

/* ---- Threads ---- */

enum { SERVERS = 10, TEAM = 12 };

typedef struct server {
    pmg_store *store;
    _Atomic pmg_id rounds;
    pthread_barrier_t made, committed, counted;
} server;

static void *serve(void *context) {
    server *self = context;
    pthread_barrier_wait(&self->made);
    commit_edges(self->store, self->rounds++, LARGE_COMMIT, false);
    pthread_barrier_wait(&self->committed);
    pthread_barrier_wait(&self->counted);
    return NULL;
}

static int count_threads(void) {
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    EXPECT(tasks);
    for (const struct dirent *task; (task = readdir(tasks));) {
        count += task->d_name[0] != '.';
    }
    (void)closedir(tasks);
    return count;
}

/* Gives how many threads the process had while all servers were idle. Each starts only once all
 * have been made, since a team would otherwise take its place under a limit. */
static int commit_from_many_threads(const char *path) {
    server all = {.store = open_writer(path)};
    pthread_t threads[SERVERS];
    pmg_set_threads(TEAM);
    pthread_barrier_init(&all.committed, NULL, SERVERS + 1);
    pthread_barrier_init(&all.counted, NULL, SERVERS + 1);
    pthread_barrier_init(&all.made, NULL, SERVERS);
    for (int i = 0; i < SERVERS; i++) {
        EXPECT(pthread_create(&threads[i], NULL, serve, &all) == 0);
    }
    pthread_barrier_wait(&all.committed);
    int count = count_threads();
    pthread_barrier_wait(&all.counted);
    for (int i = 0; i < SERVERS; i++) {
        EXPECT(pthread_join(threads[i], NULL) == 0);
    }
    EXPECT(scan_edges(all.store) == (uint64_t)SERVERS * LARGE_COMMIT);
    EXPECT_OK(pmg_close(all.store));
    return count;
}

START_TEST(few_threads_of_a_server_keep_a_team) {
    int threads = commit_from_many_threads(scratch_path("store"));
    ck_assert_int_gt(threads, SERVERS + TEAM - 1);
#ifndef KMP_VERSION_MAJOR
    ck_assert_int_lt(threads, SERVERS + 5 * TEAM);
#endif
}

/* Makes "home" in the scratch directory, which belongs to a stranger, and goes there. */
static bool become_a_stranger(mode_t parent_permissions, uid_t stranger) {
    if (geteuid() != 0) {
        test_skip("becoming another user needs root");
        return false;
    }
    EXPECT(mkdir(scratch_path("home"), 0700) == 0);
    EXPECT(chown(scratch_path("home"), stranger, stranger) == 0);
    EXPECT(chmod(scratch_path(".."), 0755) == 0 &&
           chmod(scratch_path("."), parent_permissions) == 0);
    EXPECT(chdir(scratch_path("home")) == 0);
    return true;
}

static void commit_under_a_limit(const peer *parent, void *stranger) {
    enum { LIMIT = SERVERS + 8 };
    (void)parent;
    EXPECT(setrlimit(RLIMIT_NPROC, &(struct rlimit){LIMIT, LIMIT}) == 0);
    EXPECT(setuid(*(uid_t *)stranger) == 0);
    EXPECT(commit_from_many_threads("store") <= LIMIT);
}

/* The limit counts all of a user's processes, so each run of this test is another user. */
START_TEST(a_limit_on_threads_does_not_end_the_host) {
    uid_t stranger = STRANGER + (uid_t)getpid() % 10000;
    if (become_a_stranger(0755, stranger)) {
        peer child = child_start(commit_under_a_limit, &stranger);
        child_finish(&child);
    }
}

/* ---- Waiting for events ---- */

START_TEST(the_hosts_waits_are_not_interrupted) {
    int events = epoll_create1(EPOLL_CLOEXEC);
    struct epoll_event event;
    for (pmg_id round = 0; round < 4; round++) {
        pmg_store *store = open_writer(scratch_path("store"));
        commit_edges(store, round, 1, false);
        commit_edges(store, round, 2, true);
        ck_assert_msg(epoll_wait(events, &event, 1, 20) == 0, "after a commit: errno %d", errno);
        EXPECT_OK(pmg_close(store));
        ck_assert_msg(epoll_wait(events, &event, 1, 100) == 0, "after closing: errno %d", errno);
    }
    (void)close(events);
}

/* ---- File systems ---- */

static void create_at_home(const peer *parent, void *unused) {
    (void)parent, (void)unused;
    EXPECT(setuid(STRANGER) == 0);
    pmg_store *store = open_writer(".");
    commit_edges(store, 0, 10, false);
    EXPECT_OK(pmg_close(store));
}

START_TEST(a_store_can_be_made_below_a_directory_that_cannot_be_read) {
    if (become_a_stranger(0711, STRANGER)) {
        peer child = child_start(create_at_home, NULL);
        child_finish(&child);
    }
}

static bool mount_overlay(void) {
    char layers[3 * OS_PATH_BYTES];
    (void)snprintf(layers, sizeof layers, "lowerdir=%s,upperdir=%s,workdir=%s",
                   scratch_path("lower"), scratch_path("upper"), scratch_path("work"));
    return unshare(CLONE_NEWNS) == 0 && mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) == 0 &&
           mount("overlay", scratch_path("merged"), "overlay", 0, layers) == 0;
}

/* That is a store which was baked into a container's image. */
START_TEST(a_reader_follows_a_store_out_of_the_lower_layer_of_overlayfs) {
    static const char *const folders[] = {"lower", "upper", "work", "merged"};
    for (size_t i = 0; i < sizeof folders / sizeof *folders; i++) {
        EXPECT(mkdir(scratch_path(folders[i]), 0700) == 0);
    }
    pmg_store *writer = open_writer(scratch_path("lower/store")), *reader;
    commit_edges(writer, 0, 5000, false);
    EXPECT_OK(pmg_close(writer));
    if (!mount_overlay()) {
        test_skip("mounting overlayfs needs root");
        return;
    }
    pmg_open_options options = {.size = sizeof options, .read_only = true};
    EXPECT_OK(pmg_open(scratch_path("merged/store"), &options, &reader));
    for (pmg_id round = 1; round <= 4; round++) {
        ck_assert_uint_eq(scan_edges(reader), (uint64_t)round * 5000);
        writer = open_writer(scratch_path("merged/store"));
        commit_edges(writer, round, 5000, false);
        EXPECT_OK(pmg_close(writer));
    }
    EXPECT_OK(pmg_close(reader));
    EXPECT(umount2(scratch_path("merged"), MNT_DETACH) == 0);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("guest");
    TCase *tests = test_case(suite, "guest"), *as_root = test_case(suite, "root");
    tcase_add_loop_test(tests, a_child_works_whether_or_not_the_host_has_used_openmp, 0, 2);
    tcase_add_test(tests, a_forked_worker_keeps_no_lock_of_a_dead_writer);
    tcase_add_test(tests, few_threads_of_a_server_keep_a_team);
    tcase_add_test(tests, the_hosts_waits_are_not_interrupted);
    tcase_add_test(as_root, a_limit_on_threads_does_not_end_the_host);
    tcase_add_test(as_root, a_store_can_be_made_below_a_directory_that_cannot_be_read);
    tcase_add_test(as_root, a_reader_follows_a_store_out_of_the_lower_layer_of_overlayfs);
    return suite;
}
