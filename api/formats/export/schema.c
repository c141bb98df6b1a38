#include "api/formats/export/schema.h"

enum { OTHER_COLUMNS = 4 }; /* the ends, the weight and the direction */

typedef struct gathering {
    schema *found;
    const graph_view *view;
} gathering;

pmg_status vertex_values(const graph_view *view, uint32_t vertex, pmg_property_fn visit,
                         void *context) {
    return view->info.vertex_properties == 0
               ? PMG_OK
               : pmg_properties(view->graph, view->ids[vertex], visit, context);
}

pmg_status edge_values(const graph_view *view, const view_edge *edge, pmg_property_fn visit,
                       void *context) {
    return view->info.edge_properties == 0
               ? PMG_OK
               : pmg_edge_properties(view->graph, view->ids[edge->source], view->ids[edge->target],
                                     visit, context);
}

static int compare_column(const schema_column *column, const char *name, pmg_type type) {
    int order = strcmp(column->name, name);
    return order ? order : (int)column->type - (int)type;
}

size_t schema_find(const schema *found, const char *name, pmg_type type) {
    size_t low = 0;
    for (size_t high = schema_count(found); low < high;) {
        size_t middle = (low + high) / 2;
        if (compare_column(schema_at(found, middle), name, type) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static pmg_status add_column(void *context, const char *name, const pmg_value *value) {
    schema *found = context;
    size_t count = schema_count(found);
    size_t index = schema_find(found, name, value->type);
    if (index < count && compare_column(schema_at(found, index), name, value->type) == 0) {
        return PMG_OK;
    }
    if (count == PMG_MAX_COLUMNS - OTHER_COLUMNS) {
        return pmg_set_error(PMG_LIMIT,
                             "the graph has more than %zu different properties, which only "
                             "the format 'changes' can hold",
                             count);
    }
    schema_column column = {.type = value->type};
    (void)snprintf(column.name, sizeof column.name, "%s", name);
    TRY(bytes_append(&found->columns, &column, sizeof column));
    schema_column *place = (schema_column *)found->columns.data + index;
    memmove(place + 1, place, (count - index) * sizeof column);
    *place = column;
    return PMG_OK;
}

static pmg_status gather_vertex(void *context, uint32_t vertex) {
    gathering *work = context;
    return vertex_values(work->view, vertex, add_column, work->found);
}

static pmg_status gather_edge(void *context, const view_edge *edge) {
    gathering *work = context;
    return edge_values(work->view, edge, add_column, work->found);
}

pmg_status schema_of_vertices(schema *found, const graph_view *view) {
    gathering work = {found, view};
    return view_visit(view, &(view_walk){.context = &work, .before = gather_vertex});
}

pmg_status schema_of_edges(schema *found, const graph_view *view) {
    gathering work = {found, view};
    return view->info.edge_properties == 0
               ? PMG_OK
               : view_visit(view, &(view_walk){.context = &work, .edge = gather_edge});
}
