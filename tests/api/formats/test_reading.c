/* The fast and the parallel ways of reading agree with the plain one, wherever a window ends. */
#include "api/formats/text/cells.h"
#include "api/formats/text/numbers.h"
#include "api/formats/text/window.h"
#include "tests/api/formats/digest.h"
#include "tests/support/testing.h"

enum { ROWS = 24000, VERTICES = 5000 };

typedef struct sample_file {
    FILE *out;
    uint64_t random;
    uint64_t edges;
    uint64_t bad_rows;
} sample_file;

static uint64_t pick(sample_file *file, uint64_t bound) {
    return random_below(&file->random, bound);
}

static void end_line(sample_file *file) {
    static const char *const ends[] = {"\r\n", "\r", " \n", "\n\n", "\n% a \"remark\n"};
    uint64_t choice = pick(file, 20);
    fputs(choice < COUNT_OF(ends) ? ends[choice] : "\n", file->out);
}

static void put_number(sample_file *file) {
    unsigned long long number = random_next(&file->random) >> pick(file, 64);
    fprintf(file->out, pick(file, 30) == 0 ? "0%llu" : "%llu", number);
}

static void put_weight(sample_file *file) {
    static const char *const spellings[] = {"%.0f", "%.2f", "%.17g", "%.3e", "-%.0f"};
    fprintf(file->out, spellings[pick(file, COUNT_OF(spellings))],
            (double)(random_next(&file->random) >> pick(file, 64)) / 7);
}

static void write_edges(sample_file *file) {
    for (size_t row = 0; row < ROWS; row++) {
        put_number(file);
        if (row > 0 && pick(file, 500) == 0) {
            file->bad_rows++;
        } else {
            fputs(pick(file, 9) ? " " : "\t ", file->out);
            put_number(file);
            fputc(' ', file->out);
            put_weight(file);
            file->edges++;
        }
        end_line(file);
    }
}

static void write_csv(sample_file *file) {
    static const char *const cells[] = {"plain",    "\"a\nb\"", "\"\"\"\r\n1,2,3\r\n\"\"\"",
                                        "5\" nail", "Zürich €", "\"\n# no comment\n\"",
                                        ""};
    fputs("source,target,note\n", file->out);
    for (size_t row = 0; row < ROWS; row++) {
        bool bad = pick(file, 500) == 0;
        fprintf(file->out, "k%d,%d,%s", (int)pick(file, VERTICES), (int)pick(file, VERTICES),
                bad ? "\"closed\"early" : cells[pick(file, COUNT_OF(cells))]);
        file->bad_rows += bad;
        file->edges += !bad;
        end_line(file);
    }
}

/* Long enough for threads to share the reading and the check of its encoding. Its columns are of
 * counts but for a few rows. */
static void write_long_csv(sample_file *file) {
    static const char *const letters[] = {"ü", "€", "𝄞", "a"};
    fputs("source,target,count,real,code,note\n", file->out);
    for (size_t row = 0; row < ROWS; row++) {
        bool bad = pick(file, ROWS / 3) == 0, is_odd = pick(file, 2000) == 0;
        fprintf(file->out, "%d,a long key %d,%d,%s%d,%s%d,", (int)pick(file, VERTICES),
                (int)pick(file, VERTICES), (int)pick(file, 3), is_odd ? "-0." : "",
                (int)pick(file, 1000), is_odd ? "0" : "", (int)pick(file, 1000));
        for (size_t i = 0; i < 30; i++) {
            fputs(letters[pick(file, COUNT_OF(letters))], file->out);
        }
        fputs(bad ? (row % 2 ? "\x80\n" : "\xE2\x82\n") : "\n", file->out);
        file->bad_rows += bad;
        file->edges += !bad;
    }
}

