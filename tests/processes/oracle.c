/* Two sets of changes are compared by their digests. The order does not matter, and a mismatch
 * tells what differs. */
#include "tests/processes/oracle.h"

#include "pmagraph/query.h"
#include "pmagraph/verify.h"
#include "snapshot/resolve/change_kinds.h"
#include "tests/processes/merges.h"
#include "tests/processes/workload.h"

#include <inttypes.h>
#include <stdio.h>
#include <xxhash.h>

static void mix(uint64_t *hash, const void *data, size_t bytes) {
    *hash = XXH3_64bits_withSeed(data, bytes, *hash);
}

static void mix_value(uint64_t *hash, const pmg_value *value) {
    mix(hash, &value->type, sizeof value->type);
    if (value->type == PMG_DOUBLE) {
        mix(hash, &value->real, sizeof value->real);
    } else if (!model_has_bytes(value)) {
        mix(hash, &value->integer, sizeof value->integer);
    } else {
        mix(hash, value->data, value->bytes);
    }
}

/* A numbered vertex may be named by its id, or by that in decimal. */
static uint64_t hash_of_name(pmg_name name) {
    char decimal[16];
    uint64_t hash = 0;
    if (!name.key) {
        (void)snprintf(decimal, sizeof decimal, "%u", name.id);
        name = pmg_key(decimal);
    }
    mix(&hash, name.key, name.key_bytes);
    return hash;
}

static void mix_text(uint64_t *hash, const char *text) {
    mix(hash, text, text ? strlen(text) : 0);
}

static void digest_add(void *context, const pmg_change *change) {
    digest *self = context;
    pmg_change_kind kind = change->kind;
    const change_traits *traits = traits_of(kind);
    EXPECT((int)kind < CHANGE_KINDS);
    uint64_t hash = names_a_vertex(traits) ? hash_of_name(change->source) : 0;
    if (traits->has_target) {
        /* The two ends of an undirected edge count alike, since either may come first. */
        hash += hash_of_name(change->target) * (ledger->kind.undirected ? 1 : 3);
    }
    mix(&hash, &change->weight, traits->has_weight ? sizeof change->weight : 0);
    mix(&hash, &change->serial, traits->has_serial ? sizeof change->serial : 0);
    mix(&hash, &change->unique, traits->has_unique ? sizeof change->unique : 0);
    mix_text(&hash, traits->has_type ? change->type : NULL);
    mix_text(&hash, traits->has_label ? change->label : NULL);
    mix_text(&hash, traits->has_property ? change->property : NULL);
    if (traits->has_value) {
        mix_value(&hash, &change->value);
    }
    self->count[kind]++;
    self->sum[kind] += hash;
}

static void compare(const digest *found, const digest *expected, pmg_change_kind kind,
                    const char *what, uint64_t commit) {
    REQUIRE(found->count[kind] == expected->count[kind] && found->sum[kind] == expected->sum[kind],
            "commit %" PRIu64 " has wrong %s (of change kind %d): %" PRIu64 " found, %" PRIu64
            " expected",
            commit, what, (int)kind, found->count[kind], expected->count[kind]);
}

/* ---- Snapshots ---- */

typedef struct reading {
    pmg_snapshot *graph;
    pmg_change owner; /* the vertex or edge whose properties are being read */
    digest found;
} reading;

static pmg_status read_property(void *context, const char *property, const pmg_value *value) {
    reading *self = context;
    pmg_change change = self->owner;
    change.kind = change.kind == PMG_ADD_EDGE         ? PMG_SET_EDGE
                  : change.kind == PMG_ADD_TYPED_EDGE ? PMG_SET_TYPED_EDGE
                                                      : PMG_SET;
    change.property = property;
    change.value = *value;
    digest_add(&self->found, &change);
    return PMG_OK;
}

static pmg_status read_label(void *context, const char *label) {
    reading *self = context;
    digest_add(&self->found,
               &(pmg_change){.kind = PMG_LABEL, .source = self->owner.source, .label = label});
    return PMG_OK;
}

static pmg_status read_index(void *context, const pmg_index *index) {
    digest_add(context,
               &(pmg_change){.kind = index->of_edges ? PMG_CREATE_EDGE_INDEX : PMG_CREATE_INDEX,
                             .property = index->property,
                             .type = index->type,
                             .unique = index->unique,
                             .label = index->label});
    return PMG_OK;
}

