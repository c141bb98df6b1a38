/* Damage to sealed layers of many stripes: what reads, verify and a salvage make of it. */
#include "engine/base/failure.h"
#include "pmagraph/verify.h"
#include "snapshot/pending/sealed_format.h"
#include "tests/support/damage.h"
#include "tests/support/sealing.h"

#include <stdlib.h>
#include <unistd.h>

static model_store *pair;
static os_path sealed_path; /* of the older and larger layer */
static sealed_layout layout;

/* The last seals have made the checkpoint before the current one need the same file. */
static void set_up(unsigned kind) {
    pair = model_store_plan("store", kind);
    pair->options.no_background = pair->options.no_close_checkpoint = true;
    pair->generator.names = 4000;
    pair->generator.rich = true;
    model_store_open(pair);
    model_store_add_edges(pair, 2000);
    EXPECT_OK(pmg_checkpoint(pair->store));
    for (size_t edges = 9000; edges > 0; edges /= 30) {
        model_store_add_edges(pair, edges);
        model_store_commit_many(pair, 10);
        EXPECT_OK(store_seal(pair->store));
    }
    model_store_close(pair);
    checkpoint *current = damage_open_checkpoint(pair);
    EXPECT(current->sealed.count >= 2);
    const layer *oldest = current->sealed.layers[0];
    EXPECT(run_stripe_count(&oldest->edges[PMG_OUT]) > 3);
    sealed_path =
        os_shown_path(current->files->folder, sealed_name_of(sealed_file_entry(oldest).id).text);
    layout = sealed_layout_of((const sealed_header *)sealed_file_bytes(oldest).data);
    checkpoint_release(current);
}

static pmg_status compare(const char *path, unsigned how) {
    pmg_store *reader;
    TRY(pmg_open(path, &(pmg_open_options){sizeof(pmg_open_options), .read_only = true}, &reader));
    pmg_status status = model_compare_store(pair->graph, reader, how);
    failure outcome = {0};
    failure_note(&outcome, status);
    EXPECT_OK(pmg_close(reader));
    return failure_raise(&outcome);
}

START_TEST(a_flipped_bit_in_any_part_gives_the_answer_or_an_error) {
    set_up(_i);
    uint64_t random = test_seed() + _i;
    unsigned errors = 0;
    for (unsigned round = 0; round < test_scale() * LAYER_RUNS * PARTS; round++) {
        file_part part = layout.parts[round / PARTS % LAYER_RUNS][round % PARTS];
        uint64_t at = part.bytes > 0
                          ? part.offset + random_below(&random, part.bytes)
                          : (round % 2) * layout.second_header + random_below(&random, 128);
        unsigned bit = (unsigned)random_below(&random, 8);
        file_flip_bit(sealed_path.text, at, bit);
        pmg_status status = compare(pair->path, round % 4 == 0 ? MODEL_EXACT : MODEL_QUICK);
        if (status != PMG_OK) {
            EXPECT_STATUS(status, PMG_DAMAGED);
            EXPECT_MESSAGE(sealed_path.text);
            EXPECT(part.bytes > 0); /* either header is enough */
            errors++;
        }
        EXPECT_STATUS(pmg_verify(pair->path, NULL, NULL), PMG_DAMAGED);
        EXPECT_MESSAGE(sealed_path.text);
        EXPECT_MESSAGE("offset");
        file_flip_bit(sealed_path.text, at, bit);
    }
    EXPECT(errors > 0);
    model_store_free(pair);
}

/* ---- Salvage ---- */

typedef struct losses {
    unsigned of_edges;
    uint64_t first, last;
} losses;

static void note_loss(void *context, const pmg_loss *loss) {
    losses *seen = context;
    if (loss->kind == PMG_LOST_EDGES) {
        EXPECT(loss->file && strcmp(loss->file, sealed_path.text) == 0);
        seen->first = seen->of_edges++ == 0 ? loss->first : seen->first;
        seen->last = loss->last;
    }
}

static losses salvage(pmg_recover_result *result) {
    losses seen = {0};
    pmg_recover_options options = {sizeof options, .on_loss = note_loss, .context = &seen};
    *result = (pmg_recover_result){.size = sizeof *result};
    EXPECT_OK(pmg_recover(pair->path, scratch_path("saved"), &options, result));
    EXPECT_OK(pmg_verify(scratch_path("saved"), NULL, NULL));
    return seen;
}

static void spoil_middle_of(unsigned run) {
    file_part keys = layout.parts[run][PART_KEYS];
    file_flip_bit(sealed_path.text, keys.offset + keys.bytes / 2, 0);
}

static void expect_whole_salvage(void) {
    pmg_recover_result result;
    salvage(&result);
    EXPECT(result.losses == 0);
    EXPECT_OK(compare(scratch_path("saved"), MODEL_QUICK | MODEL_ANY_COMMIT));
    model_store_free(pair);
}

