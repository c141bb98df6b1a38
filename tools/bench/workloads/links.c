/* Typed edges, on the people graph: lists of one type, a mix of requests, views, and one pair with
 * very many edges. */
#include "tools/bench/sides/links.h"
#include "tools/bench/workloads/workloads.h"

#include "pmagraph/algorithms.h"
#include "pmagraph/query.h"

#include <pthread.h>
#include <stdatomic.h>

enum { TRIALS = 5, MIX_TRIALS = 3, MOST_CLIENTS = 8, PAIR_COMMITS = 2000 };

typedef struct task {
    const char *row;
    const links_side *side;
    const people *all;
    unsigned types;
} task;

static void build_store(const char *path, const void *context) {
    const task *t = context;
    t->side->build(path, t->all, t->types);
}

static void build_alone(const char *path, const void *context) {
    const task *t = context;
    pmagraph_links_build_alone(path, t->all, t->types);
}

static text prepare(const task *t, const char *kind, void (*make)(const char *, const void *)) {
    text name = format("%s-%u-%u.%s", kind, t->types, settings.people, t->side->name);
    if (t->side == &pmagraph_links) {
        name = format("%s/%s", store_folder_of_library().chars, name.chars);
    }
    return files_prepare(name.chars, make, t);
}

/* ---- Lists ---- */

typedef struct list_request {
    pmg_id person;
    unsigned type;
} list_request;

/* A busy person is the source of a random edge, and so mostly one with many. */
static list_request draw_request(const task *t, uint64_t number, bool busy) {
    size_t edge = mix(number) % t->all->totals.edges;
    return (list_request){busy ? t->all->edges[edge].source
                               : (pmg_id)(edge % t->all->totals.people),
                          link_type(edge, t->types)};
}

/* The first pass warms the caches and is not counted. */
static void measure_lists(const task *t, size_t count, bool busy, bool only_latest) {
    list_request *requests = allocate(count, sizeof *requests);
    for (size_t i = 0; i < count; i++) {
        requests[i] = draw_request(t, i, busy);
    }
    t->side->open(prepare(t, "links", build_store).chars, false);
    void *client = t->side->connect();
    samples times = {0};
    uint64_t sum = 0;
    for (int pass = 0; pass <= trials_of(TRIALS); pass++) {
        double start = now();
        sum = 0;
        for (size_t i = 0; i < count; i++) {
            sum += t->side->sum_links(client, requests[i].person, requests[i].type, only_latest);
        }
        if (pass > 0) {
            samples_add(&times, (now() - start) * 1e6 / (double)count);
        }
    }
    t->side->disconnect(client);
    t->side->close();
    pmg_free(requests);
    figure_record_median(t->row, t->side->name, "us", &times, (double)(uint32_t)sum);
}

static void measure_of_type(const task *t) {
    measure_lists(t, settings.people / 10, false, false);
}

static void measure_of_type_busy(const task *t) {
    measure_lists(t, settings.people / 100, true, false);
}

static void measure_latest(const task *t) {
    measure_lists(t, settings.people / 20, true, true);
}

/* ---- A mix of requests ---- */

typedef struct mix_run {
    const task *t;
    double deadline;
    _Atomic uint64_t requests, links_added;
} mix_run;

/* Of twelve requests, six list recent edges, one counts, one reads a person, and four write. */
static void serve(mix_run *run, void *client, uint64_t number) {
    const task *t = run->t;
    list_request asked = draw_request(t, number, number / 12 % 2);
    unsigned kind = number % 12;
    if (kind % 2 == 0) {
        (void)t->side->sum_links(client, asked.person, asked.type, true);
    } else if (kind == 1) {
        (void)t->side->degree_of(client, asked.person);
    } else if (kind == 7) {
        (void)t->side->age_of(client, asked.person);
    } else if (kind == 11) {
        t->side->set_age(client, asked.person, (int64_t)(number % 90));
    } else {
        size_t edge = t->all->totals.edges + run->links_added++;
        t->side->add_link(client, &t->all->edges[edge], link_type(edge, t->types));
    }
}

