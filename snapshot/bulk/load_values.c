/* Gathers the properties of a load's vertices and plain edges. */
#include "snapshot/bulk/load.h"

#include "engine/columns/value.h"

enum { SHARED_VALUES = 8192 };

/* In a numbered store, a property brings its vertex in. */
static pmg_status name_vertex(pmg_load *load, pmg_id vertex) {
    load_raise_bound(load, vertex);
    return id_set_add(&load->named, &vertex, 1);
}

pmg_status load_set(pmg_load *load, pmg_id vertex, const char *property, const pmg_value *value) {
    TRY(property_name_check(property));
    TRY(property_value_check(value));
    TRY(load_check_id(load, vertex));
    if (load_is_numbered(load)) {
        TRY(load_or_break(load, name_vertex(load, vertex)));
    }
    return load_or_break(load, cell_sorter_add(&load->cells, TABLE_VERTICES, property,
                                               cell_of_value(vertex_row(vertex), value)));
}

pmg_status load_set_edge(pmg_load *load, pmg_id source, pmg_id target, const char *property,
                         const pmg_value *value) {
    TRY(property_name_check(property));
    TRY(property_value_check(value));
    TRY(load_check_id(load, source));
    TRY(load_check_id(load, target));
    row_id row = row_of(edge_as_stored(load->base->kind, source, target), 0);
    return load_or_break(
        load, cell_sorter_add(&load->cells, TABLE_EDGES, property, cell_of_value(row, value)));
}

typedef struct given_values {
    const pmg_load *load;
    const pmg_load_value *values;
    size_t property_count;
    shares cut;
    _Atomic uint64_t text_bytes, of_vertices;
} given_values;

static pmg_status check_values(void *context, size_t share) {
    given_values *job = context;
    const pmg_load *load = job->load;
    const pmg_load_value *end = job->values + shares_start(job->cut, share + 1);
    size_t property_count = job->property_count;
    uint64_t text_bytes = 0, of_vertices = 0;
    const graph_counts *old = &load->base->counts;
    /* Most values are numbers, of ids that have no holes among them, and pass without a call. */
    uint64_t sure_bound =
        old->vertices == old->id_bound || load_is_numbered(load) ? load->id_bound : 0;
    for (const pmg_load_value *each = job->values + shares_start(job->cut, share); each < end;
         each++) {
        if (each->value.type == 0) {
            continue;
        }
        if (each->property >= property_count) {
            return pmg_set_error(PMG_INVALID, "a value is of property %u, but only %zu are named",
                                 each->property, property_count);
        }
        TRY((unsigned)each->value.type <= PMG_BOOL ? PMG_OK : property_value_check(&each->value));
        TRY(each->source < sure_bound ? PMG_OK : load_check_id(load, each->source));
        TRY(each->target < sure_bound || each->target == PMG_NO_ID
                ? PMG_OK
                : load_check_id(load, each->target));
        text_bytes += type_has_bytes(each->value.type) ? each->value.bytes : 0;
        of_vertices += each->target == PMG_NO_ID;
    }
    job->text_bytes += text_bytes;
    job->of_vertices += of_vertices;
    return PMG_OK;
}

static pmg_status log_values(void *context, index_range items, const uint32_t *numbers,
                             cell_log *into) {
    const given_values *job = context;
    uint32_t kind = job->load->base->kind;
    for (const pmg_load_value *each = job->values + items.first, *end = job->values + items.end;
         each < end; each++) {
        if (each->value.type == 0) {
            continue;
        }
        bool of_edge = each->target != PMG_NO_ID;
        cell made =
            cell_of_value(of_edge ? row_of(edge_as_stored(kind, each->source, each->target), 0)
                                  : vertex_row(each->source),
                          &each->value);
        made.name = numbers[each->property];
        TRY(cell_log_add(into, of_edge ? TABLE_EDGES : TABLE_VERTICES, &made));
    }
    return PMG_OK;
}

static pmg_status name_vertices(pmg_load *load, const pmg_load_value *values, size_t count) {
    pmg_id named = PMG_NO_ID;
    for (const pmg_load_value *each = values; each < values + count; each++) {
        if (each->target == PMG_NO_ID && each->source != named && each->value.type != 0) {
            named = each->source;
            TRY(name_vertex(load, named));
        }
    }
    return PMG_OK;
}

pmg_status load_values(pmg_load *load, const char *const *properties, size_t property_count,
                       const pmg_load_value *values, size_t count) {
    for (size_t i = 0; i < property_count; i++) {
        TRY(property_name_check(properties[i]));
    }
    given_values job = {load, values, property_count,
                        .cut = shares_of(count, SHARED_VALUES, load_threads(load))};
    TRY(tasks_run(job.cut.count, load_threads(load), check_values, &job));
    if (load_is_numbered(load) && job.of_vertices > 0) {
        TRY(load_or_break(load, name_vertices(load, values, count)));
    }
    cell_items items = {count, job.text_bytes, properties, property_count, log_values, &job};
    return load_or_break(load, cell_sorter_add_items(&load->cells, &items));
}