static void read_vertices(reading *self) {
    pmg_status status;
    for (pmg_id id = 0, by_key; (status = pmg_vertex_next(self->graph, id, &id)) == PMG_OK; id++) {
        self->owner = (pmg_change){.kind = PMG_ADD_VERTEX};
        pmg_name *name = &self->owner.source;
        REQUIRE_OK(pmg_vertex_name(self->graph, id, name));
        pmg_name sought = name->key ? pmg_key_bytes(name->key, name->key_bytes) : pmg_by_id(id);
        REQUIRE_OK(pmg_vertex_find(self->graph, sought, &by_key));
        REQUIRE(by_key == id, "the key of vertex %u leads to vertex %u", id, by_key);
        digest_add(&self->found, &self->owner);
        REQUIRE_OK(pmg_properties(self->graph, id, read_property, self));
        REQUIRE_OK(pmg_labels(self->graph, id, read_label, self));
    }
    REQUIRE(status == PMG_DONE, "listing the vertices: %s", pmg_error_message());
}

/* Returns how many pairs the visits make. */
static uint64_t read_visits(reading *self) {
    const char *const type = "visit";
    pmg_edges_options options = {.size = sizeof options, .filter = {&type, .name_count = 1}};
    pmg_edge_cursor *visits;
    pmg_status status;
    uint64_t pairs = 0;
    REQUIRE_OK(pmg_edges_open(self->graph, &options, &visits));
    pmg_edges_from(visits, 0, PMG_NO_ID);
    for (pmg_edge edge; (status = pmg_edges_next(visits, &edge)) == PMG_OK;) {
        pmg_change *owner = &self->owner;
        pairs += pairs == 0 || edge.source != owner->source.id || edge.target != owner->target.id;
        *owner = (pmg_change){.kind = PMG_ADD_TYPED_EDGE,
                              .weight = edge.weight,
                              .type = edge.type,
                              .serial = edge.serial};
        REQUIRE_OK(pmg_vertex_name(self->graph, edge.source, &owner->source));
        REQUIRE_OK(pmg_vertex_name(self->graph, edge.target, &owner->target));
        digest_add(&self->found, owner);
        REQUIRE_OK(pmg_edges_properties(visits, read_property, self));
    }
    REQUIRE(status == PMG_DONE, "listing the visits: %s", pmg_error_message());
    pmg_edges_close(visits);
    return pairs;
}

static void read_list(reading *self, pmg_direction direction, const pmg_chunk *chunk, uint32_t i) {
    bool out = direction == PMG_OUT;
    pmg_change *edge = &self->owner;
    uint32_t degree;
    *edge = (pmg_change){.kind = PMG_ADD_EDGE};
    REQUIRE_OK(pmg_degree(self->graph, chunk->vertices[i], direction, &degree));
    REQUIRE(degree == chunk->offsets[i + 1] - chunk->offsets[i],
            "the degree of vertex %u is not the length of its list", chunk->vertices[i]);
    REQUIRE_OK(
        pmg_vertex_name(self->graph, chunk->vertices[i], out ? &edge->source : &edge->target));
    for (uint32_t j = chunk->offsets[i]; j < chunk->offsets[i + 1]; j++) {
        /* An undirected edge is in two lists, and each direction takes it from one of them. */
        pmg_id own = chunk->vertices[i], other = chunk->targets[j];
        if (ledger->kind.undirected && (out ? other < own : other > own)) {
            continue;
        }
        REQUIRE_OK(
            pmg_vertex_name(self->graph, chunk->targets[j], out ? &edge->target : &edge->source));
        edge->weight = chunk->weights ? chunk->weights[j] : 1;
        digest_add(&self->found, edge);
        if (out) {
            REQUIRE_OK(pmg_edge_properties(self->graph, edge->source.id, edge->target.id,
                                           read_property, self));
        }
    }
}

