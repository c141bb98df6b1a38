/* Many threads load, commit, fold, compact, verify and query a store just as one thread does. */
#include "pmagraph/backup.h"
#include "pmagraph/columns.h"
#include "pmagraph/compact.h"
#include "pmagraph/formats.h"
#include "pmagraph/indexes.h"
#include "pmagraph/query.h"
#include "pmagraph/schema.h"
#include "pmagraph/verify.h"
#include "tests/support/openmp_leak.h"
#include "tests/threads/twice.h"

#include <stdio.h>
#include <stdlib.h>

/* The first is the default store, with a property graph. The second has only pairs. */
enum { KEYED_WITH_PROPERTIES, NUMBERED_UNDIRECTED, KINDS };

typedef struct life {
    pmg_store *store;
    uint64_t *random;
    bool is_rich;
} life;

/* A numbered store takes these keys as its ids. The last two results stay valid. */
static pmg_name vertex(pmg_id number) {
    static char keys[2][16];
    static unsigned next;
    char *key = keys[next++ % 2];
    (void)snprintf(key, sizeof *keys, "%u", number);
    return pmg_key(key);
}

static pmg_id any_id(life *self) {
    return (pmg_id)random_below(self->random, many_ids());
}

static void note_store(const char *what, pmg_store *store) {
    pmg_snapshot *graph;
    EXPECT_OK(pmg_snapshot_take(store, &graph));
    note_graph(what, graph);
    pmg_snapshot_release(graph);
}

/* ---- Writing ---- */

/* With so little memory the sorts spill, and are merged. */
static void load(life *self) {
    pmg_load_options options = {sizeof options, PMG_DUPLICATES_SUM, .memory_bytes = 4 << 20};
    pmg_load *bulk;
    EXPECT_OK(pmg_load_begin(self->store, &options, &bulk));
    for (pmg_id id = 0; id < many_ids(); id++) {
        pmg_name name = vertex(id);
        EXPECT_OK(pmg_load_vertices(bulk, &name, 1, NULL));
        if (self->is_rich) {
            EXPECT_OK(pmg_load_set(bulk, id, "age", pmg_int64(any_id(self) % 90)));
            EXPECT_OK(pmg_load_set(bulk, id, "score", pmg_double(any_id(self) / 8.0)));
            EXPECT_OK(pmg_load_label(bulk, id, id % 3 ? "Person" : "Shop"));
        }
    }
    for (size_t i = 0; i < (size_t)many_ids() * (self->is_rich ? 4 : 10); i++) {
        pmg_edge edge = {skewed_id(self->random), any_id(self), "paid", i % 3, 1 + (double)(i % 5)};
        pmg_load_typed typed = {sizeof typed, edge.type,    &edge.source, &edge.target,
                                &edge.weight, &edge.serial, .count = 1};
        if (self->is_rich && i % 2) {
            EXPECT_OK(pmg_load_typed_edges(bulk, &typed, NULL));
            EXPECT_OK(
                pmg_load_set_typed_edge(bulk, &edge, false, "amount", pmg_int64(any_id(self))));
        } else {
            EXPECT_OK(pmg_load_edges(bulk, &edge.source, &edge.target, &edge.weight, 1));
        }
    }
    EXPECT_OK(pmg_load_commit(bulk, NULL));
}

static void import(life *self) {
    const char *path = run_path("edges.csv");
    FILE *file = fopen(path, "w");
    EXPECT(file && fputs(self->is_rich ? "from,to,weight,note\n" : "from,to,weight\n", file) >= 0);
    for (size_t i = 0; i < (size_t)many_ids() * 2; i++) {
        pmg_id source = skewed_id(self->random), target = any_id(self) + many_ids() / 8;
        (void)fprintf(file, self->is_rich ? "%u,%u,%zu.5,\"a, %zu\"\n" : "%u,%u,%zu.5\n", source,
                      target, i % 7, i % 100);
    }
    EXPECT(fclose(file) == 0);
    pmg_import_result result = {.size = sizeof result};
    EXPECT_OK(pmg_import_into(self->store, &path, 1, NULL, &result));
    note_number("merged rows", result.duplicates_merged);
}

