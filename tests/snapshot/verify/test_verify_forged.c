/* Verify finds each broken invariant, also where every checksum is right. */
#include "engine/catalog/pair_sum.h"
#include "pmagraph/algorithms.h"
#include "pmagraph/names.h"
#include "pmagraph/verify.h"
#include "tests/support/damage.h"

#include <math.h>

enum { KEYED = 0, NUMBERED = 1, UNDIRECTED = 2, NO_IN_EDGES = 5 };

/* In a numbered store of the model's, and so a hole in it. */
enum { ABSENT_ID = 7 };

static const model *graph;

/* ---- The root ---- */

static void miscount_edges(draft *next) {
    next->root.arrays[PMG_IN].tally.loops++;
}

static void miscount_vertices(draft *next) {
    next->root.arrays[PMG_OUT].vertices--;
}

static void miscount_table_pages(draft *next) {
    next->root.arrays[PMG_OUT].pages.pages++;
}

static void misstate_density(draft *next) {
    next->root.arrays[PMG_OUT].used_bytes++;
}

static void raise_density_bound(draft *next) {
    next->root.arrays[PMG_OUT].floor_bytes = next->root.arrays[PMG_OUT].used_bytes + 1;
}

static void lower_id_bound(draft *next) {
    next->root.id_bound -= 20;
}

/* ---- Pages ---- */

static void leak_a_page(draft *next) {
    page_ref ref;
    EXPECT_OK(page_writer_write(next->edges.writer, (const uint8_t *)table_zero_page, 1, &ref));
}

static void free_a_live_page(draft *next) {
    EXPECT_OK(
        page_writer_release(next->edges.writer, damage_page_of(&next->base->arrays[0].pages, 1)));
}

static table_entry entry_of(const page_table *table, uint32_t index) {
    const table_entry *entry;
    EXPECT_OK(page_table_get(table, index, &entry));
    return *entry;
}

static void set_leaf_entry(draft *next, uint32_t index, table_entry entry) {
    EXPECT_OK(page_table_update(&next->base->arrays[PMG_OUT].pages, next->edges.writer,
                                &(table_patch){index, entry}, 1,
                                &next->root.arrays[PMG_OUT].pages));
}

static void use_a_page_twice(draft *next) {
    set_leaf_entry(next, 1, entry_of(&next->base->arrays[PMG_OUT].pages, 0));
}

static void misstate_first_edge(draft *next) {
    table_entry entry = entry_of(&next->base->arrays[PMG_OUT].pages, 1);
    entry.note++;
    set_leaf_entry(next, 1, entry);
}

/* Replaces the first page of a table by a changed copy. */
static void rewrite_page(draft *next, const page_table *table, table_root *root,
                         void (*change)(uint32_t *words)) {
    uint32_t words[PAGE_BYTES / sizeof(uint32_t)];
    table_patch patch = {0, entry_of(table, 0)};
    memcpy(words, next->base->view.bytes + (size_t)damage_page_of(table, 0) * PAGE_BYTES,
           PAGE_BYTES);
    change(words);
    EXPECT_OK(page_writer_write(next->edges.writer, (const uint8_t *)words, 1, &patch.entry.ref));
    EXPECT_OK(page_table_update(table, next->edges.writer, &patch, 1, root));
}

/* ---- Leaves ---- */

enum { LEAF_WORDS = LEAF_BYTES / sizeof(uint32_t) };

static void repeat_leaf(uint32_t *words) {
    memcpy(words + 2 * LEAF_WORDS, words + LEAF_WORDS, LEAF_BYTES);
}

static void empty_leaf(uint32_t *words) {
    memset(words + LEAF_WORDS, 0, LEAF_BYTES);
}

static void shorten_leaf(uint32_t *words) {
    ((leaf_header *)words)->bytes--;
}

static void litter_leaf(uint32_t *words) {
    while (((leaf_header *)words)->bytes == LEAF_BYTES) {
        words += LEAF_WORDS;
    }
    ((uint8_t *)words)[LEAF_BYTES - 1] = 1;
}

/* ---- The vertex array. Vertex 0 is a hub. ---- */

static void raise_degree(uint32_t *items) {
    items[0] ^= 1;
}

static void move_first_leaf(uint32_t *items) {
    items[0] ^= 1u << 31;
}

