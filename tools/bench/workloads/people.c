/* Keys and properties, on the people graph. Every answer is checked against the generator's. */
#include "tools/bench/sides/people.h"
#include "tools/bench/baseline.h"
#include "tools/bench/sides/frames.h"
#include "tools/bench/workloads/workloads.h"

enum { SLOW_TRIALS = 3, TRIALS = 7, BATCH = 10000, COLD_REQUESTS = 100, OTHER_COLUMNS = 50 };
enum { SCANNED_SEARCHES = 4 };

/* One row of one side. */
typedef struct task {
    const char *row;
    const char *name; /* of the side, as it is reported */
    const people_side *side;
    const people *all;
} task;

static void expect(const task *t, uint64_t got, uint64_t expected) {
    expect_equal(t->row, t->name, got, expected);
}

static void expect_totals(const task *t, people_totals expected) {
    expect(t, t->side->count_people(), expected.people);
    expect(t, t->side->count_edges(), expected.edges);
    expect(t, t->side->sum_ages(), expected.ages);
    expect(t, t->side->sum_amounts(), expected.amounts);
}

static void record_detail(const task *t, const char *detail, const char *unit,
                          const samples *trials) {
    figure_record_median(format("%s/%s", t->row, detail).chars, t->name, unit, trials, NAN);
}

/* A file system in memory counts no bytes, and a figure of zero would meet any target. */
static double counted(double bytes) {
    return bytes > 0 ? bytes : NAN;
}

/* ---- Stores ---- */

static void expect_imported(const task *t, const char *path) {
    t->side->open(path, false);
    expect_totals(t, t->all->totals);
    t->side->close();
}

static void import_into(const char *path, const void *context) {
    const task *t = context;
    people_files files = people_prepare_files();
    t->side->import(path, &files);
    expect_imported(t, path);
}

/* A peer's store is kept for good, and pmagraph's until its library is rebuilt. */
static text prepare(const task *t, const char *kind, void (*make)(const char *, const void *)) {
    text name = format("%s-%u.%s", kind, settings.people, t->side->name);
    if (t->side == &pmagraph_people) {
        name = format("%s/%s", store_folder_of_library().chars, name.chars);
    }
    return files_prepare(name.chars, make, t);
}

static text prepared(const task *t) {
    return prepare(t, "people", import_into);
}

text people_prepared_store(void) {
    return prepared(&(task){"people", pmagraph_people.name, &pmagraph_people, people_get()});
}

static void load_wide(const char *path, const void *context) {
    const task *t = context;
    pmg_store *store = store_open(path, (pmg_open_options){.create = true});
    pmg_load *load;
    must(pmg_load_begin(store, NULL, &load));
    char names[OTHER_COLUMNS][8];
    for (int column = 0; column < OTHER_COLUMNS; column++) {
        snprintf(names[column], sizeof names[column], "c%d", column);
    }
    for (uint32_t person = 0; person < t->all->totals.people; person++) {
        person_key key = people_key(person);
        pmg_name name = pmg_key(key.text);
        pmg_id id;
        must(pmg_load_vertices(load, &name, 1, &id));
        must(pmg_load_set(load, id, "age", pmg_int64(people_age(person))));
        for (int column = 0; column < OTHER_COLUMNS; column++) {
            uint64_t value = mix((uint64_t)person * OTHER_COLUMNS + (uint64_t)column) % 65536;
            must(pmg_load_set(load, id, names[column], pmg_int64((int64_t)value)));
        }
    }
    must(pmg_load_commit(load, NULL));
    must(pmg_close(store));
}

static void measure_disk(const task *t) {
    figure_record_one(t->row, t->name, "MB", (double)files_bytes(prepared(t).chars) / 1e6);
}

/* SQLite takes minutes where the others take seconds. */
static int slow_trials(const task *t) {
    return trials_of(strcmp(t->name, "SQLite") == 0 ? 1 : SLOW_TRIALS);
}

static void measure_import(const task *t) {
    people_files files = people_prepare_files();
    samples times = {0};
    for (int trial = 0; trial < slow_trials(t); trial++) {
        text path = files_scratch();
        double start = now();
        t->side->import(path.chars, &files);
        samples_add(&times, now() - start);
        expect_imported(t, path.chars);
    }
    figure_record_median(t->row, t->name, "s", &times, NAN);
}

/* ---- Columns ---- */

/* The first pass warms the caches and is not counted. */
static void measure_sum(const task *t, text path, uint64_t (*sum)(void), uint64_t expected) {
    samples times = {0};
    t->side->open(path.chars, false);
    expect(t, sum(), expected);
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        double start = now();
        expect(t, sum(), expected);
        samples_add(&times, (now() - start) * 1e3);
    }
    t->side->close();
    figure_record_median(t->row, t->name, "ms", &times, (double)expected);
}

