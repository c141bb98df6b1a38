/* Changes that leave the edges where they are: new values for properties and weights, and new
 * vertices beside many properties. The paper on CSR++ measures the last of those. */
#include "tools/bench/inputs/people.h"
#include "tools/bench/workloads/workloads.h"

enum { TRIALS = 3, BATCH = 10000, WIDE_COLUMNS = 50, OLD_VERTEX_SHARE = 10 };

/* ---- New values ---- */

typedef enum changed_value { EDGE_PROPERTY, VERTEX_PROPERTY, WEIGHT } changed_value;

/* Change number `index` has an edge, or a person, that no other has. Both come in scattered order.
 * The store's ids are the people's numbers, since its file of vertices lists them in order. */
static people_edge subject_of(changed_value kind, const people *all, size_t index) {
    enum { SCATTER = 1000000007 }; /* a prime, and greater than any number of people */
    return kind == VERTEX_PROPERTY
               ? (people_edge){.source = (uint32_t)(index * SCATTER % all->totals.people)}
               : all->edges[index];
}

/* No value of the files is negative. */
static int64_t new_value(size_t index) {
    return -1 - (int64_t)(mix(index) % 100000);
}

static pmg_status add_change(pmg_batch *batch, changed_value kind, people_edge at, int64_t value) {
    pmg_name source = pmg_by_id(at.source), target = pmg_by_id(at.target);
    return kind == WEIGHT ? pmg_batch_add_edge(batch, source, target, (double)value)
           : kind == EDGE_PROPERTY
               ? pmg_batch_set_edge(batch, source, target, "amount", pmg_int64(value))
               : pmg_batch_set(batch, source, "age", pmg_int64(value));
}

static int64_t stored_value(pmg_snapshot *snapshot, changed_value kind, people_edge at) {
    if (kind == WEIGHT) {
        double weight;
        must(pmg_edge_find(snapshot, pmg_by_id(at.source), pmg_by_id(at.target), &weight));
        return (int64_t)weight;
    }
    pmg_value value;
    must(kind == EDGE_PROPERTY ? pmg_get_edge(snapshot, at.source, at.target, "amount", &value)
                               : pmg_get(snapshot, at.source, "age", &value));
    return value.integer;
}

static void expect_changed(const char *row, pmg_store *store, changed_value kind, size_t count) {
    const people *all = people_get();
    pmg_snapshot *snapshot = store_snapshot(store);
    uint64_t right = 0;
    for (size_t i = 0; i < count; i++) {
        right += stored_value(snapshot, kind, subject_of(kind, all, i)) == new_value(i);
    }
    expect_equal(row, "pmagraph", right, count);
    expect_equal(row, "pmagraph", pmg_edge_count(snapshot), all->totals.edges);
    pmg_snapshot_release(snapshot);
}

static void measure_new_values(const char *row, changed_value kind) {
    const people *all = people_get();
    size_t count = all->totals.people;
    samples rates = {0};
    pmg_batch *batch;
    must(pmg_batch_create(&batch));
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        text path = files_scratch_copy(people_prepared_store().chars);
        pmg_store *store = store_open(path.chars, (pmg_open_options){0});
        double start = now();
        for (size_t i = 0; i < count; i++) {
            must(add_change(batch, kind, subject_of(kind, all, i), new_value(i)));
            if ((i + 1) % BATCH == 0 || i + 1 == count) {
                must(pmg_commit(store, batch, NULL, NULL));
                pmg_batch_clear(batch);
            }
        }
        must(pmg_checkpoint(store));
        samples_add(&rates, (double)count / 1e6 / (now() - start));
        expect_changed(row, store, kind, count);
        must(pmg_close(store));
    }
    pmg_batch_free(batch);
    figure_record_median(row, "pmagraph", "Mchanges/s", &rates, NAN);
}

/* ---- New vertices ---- */

static pmg_store *store_of_vertices(pmg_id count, int columns) {
    pmg_store *store =
        store_open(files_scratch().chars, (pmg_open_options){.create = true, .numbered = true});
    pmg_load *load;
    must(pmg_load_begin(store, NULL, &load));
    for (pmg_id id = 0; id < count; id++) {
        pmg_name name = pmg_by_id(id);
        must(pmg_load_vertices(load, &name, 1, NULL));
    }
    for (int column = 0; column < columns; column++) {
        text name = format("c%d", column);
        for (pmg_id id = 0; id < count; id++) {
            must(
                pmg_load_set(load, id, name.chars, pmg_int64((int64_t)(mix(id + column) % 65536))));
        }
    }
    must(pmg_load_commit(load, NULL));
    return store;
}

/* As in the paper, the new vertices get no values. Each trial adds as many again. */
static void measure_new_vertices(const char *row, const char *side, int columns) {
    pmg_id next = settings.people / OLD_VERTEX_SHARE;
    pmg_store *store = store_of_vertices(next, columns);
    samples rates = {0};
    pmg_batch *batch;
    must(pmg_batch_create(&batch));
    for (int trial = 0; trial < trials_of(TRIALS); trial++) {
        double start = now();
        for (pmg_id end = next + settings.people; next < end; next++) {
            must(pmg_batch_add_vertex(batch, pmg_by_id(next)));
        }
        must(pmg_commit(store, batch, NULL, NULL));
        must(pmg_checkpoint(store));
        samples_add(&rates, settings.people / 1e6 / (now() - start));
        pmg_batch_clear(batch);
    }
    pmg_batch_free(batch);
    pmg_snapshot *snapshot = store_snapshot(store);
    expect_equal(row, side, pmg_vertex_count(snapshot), next);
    pmg_snapshot_release(snapshot);
    must(pmg_close(store));
    figure_record_median(row, side, "Mvertices/s", &rates, NAN);
}

void measure_in_place(void) {
    static const char *const names[] = {[EDGE_PROPERTY] = "edge-property",
                                        [VERTEX_PROPERTY] = "vertex-property",
                                        [WEIGHT] = "weight"};
    for (changed_value kind = 0; kind < COUNT(names); kind++) {
        text row = format("in-place/%u/%s", settings.people, names[kind]);
        if (figure_wanted(row.chars, "pmagraph")) {
            measure_new_values(row.chars, kind);
        }
    }
    text row = format("in-place/%u/new-vertices", settings.people);
    for (int wide = 0; wide < 2; wide++) {
        const char *side = wide ? "pmagraph:50-properties" : "pmagraph";
        if (figure_wanted(row.chars, side)) {
            measure_new_vertices(row.chars, side, wide ? WIDE_COLUMNS : 0);
        }
    }
}