static void invent_a_list(uint32_t *items) {
    items[ABSENT_ID] = 2;
}

/* ---- Edges that only one array is told of ---- */

static void put_edge(draft *next, edge_key key, double weight) {
    edge_changes edge = {&key, NULL, &weight, 1};
    EXPECT_OK(pma_update(&next->edges, &next->base->arrays[PMG_OUT], &edge, &(edge_changes){0},
                         &next->root.arrays[PMG_OUT]));
}

/* Between two vertices, the lower first. */
static edge_key absent_edge(void) {
    uint64_t source = model_map_seek(&graph->vertices, 10, 0)->key, target = source;
    do {
        target = model_map_seek(&graph->vertices, target + 1, 0)->key;
    } while (model_map_find(&graph->out, key_of((pmg_id)source, (pmg_id)target), 0));
    return key_of((pmg_id)source, (pmg_id)target);
}

static edge_key present_edge(void) {
    return model_map_seek(&graph->out, key_of(0, 1), 0)->key;
}

static void add_half_an_edge(draft *next) {
    put_edge(next, absent_edge(), 1);
}

static void reweigh_half_an_edge(draft *next) {
    put_edge(next, present_edge(), -12345.5);
}

static void weigh_nan(draft *next) {
    put_edge(next, present_edge(), NAN);
}

static void point_at_a_hole(draft *next) {
    put_edge(next, key_of(0, ABSENT_ID), 1);
}

/* ---- The catalog ---- */

static byte_span key_of_vertex(pmg_id id) {
    pmg_name name = model_name(graph, id);
    return (byte_span){name.key, name.key_bytes};
}

static pmg_id first_vertex(void) {
    return (pmg_id)model_map_seek(&graph->vertices, 0, 0)->key;
}

/* Each call adds a tier, or merges into the newest. The root's tally is kept right, so that only
 * the cell itself is at fault. A NULL value makes a removal. */
static void put_cell(draft *next, catalog_place place, const char *name, const pmg_value *value) {
    cell fresh = cell_of_value(place.row, value), old;
    cell_view changes[TABLES] = {0};
    changes[place.table] = (cell_view){&fresh, 1, &name, 1};
    EXPECT_OK(catalog_get(&next->volumes, place, name, &old));
    tally_cell(&next->root.catalog, place.table, name, &old, -1);
    tally_cell(&next->root.catalog, place.table, name, &fresh, 1);
    uint64_t newest = next->volumes.items[next->volumes.count - 1].entry.tier;
    EXPECT_OK(catalog_add_cells(&next->volumes, &next->tiers, newest + 1, changes));
}

static const pmg_value yes = {PMG_BOOL, .integer = 1};
static const byte_span alias = {(const uint8_t *)"alias", 5};

static void put_key(draft *next, pmg_id id, const byte_span *key) {
    pmg_value value = key ? pmg_bytes(key->data, key->size) : yes;
    put_cell(next, (catalog_place){TABLE_KEYS, vertex_row(id)}, UNNAMED, key ? &value : NULL);
}

static void list_key(draft *next, pmg_id id, byte_span key, const pmg_value *listed) {
    catalog_place place = {TABLE_KEY_HASHES,
                           key_hash_row_of(key_hash_row(&next->root.uuid, key), id)};
    put_cell(next, place, UNNAMED, listed);
}

static void unlist_a_key(draft *next) {
    list_key(next, first_vertex(), key_of_vertex(first_vertex()), NULL);
}

static void lose_a_listed_key(draft *next) {
    put_key(next, first_vertex(), NULL);
}

static void lose_key_both_ways(draft *next) {
    unlist_a_key(next);
    lose_a_listed_key(next);
}

static void list_a_second_key(draft *next) {
    list_key(next, first_vertex(), alias, &yes);
}

/* The counts stay right. */
static void list_under_the_wrong_hash(draft *next) {
    unlist_a_key(next);
    list_a_second_key(next);
}

static void share_a_key(draft *next) {
    pmg_id other = (pmg_id)model_map_seek(&graph->vertices, first_vertex() + 1, 0)->key;
    byte_span key = key_of_vertex(other);
    lose_key_both_ways(next);
    put_key(next, first_vertex(), &key);
    list_key(next, first_vertex(), key, &yes);
}

static void name_a_hole(draft *next) {
    put_key(next, graph->next_id, &alias);
    list_key(next, graph->next_id, alias, &yes);
}