static void write_typed_edges(sample_file *file) {
    fputs(":START_ID(Person),:END_ID(Place),:TYPE,serial,at:datetime,marks:int[]\n", file->out);
    for (size_t row = 0; row < ROWS; row++) {
        bool bad = pick(file, 500) == 0;
        fprintf(file->out, "%d,%d,t%d,%.0d,2026-03-%02d,%d;%s", (int)pick(file, VERTICES),
                (int)pick(file, VERTICES), (int)pick(file, 1 + row / 50), (int)pick(file, 3),
                1 + (int)pick(file, 31), (int)pick(file, 99), bad ? "x" : "7");
        file->bad_rows += bad;
        file->edges += !bad;
        end_line(file);
    }
}

static void write_labelled_vertices(sample_file *file) {
    fputs(":ID(Person),:LABEL\n", file->out);
    for (size_t row = 0; row < ROWS; row++) {
        fprintf(file->out, "%d,L%d;\"%d", (int)pick(file, VERTICES), (int)pick(file, 9),
                (int)pick(file, 1 + row / 50));
        end_line(file);
    }
}

/* Its quotes are text, and some rows start as comments do. */
static void write_sif(sample_file *file) {
    for (size_t row = 0; row < ROWS; row++) {
        fprintf(file->out, "%c%d \"r%d", "#k"[pick(file, 2)], (int)pick(file, VERTICES),
                (int)pick(file, 200));
        uint64_t tails = pick(file, 500) == 0 ? 0 : 1 + pick(file, 3) / 2 * pick(file, 40);
        file->bad_rows += tails == 0;
        for (file->edges += tails; tails > 0; tails--) {
            fprintf(file->out, " k%d", (int)pick(file, VERTICES));
        }
        fputs(pick(file, 9) ? "\n" : "\r\n", file->out);
    }
}

static void write_pairs(sample_file *file, const char *prefix) {
    for (; file->edges < ROWS; file->edges++) {
        fprintf(file->out, "%s%d %d ", prefix, 1 + (int)pick(file, VERTICES),
                1 + (int)pick(file, VERTICES));
        put_weight(file);
        end_line(file);
    }
}

static void write_matrix(sample_file *file) {
    fprintf(file->out, "%%%%MatrixMarket matrix coordinate real symmetric\n%d %d %d\n", VERTICES,
            VERTICES, ROWS);
    write_pairs(file, "");
}

static void write_dimacs(sample_file *file) {
    fprintf(file->out, "p sp %d %d\n", VERTICES, ROWS);
    write_pairs(file, "a ");
}

/* A ring of the odd vertices, so that every other line is empty. */
static void write_metis(sample_file *file) {
    int count = 2 * ROWS;
    fprintf(file->out, "%d %d\r\n", count, ROWS);
    for (int vertex = 1; vertex < count; vertex += 2, file->edges += 2) {
        fprintf(file->out, "%d %d\r\n%s\r\n", (vertex + 1) % count + 1,
                (vertex + count - 3) % count + 1, pick(file, 9) ? "" : "% remark\r\n");
    }
}

static void write_adjacency(sample_file *file) {
    for (size_t vertex = 0; vertex < ROWS / 4; vertex++) {
        fprintf(file->out, "%zu", vertex);
        for (uint64_t degree = vertex == 900 ? 40000 : pick(file, 9); degree > 0;
             degree--, file->edges++) {
            fprintf(file->out, " %d", (int)pick(file, VERTICES));
        }
        end_line(file);
    }
}

static const struct {
    const char *name;
    void (*write)(sample_file *file);
    pmg_import_options options;
} samples[] = {{"a.txt", write_edges, {0}},
               {"a.csv", write_csv, {0}},
               {"long.csv", write_long_csv, {0}},
               {"a.mtx", write_matrix, {0}},
               {"a.gr", write_dimacs, {0}},
               {"a.graph", write_metis, {0}},
               {"a.adj", write_adjacency, {0}},
               {"typed.csv", write_typed_edges, {.property_graph = true}},
               {"labelled.csv", write_labelled_vertices, {.property_graph = true}},
               {"a.sif", write_sif, {.format = "triples", .no_quotes = true, .no_comments = true}}};

