/* Edges with types and serials, and vertices with labels. Included by pmagraph.h.
 *
 * An edge is known by its source, target, type and serial. The one without a type and of serial 0
 * is the plain edge, which is what the calls of pmagraph.h change, and read the properties of.
 * Those that read neighbours, degrees and weights see pairs: two vertices that at least one edge
 * joins. A pair weighs the sum of its edges' weights, rounded once. A commit that would give one
 * pair weights of both infinities is refused.
 *
 * A type or a label is UTF-8 of 1 to 255 bytes, and needs no declaration. A type cannot hold the
 * character U+0001. Where a call takes a type, NULL and "" mean none; it hands out "" for none. */
#ifndef PMAGRAPH_TYPED_H
#define PMAGRAPH_TYPED_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Changes ---- */

/* Names an edge in a batch. */
typedef struct pmg_edge_name {
    pmg_name source, target;
    const char *type;
    uint64_t serial;
    pmg_serial_rule rule;
} pmg_edge_name;

/* Adds an edge, and any endpoint that is missing. If the edge is there, sets its weight. */
PMG_API pmg_status pmg_batch_add_typed_edge(pmg_batch *batch, const pmg_edge_name *edge,
                                            double weight);

/* Deletes an edge, if it is there, with its properties. Other edges of its pair stay. */
PMG_API pmg_status pmg_batch_delete_typed_edge(pmg_batch *batch, const pmg_edge_name *edge);

/* Sets a property of an edge. If the edge is missing, the commit fails with PMG_NOT_FOUND. */
PMG_API pmg_status pmg_batch_set_typed_edge(pmg_batch *batch, const pmg_edge_name *edge,
                                            const char *property, pmg_value value);

/* Removes a property of an edge. If either is absent, nothing changes. */
PMG_API pmg_status pmg_batch_unset_typed_edge(pmg_batch *batch, const pmg_edge_name *edge,
                                              const char *property);

/* Gives a vertex a label, and adds the vertex if it is missing. */
PMG_API pmg_status pmg_batch_label(pmg_batch *batch, pmg_name vertex, const char *label);

/* Takes a label from a vertex. If either is absent, nothing changes. */
PMG_API pmg_status pmg_batch_unlabel(pmg_batch *batch, pmg_name vertex, const char *label);

/* ---- Reading one edge or vertex. For many, see pmagraph/query.h. ---- */

/* An edge of a snapshot. In an undirected graph either end may be the source. */
typedef struct pmg_edge {
    pmg_id source, target;
    const char *type;
    uint64_t serial;
    double weight; /* its own; ignored where an edge is an argument */
} pmg_edge;

/* The edge's own weight, or PMG_NOT_FOUND. `weight` may be NULL. */
PMG_API pmg_status pmg_typed_edge_find(pmg_snapshot *snapshot, const pmg_edge *edge,
                                       double *weight);

/* The value of an edge's property, or PMG_NOT_FOUND. `value` may be NULL. */
PMG_API pmg_status pmg_typed_edge_get(pmg_snapshot *snapshot, const pmg_edge *edge,
                                      const char *property, pmg_value *value);

/* Calls `visit` for each property of an edge, in the byte order of the names. An edge that is
 * absent has no properties. */
PMG_API pmg_status pmg_typed_edge_properties(pmg_snapshot *snapshot, const pmg_edge *edge,
                                             pmg_property_fn visit, void *context);

/* Is shown one label. A status other than PMG_OK stops the visit, which returns it. */
typedef pmg_status (*pmg_label_fn)(void *context, const char *label);

/* Calls `visit` for each label of a vertex, in byte order. An absent vertex has no labels. */
PMG_API pmg_status pmg_labels(pmg_snapshot *snapshot, pmg_id vertex, pmg_label_fn visit,
                              void *context);

/* PMG_OK if the vertex has the label, or else PMG_NOT_FOUND. */
PMG_API pmg_status pmg_has_label(pmg_snapshot *snapshot, pmg_id vertex, const char *label);

/* ---- Counts, which the store keeps, so they cost no scan ---- */

/* Is shown a type or a label, and how many have it. A status other than PMG_OK stops the visit. */
typedef pmg_status (*pmg_count_fn)(void *context, const char *name, uint64_t count);

/* Calls `visit` for each type that some edge has, in byte order. Edges without one are left out. */
PMG_API pmg_status pmg_type_counts(pmg_snapshot *snapshot, pmg_count_fn visit, void *context);

/* Calls `visit` for each label that some vertex has, in byte order. */
PMG_API pmg_status pmg_label_counts(pmg_snapshot *snapshot, pmg_count_fn visit, void *context);

#ifdef __cplusplus
}
#endif

#endif