static void name_a_numbered_vertex(draft *next) {
    put_key(next, 0, &alias);
    list_key(next, 0, alias, &yes);
}

static void store_an_empty_key(draft *next) {
    put_key(next, first_vertex(), &(byte_span){alias.data, 0});
}

static void store_a_number_as_key(draft *next) {
    put_cell(next, (catalog_place){TABLE_KEYS, vertex_row(first_vertex())}, UNNAMED, &yes);
}

static void describe_a_hole(draft *next) {
    put_cell(next, (catalog_place){TABLE_VERTICES, vertex_row(ABSENT_ID)}, "p", &yes);
}

static void describe_half_a_vertex(draft *next) {
    put_cell(next, (catalog_place){TABLE_VERTICES, vertex_row(0) + 1}, "p", &yes);
}

static void describe_a_missing_edge(draft *next) {
    put_cell(next, (catalog_place){TABLE_EDGES, row_of(absent_edge(), 0)}, "p", &yes);
}

static void describe_a_missing_serial(draft *next) {
    put_cell(next, (catalog_place){TABLE_EDGES, row_of(present_edge(), 1)}, "p", &yes);
}

static void describe_an_edge_backwards(draft *next) {
    put_cell(next, (catalog_place){TABLE_EDGES, row_of(key_reversed(present_edge()), 0)}, "p",
             &yes);
}

static void store_a_broken_string(draft *next) {
    pmg_value broken = pmg_string("\xFF");
    put_cell(next, (catalog_place){TABLE_VERTICES, vertex_row(0)}, "p", &broken);
}

static void store_a_broken_name(draft *next) {
    put_cell(next, (catalog_place){TABLE_VERTICES, vertex_row(0)}, "\xFF", &yes);
}

static void store_the_longest_name(draft *next) {
    char name[MAX_COLUMN_NAME_BYTES + 1] = {0};
    memset(name, 'n', MAX_COLUMN_NAME_BYTES);
    put_cell(next, (catalog_place){TABLE_EDGES, row_of(present_edge(), 0)}, name, &yes);
}

/* ---- Listed edges and labels. The forgeries start from one sound pair of two edges. ---- */

static void put_edge_cell(draft *next, uint64_t serial, const char *column, pmg_value value) {
    put_cell(next, (catalog_place){TABLE_EDGES, row_of(absent_edge(), serial)}, column,
             value.type ? &value : NULL);
}

static void add_to_count(draft *next, count_row row, const char *name, int64_t more) {
    cell old;
    EXPECT_OK(catalog_get(&next->volumes, (catalog_place){TABLE_COUNTS, row}, name, &old));
    pmg_value count = pmg_int64((old.type == PMG_INT64 ? (int64_t)old.bits : 0) + more);
    put_cell(next, (catalog_place){TABLE_COUNTS, row}, name, count.integer ? &count : NULL);
}

static void put_sum(draft *next, double weight) {
    pair_sum sum = {0};
    stored_sum room;
    pair_sum_add(&sum, 2, 1);
    pair_sum_add(&sum, weight, 1);
    byte_span bytes = pair_sum_encode(&sum, &room);
    pmg_value value = pmg_bytes(bytes.data, bytes.size);
    put_cell(next, (catalog_place){TABLE_PAIR_SUMS, row_of(absent_edge(), 0)}, UNNAMED, &value);
}

#define WEIGHT_OF_T "\xFFt"

static void list_a_pair(draft *next) {
    put_edge(next, absent_edge(), 5);
    put_edge_cell(next, 0, WEIGHT_OF_T, pmg_double(2));
    put_edge_cell(next, 9, WEIGHT_OF_T, pmg_double(3));
    put_edge_cell(next, 9, WEIGHT_OF_T "\x01p", yes);
    put_sum(next, 3);
    add_to_count(next, COUNTS_OF_TYPES, "t", 2);
    next->root.catalog.listed_pairs++;
}

static void reweigh_a_listed_edge(draft *next) {
    list_a_pair(next);
    put_edge_cell(next, 9, WEIGHT_OF_T, pmg_double(3.000000000000001));
}

static void describe_a_missing_type(draft *next) {
    list_a_pair(next);
    put_edge_cell(next, 9, WEIGHT_OF_T "u\x01p", yes);
}

