#include "pmagraph/backup.h"
#include "pmagraph/compact.h"
#include "pmagraph/transaction.h"
#include "pmagraph/verify.h"
#include "tests/crash/faults.h"
#include "tests/crash/merges.h"
#include "tests/crash/store_run.h"
#include "tests/support/files.h"
#include "tests/support/model_values.h"
#include "tests/support/sealing.h"

#include <stdio.h>
#include <stdlib.h>

enum { LOAD_VERTICES = 40, LOAD_EDGES = 150, MANY_EDGES = 3000, MOST_MERGE_STEPS = 40 };

static void free_past(void *thing) {
    model_free(((past_commit *)thing)->graph);
    free(thing);
}

void run_attempt(store_run *run, model *graph) {
    past_commit *next = malloc(sizeof *next);
    EXPECT(next);
    *next = (past_commit){run->self->promised.history, graph};
    life_keep(run->self, next, free_past);
    run->self->promised.history = next;
    life_promise(run->self);
}

static pmg_status acknowledge(store_run *run, pmg_status status) {
    if (status == PMG_OK) {
        run_acknowledge(run);
    }
    return status;
}

/* Every failure but one says that the attempt left no trace. */
static pmg_status settle(store_run *run, pmg_status status, bool durable) {
    promise *promised = &run->self->promised;
    if (status != PMG_OK && status != PMG_OUTCOME_UNKNOWN) {
        promised->history = ((const past_commit *)promised->history)->previous;
        life_promise(run->self);
    }
    return durable ? acknowledge(run, status) : status;
}

static pmg_status copy_change(void *batch, const pmg_change *change) {
    return pmg_batch_append(batch, change);
}

/* Commits the batch in a transaction that reads it first. */
static pmg_status transact(pmg_store *store, const pmg_batch *batch, bool deferred) {
    pmg_transaction_options options = {.size = sizeof options, .deferred = deferred};
    pmg_transaction *transaction;
    pmg_snapshot *graph;
    TRY(pmg_transaction_begin(store, &options, &transaction));
    faults_pause();
    EXPECT_OK(pmg_batch_visit(batch, copy_change, pmg_transaction_batch(transaction)));
    faults_resume();
    pmg_status status = pmg_transaction_snapshot(transaction, &graph);
    pmg_snapshot_release(graph);
    if (status == PMG_OK) {
        return pmg_transaction_commit(transaction, NULL);
    }
    TRY(pmg_transaction_abort(transaction));
    return status;
}

typedef void (*batch_filler)(store_run *run, model *graph, pmg_batch *batch);

static pmg_status commit(store_run *run, batch_filler fill, bool deferred) {
    model *graph = model_copy(run_latest(run));
    pmg_batch *batch;
    faults_pause();
    EXPECT_OK(pmg_batch_create(&batch));
    fill(run, graph, batch);
    faults_resume();
    bool in_transaction = graph->commit % 3 == 0 && pmg_batch_count(batch) > 0;
    run_attempt(run, graph);
    pmg_commit_options options = {.size = sizeof options, .deferred = deferred};
    pmg_status status = in_transaction ? transact(run->store, batch, deferred)
                                       : pmg_commit(run->store, batch, &options, NULL);
    pmg_batch_free(batch);
    return settle(run, status, !deferred);
}

static void fill_randomly(store_run *run, model *graph, pmg_batch *batch) {
    EXPECT_OK(model_generate(&run->generator, graph, batch, NULL));
}

static void fill_with_edges(store_run *run, model *graph, pmg_batch *batch) {
    model_generator wide = {.random = random_next(&run->self->random), .names = 400};
    model_generate_edges(&wide, graph, batch, MANY_EDGES, NULL);
}

/* The commit also gives the indexes something to hold, on a pair large enough to store its sum. */
static void fill_with_indexes(store_run *run, model *graph, pmg_batch *batch) {
    enum { ENTRIES = 36 };
    pmg_index of_vertices = {sizeof of_vertices, "rank", "Ranked", .unique = true};
    pmg_index of_edges = {sizeof of_edges, "rank", .of_edges = true, .type = "ranks"};
    bool drops = model_map_find(&graph->indexes, model_index_key(&of_vertices), 0);
    EXPECT_OK((drops ? pmg_batch_drop_index : pmg_batch_create_index)(batch, &of_vertices));
    EXPECT_OK((drops ? pmg_batch_drop_index : pmg_batch_create_index)(batch, &of_edges));
    int64_t first = (int64_t)graph->commit * ENTRIES;
    for (unsigned i = 0; i < ENTRIES; i++) {
        pmg_name vertex = model_decimal_name((pmg_id)random_below(&run->self->random, 100));
        pmg_edge_name edge = {pmg_key("7"), pmg_key("8"), "ranks", .rule = PMG_SERIAL_NEXT};
        EXPECT_OK(pmg_batch_label(batch, vertex, "Ranked"));
        EXPECT_OK(pmg_batch_set(batch, vertex, "rank", pmg_int64(first + i)));
        EXPECT_OK(pmg_batch_add_typed_edge(batch, &edge, 0.1 * i));
        edge.rule = PMG_SERIAL_LAST;
        EXPECT_OK(pmg_batch_set_typed_edge(batch, &edge, "rank", pmg_timestamp(first - i)));
    }
    EXPECT_OK(model_commit(graph, batch, NULL));
}