static void read_edges(reading *self, pmg_direction direction) {
    pmg_scan_options options = {
        .size = sizeof options, .direction = direction, .weights = true, .whole_lists = true};
    pmg_scan *scan;
    const pmg_chunk *chunk;
    pmg_status status;
    REQUIRE_OK(pmg_scan_open(self->graph, &options, &scan));
    pmg_scan_range(scan, 0, PMG_NO_ID);
    while ((status = pmg_scan_next(scan, &chunk)) == PMG_OK) {
        for (uint32_t i = 0; i < chunk->count; i++) {
            read_list(self, direction, chunk, i);
        }
    }
    REQUIRE(status == PMG_DONE, "scanning the edges: %s", pmg_error_message());
    pmg_scan_close(scan);
}

/* The unique index must give the cells that the labels do, in the order of their names. */
static void check_cells_by_name(pmg_snapshot *graph) {
    const char *const cell = "Cell";
    pmg_condition named = {"name", PMG_AT_LEAST, pmg_string("")};
    pmg_find_options options = {sizeof options, .filter = {&cell, .name_count = 1}};
    uint64_t labelled, listed = 0;
    REQUIRE_OK(pmg_find_count(graph, &options, &labelled));
    options = (pmg_find_options){sizeof options, {&cell, 1, &named, 1}, .order_by = "name"};
    pmg_found *found;
    pmg_id id;
    size_t count;
    pmg_status status;
    REQUIRE_OK(pmg_find_open(graph, &options, &found));
    for (pmg_value before = named.value, name;
         (status = pmg_find_next(found, &id, 1, &count)) == PMG_OK; before = name, listed++) {
        REQUIRE_OK(pmg_get(graph, id, "name", &name));
        REQUIRE(model_value_order(&before, &name) < 0, "vertex %u is found out of order", id);
    }
    REQUIRE(status == PMG_DONE, "finding the cells: %s", pmg_error_message());
    REQUIRE(listed == labelled, "%" PRIu64 " of %" PRIu64 " cells are found", listed, labelled);
    pmg_find_close(found);
}

void oracle_inherit(pmg_snapshot *graph) {
    pmg_graph_info info = {.size = sizeof info};
    reading all = {.graph = graph};
    REQUIRE_OK(pmg_snapshot_get_info(graph, &info));
    ledger->kind = (model_kind){!info.directed, !info.keyed, !info.has_in_edges};
    read_vertices(&all);
    read_edges(&all, PMG_OUT);
    ledger->inherited = all.found;
    ledger->inherited_commit = info.commit;
    ledger_promise(info.commit);
}

uint64_t oracle_check(pmg_snapshot *graph) {
    pmg_graph_info info = {.size = sizeof info};
    digest expected = ledger->inherited;
    reading forward = {.graph = graph}, backward = {.graph = graph};
    REQUIRE_OK(pmg_snapshot_get_info(graph, &info));
    workload_graph(info.commit, digest_add, &expected);
    read_vertices(&forward);
    read_edges(&forward, PMG_OUT);
    compare(&forward.found, &expected, PMG_ADD_VERTEX, "vertices", info.commit);
    compare(&forward.found, &expected, PMG_ADD_EDGE, "out-edges", info.commit);
    if (!ledger->kind.no_in_edges) {
        read_edges(&backward, PMG_IN);
        compare(&backward.found, &expected, PMG_ADD_EDGE, "in-edges", info.commit);
    }
    compare(&forward.found, &expected, PMG_SET, "vertex properties", info.commit);
    compare(&forward.found, &expected, PMG_SET_EDGE, "edge properties", info.commit);
    uint64_t plain_edges = expected.count[PMG_ADD_EDGE] - read_visits(&forward);
    compare(&forward.found, &expected, PMG_ADD_TYPED_EDGE, "typed edges", info.commit);
    compare(&forward.found, &expected, PMG_SET_TYPED_EDGE, "their properties", info.commit);
    compare(&forward.found, &expected, PMG_LABEL, "labels", info.commit);
    REQUIRE_OK(pmg_indexes(graph, read_index, &forward.found));
    compare(&forward.found, &expected, PMG_CREATE_INDEX, "indexes", info.commit);
    compare(&forward.found, &expected, PMG_CREATE_EDGE_INDEX, "edge indexes", info.commit);
    check_cells_by_name(graph);
    REQUIRE(info.labels == expected.count[PMG_LABEL] &&
                info.vertices == expected.count[PMG_ADD_VERTEX] &&
                info.pairs == expected.count[PMG_ADD_EDGE] &&
                info.edges == plain_edges + expected.count[PMG_ADD_TYPED_EDGE] &&
                info.vertex_properties == expected.count[PMG_SET] &&
                info.edge_properties ==
                    expected.count[PMG_SET_EDGE] + expected.count[PMG_SET_TYPED_EDGE],
            "commit %" PRIu64 " has wrong counts", info.commit);
    ledger_count(EVENT_SNAPSHOT);
    if (merge_is_half_done(graph)) {
        ledger_count(EVENT_SNAPSHOT_IN_MERGE);
    }
    return info.commit;
}