static void describe_a_missing_plain_edge(draft *next) {
    list_a_pair(next);
    put_edge_cell(next, 0, "p", yes);
}

static void list_a_plain_edge_alone(draft *next) {
    put_edge(next, absent_edge(), 5);
    put_edge_cell(next, 0, "", pmg_double(5));
    next->root.catalog.listed_pairs++;
}

static void list_a_missing_pair(draft *next) {
    put_edge_cell(next, 1, "", pmg_double(5));
}

static void store_a_bool_as_weight(draft *next) {
    put_edge_cell(next, 1, "", yes);
}

static void store_an_empty_type(draft *next) {
    put_edge_cell(next, 0, "\xFF", pmg_double(5));
}

static void misstate_a_sum(draft *next) {
    list_a_pair(next);
    put_sum(next, 4);
}

static void miscount_a_type(draft *next) {
    list_a_pair(next);
    add_to_count(next, COUNTS_OF_TYPES, "t", 1);
}

static void miscount_listed_pairs(draft *next) {
    list_a_pair(next);
    next->root.catalog.listed_pairs--;
}

static void label_without_counting(draft *next) {
    put_cell(next, (catalog_place){TABLE_LABELS, vertex_row(0)}, "forged", &yes);
}

static void count_without_labelling(draft *next) {
    add_to_count(next, COUNTS_OF_LABELS, "forged", 1);
}

static void label_a_hole(draft *next) {
    put_cell(next, (catalog_place){TABLE_LABELS, vertex_row(ABSENT_ID)}, "forged", &yes);
}

/* ---- Totals and entries ---- */

static void miscount_properties(draft *next) {
    next->root.catalog.cells[TABLE_EDGES]++;
}

static void misstate_live_weight(draft *next) {
    next->root.catalog.weight++;
}

static void forget_a_volume(draft *next) {
    volume_release(next->volumes.items[--next->volumes.count].file);
}

static void start_a_range_early(draft *next) {
    next->volumes.items[0].entry.first = (catalog_place){0};
}

static volume_entry *new_entry(draft *next) {
    put_cell(next, (catalog_place){TABLE_VERTICES, vertex_row(0)}, "p", &yes);
    return &next->volumes.items[next->volumes.count - 1].entry;
}

static void end_a_range_late(draft *next) {
    new_entry(next)->end.row++;
}

static void misstate_volume_weight(draft *next) {
    new_entry(next)->weight++;
}

static void misstate_tier(draft *next) {
    new_entry(next)->tier++;
}

static void drop_second_list(draft *next) {
    entry_chains second = {{next->root.volumes.heads[1]}};
    EXPECT_OK(entry_chains_release(&next->base->view, &second, next->edges.writer));
    next->root.volumes.heads[1] = (page_ref){0};
}

static void share_one_list(draft *next) {
    drop_second_list(next);
    next->root.volumes.heads[1] = next->root.volumes.heads[0];
}

static void spoil_digest(draft *next) {
    next->root.catalog.digest++;
}

static void forge_another_history(draft *next) {
    next->root.history_hash++;
}

static void forge_nothing(draft *next) {
    (void)next;
}

typedef struct forgery {
    unsigned kind;
    pmg_part part;
    const char *place;
    const char *words; /* of the fault; NULL if there must be none */
    void (*forge)(draft *next);
    void (*change_leaves)(uint32_t *words);
    void (*change_vertices)(uint32_t *words);
} forgery;

#define IN_PMA(kind, words, ...)                                                                   \
    { kind, PMG_PART_TOPOLOGY, PAGE_FILE_NAME ": damaged at offset", words, __VA_ARGS__ }
#define IN_VOLUME(kind, words, how)                                                                \
    { kind, PMG_PART_CATALOG, ".mdb: damaged at offset", words, .forge = (how) }
#define IN_TOTALS(kind, words, how)                                                                \
    { kind, PMG_PART_CATALOG, PAGE_FILE_NAME ": damaged at offset", words, .forge = (how) }