static void *serve_until_deadline(void *context) {
    mix_run *run = context;
    void *client = run->t->side->connect();
    while (now() < run->deadline && run->links_added + MOST_CLIENTS < run->t->all->spare_edges) {
        serve(run, client, run->requests++);
    }
    run->t->side->disconnect(client);
    return NULL;
}

static void expect_links_added(const task *t, uint64_t added) {
    void *client = t->side->connect();
    uint64_t edges = 0;
    for (pmg_id person = 0; person < t->all->totals.people; person++) {
        edges += t->side->degree_of(client, person);
    }
    t->side->disconnect(client);
    expect_equal(t->row, t->side->name, edges, t->all->totals.edges + added);
}

static void measure_mix(const task *t, int clients) {
    mix_run run = {.t = t};
    samples rates = {0};
    t->side->open(files_scratch_copy(prepare(t, "links", build_store).chars).chars, true);
    for (int trial = 0; trial < trials_of(MIX_TRIALS); trial++) {
        pthread_t threads[MOST_CLIENTS];
        uint64_t before = run.requests;
        double start = now();
        run.deadline = start + settings.seconds;
        for (int i = 0; i < clients; i++) {
            if (pthread_create(&threads[i], NULL, serve_until_deadline, &run) != 0) {
                die("cannot start a thread");
            }
        }
        for (int i = 0; i < clients; i++) {
            pthread_join(threads[i], NULL);
        }
        samples_add(&rates, (double)(run.requests - before) / (now() - start));
    }
    expect_links_added(t, run.links_added);
    t->side->close();
    figure_record_median(t->row, t->side->name, "requests/s", &rates, NAN);
}

static void measure_mix_alone(const task *t) {
    measure_mix(t, 1);
}

static void measure_mix_together(const task *t) {
    measure_mix(t, MOST_CLIENTS);
}

/* ---- Views ---- */

/* Gives a checksum of the result. */
typedef double (*kernel_fn)(pmg_snapshot *snapshot);

static double run_pagerank(pmg_snapshot *snapshot) {
    double *ranks, sum = 0;
    must(pmg_alloc_by_id(snapshot, sizeof *ranks, (void **)&ranks));
    pmg_pagerank_options options = {.size = sizeof options, .iterations = 10};
    must(pmg_pagerank(snapshot, &options, ranks, NULL));
    for (pmg_id id = 0; id < pmg_id_bound(snapshot); id += 64) {
        sum += ranks[id];
    }
    pmg_free(ranks);
    return round(sum * 1e6);
}

static double run_wcc(pmg_snapshot *snapshot) {
    pmg_id *components;
    double sum = 0;
    must(pmg_alloc_by_id(snapshot, sizeof *components, (void **)&components));
    must(pmg_wcc(snapshot, NULL, components));
    for (pmg_id id = 0; id < pmg_id_bound(snapshot); id += 64) {
        sum += components[id];
    }
    pmg_free(components);
    return sum;
}

static double run_scan(pmg_snapshot *snapshot) {
    (void)pmagraph_scan_all(snapshot);
    return NAN;
}

/* Gives the milliseconds. */
static double time_kernel(pmg_snapshot *snapshot, kernel_fn kernel, bool on_view, double *answer) {
    type_name type = link_type_name(0);
    pmg_view_options options = {.size = sizeof options,
                                .edges = {.names = (const char *[]){type.text}, .name_count = 1}};
    double start = now();
    pmg_snapshot *view = NULL;
    must(on_view ? pmg_view(snapshot, &options, &view) : PMG_OK);
    *answer = kernel(on_view ? view : snapshot);
    pmg_snapshot_release(view);
    return (now() - start) * 1e3;
}

