/* What the library's calls promise beyond what the command shows. */
#include "pmagraph/formats.h"
#include "pmagraph/verify.h"
#include "tests/support/testing.h"

#include <dirent.h>
#include <stddef.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *file_with(const char *name, const char *text) {
    const char *path = scratch_path(name);
    FILE *out = fopen(path, "w");
    ck_assert_ptr_nonnull(out);
    fputs(text, out);
    fclose(out);
    return path;
}

static size_t entries_in(const char *path) {
    DIR *folder = opendir(path);
    ck_assert_ptr_nonnull(folder);
    size_t count = 0;
    while (readdir(folder)) {
        count++;
    }
    closedir(folder);
    return count - 2;
}

static pmg_store *open_new(void) {
    pmg_open_options options = {.size = sizeof options, .create = true};
    pmg_store *store = NULL;
    EXPECT_OK(pmg_open(scratch_path("store"), &options, &store));
    return store;
}

static bool count_down(void *left, const char *stage, uint64_t done, uint64_t total) {
    EXPECT(*stage);
    EXPECT((total == 0 || done <= total));
    return (*(int *)left)-- > 0;
}

START_TEST(an_import_into_an_open_store_is_one_commit) {
    pmg_store *store = open_new();
    const char *files[] = {file_with("1", "a b 2\n"), file_with("2", "b c 3\na b 4\n")};
    EXPECT_OK(pmg_import_into(store, files, 1, NULL, NULL));
    pmg_snapshot *before = NULL;
    EXPECT_OK(pmg_snapshot_take(store, &before));
    pmg_import_result result = {.size = sizeof result};
    EXPECT_OK(pmg_import_into(store, files, 2, NULL, &result));
    ck_assert_str_eq(result.format, "edges");
    ck_assert_str_eq(result.columns, "source=1, target=2, weight=3");
    EXPECT(result.commit == 2);
    EXPECT(!result.created);
    EXPECT(result.keyed);
    EXPECT(result.directed);
    EXPECT(result.vertices == 3);
    EXPECT(result.vertices_added == 1);
    EXPECT(result.edges == 2);
    EXPECT(result.edges_added == 1);
    EXPECT(result.edges_read == 3);
    EXPECT(result.duplicates_merged == 1);
    pmg_snapshot *after = NULL;
    EXPECT_OK(pmg_snapshot_take(store, &after));
    double weights[2];
    EXPECT_OK(pmg_edge_find(before, pmg_key("a"), pmg_key("b"), &weights[0]));
    EXPECT_OK(pmg_edge_find(after, pmg_key("a"), pmg_key("b"), &weights[1]));
    EXPECT(weights[0] == 2);
    EXPECT(weights[1] == 4);
    pmg_snapshot_release(before);
    pmg_snapshot_release(after);
    EXPECT_OK(pmg_close(store));
}
END_TEST

START_TEST(every_file_of_vertices_is_read) {
    const char *edges = file_with("edges", "a b\n");
    const char *more[] = {file_with("2", "id\nd\n"), file_with("3", "id\ne\nf\n"), NULL};
    pmg_import_options options = {.size = sizeof options,
                                  .vertices = file_with("1", "id\nc\n"),
                                  .vertex_files = more,
                                  .vertex_file_count = 2};
    pmg_import_result result = {.size = sizeof result};
    EXPECT_OK(pmg_import(scratch_path("all"), &edges, 1, &options, &result));
    ck_assert_uint_eq(result.vertices, 6);

    options.vertex_file_count = 3;
    EXPECT_STATUS(pmg_import(scratch_path("none"), &edges, 1, &options, NULL), PMG_INVALID);
    EXPECT_MESSAGE("vertex file 3 is NULL");

    /* A program built before the list existed has a shorter struct, with anything behind it. */
    options.size = offsetof(pmg_import_options, vertex_files);
    EXPECT_OK(pmg_import(scratch_path("old"), &edges, 1, &options, &result));
    ck_assert_uint_eq(result.vertices, 3);
}
END_TEST

START_TEST(an_import_cancelled_at_any_report_leaves_nothing) {
    const char *file = file_with("edges", "a b\nb c\n");
    const char *path = scratch_path("store");
    bool into_empty_folder = _i;
    EXPECT(!into_empty_folder || mkdir(path, 0700) == 0);
    for (int reports = 0;; reports++) {
        int left = reports;
        pmg_import_options options = {.size = sizeof options, .progress = {count_down, &left}};
        pmg_status status = pmg_import(path, &file, 1, &options, NULL);
        if (status == PMG_OK) {
            ck_assert_int_gt(reports, 2);
            break;
        }
        ck_assert_int_eq(status, PMG_CANCELLED);
        EXPECT(into_empty_folder ? entries_in(path) == 0 : access(path, F_OK) != 0);
    }
}
END_TEST

START_TEST(a_cancelled_export_keeps_the_old_file) {
    pmg_store *store = open_new();
    const char *file = file_with("edges", "a b\n");
    EXPECT_OK(pmg_import_into(store, &file, 1, NULL, NULL));
    pmg_snapshot *graph = NULL;
    EXPECT_OK(pmg_snapshot_take(store, &graph));
    int left = 2;
    pmg_export_options options = {
        .size = sizeof options, .format = "graphml", .progress = {count_down, &left}};
    EXPECT_STATUS(pmg_export(graph, file, &options, NULL), PMG_CANCELLED);
    struct stat facts;
    EXPECT(stat(file, &facts) == 0);
    EXPECT(facts.st_size == 4);
    ck_assert_uint_eq(entries_in(scratch_path(".")), 2);

    left = 100;
    pmg_export_result result = {.size = sizeof result};
    EXPECT_OK(pmg_export(graph, file, &options, &result));
    EXPECT(result.vertices == 2);
    EXPECT(result.edges == 1);
    EXPECT(strcmp(result.format, "graphml") == 0);
    pmg_snapshot_release(graph);
    EXPECT_OK(pmg_close(store));
}
END_TEST