static const forgery forgeries[] = {
    {KEYED, .forge = forge_nothing},
    IN_PMA(NUMBERED, "miscounts the edges", .forge = miscount_edges),
    IN_PMA(NUMBERED, "miscounts the vertices", .forge = miscount_vertices),
    IN_PMA(NUMBERED, "miscounts the pages", .forge = miscount_table_pages),
    IN_PMA(NUMBERED, "misstates the density", .forge = misstate_density),
    IN_PMA(NUMBERED, "below its bound", .forge = raise_density_bound),
    IN_PMA(NUMBERED, "past the bound", .forge = lower_id_bound),
    IN_PMA(NUMBERED, "leaked", .forge = leak_a_page),
    IN_PMA(NUMBERED, "the free list has it too", .forge = free_a_live_page),
    IN_PMA(NUMBERED, "used twice", .forge = use_a_page_twice),
    IN_PMA(NUMBERED, "misstates the page's first edge", .forge = misstate_first_edge),
    IN_PMA(NUMBERED, "out of order", .change_leaves = repeat_leaf),
    IN_PMA(NUMBERED, "a leaf is empty", .change_leaves = empty_leaf),
    IN_PMA(NUMBERED, "does not match its content", .change_leaves = shorten_leaf),
    IN_PMA(NUMBERED, "past the end of a leaf", .change_leaves = litter_leaf),
    IN_PMA(NUMBERED, "but the degree", .change_vertices = raise_degree),
    IN_PMA(NUMBERED, "its first leaf is given as", .change_vertices = move_first_leaf),
    IN_PMA(NUMBERED, "a degree but no edges", .change_vertices = invent_a_list),
    IN_PMA(NUMBERED, "does not list it", .forge = add_half_an_edge),
    IN_PMA(UNDIRECTED, "does not list it", .forge = add_half_an_edge),
    IN_PMA(KEYED, "with that weight", .forge = reweigh_half_an_edge),
    IN_PMA(NO_IN_EDGES, "NaN", .forge = weigh_nan),
    IN_PMA(NO_IN_EDGES, "vertex 7 has an edge but does not exist", .forge = point_at_a_hole),
    IN_PMA(NUMBERED, "two lists of volumes differ", .forge = drop_second_list),
    IN_PMA(NUMBERED, "used twice", .forge = share_one_list),
    IN_VOLUME(KEYED, "does not lead back", unlist_a_key),
    IN_VOLUME(KEYED, "does not lead back", list_under_the_wrong_hash),
    IN_VOLUME(KEYED, "not its own", lose_a_listed_key),
    IN_VOLUME(KEYED, "not its own", list_a_second_key),
    IN_VOLUME(KEYED, "has the key of another vertex", share_a_key),
    IN_VOLUME(KEYED, "has a key but does not exist", name_a_hole),
    IN_VOLUME(KEYED, "malformed for its table", store_an_empty_key),
    IN_VOLUME(KEYED, "malformed for its table", store_a_number_as_key),
    IN_VOLUME(NUMBERED, "id 7 has a property but does not exist", describe_a_hole),
    IN_VOLUME(NUMBERED, "the edge from id", describe_a_missing_edge),
    IN_VOLUME(NUMBERED, "the edge from id", describe_a_missing_serial),
    IN_VOLUME(UNDIRECTED, "the edge from id", describe_an_edge_backwards),
    IN_VOLUME(NUMBERED, "malformed for its table", describe_half_a_vertex),
    IN_VOLUME(NUMBERED, "malformed for its table", store_a_broken_string),
    IN_VOLUME(NUMBERED, "the name of a column", store_a_broken_name),
    IN_VOLUME(NUMBERED, "the name of a column", store_the_longest_name),
    IN_VOLUME(NUMBERED, "misstates the range", start_a_range_early),
    IN_VOLUME(NUMBERED, "misstates the range", end_a_range_late),
    IN_VOLUME(NUMBERED, "misstates the weight", misstate_volume_weight),
    IN_VOLUME(NUMBERED, "the volume's tier", misstate_tier),
    {NO_IN_EDGES, .forge = list_a_pair},
    IN_VOLUME(NO_IN_EDGES, "is not the sum of its edges", reweigh_a_listed_edge),
    IN_VOLUME(NO_IN_EDGES, "has a property but does not exist", describe_a_missing_type),
    IN_VOLUME(NO_IN_EDGES, "has a property but does not exist", describe_a_missing_plain_edge),
    IN_VOLUME(NO_IN_EDGES, "plain and alone", list_a_plain_edge_alone),
    IN_VOLUME(NO_IN_EDGES, "the edge from id", list_a_missing_pair),
    IN_VOLUME(NO_IN_EDGES, "malformed for its table", store_a_bool_as_weight),
    IN_VOLUME(NO_IN_EDGES, "the name of a column", store_an_empty_type),
    IN_VOLUME(NO_IN_EDGES, "has a stored sum that is not", misstate_a_sum),
    IN_VOLUME(NO_IN_EDGES, "the type 't' is counted 3 times, but occurs 2", miscount_a_type),
    IN_VOLUME(NUMBERED, "the label 'forged' is counted 1", count_without_labelling),
    IN_VOLUME(NUMBERED, "id 7 has a label but does not exist", label_a_hole),
    IN_TOTALS(NUMBERED, "no count of the label 'forged'", label_without_counting),
    IN_TOTALS(NO_IN_EDGES, "pairs, but the root counts", miscount_listed_pairs),
    IN_TOTALS(KEYED, "keys for", lose_key_both_ways),
    IN_TOTALS(NUMBERED, "1 keys for", name_a_numbered_vertex),
    IN_TOTALS(NUMBERED, "digest", spoil_digest),
    IN_TOTALS(NUMBERED, "counts", miscount_properties),
    IN_TOTALS(NUMBERED, "weight", misstate_live_weight),
    IN_TOTALS(NUMBERED, "digest", forget_a_volume),
    {KEYED, PMG_PART_LOG, "log", "another history", .forge = forge_another_history},
};