static void fill_with_value(store_run *run, model *graph, pmg_batch *batch) {
    size_t bytes = (2 << 20) + random_below(&run->self->random, 4 << 20);
    uint8_t *value = malloc(bytes);
    EXPECT(value);
    for (size_t i = 0; i < bytes; i++) {
        value[i] = (uint8_t)(bytes + i + i / 4093);
    }
    EXPECT_OK(pmg_batch_set(batch, pmg_key("7"), "large", pmg_bytes(value, bytes)));
    EXPECT_OK(model_commit(graph, batch, NULL));
    free(value);
}

static void fill_with_tier(store_run *run, model *graph, pmg_batch *batch) {
    fill_tier(batch, graph->commit, &run->self->random);
    EXPECT_OK(model_commit(graph, batch, NULL));
}

pmg_status step_advance_merge(store_run *run) {
    TRY(commit(run, fill_with_tier, false));
    return step_checkpoint(run);
}

/* After a fault this step is taken again, and a tier may then still wait for its checkpoint. */
pmg_status step_pile_up_tiers(store_run *run) {
    TRY(step_checkpoint(run));
    while (run_latest(run)->commit < PILED_TIERS) {
        TRY(step_advance_merge(run));
    }
    PROMISED(store_is_merging(run->store), "the workload has started no merge");
    return PMG_OK;
}

pmg_status step_finish_merge(store_run *run) {
    for (unsigned steps = 0; store_is_merging(run->store); steps++) {
        PROMISED(steps < MOST_MERGE_STEPS, "a merge does not end");
        TRY(step_advance_merge(run));
    }
    return PMG_OK;
}

pmg_status step_commit(store_run *run) {
    return commit(run, fill_randomly, false);
}

pmg_status step_deferred_commit(store_run *run) {
    return commit(run, fill_randomly, true);
}

pmg_status step_many_edges(store_run *run) {
    return commit(run, fill_with_edges, false);
}

pmg_status step_change_indexes(store_run *run) {
    return commit(run, fill_with_indexes, false);
}

pmg_status step_large_value(store_run *run) {
    return commit(run, fill_with_value, false);
}

pmg_status step_sync(store_run *run) {
    return acknowledge(run, pmg_sync(run->store));
}

pmg_status step_checkpoint(store_run *run) {
    return acknowledge(run, pmg_checkpoint(run->store));
}

pmg_status step_seal(store_run *run) {
    return acknowledge(run, store_seal(run->store));
}

pmg_status step_begin_side_fold(store_run *run) {
    return store_begin_short_side_fold(run->store);
}

pmg_status step_end_side_fold(store_run *run) {
    store_write_side_fold(run->store);
    return step_seal(run);
}

pmg_status step_keep_log(store_run *run) {
    return pmg_set_keep_log(run->store, 100 << 10);
}

typedef struct load_input {
    char keys[LOAD_VERTICES][16];
    pmg_name names[LOAD_VERTICES];
    pmg_id sources[LOAD_EDGES], targets[LOAD_EDGES];
} load_input;

static void apply(model *graph, pmg_change change) {
    change.size = sizeof change;
    EXPECT_OK(model_change(graph, &change));
}

/* Gives the model of the store after the load. Decimal keys suit both kinds of store. */
static model *plan_load(store_run *run, load_input *input) {
    uint64_t *random = &run->self->random;
    model *after = model_copy(run_latest(run));
    unsigned first = (unsigned)random_below(random, 100);
    for (unsigned i = 0; i < LOAD_VERTICES; i++) {
        (void)snprintf(input->keys[i], sizeof input->keys[i], "%u", first + i);
        input->names[i] = pmg_key(input->keys[i]);
        apply(after, (pmg_change){.kind = PMG_ADD_VERTEX, .source = input->names[i]});
    }
    for (unsigned i = 0; i < LOAD_EDGES; i++) {
        pmg_name source = input->names[random_below(random, LOAD_VERTICES)];
        pmg_name target = input->names[random_below(random, LOAD_VERTICES)];
        apply(after,
              (pmg_change){.kind = PMG_ADD_EDGE, .source = source, .target = target, .weight = 1});
        input->sources[i] = model_find(after, source);
        input->targets[i] = model_find(after, target);
    }
    apply(after, (pmg_change){.kind = PMG_SET,
                              .source = pmg_by_id(input->sources[0]),
                              .property = "loaded",
                              .value = pmg_bool(true)});
    pmg_change typed = {.kind = PMG_ADD_TYPED_EDGE,
                        .source = pmg_by_id(input->sources[0]),
                        .target = pmg_by_id(input->targets[0]),
                        .weight = 1,
                        .type = "loaded",
                        .rule = PMG_SERIAL_NEXT,
                        .label = "Loaded"};
    apply(after, typed);
    typed.kind = PMG_LABEL;
    apply(after, typed);
    model *graph = model_copy(run_latest(run));
    model_advance(graph, after, NULL);
    return graph;
}