static void measure_vertex_sum(const task *t) {
    measure_sum(t, prepared(t), t->side->sum_ages, t->all->totals.ages);
}

static void measure_wide_sum(const task *t) {
    measure_sum(t, prepare(t, "people-wide", load_wide), t->side->sum_ages, t->all->totals.ages);
}

static void measure_edge_sum(const task *t) {
    measure_sum(t, prepared(t), t->side->sum_amounts, t->all->totals.amounts);
}

/* ---- Single reads ---- */

/* A random person and a random edge, with the ids that the side gives them. */
typedef struct request {
    person_key key;
    pmg_id id;
    pmg_id source;
    pmg_id target;
    int32_t age;
    int32_t amount;
} request;

static pmg_id id_of_person(const task *t, uint32_t person) {
    person_key key = people_key(person);
    return t->side->id_of(&key);
}

static bool reads_id(const people_side *side, const request *asked) {
    return side->id_of(&asked->key) == asked->id;
}

static bool reads_key(const people_side *side, const request *asked) {
    person_key key = side->key_of(asked->id);
    return memcmp(&key, &asked->key, sizeof key) == 0;
}

static bool reads_amount(const people_side *side, const request *asked) {
    return side->amount_of(asked->source, asked->target) == asked->amount;
}

static request *make_requests(const task *t, size_t count) {
    request *requests = allocate(count, sizeof *requests);
    for (size_t i = 0; i < count; i++) {
        uint32_t person = (uint32_t)(mix(i) % t->all->totals.people);
        const people_edge *edge = &t->all->edges[mix(~i) % t->all->totals.edges];
        requests[i] = (request){people_key(person),
                                id_of_person(t, person),
                                id_of_person(t, edge->source),
                                id_of_person(t, edge->target),
                                (int32_t)people_age(person),
                                edge->amount};
        /* The id came from the side itself, so it is right only if it leads back to the key. */
        expect(t, reads_key(t->side, &requests[i]), true);
    }
    return requests;
}

/* As with the sums, the first pass is not counted. */
static void measure_requests(const task *t, bool (*reads)(const people_side *, const request *)) {
    size_t count = t->all->totals.people / 2;
    t->side->open(prepared(t).chars, false);
    request *requests = make_requests(t, count);
    samples times = {0};
    for (int pass = 0; pass <= trials_of(TRIALS); pass++) {
        uint64_t right = 0;
        double start = now();
        for (size_t i = 0; i < count; i++) {
            right += reads(t->side, &requests[i]);
        }
        if (pass > 0) {
            samples_add(&times, (now() - start) * 1e6 / (double)count);
        }
        expect(t, right, count);
    }
    t->side->close();
    pmg_free(requests);
    figure_record_median(t->row, t->name, "us", &times, NAN);
}

static void measure_id_of_key(const task *t) {
    measure_requests(t, reads_id);
}

static void measure_key_of_id(const task *t) {
    measure_requests(t, reads_key);
}

static void measure_edge_property(const task *t) {
    measure_requests(t, reads_amount);
}

/* A request finds a person by key, reads the age, and reads the amount of an edge. The open is
 * counted too, or a side could hide its reading there. */
static void measure_cold(const task *t) {
    text path = prepared(t);
    t->side->open(path.chars, false);
    request *requests = make_requests(t, COLD_REQUESTS);
    t->side->close();
    files_evict(path.chars);
    double before = gauge_read();
    t->side->open(path.chars, false);
    for (size_t i = 0; i < COLD_REQUESTS; i++) {
        expect(t, reads_id(t->side, &requests[i]), true);
        expect(t, (uint64_t)t->side->age_of(requests[i].id), (uint64_t)requests[i].age);
        expect(t, reads_amount(t->side, &requests[i]), true);
    }
    double bytes = counted(gauge_read() - before);
    t->side->close();
    pmg_free(requests);
    figure_record_one(t->row, t->name, "KB/request", bytes / COLD_REQUESTS / 1e3);
}

/* ---- Searches ---- */

static void measure_searches(const task *t, size_t count, const char *unit, double per_second) {
    person_email *emails = allocate(count, sizeof *emails);
    uint64_t ages = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t person = (uint32_t)(mix(i) % t->all->totals.people);
        emails[i] = people_email(person);
        ages += (uint64_t)people_age(person);
    }
    samples times = {0};
    for (int pass = 0; pass <= trials_of(TRIALS); pass++) {
        uint64_t found = 0;
        double start = now();
        for (size_t i = 0; i < count; i++) {
            found += (uint64_t)t->side->age_by_email(emails[i].text);
        }
        if (pass > 0) {
            samples_add(&times, (now() - start) * per_second / (double)count);
        }
        expect(t, found, ages);
    }
    t->side->close();
    pmg_free(emails);
    figure_record_median(t->row, t->name, unit, &times, NAN);
}