static const forgery *current;

static void forge_current(draft *next) {
    const edge_array *array = &next->base->arrays[PMG_OUT];
    array_root *root = &next->root.arrays[PMG_OUT];
    if (current->change_leaves) {
        rewrite_page(next, &array->pages, &root->pages, current->change_leaves);
    } else if (current->change_vertices) {
        rewrite_page(next, &array->vertices.groups, &root->vertex_groups, current->change_vertices);
    } else {
        current->forge(next);
    }
}

static void match_fault(void *matches, const pmg_fault *fault) {
    *(unsigned *)matches += current->words && fault->part == current->part &&
                            strstr(fault->message, current->words) &&
                            strstr(fault->message, current->place);
}

START_TEST(verify_names_the_fault) {
    current = &forgeries[_i];
    model_store *pair = damage_make_store(current->kind, current->part == PMG_PART_LOG);
    graph = pair->graph;
    damage_forge(pair, forge_current);
    unsigned matches = 0;
    pmg_verify_options options = {
        .size = sizeof options, .on_fault = match_fault, .context = &matches};
    EXPECT_STATUS(pmg_verify(pair->path, &options, NULL), current->words ? PMG_DAMAGED : PMG_OK);
    ck_assert_msg(!current->words || matches > 0, "no fault says \"%s\": %s", current->words,
                  pmg_error_message());

    /* Whatever the fault, a salvage makes a sound store of it. */
    EXPECT_OK(pmg_recover(pair->path, scratch_path("saved"), NULL, NULL));
    EXPECT_OK(pmg_verify(scratch_path("saved"), NULL, NULL));
    model_store_free(pair);
}

static void count_fault_of_name(void *matches, const pmg_fault *fault) {
    *(unsigned *)matches += fault->part == PMG_PART_NAMES && strstr(fault->message, "'forged'");
}

/* The name keeps the forged checkpoint's pages and files, and their checksums are right. */
START_TEST(a_name_is_checked_in_full_only_if_asked_for) {
    const forgery kept[] = {{NUMBERED, .change_vertices = raise_degree},
                            {NUMBERED, .forge = add_half_an_edge},
                            {NUMBERED, .forge = describe_a_hole}};
    current = &kept[_i];
    model_store *pair = damage_make_store(current->kind, 0);
    graph = pair->graph;
    damage_forge(pair, forge_current);
    model_store_open(pair);
    EXPECT_OK(pmg_named_snapshot_create(pair->store, "forged", NULL));
    model_store_close(pair);
    for (unsigned asked = 0; asked <= 1; asked++) {
        unsigned matches = 0;
        pmg_verify_options options = {sizeof options, count_fault_of_name, &matches,
                                      .at = asked ? "forged" : NULL};
        EXPECT_STATUS(pmg_verify(pair->path, &options, NULL), PMG_DAMAGED);
        ck_assert_uint_eq(matches, asked);
    }
    model_store_free(pair);
}
END_TEST