static void require_at_least(uint64_t commit, uint64_t least, const char *what) {
    REQUIRE(commit >= least,
            "%s is at commit %" PRIu64 ", but %" PRIu64 " had been acknowledged or seen", what,
            commit, least);
}

checked_snapshot oracle_take(pmg_store *store) {
    uint64_t least = ledger->promised;
    checked_snapshot taken;
    REQUIRE_OK(pmg_snapshot_take(store, &taken.graph));
    taken.commit = oracle_check(taken.graph);
    require_at_least(taken.commit, least, "a new snapshot");
    ledger_promise(taken.commit);
    return taken;
}

uint64_t oracle_look(pmg_store *store) {
    checked_snapshot taken = oracle_take(store);
    pmg_snapshot_release(taken.graph);
    return taken.commit;
}

void oracle_check_held(checked_snapshot held) {
    if (merge_has_deleted_volume(held.graph)) {
        ledger_count(EVENT_SNAPSHOT_OF_DELETED_VOLUME);
    }
    REQUIRE(oracle_check(held.graph) == held.commit, "a snapshot has left commit %" PRIu64,
            held.commit);
    ledger_count(EVENT_HELD_SNAPSHOT);
}

/* ---- The log ---- */

static pmg_status digest_logged(void *context, const pmg_change *change) {
    digest_add(context, change);
    return PMG_OK;
}

void oracle_check_entry(const pmg_log_entry *entry, uint64_t expected) {
    digest logged = {0}, made = {0};
    REQUIRE(entry->commit == expected, "the log gives commit %" PRIu64 " in place of %" PRIu64,
            entry->commit, expected);
    REQUIRE_OK(pmg_batch_visit(entry->batch, digest_logged, &logged));
    workload_changes(expected, digest_add, &made);
    for (unsigned kind = 0; kind < CHANGE_KINDS; kind++) {
        /* A bulk load may also log the vertices that it names and the store has already. */
        if (kind != PMG_ADD_VERTEX || !workload_only_adds(expected)) {
            compare(&logged, &made, (pmg_change_kind)kind, "changes in the log", expected);
        }
    }
    ledger_promise(expected);
    ledger_count(EVENT_FOLLOWED_COMMIT);
}

/* ---- Whole stores ---- */

bool oracle_got_store(pmg_status status, uint64_t promised) {
    REQUIRE(status == PMG_OK || status == PMG_BUSY || (status == PMG_NOT_FOUND && promised == 0),
            "%s: %s", pmg_status_name(status), pmg_error_message());
    return status == PMG_OK;
}

bool oracle_verify(const char *path, uint64_t least) {
    pmg_verify_result result = {.size = sizeof result};
    pmg_status status = pmg_verify(path, NULL, &result);
    REQUIRE(status != PMG_DAMAGED, "verify: %s", pmg_error_message());
    if (!oracle_got_store(status, least)) {
        return false;
    }
    require_at_least(result.commit, least, "a verified store");
    return true;
}

uint64_t oracle_check_backup(const char *path, uint64_t least) {
    pmg_open_options options = {.size = sizeof options, .read_only = true};
    pmg_store *copy;
    pmg_snapshot *graph;
    REQUIRE_OK(pmg_open(path, &options, &copy));
    REQUIRE_OK(pmg_snapshot_take(copy, &graph));
    uint64_t commit = oracle_check(graph);
    pmg_snapshot_release(graph);
    REQUIRE_OK(pmg_close(copy));
    require_at_least(commit, least, "a backup");
    REQUIRE(oracle_verify(path, commit), "a backup is busy: %s", pmg_error_message());
    ledger_promise(commit);
    ledger_count(EVENT_BACKUP);
    return commit;
}