/* The three take turns, since the machine's pace drifts. */
static void measure_view(const task *t, kernel_fn kernel) {
    static const char *const sides[] = {"pmagraph", "pmagraph:alone", "pmagraph:scan"};
    pmg_open_options reading = {.read_only = true};
    pmg_store *stores[] = {store_open(prepare(t, "links", build_store).chars, reading),
                           store_open(prepare(t, "links-alone", build_alone).chars, reading)};
    pmg_snapshot *whole = store_snapshot(stores[0]), *alone = store_snapshot(stores[1]);
    samples times[COUNT(sides)] = {0};
    double answers[COUNT(sides)];
    for (int pass = 0; pass <= trials_of(2 * TRIALS); pass++) {
        for (size_t i = 0; i < COUNT(sides); i++) {
            double ms = time_kernel(i == 1 ? alone : whole, i == 2 ? run_scan : kernel, i == 0,
                                    &answers[i]);
            if (pass > 0) {
                samples_add(&times[i], ms);
            }
        }
    }
    pmg_snapshot_release(whole);
    pmg_snapshot_release(alone);
    must(pmg_close(stores[0]));
    must(pmg_close(stores[1]));
    for (size_t i = 0; i < COUNT(sides); i++) {
        figure_record_median(t->row, sides[i], "ms", &times[i], answers[i]);
    }
}

static void measure_view_pagerank(const task *t) {
    measure_view(t, run_pagerank);
}

static void measure_view_wcc(const task *t) {
    measure_view(t, run_wcc);
}

/* ---- One pair with as many edges as there are people ---- */

/* The commits are deferred, since a sync would hide all else. */
static void time_next_serials(const task *t, const char *side, pmg_store *store, pmg_id first,
                              pmg_id stride) {
    pmg_commit_options options = {.size = sizeof options, .deferred = true};
    pmg_batch *batch;
    must(pmg_batch_create(&batch));
    double start = now();
    for (pmg_id i = 0; i < PAIR_COMMITS; i++) {
        pmg_edge_name edge = {pmg_by_id(0), pmg_by_id(first + i * stride), "paid",
                              .rule = PMG_SERIAL_NEXT};
        pmg_commit_result result = {.size = sizeof result};
        pmg_batch_clear(batch);
        must(pmg_batch_add_typed_edge(batch, &edge, 0.1));
        must(pmg_commit(store, batch, &options, &result));
        expect_equal(t->row, side, result.edges_added, 1);
    }
    figure_record_one(t->row, side, "us", (now() - start) * 1e6 / PAIR_COMMITS);
    pmg_batch_free(batch);
}

static void measure_one_pair(const task *t) {
    pmg_store *store =
        store_open(files_scratch().chars, (pmg_open_options){.create = true, .numbered = true});
    pmg_id *ends = allocate(settings.people, sizeof *ends);
    pmg_load_typed loops = {sizeof loops, "paid",           ends,
                            ends,         .parallel = true, .count = settings.people};
    pmg_load *load;
    must(pmg_load_begin(store, NULL, &load));
    must(pmg_load_typed_edges(load, &loops, NULL));
    must(pmg_load_commit(load, NULL));
    time_next_serials(t, "pmagraph", store, 0, 0);
    time_next_serials(t, "pmagraph:new-pairs", store, 1, 1);
    pmg_free(ends);
    must(pmg_close(store));
}

/* ---- The rows ---- */

void measure_links(void) {
    static const struct {
        const char *name;
        void (*measure)(const task *t);
        unsigned types;
        bool has_peer;
    } rows[] = {{"of-type", measure_of_type, FEW_TYPES, true},
                {"of-type-busy", measure_of_type_busy, FEW_TYPES, true},
                {"of-type-237", measure_of_type, MANY_TYPES, true},
                {"latest", measure_latest, FEW_TYPES, true},
                {"mix-1", measure_mix_alone, FEW_TYPES, true},
                {"mix-8", measure_mix_together, FEW_TYPES, true},
                {"view-pagerank", measure_view_pagerank, FEW_TYPES, false},
                {"view-wcc", measure_view_wcc, FEW_TYPES, false},
                {"one-pair", measure_one_pair, 1, false}};
    for (size_t i = 0; i < COUNT(rows); i++) {
        text row = links_row(rows[i].name);
        const links_side *sides[] = {&pmagraph_links, rows[i].has_peer ? links_peer : NULL};
        for (size_t side = 0; side < COUNT(sides); side++) {
            if (sides[side] && figure_wanted(row.chars, sides[side]->name)) {
                rows[i].measure(&(task){row.chars, sides[side], people_get(), rows[i].types});
            }
        }
    }
}
