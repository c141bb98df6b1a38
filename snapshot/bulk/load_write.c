#include "engine/os/heap.h"
#include "snapshot/bulk/array_fill.h"
#include "snapshot/bulk/load_typed.h"
#include "snapshot/files/progress.h"
#include "snapshot/resolve/advance.h"
#include "snapshot/store/adopt.h"

pmg_status load_take_vertices(pmg_load *load, edge_buffer *vertices) {
    uint64_t old_bound = load->base->counts.id_bound;
    if (load->base->kind & KIND_NUMBERED) {
        return id_set_drain(&load->named, 0, vertices);
    }
    TRY(id_set_drain(&load->named, load->id_bound - old_bound, vertices));
    edge_key *keys = vertices->columns.keys;
    for (size_t i = 0; i < vertices->count && key_source(keys[i]) < old_bound; i++) {
        bool present;
        TRY(version_has_vertex(load->base, key_source(keys[i]), &present));
        if (!present) {
            return pmg_set_error(PMG_NOT_FOUND, "an edge names id %u, which no vertex has",
                                 key_source(keys[i]));
        }
    }
    vertices->count = load->id_bound - old_bound;
    for (size_t i = 0; i < vertices->count; i++) {
        keys[i] = key_of((pmg_id)(old_bound + i), 0);
    }
    return PMG_OK;
}

/* ---- The checkpoint ---- */

static pmg_status fill_arrays(pmg_load *load, draft *next, uint64_t *digest) {
    array_fill fill = {.next = next, .progress = load->options.progress};
    edge_buffer vertices = {0};
    pmg_status status = load_take_vertices(load, &vertices);
    if (status == PMG_OK) {
        edge_changes added = {.keys = vertices.columns.keys, .count = vertices.count};
        status = load_explain(load, arrays_fill(&fill, &load->edges, &added));
        *digest = checksum64(added.keys, added.count * sizeof(edge_key), fill.digest);
    }
    edge_buffer_free(&vertices);
    return status;
}

static pmg_status write_checkpoint(pmg_load *load, draft *next) {
    store_root *root = &next->root;
    uint64_t digest = 0;
    TRY(load_settle(load));
    heap_give_back(load->options.memory_bytes);
    TRY(draft_begin(next, load->base->base, load->id_bound,
                    (draft_budget){load->options.memory_bytes, pmg_threads()}));
    TRY(fill_arrays(load, next, &digest));
    root->catalog.listed_pairs += load->typed ? load->typed->listed_pairs_gained : 0;
    TRY(load_write_cells(load, next));
    root->commit = load->base->commit + 1;
    root->time = time_after(load->base);
    uint64_t content[] = {root->commit, digest, root->catalog.digest};
    root->history_hash = checksum64(content, sizeof content, load->base->history_hash);
    TRY(progress_report(&load->options.progress, "syncing", 0, 0));
    return draft_commit(next);
}

pmg_status load_write(pmg_load *load, pmg_load_result *result) {
    const version *base = load->base;
    draft next = {0};
    pmg_status status = write_checkpoint(load, &next);
    graph_counts after = counts_of_root(&next.root);
    draft_end(&next);
    TRY(adopt_draft(store_as_writer(load->store), status, DRAFT_OF_LOAD));
    result->commit = base->commit + 1;
    result->vertices_added = after.vertices - base->counts.vertices;
    result->edges_added =
        counts_edges(&after, base->kind) - counts_edges(&base->counts, base->kind);
    load_count_edges(load, result);
    return PMG_OK;
}