static pmg_status add_change(life *self, pmg_batch *batch, pmg_id source) {
    pmg_id draw = any_id(self), target = any_id(self);
    pmg_edge_name paid = {vertex(source), vertex(draw % 16 ? target : many_ids() + target), "paid",
                          .rule = PMG_SERIAL_NEXT};
    if (draw % 512 == 1) {
        return pmg_batch_delete_vertex(batch, paid.target);
    }
    if (draw % 8 == 2) { /* Low ids are often neighbours. */
        return pmg_batch_delete_edge(batch, vertex(source % 64), vertex(target));
    }
    if (draw % 8 == 3 && self->is_rich) {
        return pmg_batch_set(batch, paid.target, "age", pmg_int64(draw % 90));
    }
    return draw % 8 == 4 && self->is_rich
               ? pmg_batch_add_typed_edge(batch, &paid, draw)
               : pmg_batch_add_edge(batch, paid.source, paid.target, 1 + draw % 3);
}

/* The changes' sources lie among so many ids, in the middle. */
static void commit(life *self, size_t changes, pmg_id span) {
    pmg_commit_result result = {.size = sizeof result};
    pmg_batch *batch;
    EXPECT_OK(pmg_batch_create(&batch));
    for (size_t i = 0; i < changes; i++) {
        EXPECT_OK(add_change(self, batch, (many_ids() - span) / 2 + any_id(self) % span));
    }
    EXPECT_OK(pmg_commit(self->store, batch, NULL, &result));
    const uint64_t counts[] = {result.vertices_added, result.vertices_removed, result.edges_added,
                               result.edges_removed, result.edges_reweighted};
    note_bytes("a commit's counts", counts, sizeof counts);
    pmg_batch_free(batch);
}

static void make_indexes(life *self) {
    pmg_index by_score = {sizeof by_score, .property = "score"};
    pmg_index by_amount = {sizeof by_amount, "amount", .of_edges = true, .type = "paid"};
    EXPECT_OK(pmg_index_create(self->store, &by_score, NULL));
    EXPECT_OK(pmg_index_create(self->store, &by_amount, NULL));
}

/* ---- Reading ---- */

static const char *const PAID[] = {"paid"}, *const PERSON[] = {"Person"};

static void find(pmg_snapshot *graph, const pmg_find_options *options) {
    pmg_found *found;
    pmg_id *ids;
    size_t count;
    EXPECT_OK(pmg_alloc_by_id(graph, sizeof *ids, (void **)&ids));
    EXPECT_OK(pmg_find_open(graph, options, &found));
    EXPECT_OK(pmg_find_next(found, ids, pmg_id_bound(graph), &count));
    note_bytes("find", ids, count * sizeof *ids);
    pmg_find_close(found);

    pmg_step step = {sizeof step, PMG_IN, .edges = {PAID, .name_count = 1}};
    pmg_id *reached;
    EXPECT_OK(pmg_expand(graph, ids, count, &step, 1, &reached, &count));
    note_bytes("expand", reached, count * sizeof *reached);
    pmg_free(reached);
    pmg_free(ids);
}

static pmg_status add_chunk(void *total, const pmg_column_chunk *chunk) {
    uint64_t sum = 0;
    for (uint32_t i = 0; i < chunk->count; i++) {
        sum +=
            (uint64_t)((const int64_t *)chunk->values)[i] * chunk->sources[i] + chunk->targets[i];
    }
    *(_Atomic uint64_t *)total += sum;
    return PMG_OK;
}

static void add_amounts(pmg_snapshot *graph) {
    pmg_column_options amounts = {sizeof amounts, .edges = true, .type = PMG_INT64};
    _Atomic uint64_t total = 0;
    EXPECT_OK(pmg_scan_column(graph, "amount", &amounts, add_chunk, (void *)&total));
    note_number("a column", total);
}

static pmg_status note_summary(void *context, const pmg_property_summary *summary) {
    (void)context;
    note_number(summary->name, summary->count << 8 | summary->types);
    return PMG_OK;
}

