/* The public calls that read the properties, weight or labels of one vertex or edge. */
#include "api/support/null.h"
#include "engine/columns/value.h"
#include "snapshot/read/version_edges.h"

#include <math.h>

static catalog_place vertex_place(pmg_id vertex) {
    return (catalog_place){TABLE_VERTICES, vertex_row(vertex)};
}

static catalog_place edge_place(const version *graph, pmg_id source, pmg_id target) {
    return (catalog_place){TABLE_EDGES, row_of(edge_as_stored(graph->kind, source, target), 0)};
}

static pmg_status get_property(const version *graph, catalog_place owner, const char *type,
                               const char *property, pmg_value *value) {
    cell found;
    column_name room;
    TRY(property_name_check(property));
    TRY(version_cell(graph, owner, edge_column(type, property, &room), &found));
    if (found.type == CELL_REMOVED) {
        return pmg_set_error(PMG_NOT_FOUND, "there is no property \"%s\"", property);
    }
    if (value) {
        *value = cell_value(&found);
    }
    return PMG_OK;
}

pmg_status pmg_get(pmg_snapshot *snapshot, pmg_id vertex, const char *property, pmg_value *value) {
    TRY(version_check_usable(snapshot));
    return get_property(snapshot, vertex_place(vertex), NULL, property, value);
}

pmg_status pmg_get_edge(pmg_snapshot *snapshot, pmg_id source, pmg_id target, const char *property,
                        pmg_value *value) {
    TRY(version_check_usable(snapshot));
    return get_property(snapshot, edge_place(snapshot, source, target), NULL, property, value);
}

typedef struct listing {
    pmg_property_fn visit;
    void *context;
} listing;

static pmg_status list_property(void *context, const char *name, const cell *found) {
    const listing *self = context;
    const char *property = property_of_column(name);
    if (!property) {
        return pmg_set_error(PMG_DAMAGED, "a stored property has no name; verify the store");
    }
    pmg_value value = cell_value(found);
    return self->visit(self->context, property, &value);
}

pmg_status pmg_properties(pmg_snapshot *snapshot, pmg_id vertex, pmg_property_fn visit,
                          void *context) {
    TRY(version_check_usable(snapshot));
    REFUSE_NULL(visit);
    return version_visit_row(snapshot, vertex_place(vertex), list_property,
                             &(listing){visit, context});
}

pmg_status pmg_edge_properties(pmg_snapshot *snapshot, pmg_id source, pmg_id target,
                               pmg_property_fn visit, void *context) {
    return pmg_typed_edge_properties(snapshot, &(pmg_edge){.source = source, .target = target},
                                     visit, context);
}

/* ---- Edges by type and serial ---- */

static pmg_status locate_edge(const version *graph, const pmg_edge *edge, row_id *row,
                              const char **type) {
    TRY(version_check_usable(graph));
    REFUSE_NULL(edge);
    *row = edge_place(graph, edge->source, edge->target).row | edge->serial;
    *type = edge->type ? edge->type : "";
    return edge_type_check(*type);
}

pmg_status pmg_typed_edge_find(pmg_snapshot *snapshot, const pmg_edge *edge, double *weight) {
    row_id row;
    const char *type;
    double found = NAN;
    TRY(locate_edge(snapshot, edge, &row, &type));
    if (edge->source <= PMG_MAX_ID && edge->target <= PMG_MAX_ID) {
        TRY(version_edge_weight(snapshot, row, type, &found));
    }
    if (isnan(found)) {
        return pmg_set_error(PMG_NOT_FOUND, "there is no such edge");
    }
    if (weight) {
        *weight = found;
    }
    return PMG_OK;
}

pmg_status pmg_typed_edge_get(pmg_snapshot *snapshot, const pmg_edge *edge, const char *property,
                              pmg_value *value) {
    row_id row;
    const char *type;
    TRY(locate_edge(snapshot, edge, &row, &type));
    return get_property(snapshot, (catalog_place){TABLE_EDGES, row}, type, property, value);
}

pmg_status pmg_typed_edge_properties(pmg_snapshot *snapshot, const pmg_edge *edge,
                                     pmg_property_fn visit, void *context) {
    row_id row;
    const char *type;
    TRY(locate_edge(snapshot, edge, &row, &type));
    REFUSE_NULL(visit);
    return version_visit_edge(snapshot, row, type, list_property, &(listing){visit, context});
}

/* ---- Labels and counts ---- */

typedef struct name_listing {
    pmg_label_fn visit_label;
    pmg_count_fn visit_count;
    void *context;
} name_listing;

static pmg_status list_name(void *context, const char *name, const cell *found) {
    const name_listing *self = context;
    return self->visit_label ? self->visit_label(self->context, name)
                             : self->visit_count(self->context, name, found->bits);
}

pmg_status pmg_labels(pmg_snapshot *snapshot, pmg_id vertex, pmg_label_fn visit, void *context) {
    TRY(version_check_usable(snapshot));
    REFUSE_NULL(visit);
    return version_visit_row(snapshot, (catalog_place){TABLE_LABELS, vertex_row(vertex)}, list_name,
                             &(name_listing){.visit_label = visit, .context = context});
}

pmg_status pmg_has_label(pmg_snapshot *snapshot, pmg_id vertex, const char *label) {
    cell found;
    TRY(version_check_usable(snapshot));
    TRY(label_check(label));
    TRY(version_cell(snapshot, (catalog_place){TABLE_LABELS, vertex_row(vertex)}, label, &found));
    return found.type != CELL_REMOVED
               ? PMG_OK
               : pmg_set_error(PMG_NOT_FOUND, "the vertex has no label \"%s\"", label);
}

static pmg_status list_counts(const version *graph, count_row row, pmg_count_fn visit,
                              void *context) {
    TRY(version_check_usable(graph));
    REFUSE_NULL(visit);
    return version_visit_row(graph, (catalog_place){TABLE_COUNTS, row}, list_name,
                             &(name_listing){.visit_count = visit, .context = context});
}

pmg_status pmg_type_counts(pmg_snapshot *snapshot, pmg_count_fn visit, void *context) {
    return list_counts(snapshot, COUNTS_OF_TYPES, visit, context);
}

pmg_status pmg_label_counts(pmg_snapshot *snapshot, pmg_count_fn visit, void *context) {
    return list_counts(snapshot, COUNTS_OF_LABELS, visit, context);
}