START_TEST(every_way_of_reading_gives_the_same) {
    const char *path = scratch_path(samples[_i].name);
    sample_file file = {.out = fopen(path, "w"), .random = test_seed()};
    ck_assert_ptr_nonnull(file.out);
    samples[_i].write(&file);
    fclose(file.out);
    for (int skip = 0; skip <= (file.bad_rows > 0); skip++) {
        pmg_import_options options = samples[_i].options;
        options.skip_bad_rows = skip;
        options.dry_run = test_seed() % 2 == (unsigned)_i % 2; /* which also compares the lines */
        digest plain = digest_of_import(path, options, (reading_way){1, 1 << 24, true});
        bool refused = file.bad_rows > 0 && !skip;
        ck_assert_msg(plain.status == (refused ? PMG_INVALID : PMG_OK), "%s", pmg_error_message());
        ck_assert_uint_eq(plain.edges, refused ? 0 : file.edges);
        ck_assert_uint_eq(plain.skipped, refused ? 0 : file.bad_rows);
        const reading_way ways[] = {
            {_i % 2 ? 64 : 4, 0, false}, {2, 70001, false}, {1, 1 + pick(&file, 200), false}};
        for (size_t i = 0; i < COUNT_OF(ways); i++) {
            options.memory_bytes = i == 1 ? 100000 : 0; /* which spills */
            ck_assert_msg(digests_equal(plain, digest_of_import(path, options, ways[i])), "way %zu",
                          i);
        }
    }
}
END_TEST

START_TEST(reals_are_read_as_strtod_reads_them) {
    uint64_t random = test_seed();
    for (unsigned round = 0; round < 200000 * test_scale(); round++) {
        char text[64];
        snprintf(text, sizeof text, "%s%llu.%llue%d", round % 2 ? "-" : "",
                 (unsigned long long)(random_next(&random) >> (20 + random_below(&random, 44))),
                 (unsigned long long)(random_next(&random) >> (20 + random_below(&random, 44))),
                 (int)random_below(&random, 70) - 35);
        double value = 0;
        EXPECT(parse_real(span_of(text), MARK_POINT, &value) == REAL_FINITE);
        EXPECT(value == strtod(text, NULL));
    }
}
END_TEST

START_TEST(short_counts_are_read_as_long_ones_are) {
    uint64_t random = test_seed();
    for (unsigned round = 0; round < 20000 * test_scale(); round++) {
        char text[22];
        size_t length = random_below(&random, sizeof text);
        for (size_t i = 0; i < length; i++) {
            text[i] = (char)(random_below(&random, 40) ? '0' + random_below(&random, 10)
                                                       : random_below(&random, 256));
        }
        uint64_t counts[2] = {0};
        bool is_count = text_read_count(text, length, UINT64_MAX, &counts[0]);
        EXPECT(parse_count((span){text, length}, &counts[1]) == is_count);
        EXPECT(!is_count || counts[0] == counts[1]);
    }
}
END_TEST

START_TEST(a_bare_cell_ends_where_a_search_by_bytes_says) {
    uint64_t random = test_seed();
    for (unsigned round = 0; round < 20000 * test_scale(); round++) {
        const char ends[] = {",;|"[round % 3], '\r', '\n', '\0'};
        char text[48];
        memset(text, '\n', sizeof text);
        for (size_t i = 0; i < sizeof text - WINDOW_PADDING; i++) {
            text[i] = (char)(i == 0 ? 'a' : 1 + random_below(&random, round % 2 ? 255 : 64));
        }
        size_t length = 0;
        while (!is_among(text[length], ends)) {
            length++;
        }
        scanner scan = scanner_of((span){text, sizeof text}, 1);
        cell first;
        EXPECT_OK(row_next(&(row_cursor){.scan = &scan, .delimiter = ends[0]}, &first));
        EXPECT(span_equal(first.text, span_trim((span){text, length})));
    }
}
END_TEST