/* ---- Reading what has not been verified may give wrong answers, but is safe ---- */

enum { RING = 4 * GROUP_IDS };

static model_store *forged_ring(pmg_id step, void (*forge)(draft *next)) {
    model_store *pair = model_store_create("store", NUMBERED | UNDIRECTED);
    for (pmg_id id = 0; id < RING; id++) {
        EXPECT_OK(pmg_batch_add_edge(pair->batch, pmg_by_id(id), pmg_by_id((id + step) % RING), 1));
    }
    EXPECT_OK(pmg_commit(pair->store, pair->batch, NULL, NULL));
    EXPECT_OK(pmg_checkpoint(pair->store));
    model_store_close(pair);
    damage_forge(pair, forge);
    model_store_open(pair);
    return pair;
}

static void swap_leaves(uint32_t *words) {
    uint32_t held[LEAF_WORDS];
    memcpy(held, words, LEAF_BYTES);
    memcpy(words, words + 2 * LEAF_WORDS, LEAF_BYTES);
    memcpy(words + 2 * LEAF_WORDS, held, LEAF_BYTES);
}

static void disorder_first_page(draft *next) {
    rewrite_page(next, &next->base->arrays[PMG_OUT].pages, &next->root.arrays[PMG_OUT].pages,
                 swap_leaves);
}

START_TEST(changes_are_merged_into_leaves_that_are_out_of_order) {
    model_store *pair = forged_ring(1001, disorder_first_page);
    pmg_snapshot *stored = take_snapshot(pair->store), *changed;
    for (pmg_id id = 0; id < RING; id += 64) {
        pmg_scan *scan;
        const pmg_chunk *chunk;
        pmg_status status;
        pmg_batch_clear(pair->batch);
        EXPECT_OK(pmg_batch_add_edge(pair->batch, pmg_by_id(id), pmg_by_id(id), 1));
        status = pmg_snapshot_apply(stored, pair->batch, &changed);
        if (status == PMG_OK) {
            EXPECT_OK(pmg_scan_open(changed, NULL, &scan));
            pmg_scan_range(scan, 0, RING);
            while ((status = pmg_scan_next(scan, &chunk)) == PMG_OK) {
                EXPECT(chunk->vertices[0] < RING);
            }
            pmg_scan_close(scan);
            pmg_snapshot_release(changed);
        }
        EXPECT(status == PMG_DONE || status == PMG_DAMAGED);
    }
    pmg_snapshot_release(stored);
    model_store_free(pair);
}
END_TEST

/* By 2^32 in all, so that a sum in 32 bits would not show it. */
static void inflate_degrees(draft *next) {
    const page_table *groups = &next->base->arrays[PMG_OUT].vertices.groups;
    table_patch patch = {0, entry_of(groups, 0)};
    EXPECT(group_form_of(&patch.entry) == GROUP_EVEN);
    patch.entry.ref.checksum += 1u << (32 - GROUP_BITS);
    EXPECT_OK(page_table_update(groups, next->edges.writer, &patch, 1,
                                &next->root.arrays[PMG_OUT].vertex_groups));
}

START_TEST(lists_are_not_unpacked_by_false_degrees) {
    model_store *pair = forged_ring(1, inflate_degrees);
    pmg_snapshot *stored = take_snapshot(pair->store);
    uint32_t hops[RING];
    EXPECT_STATUS(pmg_bfs(stored, RING - 512, NULL, hops, NULL), PMG_DAMAGED);
    pmg_snapshot_release(stored);
    model_store_free(pair);
}
END_TEST

Suite *test_suite(void) {
    Suite *suite = suite_create("verify, forged");
    TCase *forged = test_case(suite, "forged");
    int count = sizeof forgeries / sizeof *forgeries;
    for (int first = 0; first < count; first += 4) { /* so that a brief run takes one in four */
        test_add_variants(forged, verify_names_the_fault, first,
                          first + 4 < count ? first + 4 : count);
    }
    test_add_variants(forged, a_name_is_checked_in_full_only_if_asked_for, 0, 3);
    TCase *reading = test_case(suite, "reading");
    tcase_add_test(reading, changes_are_merged_into_leaves_that_are_out_of_order);
    tcase_add_test(reading, lists_are_not_unpacked_by_false_degrees);
    return suite;
}
