/* The public look-ups of vertices, degrees and edges. */
#include "api/support/null.h"
#include "snapshot/read/version.h"

#include <math.h>

static pmg_status no_vertex(pmg_name vertex) {
    if (!vertex.key) {
        return pmg_set_error(PMG_NOT_FOUND, "there is no vertex %u", vertex.id);
    }
    return pmg_set_error(PMG_NOT_FOUND, "there is no vertex \"%.*s%s\"",
                         vertex.key_bytes < 200 ? (int)vertex.key_bytes : 200,
                         (const char *)vertex.key, vertex.key_bytes > 200 ? "..." : "");
}

/* The id that a name would have; PMG_NO_ID if it can have none. */
static pmg_status id_of(const version *graph, pmg_name vertex, pmg_id *id) {
    *id = vertex.key ? PMG_NO_ID : vertex.id;
    if (!vertex.key || vertex.key_bytes == 0 || vertex.key_bytes > PMG_MAX_KEY_BYTES) {
        return PMG_OK;
    }
    if (graph->kind & KIND_NUMBERED) {
        (void)numbered_id(vertex, id);
        return PMG_OK;
    }
    return version_id_of_key(graph, (byte_span){vertex.key, vertex.key_bytes}, id);
}

pmg_status pmg_vertex_find(pmg_snapshot *snapshot, pmg_name vertex, pmg_id *id) {
    pmg_id found;
    TRY(version_check_usable(snapshot));
    TRY(id_of(snapshot, vertex, &found));
    bool present = found != PMG_NO_ID;
    if (!vertex.key || (snapshot->kind & KIND_NUMBERED)) {
        TRY(version_has_vertex(snapshot, found, &present));
    }
    if (present && id) {
        *id = found;
    }
    return present ? PMG_OK : no_vertex(vertex);
}

pmg_status pmg_vertex_name(pmg_snapshot *snapshot, pmg_id id, pmg_name *name) {
    TRY(version_check_usable(snapshot));
    REFUSE_NULL(name);
    *name = pmg_by_id(id);
    if (snapshot->kind & KIND_NUMBERED) {
        return pmg_vertex_find(snapshot, *name, NULL);
    }
    byte_span key;
    TRY(version_key_of_id(snapshot, id, &key));
    *name = (pmg_name){key.data, key.size, id};
    return key.data ? PMG_OK : no_vertex(*name);
}

pmg_status pmg_vertex_next(pmg_snapshot *snapshot, pmg_id from, pmg_id *id) {
    TRY(version_check_usable(snapshot));
    REFUSE_NULL(id);
    return version_next_vertex(snapshot, from, id);
}

pmg_status pmg_degree(pmg_snapshot *snapshot, pmg_id vertex, pmg_direction direction,
                      uint32_t *degree) {
    unsigned array;
    REFUSE_NULL(degree);
    TRY(version_check_usable(snapshot));
    TRY(version_array(snapshot, direction, &array));
    TRY(version_degree(snapshot, array, vertex, degree));
    return *degree > 0 ? PMG_OK : pmg_vertex_find(snapshot, pmg_by_id(vertex), NULL);
}

static pmg_status check_range(const version *graph, pmg_id first, pmg_id end, const void *items) {
    TRY(version_check_usable(graph));
    if (!items && first < end) {
        return pmg_set_error(PMG_INVALID, "the array for the ids from %u up to %u is NULL", first,
                             end);
    }
    return first <= end
               ? PMG_OK
               : pmg_set_error(PMG_INVALID, "the ids from %u end before that, at %u", first, end);
}

pmg_status pmg_vertices_present(pmg_snapshot *snapshot, pmg_id first, pmg_id end, bool *present) {
    TRY(check_range(snapshot, first, end, present));
    return version_vertices_present(snapshot, first, end, present);
}

/* Most changes are in long lists, where a stretch of them is summed at once. */
static void add_to_degrees(const edge_changes changes, pmg_id first, uint32_t *degrees) {
    enum { STRETCH = 16 };
    for (size_t at = 0; at < changes.count; at += STRETCH) {
        size_t end = changes.count - at < STRETCH ? changes.count : at + STRETCH;
        pmg_id source = key_source(changes.keys[at]);
        if (end == at + STRETCH && source == key_source(changes.keys[end - 1])) {
            degrees[source - first] += states_balance(changes.states + at, STRETCH);
            continue;
        }
        for (size_t i = at; i < end; i++) {
            degrees[key_source(changes.keys[i]) - first] += change_balance(changes.states[i]);
        }
    }
}

pmg_status pmg_degrees(pmg_snapshot *snapshot, pmg_direction direction, pmg_id first, pmg_id end,
                       uint32_t *degrees) {
    unsigned array;
    TRY(check_range(snapshot, first, end, degrees));
    TRY(version_array(snapshot, direction, &array));
    TRY(vertex_array_read(&snapshot->base->arrays[array].vertices, first, end, NULL, degrees));
    for (size_t i = 0; i < snapshot->layer_count; i++) {
        edge_changes changes;
        TRY(change_run_range(&snapshot->layers[i]->edges[array], first, end, &changes));
        add_to_degrees(changes, first, degrees);
    }
    return PMG_OK;
}

pmg_status pmg_edge_find(pmg_snapshot *snapshot, pmg_name source, pmg_name target, double *weight) {
    pmg_id from, to;
    double found = NAN;
    TRY(version_check_usable(snapshot));
    TRY(id_of(snapshot, source, &from));
    TRY(id_of(snapshot, target, &to));
    if (from <= PMG_MAX_ID && to <= PMG_MAX_ID) {
        TRY(version_find_edge(snapshot, key_of(from, to), &found));
    }
    if (isnan(found)) {
        return pmg_set_error(PMG_NOT_FOUND, "there is no such edge");
    }
    if (weight) {
        *weight = found;
    }
    return PMG_OK;
}