START_TEST(sound_layers_are_salvaged_whole) {
    set_up(_i);
    expect_whole_salvage();
}

START_TEST(in_edges_and_keys_make_up_for_damaged_stripes) {
    set_up(KEYED_DIRECTED);
    spoil_middle_of(PMG_OUT);
    spoil_middle_of(RUN_OF_VERTICES);
    expect_whole_salvage();
}

START_TEST(a_salvage_says_which_edges_a_stripe_or_a_file_held) {
    set_up(_i == 0 ? NUMBERED_NO_IN_EDGES : _i == 1 ? KEYED_UNDIRECTED : KEYED_DIRECTED);
    if (_i < 2) {
        spoil_middle_of(PMG_OUT);
    } else {
        EXPECT(unlink(sealed_path.text) == 0);
    }
    pmg_recover_result result;
    losses seen = salvage(&result);
    EXPECT(seen.of_edges == 1 && result.edges_lost > 0);
    EXPECT(_i < 2 ? seen.last - seen.first < 2048 : seen.first == 0);
    pmg_store *saved;
    EXPECT_OK(pmg_open(scratch_path("saved"), NULL, &saved));
    pmg_snapshot *graph = take_snapshot(saved);
    model_entry *pairs = model_map_entries(&pair->graph->out);
    for (size_t i = 0; i < pair->graph->out.count; i++) {
        pmg_id source = model_source(pairs[i].key), target = model_target(pairs[i].key);
        if (source < seen.first || source > seen.last) {
            EXPECT_OK(pmg_edge_find(graph, pmg_by_id(source), pmg_by_id(target), NULL));
        }
    }
    free(pairs);
    pmg_snapshot_release(graph);
    EXPECT_OK(pmg_close(saved));
    model_store_free(pair);
}

/* ---- Layers whose checksums are right ---- */

typedef struct forgery {
    unsigned run;
    edge_key key;
    uint8_t state;
    const char *fault;
} forgery;

/* The graph is the edge from 0 to 1, and the vertex 3. */
static const forgery FORGERIES[] = {{PMG_OUT, 1, CHANGE_IS, "misstates what was there before"},
                                    {PMG_OUT, 3, CHANGE_IS, "at only one of its ends"},
                                    {PMG_OUT, 2, CHANGE_IS, "has an edge but does not exist"},
                                    {PMG_OUT, 4, CHANGE_IS, "impossible change"},
                                    {RUN_OF_VERTICES, 0, CHANGE_WAS, "removed but keeps edges"},
                                    {RUN_OF_VERTICES, (edge_key)2 << 32, CHANGE_IS, "miscounts"}};

static const forgery *forged;

static void add_forged_layer(draft *next) {
    layer *changes = layer_new(next->root.commit);
    change_buffer buffer = {0};
    EXPECT_OK(change_buffer_reset(&buffer, 1, false));
    change_buffer_add(&buffer, forged->key, forged->state, 1);
    EXPECT_OK(change_run_make(layer_run_to_fill(changes, forged->run), &buffer, 1));
    sealed_home home = {next->base->files->folder, next->root.uuid, next->root.id_bound};
    EXPECT_OK(sealed_file_write(&home, changes, &next->sealed.layers[next->sealed.count++]));
    draft_list_sealed(next, root_vertices(&next->root), root_edges(&next->root));
    layer_release(changes);
}

START_TEST(verify_finds_a_false_change) {
    pair = model_store_create("store", NUMBERED_DIRECTED);
    EXPECT_OK(pmg_batch_add_edge(pair->batch, pmg_by_id(0), pmg_by_id(1), 1));
    EXPECT_OK(pmg_batch_add_vertex(pair->batch, pmg_by_id(3)));
    model_store_commit_batch(pair);
    model_store_close(pair);
    forged = &FORGERIES[_i];
    damage_forge(pair, add_forged_layer);
    EXPECT_STATUS(pmg_verify(pair->path, NULL, NULL), PMG_DAMAGED);
    EXPECT_MESSAGE(forged->fault);
    model_store_free(pair);
}

Suite *test_suite(void) {
    Suite *suite = suite_create("verify sealed");
    TCase *tests = test_case(suite, "sealed");
    test_add_variants(tests, a_flipped_bit_in_any_part_gives_the_answer_or_an_error, 1, 3);
    test_add_variants(tests, sound_layers_are_salvaged_whole, 0, 4);
    tcase_add_test(tests, in_edges_and_keys_make_up_for_damaged_stripes);
    tcase_add_loop_test(tests, a_salvage_says_which_edges_a_stripe_or_a_file_held, 0, 3);
    tcase_add_loop_test(tests, verify_finds_a_false_change, 0,
                        sizeof FORGERIES / sizeof *FORGERIES);
    return suite;
}
