/* The calls of pmagraph/load.h, and the path of a load that must be logged. */
#include "snapshot/bulk/load.h"

#include "api/support/sized.h"
#include "snapshot/bulk/progress.h"

pmg_status pmg_load_begin(pmg_store *store, const pmg_load_options *options, pmg_load **load) {
    pmg_load_options ours;
    if (!load) {
        return pmg_set_error(PMG_INVALID, "pmg_load_begin() needs a place for the load");
    }
    *load = NULL;
    TRY(store_check_writable(store));
    TRY(sized_read(&ours, sizeof ours, options));
    if ((unsigned)ours.duplicates > PMG_DUPLICATES_ERROR) {
        return pmg_set_error(PMG_INVALID, "%d is not a rule for duplicates", (int)ours.duplicates);
    }
    ours.memory_bytes = ours.memory_bytes ? ours.memory_bytes : DEFAULT_SORT_MEMORY;
    return load_begin(store, &ours, load);
}

static pmg_status check_load(const pmg_load *load, bool has_arrays) {
    if (!load || !has_arrays) {
        (void)pmg_set_error(PMG_INVALID, load ? "an array is NULL" : "the load is NULL");
        return PMG_INVALID;
    }
    TRY(store_check_usable(load->store));
    return failure_raise(&load->broken);
}

pmg_status pmg_load_vertices(pmg_load *load, const pmg_name *vertices, size_t count, pmg_id *ids) {
    TRY(check_load(load, count == 0 || vertices));
    return load_vertices(load, vertices, count, ids);
}

pmg_status pmg_load_edges(pmg_load *load, const pmg_id *sources, const pmg_id *targets,
                          const double *weights, size_t count) {
    TRY(check_load(load, count == 0 || (sources && targets)));
    return load_edges(load, sources, targets, weights, count);
}

pmg_status pmg_load_set(pmg_load *load, pmg_id vertex, const char *property, pmg_value value) {
    TRY(check_load(load, true));
    return load_set(load, vertex, property, &value);
}

pmg_status pmg_load_set_edge(pmg_load *load, pmg_id source, pmg_id target, const char *property,
                             pmg_value value) {
    TRY(check_load(load, true));
    return load_set_edge(load, source, target, property, &value);
}

/* ---- As a batch. New keys come first and in the order of their ids, which they therefore get.
 * Edge properties sort before keys, so they wait until the edges are in. ---- */

typedef struct logged_load {
    pmg_load *load;
    pmg_batch *batch;
    edge_buffer vertices;
    pmg_batch *edges, *properties;
} logged_load;

static pmg_status batch_record(void *context, byte_span key, byte_span bytes) {
    logged_load *self = context;
    pmg_value value;
    if (key.data[0] == RECORD_KEY_OF_ID) {
        return pmg_batch_add_vertex(self->batch, pmg_key_bytes(bytes.data, bytes.size));
    }
    if (key.data[0] == RECORD_VERTEX_PROPERTY && property_value_decode(bytes, &value)) {
        return pmg_batch_set(self->batch, pmg_by_id(record_id_at(key.data + 1)),
                             (const char *)key.data + VERTEX_OWNER_BYTES, value);
    }
    if (key.data[0] == RECORD_EDGE_PROPERTY && property_value_decode(bytes, &value)) {
        return pmg_batch_set_edge(self->properties, pmg_by_id(key_source(record_edge(key))),
                                  pmg_by_id(key_target(record_edge(key))),
                                  (const char *)key.data + EDGE_OWNER_BYTES, value);
    }
    return PMG_OK;
}

static pmg_status batch_edges(logged_load *self) {
    bool undirected = self->load->base->kind & KIND_UNDIRECTED;
    edge_changes slice;
    pmg_status status;
    while ((status = edge_sorter_next(&self->load->edges, &slice)) == PMG_OK) {
        for (size_t i = 0; i < slice.count; i++) {
            pmg_id source = key_source(slice.keys[i]), target = key_target(slice.keys[i]);
            if (!undirected || source <= target) {
                TRY(pmg_batch_add_edge(self->edges, pmg_by_id(source), pmg_by_id(target),
                                       slice.weights ? slice.weights[i] : 1));
            }
        }
    }
    edge_sorter_free(&self->load->edges);
    return status == PMG_DONE ? PMG_OK : load_explain(self->load, status);
}

static pmg_status append_change(void *batch, const pmg_change *change) {
    return pmg_batch_append(batch, change);
}

static pmg_status make_batch(logged_load *self) {
    TRY(pmg_batch_create(&self->batch));
    TRY(pmg_batch_create(&self->edges));
    TRY(pmg_batch_create(&self->properties));
    TRY(load_take_vertices(self->load, &self->vertices));
    for (size_t i = 0; (self->load->base->kind & KIND_NUMBERED) && i < self->vertices.count; i++) {
        TRY(pmg_batch_add_vertex(self->batch,
                                 pmg_by_id(key_source(self->vertices.columns.keys[i]))));
    }
    TRY(batch_edges(self));
    TRY(load_drain_records(self->load, batch_record, self));
    TRY(pmg_batch_visit(self->edges, append_change, self->batch));
    return pmg_batch_visit(self->properties, append_change, self->batch);
}

static pmg_status commit_logged(pmg_load *load, pmg_load_result *result) {
    logged_load self = {.load = load};
    pmg_commit_result committed = {.size = sizeof committed};
    pmg_status status = make_batch(&self);
    edge_buffer_free(&self.vertices);
    pmg_batch_free(self.edges);
    pmg_batch_free(self.properties);
    status = status == PMG_OK ? progress_report(&load->options.progress, "logging", 0, 0) : status;
    status = status == PMG_OK ? store_commit_held(load->store, self.batch, &committed) : status;
    pmg_batch_free(self.batch);
    result->commit = committed.commit;
    result->vertices_added = committed.vertices_added;
    result->edges_added = committed.edges_added;
    load_count_edges(load, result);
    return status;
}

pmg_status pmg_load_commit(pmg_load *load, pmg_load_result *result) {
    pmg_load_result ours = {.size = sizeof ours};
    pmg_status status = check_load(load, true);
    status = status == PMG_OK ? sized_check(result) : status;
    if (status == PMG_OK) {
        status = load->base->base->root.keep_log_bytes > 0 ? commit_logged(load, &ours)
                                                           : load_write(load, &ours);
    }
    if (status == PMG_OK) {
        sized_write(result, &ours, sizeof ours);
    }
    pmg_load_abort(load);
    return status;
}

void pmg_load_abort(pmg_load *load) {
    if (load && load->store->fork_epoch == os_fork_epoch()) {
        load_end(load);
    }
}
