/* The properties of a batch of edges. The first request for a property unpacks it for all the edges
 * that the window covers, so the next edges' requests only index an array. */
#ifndef PMG_SNAPSHOT_QUERY_EDGE_VALUES_H
#define PMG_SNAPSHOT_QUERY_EDGE_VALUES_H

#include "engine/columns/name_table.h"
#include "snapshot/query/edge_window.h"

/* One property of the covered edges. */
typedef struct value_array {
    char *property;
    uint64_t covering; /* the one that it was filled for */
    cell *cells;
    size_t capacity;
} value_array;

typedef struct property_node property_node;

/* Starts zeroed but for the first two fields, which are borrowed. */
typedef struct edge_values {
    const version *graph;
    edge_window *window;

    found_edge *edges;
    size_t count;
    index_range covered; /* the edges that lie in the window */
    uint64_t covering;   /* counts the changes of `covered` */

    value_array *arrays;
    size_t array_count, array_capacity, last_array;
    cell looked_up; /* for a property that has no array */

    property_node *nodes; /* all the properties of each covered edge, as linked lists */
    size_t node_count, node_capacity;
    uint64_t nodes_covering;
} edge_values;

void edge_values_free(edge_values *self);

/* Turns to other edges, which ascend and are borrowed. If they are not `in_window`, the first
 * request moves the window to them. */
static inline void edge_values_turn_to(edge_values *self, found_edge *edges, size_t count,
                                       bool in_window) {
    self->edges = edges;
    self->count = count;
    self->covered = (index_range){0, in_window ? count : 0};
    self->covering++;
}

/* Programs ask each edge for the same properties in the same order, so this tries only the array
 * after the one that was used last. If that does not have the answer, it gives NULL. */
static inline const cell *edge_values_guess(edge_values *self, size_t at, const char *property) {
    size_t next = self->last_array + 1 < self->array_count ? self->last_array + 1 : 0;
    if (self->array_count == 0 || at < self->covered.first || at >= self->covered.end) {
        return NULL;
    }
    const value_array *array = &self->arrays[next];
    if (array->covering != self->covering || !same_name(array->property, property)) {
        return NULL;
    }
    self->last_array = next;
    return &array->cells[at - self->covered.first];
}

/* A property of edge number `at`; a removal if it has none. It checks the property's name. */
pmg_status edge_values_get(edge_values *self, size_t at, const char *property, cell *found);

/* The same for the edges from `at` on, of which it gives `*count`, at least one. The cells are
 * valid until a request for an edge beyond those, and their rows are not set. */
pmg_status edge_values_get_many(edge_values *self, size_t at, const char *property,
                                const cell **cells, size_t *count);

/* Visits the properties of edge number `at`, in order. */
pmg_status edge_values_visit(edge_values *self, size_t at, pmg_property_fn visit, void *context);

#endif