static pmg_status feed(pmg_load *load, const load_input *input) {
    TRY(pmg_load_vertices(load, input->names, LOAD_VERTICES, NULL));
    TRY(pmg_load_edges(load, input->sources, input->targets, NULL, LOAD_EDGES));
    pmg_load_typed typed = {sizeof typed,   "loaded",         input->sources,
                            input->targets, .parallel = true, .count = 1};
    TRY(pmg_load_typed_edges(load, &typed, NULL));
    TRY(pmg_load_label(load, input->sources[0], "Loaded"));
    return pmg_load_set(load, input->sources[0], "loaded", pmg_bool(true));
}

pmg_status step_load(store_run *run) {
    load_input input;
    pmg_load *load;
    TRY(pmg_load_begin(run->store, NULL, &load));
    run_attempt(run, plan_load(run, &input));
    pmg_status status = feed(load, &input);
    if (status == PMG_OK) {
        status = pmg_load_commit(load, NULL);
    } else {
        pmg_load_abort(load);
    }
    return settle(run, status, true);
}

/* False if an earlier life made it. */
static bool begin_copy(store_run *run, copy_kind kind) {
    if (file_exists(run->copy_paths[kind].text)) {
        return false;
    }
    promise *promised = &run->self->promised;
    promised->copies[kind].of = promised->history;
    memcpy(promised->copies[kind].names, promised->names, sizeof promised->names);
    life_promise(run->self);
    return true;
}

/* An unknown outcome may be the copy's alone, and then the handle goes on. */
static pmg_status end_copy(store_run *run, copy_kind kind, pmg_status status) {
    run->self->promised.copies[kind].exists = status == PMG_OK;
    return status == PMG_OUTCOME_UNKNOWN ? PMG_IO : acknowledge(run, status);
}

pmg_status step_backup(store_run *run) {
    if (!begin_copy(run, COPY_BACKUP)) {
        return PMG_OK;
    }
    return end_copy(run, COPY_BACKUP,
                    pmg_backup(run->store, run->copy_paths[COPY_BACKUP].text, NULL, NULL));
}

/* To a salvage a failed read is damage, with its losses, so here reads do not fail. */
pmg_status step_salvage(store_run *run) {
    TRY(step_close(run));
    if (faults_kind() != FAULT_OTHER && begin_copy(run, COPY_SALVAGE)) {
        TRY(end_copy(run, COPY_SALVAGE,
                     pmg_recover(run->path.text, run->copy_paths[COPY_SALVAGE].text, NULL, NULL)));
    }
    return run_recover(run);
}

pmg_status step_close(store_run *run) {
    pmg_store *store = run->store;
    run->store = NULL;
    return store ? acknowledge(run, pmg_close(store)) : PMG_OK;
}

pmg_status step_compact(store_run *run) {
    TRY(step_close(run));
    pmg_status status = pmg_compact(run->path.text, NULL, NULL);
    /* To the check of the new files, a page that cannot be read is a damaged one. */
    TRY(status == PMG_DAMAGED && faults_fired() ? PMG_IO : status);
    return run_recover(run);
}

pmg_status step_reorder_into(store_run *run) {
    pmg_compact_options options = {.size = sizeof options,
                                   .into = run->copy_paths[COPY_REORDERED].text,
                                   .reorder = PMG_REORDER_DEGREE};
    TRY(step_sync(run));
    if (!begin_copy(run, COPY_REORDERED)) {
        return PMG_OK;
    }
    return end_copy(run, COPY_REORDERED, pmg_compact(run->path.text, &options, NULL));
}

/* A numbered store cannot be reordered in place. */
pmg_status step_reorder(store_run *run) {
    pmg_compact_options options = {.size = sizeof options, .reorder = PMG_REORDER_DEGREE};
    TRY(step_close(run));
    if (run->kind.numbered) {
        return PMG_OK;
    }
    run->self->promised.renumbered = true;
    life_promise(run->self);
    return pmg_compact(run->path.text, &options, NULL);
}

/* Every other time the log is left for the open to replay. */
pmg_status step_reopen(store_run *run) {
    TRY(step_close(run));
    run->options.no_close_checkpoint = !run->options.no_close_checkpoint;
    return run_recover(run);
}

pmg_status step_read(store_run *run) {
    TRY(run_inspect(run));
    return model_compare_store(run_latest(run), run->store, MODEL_QUICK);
}