START_TEST(a_row_splits_as_its_cells_are_read_one_by_one) {
    enum { CAPACITY = 4 };
    uint64_t random = test_seed();
    for (unsigned round = 0; round < 50000 * test_scale(); round++) {
        char text[16 + WINDOW_PADDING], delimiter = ",\t"[round % 2];
        memset(text, '\n', sizeof text);
        for (size_t i = random_below(&random, 16); i-- > 0;) {
            text[i] = "aaaaaaaa,,,\t\t \"\r\1"[random_below(&random, 17)];
        }
        scanner whole = scanner_of((span){text, 16}, 1), single = whole;
        cell cells[CAPACITY], next;
        size_t count, filled, read = 0, last_filled = 0;
        pmg_status split = row_split(&whole, delimiter, cells, CAPACITY, &count, &filled), status;
        for (row_cursor row = {&single, .delimiter = delimiter};
             (status = row_next(&row, &next)) == PMG_OK; read++) {
            EXPECT(read >= CAPACITY ||
                   (span_equal(cells[read].text, next.text) && cells[read].quoted == next.quoted));
            last_filled = next.text.bytes > 0 ? read + 1 : last_filled;
        }
        EXPECT(split == (status == PMG_DONE ? PMG_OK : status));
        EXPECT(count == read && filled == last_filled && whole.at == single.at);
    }
}
END_TEST

START_TEST(odd_numbers_are_told_apart) {
    static const struct {
        const char *text;
        decimal_mark mark;
        real_kind kind;
        double value;
    } cases[] = {{"9007199254740992", MARK_POINT, REAL_FINITE, 0x1p53},
                 {"9007199254740993", MARK_POINT, REAL_ROUNDED_INTEGER, 0x1p53},
                 {"-09007199254740994", MARK_POINT, REAL_FINITE, -0x1p53 - 2},
                 {"+.5", MARK_POINT, REAL_FINITE, 0.5},
                 {"-Infinity", MARK_POINT, REAL_WORD, -INFINITY},
                 {"1,234", MARK_COMMA, REAL_FINITE, 1.234},
                 {"0,125", MARK_POINT_OR_PLAIN_COMMA, REAL_FINITE, 0.125},
                 {"1,234", MARK_POINT_OR_PLAIN_COMMA, REAL_NONE, 0},
                 {"1.234", MARK_COMMA, REAL_NONE, 0},
                 {"1,5", MARK_POINT, REAL_NONE, 0},
                 {"1e999", MARK_POINT, REAL_NONE, 0},
                 {"0x10", MARK_POINT, REAL_NONE, 0},
                 {"1e", MARK_POINT, REAL_NONE, 0},
                 {"-", MARK_POINT, REAL_NONE, 0},
                 {"", MARK_POINT, REAL_NONE, 0}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double value = 0;
        real_kind kind = parse_real(span_of(cases[i].text), cases[i].mark, &value);
        ck_assert_msg(kind == cases[i].kind && (kind == REAL_NONE || value == cases[i].value), "%s",
                      cases[i].text);
    }
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("reading");
    TCase *tests = test_case(suite, "reading");
    test_add_variants(tests, every_way_of_reading_gives_the_same, 0, COUNT_OF(samples));
    tcase_add_test(tests, reals_are_read_as_strtod_reads_them);
    tcase_add_test(tests, short_counts_are_read_as_long_ones_are);
    tcase_add_test(tests, a_bare_cell_ends_where_a_search_by_bytes_says);
    tcase_add_test(tests, a_row_splits_as_its_cells_are_read_one_by_one);
    tcase_add_test(tests, odd_numbers_are_told_apart);
    return suite;
}
