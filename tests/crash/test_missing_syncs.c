/* The harness can fail: with any one sync of the library taken out, it does. */
#include "tests/crash/log_life.h"
#include "tests/crash/store_life.h"
#include "tests/support/files.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

enum { MOST_ROUNDS = 40, UNNOTICED = 77 };

static crash_plan plan_of(bool store, unsigned round) {
    return (crash_plan){.live = store ? store_life : log_life,
                        .seed = test_seed() + round,
                        .variant = store ? store_variant(WORK_BRIEFLY, round) : LOG_SMALL_RECORDS,
                        .stride = round < 4 ? 8 : 1,
                        .dwells_on_names = true};
}

/* In a child, since LMDB may well crash on what it is left with. */
static bool is_missed(unsigned site, bool store) {
    (void)fflush(stdout);
    pid_t child = fork();
    EXPECT(child >= 0);
    if (child == 0) {
        EXPECT(dup2(open("/dev/null", O_WRONLY), STDERR_FILENO) >= 0);
        sim_omit_sync_site(site);
        for (unsigned round = 0; round < MOST_ROUNDS; round++) {
            crash_plan plan = plan_of(store, round);
            if (crash_explore(&plan) != PMG_OK) {
                (void)printf("without %s: %s\n", sim_sync_site(site), pmg_error_message());
                (void)fflush(stdout);
                _exit(EXIT_FAILURE);
            }
        }
        _exit(UNNOTICED);
    }
    int status;
    EXPECT(waitpid(child, &status, 0) == child);
    tree_remove(scratch_path("disk"));
    return !WIFEXITED(status) || WEXITSTATUS(status) != UNNOTICED;
}

typedef struct call_count {
    const char *folder;
    unsigned calls;
} call_count;

static void count_in_file(void *context, const char *name) {
    static const char *const calls[] = {"os_sync(", "os_sync_directory("};
    call_count *count = context;
    os_path path;
    size_t bytes;
    if (strcmp(name + strlen(name) - 2, ".c") != 0) {
        return;
    }
    EXPECT_OK(os_path_join(&path, count->folder, name));
    char *text = (char *)file_contents(path.text, &bytes);
    text[bytes] = '\0';
    for (size_t i = 0; i < sizeof calls / sizeof *calls; i++) {
        for (const char *at = text; (at = strstr(at, calls[i])); at++) {
            count->calls++;
        }
    }
    free(text);
}

static unsigned syncs_in_the_source(void) {
    static const char *const folders[] = {SOURCE_DIR "/engine", SOURCE_DIR "/wal",
                                          SOURCE_DIR "/snapshot"};
    call_count count = {0};
    for (size_t i = 0; i < sizeof folders / sizeof *folders; i++) {
        count.folder = folders[i];
        tree_visit(count.folder, count_in_file, &count);
    }
    return count.calls;
}

START_TEST(each_sync_is_needed) {
    crash_plan plan = plan_of(false, 0);
    EXPECT_OK(crash_try(&plan));
    unsigned log_sites = sim_sync_site_count();
    unsigned sites = syncs_in_the_source() + LMDB_SYNC_SITES;
    /* Whether a recovery reaches all of its syncs depends on where the death fell. */
    for (unsigned round = 0; round < MOST_ROUNDS && sim_sync_site_count() < sites; round++) {
        plan = plan_of(true, round);
        EXPECT_OK(crash_try(&plan));
    }
    ck_assert_uint_eq(sim_sync_site_count(), sites);
    for (unsigned site = 0; site < sim_sync_site_count(); site++) {
        ck_assert_msg(is_missed(site, site >= log_sites), "no cut needs the sync at %s",
                      sim_sync_site(site));
    }
}

Suite *test_suite(void) {
    Suite *suite = suite_create("missing syncs");
    tcase_add_test(test_case(suite, "syncs"), each_sync_is_needed);
    return suite;
}