static void measure_find(const task *t) {
    t->side->open(prepared(t).chars, false);
    measure_searches(t, SCANNED_SEARCHES, "ms", 1e3);
}

static void measure_find_indexed(const task *t) {
    text path = files_scratch_copy(prepared(t).chars);
    t->side->open(path.chars, true);
    double start = now();
    t->side->index_emails();
    figure_record_one(format("%s/create", t->row).chars, t->name, "s", now() - start);
    t->side->close();
    t->side->open(path.chars, false);
    measure_searches(t, t->all->totals.people / 10, "us", 1e6);
}

/* ---- Writes ---- */

typedef struct insert_figures {
    samples rate;
    samples written;
    samples longest;
} insert_figures;

/* The closing checkpoint is counted, so that no side gains by leaving work undone. */
static void insert_all(const task *t, const people_edge *edges, bool with_properties,
                       insert_figures *figures) {
    size_t count = t->all->spare_edges;
    double longest = 0;
    double written = gauge_written();
    double start = now();
    for (size_t done = 0; done < count; done += BATCH) {
        double began = now();
        t->side->insert(edges + done, count - done < BATCH ? count - done : BATCH, with_properties);
        longest = fmax(longest, now() - began);
    }
    t->side->checkpoint();
    samples_add(&figures->rate, (double)count / 1e6 / (now() - start));
    samples_add(&figures->written, counted(gauge_written() - written) / (double)count);
    samples_add(&figures->longest, longest * 1e3);
}

static void expect_inserted(const task *t, const people_edge *edges, people_totals expected,
                            bool with_properties) {
    expect(t, t->side->count_people(), expected.people);
    expect(t, t->side->count_edges(), expected.edges + t->all->spare_edges);
    if (with_properties) {
        for (size_t i = 0; i < t->all->spare_edges; i++) {
            expected.amounts += (uint64_t)edges[i].amount;
        }
        expect(t, t->side->sum_amounts(), expected.amounts);
    }
}

static void measure_inserts(const task *t, const people_edge *edges, uint64_t new_people,
                            bool with_properties) {
    people_totals expected = t->all->totals;
    expected.people += new_people;
    insert_figures figures = {0};
    for (int trial = 0; trial < slow_trials(t); trial++) {
        t->side->open(files_scratch_copy(prepared(t).chars).chars, true);
        insert_all(t, edges, with_properties, &figures);
        expect_inserted(t, edges, expected, with_properties);
        t->side->close();
    }
    figure_record_median(t->row, t->name, "Medges/s", &figures.rate, NAN);
    record_detail(t, "written", "bytes/edge", &figures.written);
    record_detail(t, "longest", "ms", &figures.longest);
}

static void measure_insert(const task *t) {
    measure_inserts(t, t->all->edges + t->all->totals.edges, 0, true);
}

static void measure_insert_bare(const task *t) {
    measure_inserts(t, t->all->edges + t->all->totals.edges, 0, false);
}

/* Every edge comes from a person who is new. */
static void measure_insert_new_keys(const task *t) {
    size_t count = t->all->spare_edges;
    people_edge *edges = allocate(count, sizeof *edges);
    for (size_t i = 0; i < count; i++) {
        edges[i] = t->all->edges[t->all->totals.edges + i];
        edges[i].source = (uint32_t)(t->all->totals.people + i);
    }
    measure_inserts(t, edges, count, false);
    pmg_free(edges);
}

/* Like a rank, it uses every bit of a double's fraction. */
static double result_of(pmg_id id) {
    return (double)(mix(id) >> 11) * 0x1p-53;
}

static void store_results(pmg_store *store, pmg_id count) {
    pmg_batch *batch;
    must(pmg_batch_create(&batch));
    for (pmg_id id = 0; id < count; id++) {
        must(pmg_batch_set(batch, pmg_by_id(id), "rank", pmg_double(result_of(id))));
    }
    must(pmg_commit(store, batch, NULL, NULL));
    must(pmg_checkpoint(store));
    pmg_batch_free(batch);
}

static void expect_results(const task *t, pmg_store *store, pmg_id count) {
    pmg_snapshot *snapshot = store_snapshot(store);
    expect(t, pmg_id_bound(snapshot), count);
    double *results = allocate(count, sizeof *results);
    must(pmg_get_column(snapshot, "rank", PMG_DOUBLE, results, NULL));
    uint64_t right = 0;
    for (pmg_id id = 0; id < count; id++) {
        right += results[id] == result_of(id);
    }
    expect(t, right, count);
    pmg_free(results);
    pmg_snapshot_release(snapshot);
}

