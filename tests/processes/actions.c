#include "tests/processes/actions.h"

#include "pmagraph/backup.h"
#include "pmagraph/compact.h"
#include "tests/processes/workload.h"
#include "tests/support/files.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

pmg_store *try_to_open(pmg_open_options options) {
    uint64_t promised = ledger->promised;
    pmg_store *store;
    options.size = sizeof options;
    options.create = !options.read_only && promised == 0;
    options.undirected = ledger->kind.undirected;
    options.numbered = ledger->kind.numbered;
    options.no_in_edges = ledger->kind.no_in_edges;
    return oracle_got_store(pmg_open(ledger->store, &options, &store), promised) ? store : NULL;
}

pmg_store *try_to_read(void) {
    return try_to_open((pmg_open_options){.read_only = true});
}

/* ---- Commits ---- */

static void append(void *batch, const pmg_change *change) {
    REQUIRE_OK(pmg_batch_append(batch, change));
}

bool try_to_commit(pmg_store *store, uint64_t commit, bool deferred) {
    pmg_commit_options options = {
        .size = sizeof options, .deferred = deferred, .conditional = true, .if_at = commit - 1};
    pmg_batch *batch;
    REQUIRE_OK(pmg_batch_create(&batch));
    workload_changes(commit, append, batch);
    pmg_status status = pmg_commit(store, batch, &options, NULL);
    REQUIRE(status == PMG_OK || status == PMG_CONFLICT, "commit %" PRIu64 " gave %s: %s", commit,
            pmg_status_name(status), pmg_error_message());
    pmg_batch_free(batch);
    if (status == PMG_OK) {
        ledger_promise(deferred ? 0 : commit);
        ledger_count(deferred ? EVENT_DEFERRED_COMMIT : EVENT_COMMIT);
    }
    return status == PMG_OK;
}

uint64_t latest_commit(pmg_store *store) {
    pmg_graph_info info = {.size = sizeof info};
    pmg_snapshot *graph;
    REQUIRE_OK(pmg_snapshot_take(store, &graph));
    REQUIRE_OK(pmg_snapshot_get_info(graph, &info));
    pmg_snapshot_release(graph);
    return info.commit;
}

uint64_t commit_more(pmg_store *store, unsigned count) {
    uint64_t latest = latest_commit(store);
    REQUIRE(latest >= ledger->promised, "a writer is back at commit %" PRIu64, latest);
    for (unsigned i = 1; i <= count; i++) {
        REQUIRE(try_to_commit(store, latest + i, false), "%s", pmg_error_message());
    }
    return latest + count;
}

/* ---- Bulk loads ---- */

enum { MOST_LOADED_VERTICES = 64 };

/* A load must not be given a key twice, so this remembers the ids. */
typedef struct loader {
    pmg_load *load;
    size_t count;
    char *keys[MOST_LOADED_VERTICES];
    pmg_id ids[MOST_LOADED_VERTICES];
} loader;

static pmg_id loaded_id(loader *self, pmg_name name) {
    size_t i = 0;
    while (i < self->count && strcmp(self->keys[i], name.key) != 0) {
        i++;
    }
    if (i == self->count) {
        EXPECT(self->count++ < MOST_LOADED_VERTICES);
        self->keys[i] = strdup(name.key);
        REQUIRE_OK(pmg_load_vertices(self->load, &name, 1, &self->ids[i]));
    }
    return self->ids[i];
}

static void load_change(void *context, const pmg_change *change) {
    loader *self = context;
    pmg_id source = loaded_id(self, change->source);
    pmg_id target = change->target.key ? loaded_id(self, change->target) : PMG_NO_ID;
    if (change->kind == PMG_ADD_EDGE) {
        REQUIRE_OK(pmg_load_edges(self->load, &source, &target, &change->weight, 1));
    } else if (change->kind == PMG_SET) {
        REQUIRE_OK(pmg_load_set(self->load, source, change->property, change->value));
    } else if (change->kind == PMG_SET_EDGE) {
        REQUIRE_OK(pmg_load_set_edge(self->load, source, target, change->property, change->value));
    } else if (change->kind == PMG_ADD_TYPED_EDGE) {
        pmg_load_typed edge = {sizeof edge,     change->type,    &source,   &target,
                               &change->weight, &change->serial, .count = 1};
        REQUIRE_OK(pmg_load_typed_edges(self->load, &edge, NULL));
    } else if (change->kind == PMG_SET_TYPED_EDGE) {
        pmg_edge edge = {source, target, change->type, .serial = change->serial};
        REQUIRE_OK(
            pmg_load_set_typed_edge(self->load, &edge, false, change->property, change->value));
    } else if (change->kind == PMG_LABEL) {
        REQUIRE_OK(pmg_load_label(self->load, source, change->label));
    } else {
        EXPECT(change->kind == PMG_ADD_VERTEX);
    }
}

void load_commit(pmg_store *store, uint64_t commit) {
    pmg_load *load;
    REQUIRE_OK(pmg_load_begin(store, NULL, &load));
    finish_load(store, load, commit);
}

void finish_load(pmg_store *store, pmg_load *load, uint64_t commit) {
    pmg_store_info info = {.size = sizeof info};
    pmg_load_result result = {.size = sizeof result};
    loader self = {.load = load};
    REQUIRE_OK(pmg_store_get_info(store, &info));
    if (info.keep_log_bytes == 0) {
        ledger_allow_gap(commit);
    }
    workload_changes(commit, load_change, &self);
    REQUIRE_OK(pmg_load_commit(self.load, &result));
    REQUIRE(result.commit == commit, "the load of commit %" PRIu64 " became %" PRIu64, commit,
            result.commit);
    ledger_promise(commit);
    ledger_count(EVENT_LOAD);
    for (size_t i = 0; i < self.count; i++) {
        free(self.keys[i]);
    }
}

/* ---- Maintenance ---- */

uint64_t make_backup(pmg_store *store) {
    char path[PATH_MAX];
    pmg_backup_result result = {.size = sizeof result};
    ledger_path(path, "-backup");
    REQUIRE_OK(pmg_backup(store, path, NULL, &result));
    return result.commit;
}

uint64_t check_backup(uint64_t least) {
    char path[PATH_MAX], checked[PATH_MAX];
    ledger_path(path, "-backup");
    ledger_path(checked, "-checked");
    if (!file_exists(path)) {
        return 0;
    }
    uint64_t commit = oracle_check_backup(path, least);
    /* It is moved away first, so that a kill never leaves half a backup under the backup's name. */
    if (file_exists(checked)) {
        tree_remove(checked);
    }
    EXPECT(rename(path, checked) == 0);
    return commit;
}

void try_to_compact(bool reorder) {
    pmg_compact_options options = {.size = sizeof options, .memory_bytes = SMALL_MEMORY_BYTES};
    if (reorder && !ledger->kind.numbered) { /* whose ids are its names */
        options.reorder = PMG_REORDER_DEGREE;
    }
    pmg_compact_result result = {.size = sizeof result};
    uint64_t promised = ledger->promised;
    if (oracle_got_store(pmg_compact(ledger->store, &options, &result), promised)) {
        REQUIRE(result.commit >= promised, "a compaction went back to commit %" PRIu64,
                result.commit);
        ledger_promise(result.commit);
        ledger_count(EVENT_COMPACTION);
    }
}
