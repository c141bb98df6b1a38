/* What properties a snapshot has, and of what types. A store declares none of this, so it is found
 * by reading the values, in parallel. */
#ifndef PMAGRAPH_SCHEMA_H
#define PMAGRAPH_SCHEMA_H

#include "../pmagraph.h"

#ifdef __cplusplus
extern "C" {
#endif

/* All the values of one property. A set of types has the bit `1u << type` for each. */
typedef struct pmg_property_summary {
    size_t size;
    const char *name; /* valid until the snapshot is released */
    uint64_t count;
    uint32_t types;            /* a set of pmg_type */
    uint32_t item_types;       /* a set of pmg_item_type, of the lists that have items */
    uint32_t empty_item_types; /* the same, of the lists that have none */
    bool has_wide_integer;     /* one that a double cannot hold */
} pmg_property_summary;

/* Is shown one property. A status other than PMG_OK stops the visit, which returns it. */
typedef pmg_status (*pmg_summary_fn)(void *context, const pmg_property_summary *summary);

typedef struct pmg_summary_options {
    size_t size;
    bool edges; /* the properties of the edges, and not of the vertices */

    /* Only these properties, which saves reading the others; NULL for all. */
    const char *const *properties;
    size_t property_count;
} pmg_summary_options;

/* Calls `visit` for each property that has a value, in the byte order of the names. */
PMG_API pmg_status pmg_summarize_properties(pmg_snapshot *snapshot,
                                            const pmg_summary_options *options,
                                            pmg_summary_fn visit, void *context);

#ifdef __cplusplus
}
#endif

#endif