/* The kernel counts the bytes of all files together. So the log is kept, and no thread prepares
 * more of it: how much it grew is then what was written to it. */
static void measure_result(const task *t) {
    pmg_id count = (pmg_id)t->all->totals.people;
    samples times = {0};
    samples written = {0};
    samples logged = {0};
    for (int trial = 0; trial < slow_trials(t); trial++) {
        text path = files_scratch_copy(prepared(t).chars);
        pmg_store *store = store_open(path.chars, (pmg_open_options){.no_background = true});
        must(pmg_set_keep_log(store, (uint64_t)1 << 40));
        double log_before = (double)store_info(store).log_bytes;
        double written_before = gauge_written();
        double start = now();
        store_results(store, count);
        samples_add(&times, now() - start);
        double log_bytes = (double)store_info(store).log_bytes - log_before;
        samples_add(&written, counted(gauge_written() - written_before - log_bytes) / count);
        samples_add(&logged, log_bytes / count);
        expect_results(t, store, count);
        must(pmg_close(store));
    }
    figure_record_median(t->row, t->name, "s", &times, NAN);
    record_detail(t, "written", "bytes/vertex", &written);
    record_detail(t, "log", "bytes/vertex", &logged);
}

/* ---- Data frames ---- */

static void measure_pandas(const task *t) {
    text path = prepared(t);
    samples times =
        frames_time(t->name, slow_trials(t), (const char *[3]){path.chars}, t->all->totals.amounts);
    figure_record_median(t->row, t->name, "s", &times, NAN);
}

static void measure_from_arrow(const task *t) {
    people_files files = people_prepare_files();
    text path = files_scratch();
    const char *paths[] = {path.chars, files.vertices.chars, files.edges.chars};
    samples times = frames_time("from-arrow", slow_trials(t), paths, t->all->totals.amounts);
    expect_imported(t, path.chars);
    figure_record_median(t->row, t->name, "s", &times, NAN);
}

/* ---- The rows ---- */

static const struct {
    const char *name;
    const char *peers; /* patterns of those that run the row */
    void (*measure)(const task *t);
} rows[] = {{"disk", "*", measure_disk},
            {"import", "*", measure_import},
            {"vertex-sum", "*", measure_vertex_sum},
            {"vertex-sum-wide", "", measure_wide_sum},
            {"edge-sum", "*", measure_edge_sum},
            {"edge-property", "SQLite", measure_edge_property},
            {"id-of-key", "SQLite", measure_id_of_key},
            {"key-of-id", "SQLite", measure_key_of_id},
            {"cold", "SQLite", measure_cold},
            {"find", "Ladybug", measure_find},
            {"find-indexed", "SQLite", measure_find_indexed},
            {"insert", "SQLite", measure_insert},
            {"insert-bare", "SQLite", measure_insert_bare},
            {"insert-new-keys", "SQLite", measure_insert_new_keys},
            {"result", "", measure_result}};

static void measure_side(const char *row, const people_side *side, void (*measure)(const task *)) {
    const char *name = settings.as_baseline ? BASELINE : side->name;
    if ((side == &ladybug_people && !settings.ladybug) || !figure_wanted(row, name)) {
        return;
    }
    if (side == &ladybug_people) {
        ladybug_start();
    }
    measure(&(task){row, name, side, people_get()});
}

/* No earlier release has these rows. The peer of `from-arrow` is our own import of the files. */
static void measure_frames(void) {
    text pandas = people_row("pandas"), from_arrow = people_row("from-arrow");
    measure_side(pandas.chars, &pmagraph_people, measure_pandas);
    measure_side(pandas.chars, &ladybug_people, measure_pandas);
    measure_side(from_arrow.chars, &pmagraph_people, measure_from_arrow);
    if (figure_wanted(from_arrow.chars, "CSV")) {
        measure_import(&(task){from_arrow.chars, "CSV", &pmagraph_people, people_get()});
    }
}

void measure_people(void) {
    for (size_t i = 0; i < COUNT(rows); i++) {
        text row = people_row(rows[i].name);
        measure_side(row.chars, &pmagraph_people, rows[i].measure);
        if (settings.as_baseline) {
            continue;
        }
        if (settings.baseline && !matches("find*", rows[i].name) &&
            figure_wanted(row.chars, BASELINE)) {
            baseline_measure(row.chars);
        }
        for (const people_side *const *peer = people_peers; *peer; peer++) {
            if (matches(rows[i].peers, (*peer)->name)) {
                measure_side(row.chars, *peer, rows[i].measure);
            }
        }
    }
    if (frames_can_run()) {
        measure_frames();
    }
}