START_TEST(bad_arguments_are_refused) {
    const char *file = file_with("edges", "a b\n");
    const char *path = scratch_path("new");
    const char *none = NULL;
    EXPECT_STATUS(pmg_import(NULL, &file, 1, NULL, NULL), PMG_INVALID);
    EXPECT_STATUS(pmg_import(path, &file, 0, NULL, NULL), PMG_INVALID);
    EXPECT_STATUS(pmg_import(path, &none, 1, NULL, NULL), PMG_INVALID);
    EXPECT_STATUS(pmg_import(path, &file, 1, &(pmg_import_options){0}, NULL), PMG_INVALID);
    pmg_import_options options = {.size = sizeof options, .format = "dot"};
    EXPECT_STATUS(pmg_import(path, &file, 1, &options, NULL), PMG_INVALID);
    EXPECT_MESSAGE("graphml");
    EXPECT_STATUS(pmg_export(NULL, path, NULL, NULL), PMG_INVALID);
    EXPECT(access(path, F_OK) != 0);

    pmg_store *store = open_new();
    EXPECT_STATUS(pmg_import(scratch_path("store"), &file, 1, NULL, NULL), PMG_BUSY);
    EXPECT_OK(pmg_close(store));
    pmg_open_options to_read = {.size = sizeof to_read, .read_only = true};
    EXPECT_OK(pmg_open(scratch_path("store"), &to_read, &store));
    EXPECT_STATUS(pmg_import_into(store, &file, 1, NULL, NULL), PMG_READ_ONLY);
    EXPECT_OK(pmg_close(store));
}
END_TEST

static bool print_to_closed_streams(void *context, const char *stage, uint64_t done,
                                    uint64_t total) {
    (void)context, (void)stage, (void)done, (void)total;
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        EXPECT(write(stream, "a stray warning\n", 16) < 0);
    }
    return true;
}

static void close_streams(void) {
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        close(stream);
    }
}

START_TEST(no_file_takes_the_place_of_a_closed_stream) {
    pmg_progress printing = {.report = print_to_closed_streams};
    const char *file = file_with("edges", "");
    FILE *edges = fopen(file, "w");
    for (int i = 0; i < 100000; i++) {
        fprintf(edges, "%d %d\n", i % 300, i / 300);
    }
    fclose(edges); /* enough to wait on disk */
    int saved[] = {dup(STDIN_FILENO), dup(STDOUT_FILENO), dup(STDERR_FILENO)};

    close_streams();
    pmg_import_options from = {.size = sizeof from, .memory_bytes = 1 << 20, .progress = printing};
    EXPECT_OK(pmg_import(scratch_path("store"), &file, 1, &from, NULL));

    close_streams();
    pmg_store *store;
    pmg_snapshot *graph;
    EXPECT_OK(pmg_open(scratch_path("store"), NULL, &store));
    EXPECT_OK(pmg_snapshot_take(store, &graph));
    print_to_closed_streams(NULL, "", 0, 0);

    close_streams();
    pmg_export_options to = {.size = sizeof to, .progress = printing};
    EXPECT_OK(pmg_export(graph, scratch_path("out"), &to, NULL));
    pmg_snapshot_release(graph);
    EXPECT_OK(pmg_close(store));
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        dup2(saved[stream], stream);
        close(saved[stream]);
    }
    EXPECT_OK(pmg_verify(scratch_path("store"), NULL, NULL));
}
END_TEST

START_TEST(a_dry_run_gives_a_preview_to_a_result_that_has_room_for_one) {
    const char *files[] = {file_with("roads", "from,to,name\na,b,Lane\n")};
    pmg_import_options options = {.size = sizeof options, .dry_run = true};
    pmg_import_result result = {.size = offsetof(pmg_import_result, preview)};
    EXPECT_OK(pmg_import(scratch_path("store"), files, 1, &options, NULL));
    EXPECT_OK(pmg_import(scratch_path("store"), files, 1, &options, &result));
    EXPECT(result.edges == 1);
    ck_assert_ptr_null(result.preview);
    EXPECT(access(scratch_path("store"), F_OK) != 0);

    pmg_store *store = open_new();
    result.size = sizeof result;
    EXPECT_OK(pmg_import_into(store, files, 1, &options, &result));
    const pmg_preview_file *file = result.preview->files[0];
    ck_assert_uint_eq(file->column_count, 3);
    ck_assert_str_eq(file->columns[1]->role, "target");
    ck_assert_uint_eq(file->edge_count, 1);
    ck_assert_mem_eq(file->edges[0]->properties[0].value.data, "Lane", 4);
    pmg_import_preview_free(result.preview);
    EXPECT_OK(pmg_import_into(store, files, 1, NULL, &result));
    EXPECT(result.commit == 1);
    ck_assert_ptr_null(result.preview);
    EXPECT_OK(pmg_close(store));
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("calls");
    TCase *tests = test_case(suite, "calls");
    tcase_add_test(tests, an_import_into_an_open_store_is_one_commit);
    tcase_add_test(tests, every_file_of_vertices_is_read);
    tcase_add_loop_test(tests, an_import_cancelled_at_any_report_leaves_nothing, 0, 2);
    tcase_add_test(tests, a_cancelled_export_keeps_the_old_file);
    tcase_add_test(tests, a_dry_run_gives_a_preview_to_a_result_that_has_room_for_one);
    tcase_add_test(tests, bad_arguments_are_refused);
    tcase_add_test(tests, no_file_takes_the_place_of_a_closed_stream);
    return suite;
}
