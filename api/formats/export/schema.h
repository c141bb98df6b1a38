/* The properties that a view's vertices, or its edges, have: one column for each name and type. */
#ifndef PMG_API_FORMATS_EXPORT_SCHEMA_H
#define PMG_API_FORMATS_EXPORT_SCHEMA_H

#include "api/formats/export/view.h"

typedef struct schema_column {
    char name[PMG_MAX_PROPERTY_NAME_BYTES + 1];
    pmg_type type;
} schema_column;

/* In the order of names, as a snapshot hands properties out, and then of types. Starts zeroed. */
typedef struct schema {
    byte_array columns;
} schema;

pmg_status schema_of_vertices(schema *found, const graph_view *view);
pmg_status schema_of_edges(schema *found, const graph_view *view);

static inline size_t schema_count(const schema *found) {
    return found->columns.size / sizeof(schema_column);
}

static inline const schema_column *schema_at(const schema *found, size_t index) {
    return (const schema_column *)found->columns.data + index;
}

/* The column's index, or the one that it would have. */
size_t schema_find(const schema *found, const char *name, pmg_type type);

/* These cost nothing in a graph that has no such properties. */
pmg_status vertex_values(const graph_view *view, uint32_t vertex, pmg_property_fn visit,
                         void *context);
pmg_status edge_values(const graph_view *view, const view_edge *edge, pmg_property_fn visit,
                       void *context);

#endif