static void query(pmg_snapshot *graph) {
    pmg_condition adult = {"age", PMG_AT_LEAST, pmg_int64(18)};
    find(graph, &(pmg_find_options){sizeof(pmg_find_options), .filter = {PERSON, 1, &adult, 1}});
    find(graph, &(pmg_find_options){sizeof(pmg_find_options), .order_by = "age", .limit = 5000});
    find(graph, &(pmg_find_options){sizeof(pmg_find_options), .order_by = "score", .limit = 50});
    add_amounts(graph);
    EXPECT_OK(pmg_summarize_properties(graph, NULL, note_summary, NULL));
}

static void view(pmg_snapshot *graph, pmg_view_options options) {
    pmg_snapshot *seen;
    options.size = sizeof options;
    EXPECT_OK(pmg_view(graph, &options, &seen));
    note_pairs("a view", seen);
    add_amounts(seen);
    pmg_snapshot_release(seen);
}

static void read_store(life *self) {
    pmg_snapshot *graph;
    EXPECT_OK(pmg_snapshot_take(self->store, &graph));
    note_graph("pending changes", graph);
    if (self->is_rich) {
        query(graph);
        view(graph,
             (pmg_view_options){.edges = {PAID, .name_count = 1}, .weight_property = "amount"});
        view(graph, (pmg_view_options){.vertices = {PERSON, .name_count = 1}, .undirected = true});
    } else {
        view(graph, (pmg_view_options){.combine = PMG_COMBINE_COUNT});
    }
    pmg_snapshot_release(graph);
}

/* ---- A whole life ---- */

static void verify(const char *name) {
    pmg_verify_result result = {.size = sizeof result};
    EXPECT_OK(pmg_verify(run_path(name), NULL, &result));
    note_number(name, result.commit);
}

static void check_copy(const char *name) {
    pmg_open_options options = {sizeof options, .read_only = true};
    pmg_store *copy;
    EXPECT_OK(pmg_open(run_path(name), &options, &copy));
    note_store(name, copy);
    EXPECT_OK(pmg_close(copy));
}

/* A compaction verifies what it writes. */
static void compact(const char *name, pmg_reorder reorder) {
    pmg_compact_options options = {sizeof options, run_path(name), reorder,
                                   .memory_bytes = 16 << 20};
    EXPECT_OK(pmg_compact(run_path("store"), &options, NULL));
    check_copy(name);
}

static void live(uint64_t *random, int kind) {
    life self = {.random = random, .is_rich = kind == KEYED_WITH_PROPERTIES};
    pmg_open_options options = {sizeof options, .create = true, .undirected = !self.is_rich,
                                .numbered = !self.is_rich, .memory_bytes = 24 << 20};
    EXPECT_OK(pmg_open(run_path("store"), &options, &self.store));
    load(&self);
    import(&self);
    if (self.is_rich) {
        make_indexes(&self);
    }
    verify("store");

    /* The first commit touches every page, and the second only some. */
    commit(&self, (size_t)many_ids() * 2, many_ids());
    EXPECT_OK(pmg_checkpoint(self.store));
    commit(&self, many_ids() / 4, many_ids() / 4);
    EXPECT_OK(pmg_checkpoint(self.store));
    verify("store");

    /* These are sealed and folded in the background, but for the last. */
    for (int i = 0; i < 8; i++) {
        commit(&self, many_ids() / 3, many_ids());
    }
    read_store(&self);
    EXPECT_OK(pmg_backup(self.store, run_path("backup"), NULL, NULL));
    verify("backup");
    EXPECT_OK(pmg_close(self.store));
    compact("compacted", self.is_rich ? PMG_REORDER_NONE : PMG_REORDER_DEGREE);
}

START_TEST(many_threads_keep_a_store_as_one_does) {
    run_twice(live, _i, test_is_brief() ? ENOUGH_IDS / 3 : ENOUGH_IDS);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("a store with many threads");
    test_add_variants(test_case(suite, "store"), many_threads_keep_a_store_as_one_does, 0, KINDS);
    return suite;
}
